"""The skill and the spread of ensemble forecasts, against lead time."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from burgers import Simulator, Trajectories, forecast
from burgers.spectral import Reals

from ...cache import cached
from ..common.error_bars import ratio, with_errors
from ..common.experiment import Experiment
from ..common.scales import by_scale
from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import sweep
from .forecast_models import (
    LARGE_GAP,
    MODELS,
    SMALL_GAP,
    TESTING,
    TRUTH,
    forecast_models,
    mode_energies,
    seed_for,
    true_runs,
)


class ForecastSizes(NamedTuple):
    runs: int
    starts: int  # in each run, one lead time apart
    members: int
    leads: int  # in steps of the large Gap


SIZES = by_scale(
    smoke=ForecastSizes(runs=4, starts=1, members=4, leads=16),
    quick=ForecastSizes(runs=8, starts=1, members=8, leads=32),
    paper=ForecastSizes(runs=32, starts=14, members=16, leads=32),
)


@study
def forecast_skill(settings: Settings) -> xr.Dataset:
    """Forecast the first K modes from their true past, by σ, K, model, force and lead time.

    `error` is that of the ensemble's mean and `spread` what the ensemble expects of it, as root
    mean squares over the modes, each scaled by its own size. `excess` is the error divided by that
    of the full model, which starts from the whole true state. The force to come is "unknown", or
    "known" on the modes that a model has; the full model is then exact, and is left out.
    """
    sizes = SIZES[settings.scale]
    leads = np.arange(1, sizes.leads + 1) * LARGE_GAP * settings.dt
    result = sweep(partial(_skills, settings), sigma=settings.sigmas).assign_coords(lead=leads)
    starts = sizes.runs * sizes.starts
    return result.assign_attrs(runs=sizes.runs, starts=starts, members=sizes.members)


def _skills(settings: Settings, sigma: float) -> xr.Dataset:
    experiment = settings.experiment(sigma)
    energy = mode_energies(experiment)
    least_error, _ = _squares(experiment, experiment.full, False)
    models = forecast_models(experiment, settings)

    def over_modes(squares: Reals, modes: int) -> Reals:
        return (squares[..., :modes] / energy[:modes]).mean(axis=-1)

    def skill(modes: int, model: str, force: str) -> xr.Dataset | None:
        knows_force = force == "known"
        if model == TRUTH and knows_force:
            return None
        squares = _squares(experiment, models[modes, model], knows_force)
        error, spread = (over_modes(each, modes) for each in squares)
        return with_errors(
            ("lead",),
            error=ratio(error, power=0.5),
            spread=ratio(spread, power=0.5),
            calibration=ratio(spread, error, 0.5),
            excess=ratio(error, over_modes(least_error, modes), 0.5),
        )

    return sweep(skill, modes=settings.modes, model=MODELS, force=["unknown", "known"])


@cached
def _squares(experiment: Experiment, model: Simulator, knows_force: bool) -> tuple[Reals, Reals]:
    """Return the squared error and spread, (runs, leads, K), as means over each run's forecasts."""
    sizes = SIZES[experiment.scale]
    keep = min(model.active_modes, experiment.keep)
    gap = round(model.step / experiment.full.dt)
    steps = sizes.leads * LARGE_GAP // gap  # Of the model, in one forecast.
    low_modes, whole_states = _truth(experiment)
    at_models_step = low_modes.coarsen(keep, max(gap // SMALL_GAP, 1))
    at_each_lead = low_modes.coarsen(keep, LARGE_GAP // SMALL_GAP)

    errors = []
    spreads = []
    for start in range(1, sizes.starts + 1):
        force = None
        if gap < SMALL_GAP:  # Finer than the stored past, so it starts from the whole state.
            past = whole_states.window(0, start + 1)
        else:
            past = at_models_step.window(0, start * steps + 1)
            if knows_force:
                force = at_models_step.window(start * steps, (start + 1) * steps + 1).force
        ensemble = forecast(
            model,
            past,
            whole_states.delta,
            sizes.members,
            force=force,
            gap=LARGE_GAP // gap,
            keep=keep,
            seed=seed_for(experiment, 2 + start),
        )
        truth = at_each_lead.window(start * sizes.leads, (start + 1) * sizes.leads + 1)
        errors.append(ensemble.squared_error(truth)[:, 1:])
        spreads.append(ensemble.squared_spread()[:, 1:])
    return np.mean(errors, axis=0), np.mean(spreads, axis=0)


@cached
def _truth(experiment: Experiment) -> tuple[Trajectories, Trajectories]:
    """Return the low modes at the small Gap, and all the modes where the forecasts start."""
    sizes = SIZES[experiment.scale]
    lead_gap = sizes.leads * LARGE_GAP
    duration = (sizes.starts + 1) * lead_gap * experiment.full.dt
    truth = true_runs(experiment, TESTING, sizes.runs, duration, SMALL_GAP)
    return truth.coarsen(experiment.keep), truth.coarsen(every=lead_gap // SMALL_GAP)
