"""The ensemble Kalman filter, in its square-root form, for any model."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..data.stationarity import DataWarning
from ..data.trajectories import BlowUpWarning, Trajectories, require_trajectories
from ..models.simulator import Simulator, require_model, starts_of
from ..models.steering import SteeredRuns, as_modes, as_rows
from ..runtime import checks
from ..runtime.notices import warn
from ..runtime.parallel import ordered_map
from ..spectral import Modes, Reals
from .forecasts import Ensemble

_MISSING = complex(np.nan, np.nan)


def assimilate(
    model: Simulator,
    observations: Trajectories,
    noise_std: float,
    members: int = 32,
    *,
    inflation: float = 1.0,
    added_noise: float = 0.0,
    keep: int | None = None,
    initial: ArrayLike | Trajectories | None = None,
    spin_up: float = 0.0,
    seed: int = 0,
    missing: ArrayLike | None = None,
) -> Ensemble:
    """Follow noisy observations of the first modes with an ensemble Kalman filter.

    Each member has a force of its own. An observation corrects all that the model carries, its
    lags and unobserved modes included. The result holds the members just after each correction.
    A case in which a member blows up is NaN from then on, with a warning.

    In an unforced chaotic flow, only their first states and `added_noise` set the members apart.
    Give them a `spin_up` that reaches the attractor, and an `inflation` a little above 1.

    Args:
        model: Any model that has `simulate`.
        observations: A run for each case, at a multiple of the model's step.
        noise_std: Of the error in the real or the imaginary part of an observed mode.
        members: The size of the ensemble.
        inflation: Before each correction, stretch the ensemble about its mean by this factor,
        added_noise: and add noise of this standard deviation to each part of the observed modes.
        keep: Store modes 1 … keep; the observed ones by default.
        initial: States that the members take in turn, as in `simulate`.
        spin_up: The time for which the members run, and move apart, before the first observation.
        seed: Picks the members' forces, noise and random starts. Take another than the truth's.
        missing: True where there is no observation: (times,), (cases, times) or (cases, times,
            modes). The filter skips those, and any NaN that was written into `observations.u`.
    """
    active = require_model(model).active_modes
    cases, times, observed = require_trajectories("observations", observations).u.shape
    if observed > active:
        raise ValueError(f"observations has {observed} modes; expected at most {active}")
    cycle = checks.steps_in(
        "observations.delta", observations.delta, model.step, "the model's steps"
    )
    update = _Update(
        noise_std=checks.real("noise_std", noise_std),
        inflation=checks.real("inflation", inflation),
        added_noise=checks.real("added_noise", added_noise, zero=True),
    )
    members = checks.whole("members", members, 2)
    kept = observed if keep is None else checks.whole("keep", keep, 1, active)
    seed = checks.whole("seed", seed, 0)
    checks.fits_in_memory("this ensemble", 16 * cases * members * times * kept, "keep less")
    values = _with_gaps(observations.u, missing)
    starts = starts_of(model, initial, seed=seed, count=members)
    starts = starts[np.arange(members) % len(starts)]
    steps = cycle * max(times - 1, 1)
    u = np.full((cases, members, times, kept), _MISSING)

    def follow(case: int) -> bool:
        """Fill in one case, and return whether its members survived."""
        runs = SteeredRuns(
            model, starts, steps, spin_up=spin_up, seed=seed, first_trajectory=case * members
        )
        random = np.random.default_rng([seed, case])
        for time, observation in enumerate(as_rows(values[case]).T):
            runs.advance(cycle if time else 0)
            if not runs.survived.all():
                return False
            state = runs.read()
            if not np.isnan(observation).all():
                state = update.applied(state, observation, random)
                runs.write(state)
            u[case, :, time] = as_modes(state, kept)
        return True

    lost = cases - sum(ordered_map(follow, range(cases), "filtering", portable=False))
    if lost:
        message = f"a member blew up in {lost} of {cases} cases, which are NaN from then on"
        warn(BlowUpWarning(message))
    if times > 1 and (u[:, :, -1] == u[:, :1, -1]).all():
        message = (
            "the members never moved apart, so the filter ignored the observations; give them "
            "different `initial` states, or `added_noise`"
        )
        warn(DataWarning(message))
    return Ensemble(u, observations.delta)


@dataclass(frozen=True)
class _Update:
    """What the filter does to the members when an observation comes."""

    noise_std: float
    inflation: float
    added_noise: float

    def applied(self, state: Reals, observation: Reals, random: np.random.Generator) -> Reals:
        state = state + (self.inflation - 1) * _departures(state)
        if self.added_noise:
            noise = random.normal(0, self.added_noise, (len(observation), state.shape[1]))
            state[: len(observation)] += _departures(noise)
        return corrected(state, observation, self.noise_std)


def corrected(state: Reals, observation: Reals, noise_std: float) -> Reals:
    """Return the members, (rows, members), after an observation of their first rows, or NaN.

    Their mean and covariance change exactly as in the Kalman filter: with Y the scaled departures
    of the observed rows, all departures are multiplied by (I + YᵀY)^(−1/2). That is worked out
    from the small matrix YYᵀ, so the cost is linear in the number of members.
    """
    mean = state.mean(axis=1, keepdims=True)
    departures = state - mean
    observed = np.flatnonzero(~np.isnan(observation))
    scale = noise_std * math.sqrt(state.shape[1] - 1)
    scaled = departures[observed] / scale

    # Along each of these directions, the members' variance is `ratios` times the observation's.
    ratios, directions = np.linalg.eigh(scaled @ scaled.T)
    seen = directions.T @ scaled
    surprise = directions.T @ (observation[observed, None] - mean[observed]) / scale
    root = np.sqrt(1 + np.maximum(ratios, 0))[:, None]
    shift_of_mean = surprise / root**2
    shrinking = seen / (root * (1 + root))
    return state + (departures @ seen.T) @ (shift_of_mean - shrinking)


def _departures(members: Reals) -> Reals:
    return members - members.mean(axis=1, keepdims=True)


def _with_gaps(u: Modes, missing: ArrayLike | None) -> Modes:
    """Return the observations, with NaN in both parts of each one that is missing."""
    checks.require_unmasked("missing", missing)
    mask = np.zeros(u.shape, bool) if missing is None else np.asarray(missing)
    if mask.dtype != bool or mask.shape not in (u.shape[1:2], u.shape[:2], u.shape):
        raise ValueError(
            f"missing has shape {mask.shape} and type {mask.dtype}; expected True or False, in "
            f"the shape {u.shape[1:2]}, {u.shape[:2]} or {u.shape}"
        )
    if mask.ndim < 3:
        mask = mask[..., None]
    return np.where(mask | np.isnan(u), _MISSING, u)
