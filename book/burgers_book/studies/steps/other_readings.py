"""The other readings of the paper's text, each put to the paper's own tests."""

import math
from collections.abc import Sequence
from dataclasses import replace

import xarray as xr

from burgers import NARModel, Summary, Trajectories, summarize

from ...cache import cached
from ..common.experiment import Experiment, training_data
from ..common.scales import PART, SCALES, Sample, by_scale
from ..common.scores import LONGEST_LAG, errors_of
from ..common.settings import PAPER_GAPS, PAPERS_FORMS, Settings, chosen_gaps
from ..common.stored import study
from ..common.sweep import sweep
from .readings import READINGS
from .survival import fates, largest_gap

_STORED_GAP = 80  # The runs are stored at about this Gap, which is enough for their statistics.
_LEAST_DATA = Sample(2, 40.0)  # In the paper's Figure 3.
_TRAINING = by_scale(smoke=Sample(8, 8.0), quick=Sample(8, 160.0), paper=Sample(8, 1280.0))
_RUNS = by_scale(smoke=8, paper=64)  # Of each model.
_GAPS = by_scale(smoke=(80,), quick=(20, 80), standard=(20, 50, 80, 160), paper=PAPER_GAPS[1:])
_FEW_GAPS = by_scale(smoke=(80,), standard=(80, 160), paper=(20, 80, 160))
_KEPT_ERRORS = ["spectrum_bias", "spectrum_bias_se", "acf", "acf_se"]
_KEPT_FATES = ["survival", "survival_low", "survival_high"]


@study
def other_readings(settings: Settings) -> xr.Dataset:
    """Survival and errors by (sigma, modes, reading, model, gap), for each of the `READINGS`.

    The variables are `survival` with its interval, the survivors' `spectrum_bias` and `acf` by
    mode, and the `limit` and `safe_limit` of `stability_limits`. The runs have a force of their
    own, so their errors carry more sampling noise than those of `step_errors`.
    """
    scale = settings.scale

    def all_readings(modes: int, sigma: float) -> xr.Dataset:
        # With few modes the paper finds no limit, and so the small steps can show nothing.
        usual_gaps = _GAPS if modes > settings.forced_modes else _FEW_GAPS
        gaps = chosen_gaps(settings, usual_gaps[scale])
        return _all_readings(settings.experiment(sigma), modes, gaps)

    # In this order, cases that run side by side have different σ, and wait for no common runs.
    result = sweep(all_readings, modes=settings.modes, sigma=settings.sigmas)
    result = result.transpose("sigma", ...).astype("float32")
    untried = result.survival.isnull()  # A Gap that was not tried does not end a limit.
    result["limit"] = largest_gap((result.survival >= 0.5) | untried)
    result["safe_limit"] = largest_gap((result.survival == 1) | untried)
    return result.assign_attrs(
        runs=_RUNS[scale],
        duration=SCALES[scale].validation.duration,
        training=_TRAINING[scale].runs * _TRAINING[scale].duration,
    )


@cached
def _all_readings(experiment: Experiment, modes: int, gaps: Sequence[int]) -> xr.Dataset:
    runs = _RUNS[experiment.scale]
    truth = experiment.summary()
    data_gap = math.gcd(10, *gaps)
    data = training_data(experiment, _TRAINING[experiment.scale], modes, data_gap)
    data_at = {gap: data.coarsen(every=gap // data_gap) for gap in gaps}

    def put_to_test(reading: str, model: str, gap: int) -> xr.Dataset:
        way = READINGS[reading]
        factor = way.factor(experiment.full.modes, modes)
        scaled = _scaled(data_at[gap], factor)
        training_sets = _small_sets(scaled, runs // PART) if way.little_data else [scaled]
        models = [way.fit(training, model) for training in training_sets]
        summary = _summary(experiment, models, factor, runs)
        errors = errors_of(summary, truth, paired=False)[_KEPT_ERRORS]
        return errors.assign(fates(summary.blow_up_time)[_KEPT_FATES])

    return sweep(put_to_test, reading=READINGS, model=PAPERS_FORMS, gap=gaps)


def _small_sets(data: Trajectories, count: int) -> list[Trajectories]:
    """Return separate small sets of data. Each gives a model of its own."""
    steps = round(_LEAST_DATA.duration / data.delta)
    sets = []
    for rank in range(count):
        # Once the runs are used up, the sets come from a later stretch of them, after a pause.
        stretch, first_run = divmod(rank * _LEAST_DATA.runs, len(data))
        start = 2 * stretch * steps
        runs = data[first_run : first_run + _LEAST_DATA.runs]
        sets.append(runs.window(start, start + steps + 1))
    return sets


def _scaled(data: Trajectories, factor: float) -> Trajectories:
    if factor == 1:
        return data
    assert data.force is not None and data.forcing is not None
    law = replace(data.forcing, sigma=tuple(factor * sigma for sigma in data.forcing.sigma))
    return replace(data, u=factor * data.u, force=factor * data.force, forcing=law)


def _summary(experiment: Experiment, models: list[NARModel], factor: float, runs: int) -> Summary:
    """Share the runs among the models, and return their statistics in the book's units."""
    truth = experiment.validation(runs=runs)
    runs_each = runs // len(models)
    summaries = []
    for rank, model in enumerate(models):
        first = rank * runs_each
        every = math.ceil(_STORED_GAP / round(model.delta / experiment.full.dt))
        steps = math.ceil(experiment.sizes.validation.duration / (every * model.delta) - 1e-9)
        stream = model.stream(
            steps * every * model.delta,
            gap=every,
            initial=factor * truth.initial.u[first : first + runs_each, -1, : model.modes],
            seed=truth.seed,
            first_trajectory=first,
        )
        for part in stream.parts():
            scaled = part.collect()
            unscaled = replace(scaled, u=scaled.u / factor)
            summaries.append(summarize(unscaled, LONGEST_LAG))
    return summarize(summaries)
