"""The ensemble Kalman filter with each model: its error, its calibration and its cost."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from burgers import Simulator, Trajectories, fit
from burgers.spectral import Modes, Reals, resize

from ..common.error_bars import ratio, with_errors
from ..common.experiment import training_data
from ..common.scales import Sample
from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import sweep
from .filter_runs import CYCLE, SIZES, Task, tested
from .forecast_models import (
    LARGE_GAP,
    MODELS,
    SMALL_GAP,
    TESTING,
    TRUNCATION,
    TRUTH,
    forecast_models,
)


@study
def filtering(settings: Settings) -> xr.Dataset:
    """Filter noisy observations of the first K modes, by σ, K, model and number of members.

    `error`, `spread` and `crps` are taken over the modes, each scaled by its own size, and
    `unfiltered` is the error of the observations. `excess` and `cost` are the error and the CPU
    time of the filter, divided by those with the full model. `inflation` and `added_noise` were
    chosen on other runs. NaN means a blow-up.
    """
    result = sweep(partial(_filters, settings), sigma=settings.sigmas)
    return result.assign_attrs(_sizes(settings))


@study
def filter_baselines(settings: Settings) -> xr.Dataset:
    """Set the filters of `filtering` beside two that take each mode by itself, and hide modes.

    The result is by σ, K, `observed` ("all", or at the largest K the first "half") and model.
    "shrinkage" knows each mode's energy, and "AR(1)" its correlation over one interval too. `error`
    is taken over the K modes and `hidden` over the unobserved ones, and `excess` is the error over
    that of "AR(1)". Each test run has closures of its own, fitted to one training run, so their
    standard errors include the scatter between fits.
    """
    result = sweep(partial(_all_beside_baselines, settings), sigma=settings.sigmas)
    return result.assign_attrs(_sizes(settings), members=SIZES[settings.scale].members[0])


def scalar_filter(observations: Modes, noise_std: float, energy: Reals, rho: Reals) -> Modes:
    """Return the Kalman filter's means, (runs, times, K), if each mode is an AR(1) by itself.

    With a correlation `rho` of zero, this shrinks each observation by E/(E + 2r²).
    """
    means = np.empty_like(observations)
    mean = np.zeros_like(observations[:, 0])
    variance = energy
    for time in range(observations.shape[1]):
        expected = rho * mean
        variance = rho**2 * variance + (1 - rho**2) * energy
        gain = variance / (variance + 2 * noise_std**2)
        mean = expected + gain * (observations[:, time] - expected)
        variance = (1 - gain) * variance
        means[:, time] = mean
    return means


def _filters(settings: Settings, sigma: float) -> xr.Dataset:
    experiment = settings.experiment(sigma)
    models = forecast_models(experiment, settings)
    all_members = SIZES[settings.scale].members

    def report(modes: int, model: str, members: int) -> xr.Dataset | None:
        if model == TRUTH and members != all_members[0]:
            return None
        task = Task(experiment, modes, modes)
        scores = tested(task, (models[modes, model],), members)
        best = tested(task, (experiment.full,), all_members[0])
        error = scores.squared_error.mean(axis=1)
        numbers = with_errors(
            (),
            error=ratio(error, power=0.5),
            calibration=ratio(scores.squared_spread.mean(axis=1), error, 0.5),
            excess=ratio(error, best.squared_error.mean(axis=1), 0.5),
            crps=ratio(scores.crps.mean(axis=1)),
        )
        return numbers.assign(with_errors(("rank",), ranks=ratio(scores.ranks))).assign(
            **scores.tuning._asdict(),
            cost=scores.seconds / best.seconds,
            unfiltered=task.noise_std * np.sqrt(np.mean(2 / task.energy)),
        )

    return sweep(report, modes=settings.modes, model=MODELS, members=all_members)


def _all_beside_baselines(settings: Settings, sigma: float) -> xr.Dataset:
    experiment = settings.experiment(sigma)
    most_modes = max(settings.modes)
    sample = Sample(SIZES[settings.scale].runs, experiment.sizes.training.duration)
    data = training_data(experiment, sample, most_modes, LARGE_GAP)

    def with_modes(modes: int) -> xr.Dataset:
        training = data.coarsen(modes)
        runs = [training[run] for run in range(len(training))]
        models: dict[str, tuple[Simulator, ...]] = {
            TRUNCATION: (experiment.full.galerkin(modes, SMALL_GAP),),
            f"derived {LARGE_GAP}": tuple(fit(run, settings.lags, check=False) for run in runs),
            f"extended {LARGE_GAP}": tuple(fit(run, form="extended", check=False) for run in runs),
            TRUTH: (replace(experiment.full, precision="single"),),
        }
        observed_modes = {"all": modes}
        if modes == most_modes:
            observed_modes["half"] = (modes + 1) // 2

        def errors(observed: str) -> xr.Dataset:
            task = Task(experiment, modes, observed_modes[observed])
            return _beside_baselines(task, models, training)

        return sweep(errors, observed=observed_modes)

    return sweep(with_modes, modes=settings.modes)


def _beside_baselines(
    task: Task, models: dict[str, tuple[Simulator, ...]], training: Trajectories
) -> xr.Dataset:
    squares = _baseline_errors(task, training.coarsen(every=CYCLE // LARGE_GAP).u)
    for name, fits in models.items():
        squares[name] = tested(task, fits, task.sizes.members[0]).squared_error
    by_mode = np.stack(list(squares.values()), axis=1)  # (runs, models, K)
    error = by_mode.mean(axis=2)
    hidden = np.full_like(error, np.nan)
    if task.observed < task.modes:
        hidden = by_mode[..., task.observed :].mean(axis=2)
    result = with_errors(
        ("model",),
        error=ratio(error, power=0.5),
        hidden=ratio(hidden, power=0.5),
        excess=ratio(error, squares["AR(1)"].mean(axis=1, keepdims=True), 0.5),
    )
    return result.assign_coords(model=list(squares))


def _baseline_errors(task: Task, training: Modes) -> dict[str, Reals]:
    """Return the squared errors of the two baselines. Of a hidden mode they can only say zero."""
    u = training[..., : task.observed]
    energy = np.mean(np.abs(u) ** 2, axis=(0, 1))
    lagged = (u[:, 1:] * u[:, :-1].conj()).real.sum(axis=(0, 1))
    correlations = {
        "shrinkage": np.zeros(task.observed),
        "AR(1)": lagged / (energy * u[..., 0].size),
    }
    truth, seen = task.data(TESTING)
    scored = slice(task.sizes.settling + 1, None)
    errors = {}
    for name, rho in correlations.items():
        estimate = resize(scalar_filter(seen, task.noise_std, energy, rho), task.modes)
        miss = (estimate - truth.u)[:, scored]
        errors[name] = np.mean(np.abs(miss) ** 2, axis=1) / task.energy
    return errors


def _sizes(settings: Settings) -> dict[str, Any]:
    sizes = SIZES[settings.scale]
    return {
        "runs": sizes.runs,
        "tuning_runs": sizes.tuning_runs,
        "cycles": sizes.cycles - sizes.settling,
        "interval": CYCLE * settings.dt,
    }
