"""Histories: the last few states of some runs, from which a model continues them."""

import numpy as np
from numpy.typing import ArrayLike

from ..data.stationarity import DataWarning
from ..data.trajectories import Trajectories
from ..runtime import checks
from ..runtime.notices import warn
from ..spectral import Modes, Reals, resize

_GRID = "burgers.spectral.from_grid turns values on a grid into modes"
_START_STREAM = 2**20  # Sets these random numbers apart from others of the same seed and run.


def still_past(name: str, states: ArrayLike, modes: int, memory: int, step: float) -> Trajectories:
    """Return histories that have rested at `states`, (modes,) or (trajectories, modes)."""
    u = np.atleast_2d(checks.finite(name, states, complex))
    if u.ndim != 2 or len(u) == 0 or u.shape[1] > modes:
        raise ValueError(
            f"{name} has shape {np.shape(states)}; expected (modes,) or "
            f"(trajectories, modes), with at most the model's {modes} active modes. {_GRID}"
        )
    if _looks_like_a_grid(u):
        warn(DataWarning(f"{name} looks like values of u, and is taken for modes. {_GRID}"))
    return Trajectories(np.repeat(resize(u, modes)[:, None], memory, axis=1), step)


def last_states(runs: Trajectories, modes: int, memory: int, step: float) -> Trajectories:
    """Return the last `memory` states of each run. A shorter run repeats its first state."""
    rows = np.arange(len(runs))[:, None]
    times = (runs.lengths[:, None] + np.arange(-memory, 0)).clip(0)
    force = None if runs.force is None else runs.force[rows, times[:, :-1]]
    return Trajectories(resize(runs.u[rows, times], modes), step, force)


def states_without_symmetry(rates: Reals, seed: int, runs: range) -> Modes:
    """Return a random state for each run, in the modes up to the first beyond those that grow.

    The equation keeps any symmetry that its start has, and without a force equal starts give equal
    runs. The size is a third of that at which advection is as fast as the fastest growth.
    """
    modes = np.flatnonzero(rates < 0).max() + 2
    fastest = rates.argmin()
    size = -rates[fastest] / (fastest + 1) / 3
    states = np.empty((len(runs), modes), complex)
    for row, run in enumerate(runs):
        random = np.random.default_rng([seed, run, _START_STREAM])
        real, imaginary = random.normal(scale=size, size=(2, modes))
        states[row] = real + 1j * imaginary
    return states


def _looks_like_a_grid(u: Modes) -> bool:
    """Values of u are real, and change smoothly even from the last to the first. Modes do not."""
    if u.shape[1] < 6 or u.imag.any():
        return False
    squared_steps = abs(u - np.roll(u, 1, axis=1)) ** 2
    is_smooth = squared_steps.mean() < 0.7 * u.var(axis=1).mean()
    is_periodic = squared_steps[:, 0].max() < 2 * squared_steps[:, 1:].max()
    return is_smooth and is_periodic
