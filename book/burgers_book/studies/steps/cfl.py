"""Long runs of a reduced model, their mean CFL number, and where it equals the full model's."""

import math

import numpy as np
import xarray as xr

from burgers import Estimate, Galerkin, NARModel, Trajectories
from burgers.spectral import Modes, Reals, to_grid

from ...cache import cached
from ..common.error_bars import unknown, with_errors
from ..common.experiment import Experiment
from ..common.scales import Sample, by_scale

_GRIDS = "fine", "3K", "2K + 2", "2K"  # How many points max|u| is taken over.
_LOOKS = 250  # At the speed, in each run. The first twentieth of them is a spin-up.
_SMALL_GAP = 10  # At which Galerkin's speed is measured.
_GALERKIN_RUNS = by_scale(
    smoke=Sample(8, 12.0),
    quick=Sample(8, 240.0),
    standard=Sample(8, 2000.0),
    paper=Sample(64, 2000.0),
)
_FULL_RUNS = by_scale(
    smoke=Sample(8, 4.0), quick=Sample(8, 20.0), standard=Sample(8, 50.0), paper=Sample(16, 600.0)
)


@cached
def long_runs(
    experiment: Experiment, model: NARModel | Galerkin, runs: int, duration: float
) -> Trajectories:
    """Run `model` from the validation's states, with a force of its own, and keep 250 states.

    The `duration` is rounded up to a whole number of the intervals between those.
    """
    steps = math.ceil(duration / model.delta)
    every = math.ceil(steps / _LOOKS)
    rounded = math.ceil(steps / every) * every * model.delta
    usual = experiment.validation(model, runs)
    return model.simulate(rounded, gap=every, initial=usual.initial, seed=usual.seed)


def cfl_by_grid(runs: Trajectories, delta: float) -> xr.Dataset:
    """Return the survivors' mean `cfl` number for the step `delta` and Δx = π/K, with its `_se`.

    It is by the `grid` on which the largest |u| is sought: "fine", "3K", "2K + 2" or "2K" points.
    """
    settled = runs.u[runs.survived, runs.u.shape[1] // 20 :]
    speeds = np.array([_peak_speeds(run).mean(axis=0) for run in settled])
    cfl = unknown(len(_GRIDS))
    if len(speeds):
        cfl = Estimate.mean_of(speeds * delta * runs.modes / np.pi)
    return with_errors(("grid",), cfl=cfl).assign_coords(grid=list(_GRIDS))


def matching_gap(experiment: Experiment, modes: int) -> xr.Dataset:
    """Return the full model's `full_cfl`, and the `matching_gap` at which Galerkin's equals it.

    Galerkin's speed hardly depends on its step, so one small step gives the whole line.
    """
    full_cfl = _full_cfl(experiment)
    model = experiment.full.galerkin(modes, _SMALL_GAP)
    runs = long_runs(experiment, model, *_GALERKIN_RUNS[experiment.scale])
    galerkin = cfl_by_grid(runs, model.delta)
    gap = _SMALL_GAP * full_cfl.value / galerkin.cfl
    share = np.hypot(full_cfl.standard_error / full_cfl.value, galerkin.cfl_se / galerkin.cfl)
    return with_errors((), full_cfl=full_cfl).assign(matching_gap=gap, matching_gap_se=gap * share)


def _peak_speeds(u: Modes) -> Reals:
    """Return maxₓ|u| on each of the grids, (..., grids)."""
    modes = u.shape[-1]
    fields = [
        to_grid(u, 16 * modes + 64),
        to_grid(u, 3 * modes),
        to_grid(u, 2 * modes + 2),
        to_grid(u, 4 * modes)[..., ::2],  # 2K points cannot hold mode K, but they sample it.
    ]
    return np.stack([abs(field).max(axis=-1) for field in fields], axis=-1)


@cached
def _full_cfl(experiment: Experiment) -> Estimate:
    sample = _FULL_RUNS[experiment.scale]
    return experiment.full.mean_cfl(
        sample.duration,
        sample.runs,
        spin_up=0,
        seed=experiment.validation().seed,
        initial=experiment.initial_states()[: sample.runs],
    )
