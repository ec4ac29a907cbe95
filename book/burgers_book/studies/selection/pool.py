"""The pool of NAR models in section 4.2: how well each is determined, and how well it runs."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from burgers import Regression, Selection, Trial

from ..common.experiment import Candidate
from ..common.scales import by_scale
from ..common.scores import ERRORS
from ..common.settings import PAPERS_FORMS, Settings, runs_for, sizes_of
from ..common.stored import study
from ..common.sweep import for_each, labelled

Case = tuple[int, float, str, int, str]  # K, σ, the form, the Gap and the terms.

# Each name lists the terms with their numbers of lags.
PAPERS_TERMS = "v1 R1 w1"
WIDEST = "v3 R3 f2 w5"
_LONGEST = "v1 R1 w20"
_WITHIN_WIDEST = (
    "none",
    "v1",
    "w1",
    "v1 R1",
    "v1 w1",
    PAPERS_TERMS,
    "v1 R1 f1 w1",
    "v2 R2 w1",
    "v2 R2 f1 w1",
    "v3 R3 w1",
    "v1 R1 w5",
)
# Each candidate, and that from whose sums it is cut. Those of Figure 1 are cut as they are there.
_NARROW = dict.fromkeys([*_WITHIN_WIDEST, WIDEST], WIDEST)
_POOL = dict.fromkeys(_WITHIN_WIDEST, WIDEST) | {
    PAPERS_TERMS: PAPERS_TERMS,
    "v1 R1 w5": _LONGEST,
    "v1 R1 w10": _LONGEST,
    _LONGEST: _LONGEST,
    WIDEST: WIDEST,
}
_LARGE_GAPS = by_scale(smoke=(160,), quick=(100, 160), standard=(40, 80, 100, 160))
_SURVIVAL_RUNS = by_scale(smoke=8, paper=32)


@study
def model_pool(settings: Settings) -> xr.Dataset:
    """Return what `burgers.select` finds for a pool in the derived form, by (modes, sigma, terms).

    `verdict` follows its default rule, and `spectrum_verdict` looks at the spectrum alone. The
    variables of `conditioning` are there too.
    """
    sums = pool(settings, _POOL, settings.gaps[:1])

    def selection(setting: tuple[int, float]) -> xr.Dataset:
        modes, sigma = setting
        runs = runs_for(settings, modes)
        trials = []
        for terms in _POOL:
            regression = sums[modes, sigma, "derived", settings.gaps[0], terms]
            model = regression.solve()
            score = settings.experiment(sigma).score(model, runs)
            errors = {name: (score[name].values, score[f"{name}_se"].values) for name in ERRORS}
            trials.append(Trial.of(model, regression, score.survival.item(), errors))
        return _table(trials).assign(runs=runs)

    selections = for_each(selection, list(product(settings.modes, settings.sigmas)))
    result = labelled(selections, "modes", "sigma").assign(conditioning(settings))
    return result.assign_attrs(sizes_of(settings))


def conditioning(settings: Settings) -> xr.Dataset:
    """Return the condition numbers of the pool's fits, by (modes, sigma, form, terms).

    `condition` is that of the worst mode, with a unit diagonal, and `raw_condition` that without
    scaling; terms that are always zero count in neither. No reduced model has to run for them.
    """
    results = {}
    for case, sums in pool(settings, _POOL, settings.gaps[:1]).items():
        by_mode = sums.solve().condition_number
        assert by_mode is not None
        scaled = by_mode.max()
        results[case] = xr.Dataset({"condition": scaled, "raw_condition": _raw_condition(sums)})
    result = labelled(results, "modes", "sigma", "form", "gap", "terms")
    return result.isel(gap=0, drop=True).assign_attrs(settings.attributes)


@study
def pool_stability(settings: Settings) -> xr.Dataset:
    """Return the `survival` and the `scatter` of the pool by (modes, sigma, form, gap, terms).

    The Gaps are large, and each model runs with a force of its own.
    """
    runs = _SURVIVAL_RUNS[settings.scale]
    sizes = sizes_of(settings, runs)
    sums = pool(settings, _NARROW, _LARGE_GAPS[settings.scale])

    def stability(case: Case) -> xr.Dataset:
        model = sums[case].solve()
        steps = math.ceil(sizes["duration"] / model.delta)
        ends = model.simulate(steps * model.delta, runs, gap=steps, keep=1, seed=settings.seed)
        numbers = {
            "scatter": sums[case].scatter(),
            "survival": ends.survived.mean(),
            "first_blow_up": ends.blow_up_time.min(),
        }
        return xr.Dataset(numbers)

    result = labelled(for_each(stability, sums), "modes", "sigma", "form", "gap", "terms")
    return result.assign_attrs(sizes)


def pool(
    settings: Settings, cut_from: dict[str, str], gaps: Sequence[int]
) -> dict[Case, Regression]:
    """Return the regression of each candidate in `cut_from`, from one pass for each σ."""
    candidates = {}
    for modes, form, gap, terms in product(settings.modes, PAPERS_FORMS, gaps, cut_from.values()):
        candidates[modes, form, gap, terms] = Candidate(modes, gap, _lags(terms), form)
    gathered = {
        sigma: settings.experiment(sigma).regressions(candidates) for sigma in settings.sigmas
    }
    sums = {}
    for case in product(settings.modes, settings.sigmas, PAPERS_FORMS, gaps, cut_from):
        modes, sigma, form, gap, terms = case
        sums[case] = gathered[sigma][modes, form, gap, cut_from[terms]].narrow(_lags(terms))
    return sums


def _lags(terms: str) -> dict[str, int]:
    return {word[0]: int(word[1:]) for word in terms.split() if word != "none"}


def _table(trials: list[Trial]) -> xr.Dataset:
    columns: dict[str, Any] = {
        "coefficients": [trial.size for trial in trials],
        "scatter": [trial.scatter for trial in trials],
        "survival": [trial.survival for trial in trials],
        # The candidates' samples differ by their lags, so the criterion is given for each sample.
        "bic": [trial.bic / trial.model.samples for trial in trials],
        "verdict": Selection(trials).verdicts,
        "spectrum_verdict": Selection(trials, ["spectrum"]).verdicts,
    }
    for name in ERRORS:
        columns[name] = [trial.errors[name].value for trial in trials]
        columns[f"{name}_se"] = [trial.errors[name].standard_error for trial in trials]
    variables = {name: ("terms", column) for name, column in columns.items()}
    return xr.Dataset(variables, {"terms": list(_POOL)})


def _raw_condition(sums: Regression) -> float:
    conditions = []
    for matrix in sums.moments()[:, :-1, :-1]:
        used = matrix.diagonal() > 0
        if used.any():
            conditions.append(np.linalg.cond(matrix[np.ix_(used, used)]))
    return max(conditions, default=1.0)
