"""The search behind every calibration: change the damping, simulate, and keep what is better.

A *misfit* is log(wanted energy / the model's energy) by mode, and is NaN if a run blew up. A
*change* is a small share, by mode, by which each step is to amplify the mode: a positive one means
less damping, and so more energy. The *gain* of a mode is a first guess at the change that raises
the logarithm of its energy by one.
"""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from ..data.estimate import Estimate
from ..spectral import Reals

_Model = TypeVar("_Model")

_LEAST_PROGRESS = 0.05  # A round that takes a smaller share off the squared misfit is idle.
_FIRST_REACH = 1.0  # The largest change of a mode at first, in units of its gain.
_NOISE = 0.003  # Of a misfit, at least: smaller effects teach nothing.
_BENDING = 0.5  # The share by which the slopes may alter while a misfit changes by one.


class Strategy(Protocol):
    """Chooses the changes."""

    def propose(self, misfit: Reals) -> Reals:
        """Return a change that should remove `misfit`."""

    def learn(self, change: Reals, effect: Reals, is_better: bool) -> None:
        """Take note that `change` raised the logarithm of the energies by `effect`."""


class Search(Generic[_Model]):
    """Holds the best `model` so far and its `misfit`, and counts the `idle_rounds` of late."""

    def __init__(
        self,
        model: _Model,
        misfit: Estimate,
        strategy: Strategy,
        changed: Callable[[_Model, Reals], _Model],
        misfit_of: Callable[[_Model], Estimate],
    ) -> None:
        self.model = model
        self.misfit = misfit
        self.idle_rounds = 0
        self.strategy = strategy
        self.changed = changed
        self.misfit_of = misfit_of

    def try_next(self) -> None:
        """Simulate the change that the strategy proposes, and keep it if it helps."""
        before = self.misfit.value
        change = self.strategy.propose(before)
        model = self.changed(self.model, change)
        misfit = self.misfit_of(model)
        after = misfit.value
        is_better = bool(after @ after < before @ before)
        self.strategy.learn(change, before - after, is_better)
        if is_better:
            self.model = model
            self.misfit = misfit
        has_progressed = after @ after < (1 - _LEAST_PROGRESS) * (before @ before)
        self.idle_rounds = 0 if has_progressed else self.idle_rounds + 1


class ModeByMode:
    """Change each mode by its gain times its misfit. That is enough for a small misfit."""

    def __init__(self, gain: Reals) -> None:
        self.gain = gain

    def propose(self, misfit: Reals) -> Reals:
        return self.gain * misfit

    def learn(self, change: Reals, effect: Reals, is_better: bool) -> None:
        if not is_better:  # The flow also turns the modes, which looks like damping and is none.
            self.gain = self.gain / 2


class QuasiNewton:
    """Start mode by mode, and learn from each simulation how the modes act on each other.

    The matrix of slopes is fitted to all changes and their effects by recursive least squares.
    Unlike Broyden's update, that allows for the `noise` of the effects. A change is measured in
    units of `gain`, and is kept within a reach that shrinks whenever a step fails.
    """

    def __init__(self, gain: Reals, noise: float) -> None:
        self.gain = gain
        self.noise = max(noise, _NOISE)
        self.reach = _FIRST_REACH
        self.slopes = np.eye(len(gain))
        self.doubt = np.eye(len(gain))  # The covariance of each row of the slopes.

    def propose(self, misfit: Reals) -> Reals:
        """Return the step of Levenberg and Marquardt that just stays within the reach."""
        normal = self.slopes.T @ self.slopes
        ridge = 1e-6 * np.trace(normal) / len(misfit)
        while True:
            step = np.linalg.solve(normal + ridge * np.eye(len(misfit)), self.slopes.T @ misfit)
            if abs(step).max() <= self.reach:
                return self.gain * step
            ridge *= 1.5

    def learn(self, change: Reals, effect: Reals, is_better: bool) -> None:
        step = change / self.gain
        size = abs(step).max()
        self.reach = max(self.reach, 2 * size) if is_better else size / 2
        if not np.isfinite(effect).all():
            return
        self.doubt += (_BENDING * abs(effect).max()) ** 2 * np.eye(len(step))
        direction = self.doubt @ step
        weights = direction / (step @ direction + self.noise**2)
        self.slopes += np.outer(effect - self.slopes @ step, weights)
        self.doubt -= np.outer(weights, direction)
