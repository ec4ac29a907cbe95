"""A model whose closure is any Python function."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from ..data.forcing import Forcing
from ..data.trajectories import Trajectories
from ..equation import Damping
from ..kernels.arrays import from_lanes, to_lanes
from ..kernels.nar import Continuation
from ..kernels.recorder import Recording
from ..language.expressions import Expression, has_lags, parts, r, u
from ..runtime import checks
from ..spectral import Modes, Reals
from .nar import NARModel
from .simulator import Simulator
from .stepping import Stepper
from .stream import Stream


@dataclass(frozen=True, eq=False)
class FunctionModel(Simulator):
    """uⁿ = e + δ·function(inputs) + gⁿ, where e is the truncation's step from uⁿ⁻¹.

    It runs like any model, but calls Python in each step, and cannot be saved. To train the
    function, `burgers.terms.evaluate` gives each input, and the target as ``r(0)`` over δ.

    Attributes:
        function: Takes the modes of the inputs for a few runs, (runs, inputs, K), and returns
            those of the closure, (runs, K). Several threads may call it at once.
        noise_std: Of the real or the imaginary part of g, (K,). Zeros give a model without noise.
        delta: The time step δ.
        viscosity: ν.
        inputs: Expressions of `burgers.terms`, such as the past states ``[u(1), u(2)]``.
        force_inside: Whether e has the force inside its step, or δ·fⁿ added after it.
        forcing: The law of f, or None if the model has no force.
        states: Where runs start by default; at rest, if None.
        length: Of the domain.
        damping: The rest of the equation's linear term; see `FullModel`.
        mode_damping: A rate dₖ for each mode, as `burgers.calibrate` tunes it, (K,). Each step
            then keeps only the share exp(−dₖδ) of e.
    """

    function: Callable[[Modes], Any]
    noise_std: Reals
    delta: float
    viscosity: float
    _: KW_ONLY
    inputs: Sequence[Expression | str] = (u(1),)
    force_inside: bool = False
    forcing: Forcing | None = None
    states: Trajectories | None = None
    length: float = 2 * np.pi
    damping: Damping | None = None
    mode_damping: Reals | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"function={self.function!r:.60} cannot be called")
        if not isinstance(self.inputs, list | tuple):
            raise ValueError(f"inputs={self.inputs!r:.60} is not a list of expressions")
        for term in self._bare.closure.terms:
            if has_lags(term) or r(0) in parts(term):
                raise ValueError(f"inputs holds {term}; expected fixed lags, and no r(0)")

    @cached_property
    def _bare(self) -> NARModel:
        """The model that has the inputs as its terms, and makes no use of them."""
        terms: dict[str, Any] = {f"input_{i}": term for i, term in enumerate(self.inputs)}
        return NARModel(
            dict.fromkeys(terms, np.zeros((np.size(self.noise_std), 1))),
            noise_std=self.noise_std,
            delta=self.delta,
            viscosity=self.viscosity,
            damping=self.damping,
            mode_damping=self.mode_damping,
            terms=terms,
            force_inside=self.force_inside,
            forcing=self.forcing,
            states=self.states,
            length=self.length,
        )

    def save(self, path: str | PathLike[str], *, overwrite: bool = True) -> None:
        """Refuse: a model's file holds no code."""
        raise ValueError("a FunctionModel cannot be saved, since a model's file holds no code")

    @property
    def step(self) -> float:
        return self._bare.delta

    @property
    def active_modes(self) -> int:
        return self._bare.modes

    @property
    def memory(self) -> int:
        return self._bare.memory

    def default_starts(self, seed: int, runs: range) -> Trajectories:
        return self._bare.default_starts(seed, runs)

    @property
    def parameters(self) -> dict[str, Any]:
        return {"model": "function", "delta": self.step}

    def stepper(self, stream: Stream, width: int) -> Stepper:
        return _Calls(self.function, self._bare.stepper(stream, width), len(stream.runs))


class _Calls:
    """Read the inputs of a step, and then take it with the function's value added to the noise."""

    def __init__(self, function: Callable[[Modes], Any], bare: Continuation, runs: int) -> None:
        self.function = function
        self.bare = bare
        self.runs = runs
        self.state = bare.state
        self.carried = bare.carried

    def advance(self, force: Reals, recording: Recording) -> None:
        past = self.bare.past
        noise = self.bare.noise.take(len(force))
        force_by_run = from_lanes(force)
        for n in range(len(force)):
            now = slice(n, n + 1)
            inputs = self._inputs(force_by_run[:, now])
            alive = recording.alive[: self.runs] & np.isfinite(inputs).all(axis=(1, 2))
            closure = np.full((self.runs, past.modes), np.nan, complex)
            if alive.any():
                closure[alive] = self._called(inputs[alive])
            noise[n] += past.delta * to_lanes(closure, past.width)
            self.bare.take(force[now], noise[now], recording.after(n))

    def _inputs(self, force: Modes) -> Modes:
        """Return the inputs of the next step, (runs, inputs, K), without taking it."""
        past = self.bare.past
        # The state that follows is not known yet; it enters only the target, which is unused.
        design = past.read(self.state()[:, None].repeat(2, axis=1), force)
        past.steps_seen -= 1
        return from_lanes(design)[: self.runs, :, :-1, 0].swapaxes(1, 2)

    def _called(self, inputs: Modes) -> Modes:
        closure = checks.array("the closure", self.function(inputs), complex)
        runs, _, modes = inputs.shape
        if closure.shape != (runs, modes):
            raise ValueError(
                f"function returned shape {closure.shape}; expected (runs, K) = {(runs, modes)}"
            )
        return closure
