"""Histories: the last few states of some runs, from which a model continues them."""

import numpy as np
from numpy.typing import ArrayLike

from ..data.trajectories import Trajectories, unchecked
from ..equation import Equation
from ..runtime import checks
from ..spectral import Modes, resize

_GRID = "burgers.spectral.from_grid turns values on a grid into modes"
_START_STREAM = 2**20  # Sets these random numbers apart from others of the same seed and run.


def checked_states(name: str, states: ArrayLike, modes: int) -> Modes:
    """Return `states`, (modes,) or (trajectories, modes), as (trajectories, `modes`)."""
    u = np.atleast_2d(checks.finite(name, states, complex))
    if u.ndim != 2 or len(u) == 0 or u.shape[1] > modes:
        raise ValueError(
            f"{name} has shape {np.shape(states)}; expected (modes,) or "
            f"(trajectories, modes), with at most the model's {modes} active modes. {_GRID}"
        )
    if not np.iscomplexobj(states) and _looks_like_a_grid(u):
        raise ValueError(
            f"{name} looks like values of u; expected modes. {_GRID}. If these are modes, give "
            "them as complex numbers"
        )
    return resize(u, modes)


def last_states(
    name: str, runs: Trajectories, modes: int, memory: int, step: float
) -> Trajectories:
    """Return the last `memory` states of each run. A shorter run repeats its first state."""
    rows = np.arange(len(runs))[:, None]
    times = (runs.lengths[:, None] + np.arange(-memory, 0)).clip(0)
    u = checks.finite(name, runs.u[rows, times], complex)
    energy = (abs(u) ** 2).sum(axis=(0, 1))
    if runs.modes < modes and energy[-1] > 1e-6 * energy.sum():
        raise ValueError(
            f"{name} holds {runs.modes} of the model's {modes} modes, and its spectrum has not "
            f"ended there; store it without `keep`, or pass the array {name}.u[:, -1] to start "
            "the other modes from zero"
        )
    return unchecked(
        runs,
        u=resize(u, modes),
        delta=step,
        force=None if runs.force is None else runs.force[rows, times[:, :-1], :modes],
        lengths=np.full(len(runs), memory),
        parameters={},
        first_step=0,
    )


def states_without_symmetry(equation: Equation, modes: int, seed: int, runs: range) -> Modes:
    """Return a random state for each run, in the modes up to the first beyond those that grow.

    The equation keeps any symmetry that its start has, and without a force equal starts give equal
    runs. The size is a third of that at which advection is as fast as the fastest growth.
    """
    rates = equation.rates(modes)
    fastest = rates.argmin()
    size = -rates[fastest] / equation.wavenumbers(modes)[fastest] / 3
    excited = np.flatnonzero(rates < 0).max() + 2
    states = np.empty((len(runs), excited), complex)
    for row, run in enumerate(runs):
        random = np.random.default_rng([seed, run, _START_STREAM])
        real, imaginary = random.normal(scale=size, size=(2, excited))
        states[row] = real + 1j * imaginary
    return states


def _looks_like_a_grid(u: Modes) -> bool:
    """Values of u change smoothly, even from the last to the first. Modes do not."""
    if u.shape[1] < 6:
        return False
    squared_steps = abs(u - np.roll(u, 1, axis=1)) ** 2
    is_smooth = squared_steps.mean() < 0.7 * u.var(axis=1).mean()
    is_periodic = squared_steps[:, 0].max() < 2 * squared_steps[:, 1:].max()
    return is_smooth and is_periodic
