"""What the paper names and does not try: richer noises, and the nonlinear Galerkin method."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from burgers import NARModel, fit
from burgers.spectral import Reals

from ..common.experiment import training_data
from ..common.scales import Sample, by_scale
from ..common.settings import Settings, runs_for, sizes_of
from ..common.stored import study
from ..common.sweep import sweep

_LARGE_GAP = 80
_NOISES: dict[str, dict[str, Any]] = {
    "white": {},
    "correlated": {"noise": "correlated"},
    "moving average": {"moving_average": 2},
}
# A moving average takes many passes, so these runs are few enough to be held in memory.
_TRAINING = by_scale(smoke=Sample(8, 2.0), quick=Sample(8, 40.0), paper=Sample(16, 320.0))
_BASELINE_RUNS = by_scale(smoke=8, paper=32)


@study
def richer_noise(settings: Settings) -> xr.Dataset:
    """Return the errors of the model in the derived form, by (modes, sigma, gap, noise, k).

    The Gaps are the first of `gaps`, and 80. The moving average has q = 2. `persistence` is the
    correlation of the fitted noise from one step to the next, and `correlation` the largest that
    a mode has with another.
    """
    training = _TRAINING[settings.scale]
    result = sweep(partial(_each_noise, settings, training), sigma=settings.sigmas)
    sizes = sizes_of(settings)
    sizes.update(training_runs=training.runs, training_duration=training.duration)
    return result.transpose("modes", ...).assign_attrs(sizes)


@study
def nonlinear_galerkin(settings: Settings) -> xr.Dataset:
    """Return the errors of the nonlinear Galerkin method at the step dt, by (modes, sigma, k)."""
    runs = _BASELINE_RUNS[settings.scale]

    def errors(modes: int, sigma: float) -> xr.Dataset:
        experiment = settings.experiment(sigma)
        model = experiment.full.nonlinear_galerkin(modes)
        return experiment.score(model, runs).drop_dims("run").assign(runs=runs)

    result = sweep(errors, modes=settings.modes, sigma=settings.sigmas)
    return result.assign_attrs(sizes_of(settings))


def _each_noise(settings: Settings, training: Sample, sigma: float) -> xr.Dataset:
    experiment = settings.experiment(sigma)
    data = training_data(experiment, training, max(settings.modes), experiment.gap)

    def errors(modes: int, gap: int, noise: str) -> xr.Dataset:
        coarse = data.coarsen(modes, gap // experiment.gap)
        model = fit(coarse, settings.lags, steady=False, check=False, **_NOISES[noise])
        runs = runs_for(settings, modes)
        score = experiment.score(model, runs).drop_dims("run")
        return score.assign(
            runs=runs,
            persistence=("k", _persistence(model)),
            correlation=("k", _largest_correlation(model)),
            noise_std=("k", model.noise_std),
        )

    gaps = sorted({settings.gaps[0], _LARGE_GAP})
    return sweep(errors, modes=settings.modes, gap=gaps, noise=_NOISES)


def _persistence(model: NARModel) -> Reals:
    if model.moving_average is None:
        return np.zeros(model.modes)
    weights = np.column_stack([np.ones(model.modes), model.moving_average])
    return (weights[:, 1:] * weights[:, :-1]).sum(axis=1) / (weights**2).sum(axis=1)


def _largest_correlation(model: NARModel) -> Reals:
    if model.noise_correlation is None:
        return np.zeros(model.modes)
    return abs(model.noise_correlation - np.eye(model.modes)).max(axis=1)
