"""The full model in its steady state, and how it gets there."""

from dataclasses import replace

import numpy as np
import xarray as xr

from burgers import Estimate, Stream, compare
from burgers.spectral import Modes, Reals, peak_speed, resize, wavenumbers

from ...cache import cached
from ..common.error_bars import by_mode, ratio, with_errors
from ..common.experiment import Experiment
from ..common.scales import Sample, by_scale, rounded_up
from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import sweep

# The paper takes its CFL numbers from one run of 10⁵ steps, so the runs here have that length.
_STEADY = by_scale(
    smoke=Sample(8, 10.0),
    quick=Sample(8, 100.0),
    standard=Sample(16, 100.0),
    paper=Sample(64, 100.0),
)
_STEADY_GAP = 50
_RUNS_AT_ONCE = 16  # All their modes are kept, which takes memory.

_MEETING = by_scale(smoke=Sample(8, 10.0), quick=Sample(8, 40.0), paper=Sample(32, 40.0))
_MEETING_GAP = 250
_FAR_STARTS = {"sin x + 2 cos x": [1 - 0.5j], "rest": [0], "3 sin 5x": [0, 0, 0, 0, -1.5j]}

_COMPARED = by_scale(smoke=Sample(8, 10.0), quick=Sample(8, 100.0), paper=Sample(8, 2000.0))
_COMPARED_GAP = 20


@study
def steady_state(settings: Settings) -> xr.Dataset:
    """Measure the full model's mean CFL number, its whole spectrum and its energy balance.

    By σ: `cfl`, with `cfl_scatter`, its standard deviation between runs; `balance`, the
    dissipation 4ν Σk² E|ûₖ|² over a white force's input K₀σ²; and by mode k, the `spectrum`,
    with the `energy_share` and `dissipation_share` of modes 1 … k. Each has its `_se`.
    """
    sample = _STEADY[settings.scale]

    def at_sigma(sigma: float) -> xr.Dataset:
        return _steady(settings.experiment(sigma), sample)

    return sweep(at_sigma, sigma=settings.sigmas).assign_attrs(sample._asdict())


@study
def initial_conditions(settings: Settings) -> xr.Dataset:
    """Run the full model from different states under one force, which isolates their effect.

    By σ: `distance`, by start and time, is the median distance to a run from a steady state,
    relative to the size of u; `distance_low` and `distance_high` are its quartiles. `spectrum`,
    `ks` and `acf`, by mode k, compare long runs from two sets of steady states.
    """
    meeting = _MEETING[settings.scale]
    compared = _COMPARED[settings.scale]

    def at_sigma(sigma: float) -> xr.Dataset:
        experiment = settings.experiment(sigma)
        differences = _differences(experiment, compared, max(settings.modes))
        return _meeting(experiment, meeting).merge(differences)

    result = sweep(at_sigma, sigma=settings.sigmas)
    return result.assign_attrs(compared._asdict(), meeting_runs=meeting.runs)


def _steady(experiment: Experiment, sample: Sample) -> xr.Dataset:
    full = experiment.full
    speed, energy = _time_means(experiment, sample)
    cfl = speed * full.dt * full.modes / np.pi
    k = wavenumbers(full.active_modes)
    force_input = full.forced_modes * full.forcing.sigma[0] ** 2
    balance = 4 * full.viscosity * (energy @ k**2) / force_input
    spectral = {
        "spectrum": Estimate.mean_of(energy),
        "energy_share": _share_up_to_each_mode(energy),
        "dissipation_share": _share_up_to_each_mode(energy * k**2),
    }
    numbers = with_errors((), cfl=Estimate.mean_of(cfl), balance=Estimate.mean_of(balance))
    return by_mode(spectral).assign(numbers).assign(cfl_scatter=cfl.std(ddof=1))


def _time_means(experiment: Experiment, sample: Sample) -> tuple[Reals, Reals]:
    """Return each run's mean of maxₓ|u|, (runs,), and of |ûₖ|², (runs, N − 1)."""
    full = experiment.full
    initial = experiment.initial_states()[: sample.runs]
    speeds = []
    energies = []
    for first in range(0, sample.runs, _RUNS_AT_ONCE):
        runs = full.simulate(
            rounded_up(sample.duration, _STEADY_GAP * full.dt),
            gap=_STEADY_GAP,
            initial=initial[first : first + _RUNS_AT_ONCE],
            seed=_seed(experiment),
            first_trajectory=first,
        )
        for u in runs.u[:, 1:]:
            speeds.append(peak_speed(u).mean())
            energies.append(np.mean(abs(u) ** 2, axis=0))
    return np.array(speeds), np.array(energies)


def _share_up_to_each_mode(values: Reals) -> Estimate:
    sums = values.cumsum(axis=1)
    return ratio(sums, sums[:, -1:])


def _meeting(experiment: Experiment, sample: Sample) -> xr.Dataset:
    full = experiment.full
    duration = rounded_up(sample.duration, _MEETING_GAP * full.dt)
    seed = _seed(experiment)

    def run(initial: Modes) -> Modes:
        return full.simulate(duration, sample.runs, gap=_MEETING_GAP, initial=initial, seed=seed).u

    steady, others = _two_sets(experiment, sample.runs)
    starts = {"another steady state": others}
    for name, low_modes in _FAR_STARTS.items():
        starts[name] = resize(np.array(low_modes), full.active_modes)
    reference = run(steady)
    typical = np.sqrt(np.mean(np.sum(abs(reference) ** 2, axis=-1)))
    distances = [np.linalg.norm(run(u) - reference, axis=-1) / typical for u in starts.values()]
    low, median, high = np.quantile(distances, [0.25, 0.5, 0.75], axis=1)
    dimensions = "start", "time"
    variables = {
        "distance_low": (dimensions, low),
        "distance": (dimensions, median),
        "distance_high": (dimensions, high),
    }
    times = np.arange(reference.shape[1]) * _MEETING_GAP * full.dt
    return xr.Dataset(variables, {"start": list(starts), "time": times})


@cached
def _differences(experiment: Experiment, sample: Sample, modes: int) -> xr.Dataset:
    full = experiment.full
    duration = rounded_up(sample.duration, _COMPARED_GAP * full.dt)
    force = replace(full.forcing, seed=_seed(experiment))

    def runs_from(initial: Modes) -> Stream:
        return full.stream(
            duration, gap=_COMPARED_GAP, keep=modes, initial=initial, force=force, seed=0
        )

    first, second = _two_sets(experiment, sample.runs)
    comparison = compare(runs_from(first), runs_from(second), paired=True, check=False)
    return by_mode({"spectrum": comparison.spectrum, "ks": comparison.ks, "acf": comparison.acf})


def _two_sets(experiment: Experiment, runs: int) -> tuple[Modes, Modes]:
    states = experiment.initial_states()
    return states[:runs], states[-runs:]


def _seed(experiment: Experiment) -> int:
    """Return a seed whose force is not the one that made the initial states."""
    return experiment.training().seed
