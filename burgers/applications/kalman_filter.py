"""The ensemble Kalman filter, in its square-root form, for any model."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..data.agreement import require_same_domain
from ..data.arrays import MISSING
from ..data.trajectories import BlowUpWarning, Trajectories, require_trajectories
from ..models.seeds import default_seed, require_other_seed
from ..models.simulator import Simulator, require_model
from ..models.steering import SteeredRuns, as_modes, as_rows
from ..models.stepping import runs_at_once
from ..runtime import checks
from ..runtime.notices import warn
from ..runtime.parallel import ordered_map
from ..spectral import Modes, Reals
from .forecasts import Ensemble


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
    seed: int | None = None,
    missing: ArrayLike | None = None,
) -> Ensemble:
    """Follow noisy observations of the first modes with an ensemble Kalman filter.

    Each member has a force of its own. An observation corrects all that the model carries, its
    lags and unobserved modes included. The result holds the members just after each correction.
    A case in which a member blows up is NaN from then on, with a warning.

    In an unforced chaotic flow, only their first states and `added_noise` set the members apart.
    Give them a `spin_up` that reaches the attractor, and an `inflation` a little above 1. Members
    that never move apart are refused, since the filter would ignore the observations.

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
        seed: Picks the members' forces, noise and random starts. By default it follows from the
            observations, so that no member knows the force of the truth.
        missing: True where there is no observation: (times,), (cases, times) or (cases, times,
            modes). The filter skips those, and any NaN that was written into `observations.u`.
    """
    active = require_model(model).active_modes
    cases, times, observed = require_trajectories("observations", observations).u.shape
    require_same_domain("observations", observations, "the model", model)
    if observed > active:
        raise ValueError(f"observations has {observed} modes; expected at most {active}")
    cycle = checks.steps_in(
        "observations.delta", observations.delta, model.step, "the model's steps"
    )
    noise_std = checks.real("noise_std", noise_std)
    inflation = checks.real("inflation", inflation)
    added_noise = checks.real("added_noise", added_noise, zero=True)
    members = checks.whole("members", members, 2)
    kept = observed if keep is None else checks.whole("keep", keep, 1, active)
    checks.fits_in_memory("this ensemble", 16 * cases * members * times * kept, "keep less")
    values = _with_gaps(observations.u, missing)
    if seed is None:
        seed = default_seed("filtering", observations.u[0, 0])
    seed = checks.whole("seed", seed, 0)
    require_other_seed("observations", observations, seed)
    starts = (
        model.default_starts(seed, range(members)) if initial is None else model.history(initial)
    )
    starts = starts[np.arange(members) % len(starts)]
    u = np.full((cases, members, times, kept), MISSING)

    def follow(batch: range) -> None:
        """Fill in some cases, whose members all share one time loop."""
        runs = SteeredRuns(
            model,
            starts[np.tile(np.arange(members), len(batch))],
            cycle * max(times - 1, 1),
            spin_up=spin_up,
            seed=seed,
            first_trajectory=batch.start * members,
        )
        randoms = [np.random.default_rng([seed, case]) for case in batch]
        for time in range(times):
            runs.skip(cycle if time else 0)
            is_sound = runs.survived.reshape(-1, members).all(axis=1)
            state = runs.read()
            by_case = state.reshape(len(state), -1, members).swapaxes(0, 1)  # A view.
            observation = as_rows(values[batch, time]).T
            due = np.flatnonzero(is_sound & ~np.isnan(observation).all(axis=1))
            prior = by_case[due]
            prior += (inflation - 1) * _departures(prior)
            if added_noise:
                for case, rows in zip(due, prior[:, : 2 * observed], strict=True):
                    rows += _departures(randoms[case].normal(0, added_noise, rows.shape))
            by_case[due] = corrected(prior, observation[due], noise_std)
            by_case[~is_sound] = np.nan
            runs.write(state)
            u[batch, :, time] = as_modes(state, kept).reshape(-1, members, kept)

    at_once = max(runs_at_once(model, cases * members, cycle) // members, 1)
    batches = [range(cases)[first : first + at_once] for first in range(0, cases, at_once)]
    list(ordered_map(follow, batches, "filtering", portable=False))
    if times > 1 and (u[:, :, -1] == u[:, :1, -1]).all():
        raise ValueError(
            "the members never moved apart, so the filter ignored the observations; give them "
            "different `initial` states, or `added_noise`"
        )
    lost = np.isnan(u[:, 0, -1, 0]).sum()
    if lost:
        message = f"a member blew up in {lost} of {cases} cases, which are NaN from then on"
        warn(BlowUpWarning(message))
    return Ensemble(u, observations.delta, model.length)


def corrected(state: Reals, observation: Reals, noise_std: float) -> Reals:
    """Return the members, (..., rows, members), after an observation of their first rows.

    Their mean and covariance change exactly as in the Kalman filter: with Y the scaled departures
    of the observed rows, all departures are multiplied by (I + YᵀY)^(−1/2). That is worked out
    from the small matrix YYᵀ, so the cost is linear in the number of members. A row whose
    observation is NaN counts as one in which the members agree, and so teaches nothing.
    """
    mean = state.mean(axis=-1, keepdims=True)
    departures = state - mean
    first_rows = np.s_[..., : observation.shape[-1], :]
    scale = noise_std * math.sqrt(state.shape[-1] - 1)
    is_missing = np.isnan(observation)[..., None]
    scaled = np.where(is_missing, 0, departures[first_rows] / scale)
    miss = np.where(is_missing, 0, (observation[..., None] - mean[first_rows]) / scale)

    # Along each of these directions, the members' variance is `ratios` times the observation's.
    ratios, directions = np.linalg.eigh(scaled @ scaled.mT)
    seen = directions.mT @ scaled
    surprise = directions.mT @ miss
    root = np.sqrt(1 + np.maximum(ratios, 0))[..., None]
    shift_of_mean = surprise / root**2
    shrinking = seen / (root * (1 + root))
    return state + (departures @ seen.mT) @ (shift_of_mean - shrinking)


def _departures(members: Reals) -> Reals:
    return members - members.mean(axis=-1, keepdims=True)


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
    return np.where(mask | np.isnan(u), MISSING, u)
