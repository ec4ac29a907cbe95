"""How far the full model is from finer versions of itself, run by run under one force."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from burgers import Estimate, FullModel, ResolutionWarning
from burgers.runtime import ignoring
from burgers.spectral import Modes, Reals, resize
from burgers.statistics import Means

from ...cache import cached
from ..common.error_bars import by_mode, ratio, with_errors
from ..common.experiment import Experiment
from ..common.scales import Sample, by_scale, rounded_up
from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import sweep


class Grid(NamedTuple):
    modes: int  # N
    divisor: int  # of dt


_PATHS = by_scale(smoke=Sample(8, 0.2), quick=Sample(8, 1.0), paper=Sample(128, 1.0))
# Multiples of dt, with the reference last. Unforced, smaller steps would meet rounding error.
_STEPS = {"on": (2, 1, 1 / 2, 1 / 4, 1 / 8, 1 / 64), "off": (2, 1, 1 / 2, 1 / 8)}

_LONG_RUNS = by_scale(
    smoke=Sample(4, 0.5), quick=Sample(8, 2.0), standard=Sample(8, 3.0), paper=Sample(16, 40.0)
)
_GRIDS = (1 / 4, 1), (1 / 2, 1), (1, 1), (1, 2), (2, 2)  # A multiple of N, and a divisor of dt.
_REFINEMENT = 4  # Of the reference, in space and in time.
_SETTLING = 0.5  # The initial states have N − 1 modes; other grids first get time to adjust.
_SAMPLING = 0.1


@study
def step_order(settings: Settings) -> xr.Dataset:
    """Measure the order of the time stepping, from steady states, with the force on and off.

    By σ and `force`: `error`, by step `dt`, is the mean L² distance from a run at a far smaller
    step on the same Brownian path, relative to the mean size of u. `order` is the slope of log
    error against log dt. Each has its `_se`.
    """
    sample = _PATHS[settings.scale]

    def order(sigma: float, force: str) -> xr.Dataset:
        return _order(settings.experiment(sigma), sample, force)

    result = sweep(order, sigma=settings.sigmas, force=_STEPS)
    return result.assign_attrs(sample._asdict(), reference_dt=settings.dt * _STEPS["on"][-1])


@study
def resolution(settings: Settings) -> xr.Dataset:
    """Compare grids of N `modes` and step `dt` with a much finer one, under the same force.

    By σ and `grid`: the relative root-mean-square errors `field`, of u, and `low_modes`, of the
    modes that a reduced model keeps; `spectrum_bias`, the relative error of E|ûₖ|² in those modes;
    and `spectrum` itself, in all modes up to the `reference_spectrum`'s last.
    """
    sample = _LONG_RUNS[settings.scale]

    def errors(sigma: float) -> xr.Dataset:
        return _grid_errors(settings.experiment(sigma), sample, max(settings.modes))

    grids = _grids(settings.full_model())
    result = sweep(errors, sigma=settings.sigmas).assign_coords(
        modes=("grid", [grid.modes for grid in grids]),
        dt=("grid", [settings.dt / grid.divisor for grid in grids]),
    )
    return result.assign_attrs(
        sample._asdict(),
        reference_modes=_REFINEMENT * settings.resolution,
        reference_dt=settings.dt / _REFINEMENT,
    )


def _order(experiment: Experiment, sample: Sample, force: str) -> xr.Dataset:
    full = replace(experiment.full, precision="double")  # Rounding must not hide the error.
    if force == "off":
        full = replace(full, sigma=0.0)
    initial = experiment.initial_states()[: sample.runs]
    *steps, finest = [full.dt * factor for factor in _STEPS[force]]
    path = replace(full.forcing, dt=finest, seed=experiment.training().seed)
    sampling = rounded_up(_SAMPLING, max(steps))
    duration = rounded_up(sample.duration, sampling)

    def run(dt: float) -> Modes:
        model = replace(full, dt=dt)
        runs = model.simulate(
            duration, gap=round(sampling / dt), initial=initial, force=path, seed=0
        )
        return runs.u[:, 1:]

    reference = run(finest)
    errors = np.transpose([_mean_norm(run(dt) - reference) for dt in steps])  # (runs, steps)
    relative = ratio(errors, _mean_norm(reference)[:, None])
    result = with_errors(("dt",), error=relative).assign_coords(dt=steps)
    return result.assign(with_errors((), order=_slope_of_logarithms(errors, steps)))


def _mean_norm(u: Modes) -> Reals:
    return np.linalg.norm(u, axis=-1).mean(axis=-1)


def _slope_of_logarithms(errors: Reals, steps: list[float]) -> Estimate:
    """Return the slope of the line through the logarithms of the mean errors and of the steps."""
    centred = np.log(steps) - np.log(steps).mean()

    def slope(mean_errors: Reals) -> Reals:
        return np.log(mean_errors) @ centred / (centred @ centred)

    means = Means.of(errors, np.ones(len(errors)))
    return Means(slope(means.whole), slope(means.without)).estimate()


@cached
def _grid_errors(experiment: Experiment, sample: Sample, kept: int) -> xr.Dataset:
    finest = Grid(_REFINEMENT * experiment.full.modes, _REFINEMENT)
    reference = _on_grid(experiment, sample, finest)
    errors = []
    spectra = []
    for grid in _grids(experiment.full):
        u = resize(_on_grid(experiment, sample, grid), reference.shape[-1])
        errors.append(_power(u - reference))
        spectra.append(_power(u))

    # These three are by (run, grid, k).
    error = np.stack(errors, axis=1)
    spectrum = np.stack(spectra, axis=1)
    truth = _power(reference)[:, None]

    field = ratio(error.sum(axis=-1), truth.sum(axis=-1), 0.5)
    low_modes = ratio(error[..., :kept].sum(axis=-1), truth[..., :kept].sum(axis=-1), 0.5)
    low_spectrum = ratio(spectrum[..., :kept], truth[..., :kept])
    bias = replace(low_spectrum, value=low_spectrum.value - 1)
    pieces = [
        with_errors(("grid",), field=field, low_modes=low_modes),
        with_errors(("grid", "low_k"), spectrum_bias=bias),
        by_mode({"spectrum": Estimate.mean_of(spectrum)}, "grid"),
        by_mode({"reference_spectrum": Estimate.mean_of(truth[:, 0])}),
    ]
    return xr.merge(pieces, join="exact").assign_coords(low_k=np.arange(1, kept + 1))


def _grids(full: FullModel) -> list[Grid]:
    """Return the grids that can hold the force."""
    grids = [Grid(round(factor * full.modes), divisor) for factor, divisor in _GRIDS]
    return [grid for grid in grids if grid.modes > full.forced_modes]


def _on_grid(experiment: Experiment, sample: Sample, grid: Grid) -> Modes:
    full = experiment.full
    model = replace(full, modes=grid.modes, dt=full.dt / grid.divisor, precision="double")
    force = replace(full.forcing, dt=full.dt / _REFINEMENT, seed=experiment.training().seed)
    initial = experiment.initial_states()[: sample.runs, : model.active_modes]
    sampling = rounded_up(_SAMPLING, full.dt)
    with ignoring(ResolutionWarning):  # The coarse grids are under-resolved by design.
        runs = model.simulate(
            rounded_up(sample.duration, sampling),
            gap=round(sampling / model.dt),
            spin_up=rounded_up(_SETTLING, full.dt),
            initial=initial,
            force=force,
            seed=0,
        )
    return runs.u


def _power(u: Modes) -> Reals:
    """Return the time mean of |ûₖ|² in each run."""
    return np.mean(abs(u) ** 2, axis=1)
