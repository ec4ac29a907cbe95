"""Judging a model on unforced runs that have no steady statistics: by replaying them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.agreement import is_same_step
from ..data.estimate import Estimate, unknown
from ..data.trajectories import Trajectories, force_of, unchecked
from ..models.full import FullModel
from ..spectral import Modes, Reals
from .collector import summarize
from .jackknife import Means, between
from .steadiness import seem_unforced, unsteadiness

_ROUNDING_SHARE = 1e-14  # A mode with less of the energy may be only rounding noise.
_TRUNCATION_CFL = 0.25  # The most radians by which advection turns a mode in one step.
_DAMPED_GRID = 1024  # A full model must end in modes that decay, even if it is only truncated.


def calls_for_replay(data: Trajectories, model: Any) -> bool:
    """Return whether `data` are a transient that no force drives, but at most the flow itself.

    A long chaotic run is no transient, and is judged by its statistics.
    """
    if force_of(data).any() or (data.forcing is not None and any(data.forcing.sigma)):
        return False
    courses = summarize(data, 0.0).courses
    drives_itself = (model.equation.rates(data.modes) < 0).any()
    return bool(unsteadiness(courses)) if drives_itself else seem_unforced(courses)


def unforced_replay(model: Any, data: Trajectories) -> tuple[Trajectories, Trajectories]:
    """Return the runs of `model`, with neither force nor noise, and the data beside them.

    The data are thinned to the model's step, and cut to the length of their shortest run.
    """
    every = round(model.step / data.delta)
    if not is_same_step(every * data.delta, model.step):
        raise ValueError(
            f"the data have no steady statistics, and to replay them the model's step, "
            f"{model.step:.8g}, must be a multiple of theirs, {data.delta:.8g}"
        )
    data = data.window(0, data.lengths.min()).coarsen(every=every)
    data = unchecked(data, delta=model.step, force=np.zeros_like(data.u[:, 1:]))
    if hasattr(model, "noise_std"):
        model = replace(model, noise_std=0 * model.noise_std)
    return model.replay(data).collect(), data.window(model.memory - 1)


def truncated_runs(model: Any, truth: Trajectories) -> Trajectories:
    """Follow `truth` with the model's modes and no closure, at a short and accurate step."""
    modes = model.active_modes
    highest_speed = 2 * abs(truth.u).sum(axis=2).max()
    turn = model.equation.wavenumbers(modes)[-1] * highest_speed * truth.delta
    gap = math.ceil(turn / _TRUNCATION_CFL)
    full = FullModel(
        sigma=0,
        modes=max(modes + 1, _DAMPED_GRID),
        dt=truth.delta / gap,
        **model.equation.arguments,
    )
    return full.galerkin(modes).simulate(truth.times[-1], gap=gap, initial=truth.u[:, 0])


def replay_error(runs: Trajectories, truth: Trajectories) -> Estimate:
    """Return the relative error in L² over runs and times: of each mode of `truth`, then of all.

    Runs that blew up are left out. The standard error is from the scatter between the others.
    """
    if not runs.survived.any():
        return unknown(truth.modes + 1)
    wanted = truth.u[runs.survived, 1:]
    got = runs.u[runs.survived, 1:, : truth.modes]
    miss = _squares_by_mode_and_in_all(got - wanted)
    size = _squares_by_mode_and_in_all(wanted)
    size[:, size.sum(axis=0) < _ROUNDING_SHARE * size.sum()] = np.nan
    one_each = np.ones(len(got))
    return between(
        lambda missed, whole: np.sqrt(missed / whole),
        Means.of(miss, one_each),
        Means.of(size, one_each),
        paired=True,
    )


def _squares_by_mode_and_in_all(u: Modes) -> Reals:
    """Sum |u|² over time, (runs, K + 1)."""
    by_mode = np.sum(abs(u) ** 2, axis=1)
    return np.column_stack([by_mode, by_mode.sum(axis=1)])
