"""Judging a model on unforced runs that have no steady statistics: by replaying them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..data.estimate import Estimate
from ..data.forcing import Forcing
from ..data.stationarity import decays
from ..data.trajectories import Trajectories, unchecked
from ..models.collectors import each_run
from ..models.full import FullModel, Galerkin
from ..spectral import Modes, Reals
from .jackknife import Means, between

STAMP_TOLERANCE = 1e-5  # By this share the rounding of a file's time stamps may change its step.
_FULL_TURN = 2 * math.pi  # The path, in units of its own size, of a state that goes round once.
_ROUNDING_SHARE = 1e-14  # A mode with less of the energy may be only rounding noise.
_TRUNCATION_CFL = 0.25  # The most radians by which advection turns a mode in one step.
_DAMPED_GRID = 1024  # A full model must end in modes that decay, even if it is only truncated.


class Replay(NamedTuple):
    """Data at a step that a model can follow, and how many states of each run it is given."""

    data: Trajectories
    given: int

    @classmethod
    def of(cls, model: Any, data: Trajectories) -> "Replay":
        """Thin `data` to the step of `model` if that is longer, or refuse them."""
        ratio = max(model.step / data.delta, data.delta / model.step)
        if not math.isclose(ratio, round(ratio), rel_tol=STAMP_TOLERANCE):
            raise ValueError(
                f"the data have no steady statistics, and to replay them their step, "
                f"{data.delta:.8g}, must be a multiple or a divisor of the model's, "
                f"{model.step:.8g}"
            )
        if model.step > data.delta:
            data = data.coarsen(every=round(ratio))
        gap = round(data.delta / model.step)
        given = model.memory if gap == 1 else 1
        if data.lengths.min() <= given:
            raise ValueError(f"a replay needs over {given} states of each run, at the model's step")
        return cls(unchecked(data, delta=gap * model.step), given)

    @property
    def truth(self) -> Trajectories:
        """The data from the last state that is given, which is where a replay starts."""
        return self.data.window(self.given - 1)

    def by(self, model: Any) -> Trajectories:
        """Let `model` continue each run to its end, with neither force nor noise."""
        if hasattr(model, "noise_std"):
            model = replace(model, noise_std=0 * model.noise_std)
        truth = self.truth
        past = self.data.window(0, self.given)
        has_its_lags = model.memory > 1 and model.memory == self.given
        gap = round(truth.delta / model.step)
        runs = model.simulate(
            (truth.u.shape[1] - 1) * gap * model.step,
            gap=gap,
            initial=past if has_its_lags else past.u[:, -1],
            force=None if model.forcing is None else Forcing((0.0,), model.step),
        )
        return unchecked(runs, lengths=np.minimum(runs.lengths, truth.lengths))


def calls_for_replay(data: Trajectories) -> bool:
    """Return whether `data` are unforced, and either decay or are too brief to have statistics.

    A long chaotic run without a force does neither, and is judged by its statistics.
    """
    if data.forcing is not None and any(data.forcing.sigma):
        return False
    if any(force.any() for _, _, force in each_run(data)):
        return False
    runs = [u for _, u, _ in each_run(data)]
    energies = [(abs(u) ** 2).sum(axis=1) for u in runs]
    return decays(energies) or are_brief_and_smooth(runs)


def are_brief_and_smooth(runs: Sequence[Modes]) -> bool:
    """Return whether no run, (times, K), goes round even once, and none shows a random force.

    The steps of a smooth run resemble the ones before them. Under a white force that was not
    recorded they are independent, so that their changes are larger than they are themselves.
    """
    squared_steps = 0.0
    squared_changes = 0.0
    for u in runs:
        steps = np.diff(u, axis=0)
        path = np.linalg.norm(steps, axis=1).sum()
        size = np.linalg.norm(u, axis=1).mean()
        if path > _FULL_TURN * size:
            return False
        squared_steps += (abs(steps[1:]) ** 2).sum()
        squared_changes += (abs(np.diff(steps, axis=0)) ** 2).sum()
    return bool(squared_changes < squared_steps / 2)


def truncation(model: Any, data: Trajectories) -> Galerkin:
    """Return the model's modes with no closure, at a step short enough to be accurate."""
    modes = model.active_modes
    highest_speed = 2 * np.nanmax(abs(data.u).sum(axis=2))
    gap = math.ceil(modes * highest_speed * data.delta / _TRUNCATION_CFL)
    full = FullModel(
        model.viscosity,
        sigma=0,
        modes=max(modes + 1, _DAMPED_GRID),
        forced_modes=0,
        dt=data.delta / gap,
        damping=model.damping,
    )
    return full.galerkin(modes)


def replay_error(runs: Trajectories, truth: Trajectories) -> Estimate:
    """Return the relative error in L² over runs and times: of each mode of `truth`, then of all.

    Runs that blew up are left out. The standard error is from the scatter between the others.
    """
    if not runs.survived.any():
        unknown = np.full(truth.modes + 1, np.nan)
        return Estimate(unknown, unknown)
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
    """Sum |u|² over time, (runs, K + 1). The NaN beyond the end of a short run adds nothing."""
    by_mode = np.nansum(abs(u) ** 2, axis=1)
    return np.column_stack([by_mode, by_mode.sum(axis=1)])
