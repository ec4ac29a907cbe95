"""How well the high modes, and with them the shocks, follow from the low ones."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from burgers import (
    Estimate,
    FullModel,
    HighModeRegression,
    Simulator,
    Trajectories,
    fit_high_modes,
    match_shocks,
    synchronize,
)
from burgers.spectral import Reals, resize

from ...cache import cached
from ..common.error_bars import ratio, with_errors
from ..common.experiment import Experiment
from ..common.scales import by_scale
from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import sweep
from .forecast_models import (
    LARGE_GAP,
    TESTING,
    TUNING,
    forecast_models,
    kept_runs,
    seed_for,
)

NEAR = 2 * math.pi / 128  # Two spacings of the paper's grid.
_SOURCES = "observed", "derived", "extended"
_FEATURES = "picard", "fronts"  # Of the estimators that are regressions.
_SNAPSHOTS = 4  # Shocks are looked for in every fourth state.


class RecoverySizes(NamedTuple):
    """Lengths are in steps of the large Gap."""

    training_runs: int
    training_steps: int
    runs: int
    steps: int
    settling: int = 60  # Steps that are not scored.
    more_modes: int = 3  # How many of K₀, K₀ − 1 and 16 are added to the settings' K.


SIZES = by_scale(
    smoke=RecoverySizes(
        training_runs=8, training_steps=40, runs=4, steps=16, settling=8, more_modes=0
    ),
    quick=RecoverySizes(training_runs=8, training_steps=200, runs=8, steps=100, more_modes=1),
    paper=RecoverySizes(training_runs=16, training_steps=2000, runs=24, steps=460),
)


def shock_slope(full: FullModel) -> float:
    """Return the fall that marks a shock: twice the rms of uₓ, by the energy balance."""
    return 2 * full.forcing.sigma[0] * math.sqrt(full.forced_modes / (2 * full.viscosity))


@study
def shock_recovery(settings: Settings) -> xr.Dataset:
    """Rebuild held-out runs from K modes, by σ, K, the source of those modes, and the estimator.

    The source is "observed", or a reduced model that gets the true start and the true force on its
    modes. `error` is the root mean square error of u relative to u, and `remaining` is that error
    divided by the one of the observed modes alone, which `settling` gives against time. Of the
    true shocks, `near` is the share that are found within `near_distance`, `distance` is their
    mean distance from the estimate's, and `steepness` the mean ratio of the slopes.
    """
    sizes = SIZES[settings.scale]
    delta = LARGE_GAP * settings.dt
    result = sweep(partial(_recoveries, settings), sigma=settings.sigmas)
    return result.assign_coords(time=delta * np.arange(sizes.settling + 1)).assign_attrs(
        runs=sizes.runs,
        duration=(sizes.steps - sizes.settling) * delta,
        training_runs=sizes.training_runs,
        training_duration=sizes.training_steps * delta,
        delta=delta,
        near_distance=NEAR,
        forced_modes=settings.forced_modes,
    )


def _recoveries(settings: Settings, sigma: float) -> xr.Dataset:
    sizes = SIZES[settings.scale]
    experiment = settings.experiment(sigma)
    models = forecast_models(experiment, settings)

    def recovery(modes: int, source: str) -> xr.Dataset | None:
        model = None
        if source != "observed":
            if modes not in settings.modes:
                return None
            model = models[modes, f"{source} {LARGE_GAP}"]
        return _scores(experiment, modes, model)

    further_modes = settings.forced_modes, max(settings.forced_modes - 1, 1), 16
    all_modes = sorted({*settings.modes, *further_modes[: sizes.more_modes]})
    return sweep(recovery, modes=all_modes, source=_SOURCES)


@cached
def _scores(experiment: Experiment, modes: int, model: Simulator | None) -> xr.Dataset:
    """Return the scores of each estimator, given the truth's low modes or a model's replay."""
    sizes = SIZES[experiment.scale]
    full = experiment.full
    truth = kept_runs(experiment, TESTING, sizes.runs, sizes.steps * LARGE_GAP * full.dt, LARGE_GAP)
    low = truth.coarsen(modes)
    if model is not None:
        low = model.replay(low, seed=seed_for(experiment, 2)).collect()
        truth = truth.window(model.memory - 1)
    # If a run blew up, the estimators get zeros in its place, and all their scores become NaN.
    survived = low.survived.all()
    low = Trajectories(np.nan_to_num(low.u), low.delta)

    estimates = {"truncation": low}
    for features, regression in _regressions(experiment, modes).items():
        estimates[features] = regression.rebuild(low)
    estimates["synchronized"] = synchronize(full, low)

    def score(estimator: str) -> xr.Dataset:
        return _compared(estimates[estimator], truth, modes, sizes.settling, shock_slope(full))

    return sweep(score, estimator=estimates).where(survived)


def _compared(
    estimate: Trajectories, truth: Trajectories, modes: int, settling: int, slope: float
) -> xr.Dataset:
    def snapshots(runs: Trajectories) -> Trajectories:
        return Trajectories(np.nan_to_num(runs.u[:, settling::_SNAPSHOTS]), 1.0)

    match = match_shocks(snapshots(estimate), snapshots(truth), slope)
    shocks = np.isfinite(match.position).sum(axis=(1, 2))

    def per_shock(values: ArrayLike) -> Estimate:
        return ratio(np.nansum(values, axis=(1, 2)), shocks)

    # Each of these three is (runs, times).
    squares = (np.abs(resize(estimate.u, truth.modes) - truth.u) ** 2).sum(axis=-1)
    energy = (np.abs(truth.u) ** 2).sum(axis=-1)
    high_energy = (np.abs(truth.u[..., modes:]) ** 2).sum(axis=-1)

    def relative_to(size: Reals) -> Estimate:
        return ratio(squares[:, settling:].mean(axis=1), size[:, settling:].mean(axis=1), 0.5)

    numbers = with_errors(
        (),
        error=relative_to(energy),
        remaining=relative_to(high_energy),
        near=per_shock(match.distance < NEAR),
        distance=per_shock(match.distance),
        steepness=per_shock(match.steepness),
    )
    early = ratio(squares[:, : settling + 1], high_energy[:, : settling + 1], 0.5)
    return numbers.assign(with_errors(("time",), settling=early)).assign(shocks=shocks.sum())


@cached
def _regressions(experiment: Experiment, modes: int) -> dict[str, HighModeRegression]:
    sizes = SIZES[experiment.scale]
    duration = sizes.training_steps * LARGE_GAP * experiment.full.dt
    training = kept_runs(experiment, TUNING, sizes.training_runs, duration, LARGE_GAP)
    return {name: fit_high_modes(training, modes, features=name) for name in _FEATURES}
