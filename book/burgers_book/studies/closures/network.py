"""The league's neural closure: a network that learns what the best linear closure leaves.

The network gives the closure at one point x from the fields as seen from that x. It is applied at
every point of a grid, and so respects shifts.
"""

import copy
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burgers import FunctionModel, Trajectories, fit
from burgers.spectral import Modes, Reals, wavenumbers
from burgers.terms import evaluate, middle, r, u

Singles = NDArray[np.float32]

WIDTHS = 32, 64, 128  # The sizes that are tried: the units in each of two hidden layers.
_INPUTS = u(1), middle, r(1), r(2), r(3)  # As much of the past as the extended closure sees.
_VALIDATION_SHARE = 0.2  # The last steps of the training runs only tell when to stop.
_RATES = 3e-3, 6e-4, 1e-4
_BATCH = 250
_LEAST_GAIN = 0.003  # A loss that falls by less than this share has stopped falling,
_PATIENCE = 3  # once it has done so for this many epochs.


class Examples(NamedTuple):
    inputs: Singles  # (samples, inputs × points)
    targets: Singles  # (samples,)


@dataclass(frozen=True, eq=False)
class Network:
    """The function of a `FunctionModel`: a linear closure plus a network of rectified units.

    Attributes:
        linear: The coefficients of the linear closure, (inputs, K).
        sizes: The standard deviation of each mode of the inputs and of the target, (inputs + 1, K).
        weights: A matrix for each layer.
        biases: A vector for each layer.
    """

    linear: Reals
    sizes: Reals
    weights: list[Singles]
    biases: list[Singles]

    @property
    def width(self) -> int:
        return len(self.biases[0])

    def __call__(self, inputs: Modes) -> Modes:
        """Return the closure, (runs, K), for the modes of the inputs, (runs, inputs, K)."""
        modes, points = self._waves.shape
        on_grid = (inputs / self.sizes[:-1] @ self._waves).real
        on_grid = on_grid.clip(-1e9, 1e9).astype(np.float32)  # A run may be blowing up.
        layer = on_grid.reshape(len(inputs), -1)[:, self._views].reshape(len(inputs) * points, -1)
        # scikit-learn's `predict` would spend more time on its checks than on the network.
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            layer = np.maximum(layer @ weights + biases, 0)
        output = (layer @ self.weights[-1] + self.biases[-1]).reshape(-1, points)
        learnt = output @ self._waves.conj().T * (2 * modes / points * self.sizes[-1])
        return (self.linear * inputs).sum(axis=1) + learnt

    @cached_property
    def _waves(self) -> Modes:
        return _waves(self.linear.shape[1])

    @cached_property
    def _views(self) -> NDArray[np.int64]:
        """Row x picks, from the inputs on the grid, their values from the point x onwards."""
        points = self._waves.shape[1]
        shifted = np.add.outer(range(points), range(points)) % points
        return np.hstack([shifted + rank * points for rank in range(len(self.linear))])


def neural_closure(data: Trajectories, epoch: int) -> FunctionModel:
    """Train a network of each of the `WIDTHS`, and keep the one with the least validation loss.

    An epoch has `epoch` examples, which are drawn afresh from shifted and mirrored copies of
    the data.
    """
    terms = {f"input_{rank}": term for rank, term in enumerate(_INPUTS)}
    linear = fit(data, terms=terms, force_inside=True, check=False)
    coefficients = np.hstack(list(linear.coefficients.values())).T

    # Both are (steps, inputs + 1, K), with the target last.
    learning, validation = _split(data)
    for steps in learning, validation:
        steps[:, -1] -= (coefficients * steps[:, :-1]).sum(axis=1)
    sizes = learning.std(axis=0)
    sizes[sizes == 0] = 1

    checked_on = _examples(validation / sizes, epoch, np.random.default_rng(0))
    trained = [_trained(width, learning / sizes, checked_on) for width in WIDTHS]
    best = min(trained, key=lambda regressor: _loss(regressor, checked_on))
    network = Network(coefficients, sizes, best.coefs_, best.intercepts_)

    some = validation[:: len(validation) // 2000 + 1]
    targets = some[:, -1] + (coefficients * some[:, :-1]).sum(axis=1)
    misses = targets - network(some[:, :-1])
    return FunctionModel(
        network,
        noise_std=data.delta * misses.std(axis=0) / np.sqrt(2),
        delta=data.delta,
        inputs=_INPUTS,
        force_inside=True,
        forcing=linear.forcing,
        states=linear.states,
        **linear.equation.arguments,
    )


def _split(data: Trajectories) -> tuple[Modes, Modes]:
    """Return the inputs and the target of the early steps of all runs, and of the late ones."""
    terms = *_INPUTS, r(0) / data.delta
    fields = np.stack([evaluate(term, data, force_inside=True) for term in terms], axis=2)
    is_known = np.isfinite(fields).all(axis=(2, 3))
    progress = np.arange(fields.shape[1]) / (data.lengths[:, None] - 1)
    is_late = progress >= 1 - _VALIDATION_SHARE
    return fields[is_known & ~is_late], fields[is_known & is_late]


def _trained(width: int, steps: Modes, validation: Examples) -> Any:
    """Train at each of the `_RATES` until the validation loss stops falling; keep the best."""
    from sklearn.neural_network import MLPRegressor

    random = np.random.default_rng(1)
    epoch = len(validation.targets)
    best = MLPRegressor(
        hidden_layer_sizes=(width, width),
        alpha=0,
        batch_size=min(_BATCH, epoch),
        max_iter=1,
        shuffle=False,
        warm_start=True,
        random_state=0,
    )
    least = np.inf
    for rate in _RATES:
        regressor = copy.deepcopy(best).set_params(learning_rate_init=rate)
        _learn(regressor.fit, _examples(steps, epoch, random))  # Only `fit` takes up a new rate.
        to_beat = least
        idle = 0
        while idle < _PATIENCE:
            _learn(regressor.partial_fit, _examples(steps, epoch, random))
            loss = _loss(regressor, validation)
            idle += 1
            if loss < (1 - _LEAST_GAIN) * to_beat:
                to_beat = loss
                idle = 0
            if loss < least:
                best = copy.deepcopy(regressor)
                least = loss
    return best


def _learn(one_epoch: Callable[[Singles, Singles], Any], examples: Examples) -> None:
    """Run an epoch. scikit-learn turns a Ctrl-C into a warning, and this turns it back."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        one_epoch(*examples)
    if any("interrupted" in str(each.message) for each in heard):
        raise KeyboardInterrupt


def _loss(regressor: Any, examples: Examples) -> float:
    return float(np.mean((regressor.predict(examples.inputs) - examples.targets) ** 2))


def _examples(steps: Modes, count: int, random: np.random.Generator) -> Examples:
    """Draw steps, shift each by a random distance, and mirror half of them."""
    modes = steps.shape[-1]
    drawn = steps[random.integers(len(steps), size=count)]
    drawn *= np.exp(2j * np.pi * random.random((count, 1, 1)) * wavenumbers(modes))
    drawn[::2] = -drawn[::2].conj()
    on_grid = (drawn.reshape(-1, modes) @ _waves(modes)).real.astype(np.float32)
    on_grid = on_grid.reshape(count, steps.shape[1], -1)
    return Examples(on_grid[:, :-1].reshape(count, -1), on_grid[:, -1, 0])


def _waves(modes: int) -> Modes:
    """Return the matrix that takes K modes of unit size to 2K + 1 values of about unit size."""
    points = 2 * modes + 1
    phases = 2 * np.pi * np.outer(wavenumbers(modes), range(points)) / points
    return np.exp(1j * phases) / np.sqrt(modes)
