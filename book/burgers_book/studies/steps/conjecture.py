"""Section 4.5: the conjecture that the best step keeps the full model's CFL number."""

import math
from functools import partial
from itertools import product

import numpy as np
import xarray as xr

from ..common.scales import SCALES, by_scale
from ..common.settings import PAPER_GAPS, PAPERS_FORMS, Settings, candidate, chosen_gaps
from ..common.stored import study
from ..common.sweep import sweep
from .cfl import matching_gap
from .least_error import least_error

_CONJECTURE_GAPS = by_scale(smoke=(10, 40, 160), quick=(5, 10, 20, 40, 80, 160), paper=PAPER_GAPS)
_NEAR = 1.5  # The factor within which a predicted Gap counts as right.
# The conjecture is also tried in further settings, with fewer runs and forms.
_FURTHER_SIGMA = 0.5
_FURTHER_MODES = by_scale(smoke=(), standard=(2, 4, 8), paper=(2, 4, 8, 16))  # Each K must compile.
_FURTHER_RUNS = by_scale(smoke=8, paper=32)
_FURTHER_FORMS = by_scale(smoke=("derived",), paper=PAPERS_FORMS)


@study
def cfl_conjecture(settings: Settings) -> xr.Dataset:
    """Where the error is least and where the CFL numbers match, with more K and σ than asked for.

    The variables are those of `least_error` by (sigma, modes, model, gap), from `runs` runs, and
    the `best_gap` with its 95% interval. `matching_gap` is for Δx = π/K, by `grid`; another
    `spacing` multiplies it by `widening`. `chance_near` is the chance that the least error lies
    within a factor 1.5 of that Gap, and `chance_near_mean` the same for the mean over the modes.
    """
    sigmas = sorted({*settings.sigmas, _FURTHER_SIGMA}, reverse=True)
    result = sweep(partial(_least_and_matching, settings), sigma=sigmas)
    result = _judged(result, settings.resolution)
    return result.assign_attrs(duration=SCALES[settings.scale].validation.duration)


def _least_and_matching(settings: Settings, sigma: float) -> xr.Dataset:
    scale = settings.scale
    experiment = settings.experiment(sigma)
    gaps = chosen_gaps(settings, _CONJECTURE_GAPS[scale])
    all_modes = sorted({*settings.modes, *_FURTHER_MODES[scale]})
    # What `settings` asks for is measured in full, since `step_errors` leaves it in the cache.
    asked_modes = settings.modes if sigma in settings.sigmas else ()
    candidates = {}
    for modes, form, gap in product(all_modes, PAPERS_FORMS, gaps):
        if modes in asked_modes or form in _FURTHER_FORMS[scale]:
            candidates[modes, form, gap] = candidate(settings, modes, form, gap)
    sums = experiment.regressions(candidates)

    def runs_with(modes: int) -> int:
        return experiment.sizes.validation.runs if modes in asked_modes else _FURTHER_RUNS[scale]

    def least(modes: int, model: str) -> xr.Dataset | None:
        if (modes, model, gaps[0]) not in sums:
            return None
        runs = runs_with(modes)
        by_gap = {gap: experiment.summary(sums[modes, model, gap].solve(), runs) for gap in gaps}
        return least_error(by_gap, experiment.summary(runs=runs))

    def matching(modes: int) -> xr.Dataset:
        return matching_gap(experiment, modes).assign(runs=runs_with(modes))

    result = sweep(least, modes=all_modes, model=PAPERS_FORMS)
    return result.assign(sweep(matching, modes=all_modes))


def _judged(result: xr.Dataset, resolution: int) -> xr.Dataset:
    """Add the best Gap, and how well each choice of Δx predicts it. What was not tried is NaN."""
    widening = _widening(result.modes, resolution)
    predicted_gap = widening * result.matching_gap
    is_near = abs(np.log(result.gap / predicted_gap)) <= math.log(_NEAR)
    chance_up_to = result.chance_least.cumsum("gap")
    return result.assign(
        widening=widening,
        best_gap=result.worst.idxmin("gap"),
        best_gap_low=result.gap.where(chance_up_to > 0.025).min("gap"),
        best_gap_high=result.gap.where(chance_up_to >= 0.975).min("gap"),
        chance_near=(result.chance_least * is_near).sum("gap", min_count=1),
        chance_near_mean=(result.chance_least_mean * is_near).sum("gap", min_count=1),
    )


def _widening(modes: xr.DataArray, resolution: int) -> xr.DataArray:
    """Return each choice of the spacing Δx as a multiple of π/K."""
    spacings = {
        "π/K": xr.full_like(modes, 1, float),
        "π/(K + 1)": modes / (modes + 1),
        "2π/(3K)": xr.full_like(modes, 2 / 3, float),
        "π/N": modes / resolution,
    }
    return xr.concat(list(spacings.values()), "spacing").assign_coords(spacing=list(spacings))
