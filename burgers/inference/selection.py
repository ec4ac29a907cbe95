"""Choosing a model from a pool: stable, consistent, accurate on held-out data, and simple."""

import operator
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..data.agreement import is_same_step, require_agreement
from ..data.estimate import Estimate
from ..data.trajectories import Trajectories
from ..language.closures import closure_for
from ..language.expressions import Expression
from ..models.collectors import Data, collect_by_part
from ..models.nar import NARModel
from ..models.seeds import default_seed
from ..models.stream import Stream
from ..runtime import checks
from ..runtime.text import aligned, printable
from ..statistics import Summary, compare, summarize, summarize_reference
from .force_record import ForceCollector, ForceRecord
from .gathering import regression
from .sparse import bic
from .sums import Regression

MEASURES = "spectrum", "ks", "acf"
TOLERANCE = 0.1
MAX_SCATTER = 0.1
_MAX_LAG = 3.0  # Of the autocorrelations, in units of time.


class Trial(NamedTuple):
    """How one candidate of `burgers.select` fared.

    Attributes:
        model: The candidate, fitted.
        scatter: The relative standard error of its coefficients, each weighted by the size of its
            term beside the target. It falls to zero with more data if the estimate is consistent.
        bic: The Bayesian information criterion on the training data, summed over the modes.
        survival: The share of its runs that did not blow up.
        errors: "spectrum", "ks" and "acf", each in its worst mode; NaN if no run survived.
    """

    model: NARModel
    scatter: float
    bic: float
    survival: float
    errors: Mapping[str, Estimate]

    @classmethod
    def of(
        cls, model: NARModel, sums: Regression, survival: float, errors: Mapping[str, Any]
    ) -> "Trial":
        """Sum up a model that was solved from `sums`.

        `errors` holds each measure's values by mode and their standard errors, (2, K).
        """
        worst_errors = {}
        for measure, by_mode in errors.items():
            values, standard_errors = np.asarray(by_mode)
            worst = np.argmax(values)
            worst_errors[measure] = Estimate(values[worst], standard_errors[worst])
        power = np.maximum(2 * (model.noise_std / model.delta) ** 2, np.finfo(float).tiny)
        criterion = bic(power, sum(model.lags.values()), model.samples).sum()
        return cls(model, sums.scatter(), float(criterion), float(survival), worst_errors)

    @property
    def name(self) -> str:
        """The terms with their numbers of lags, such as "v1 R1 w5"."""
        words = [f"{term}{count}" for term, count in self.model.lags.items() if count]
        return " ".join(words) or "none"

    @property
    def size(self) -> int:
        """The number of coefficients of each mode."""
        return sum(self.model.lags.values())


class _MeanError(NamedTuple):
    """The mean of a trial's errors over the measures, and that of their standard errors."""

    value: float
    noise: float


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The trials of a pool, and the rule that chooses among them; see `burgers.select`.

    It prints as a table. `dataclasses.replace` applies another rule to the same trials.
    """

    trials: Sequence[Trial]
    measures: Collection[str] = MEASURES
    tolerance: float = TOLERANCE
    max_scatter: float = MAX_SCATTER

    def __post_init__(self) -> None:
        if isinstance(self.measures, str) or not self.measures:
            raise ValueError(f"measures={self.measures!r} is not a list of some of {MEASURES}")
        for measure in self.measures:
            checks.one_of("an entry of measures", measure, MEASURES)
        checks.real("tolerance", self.tolerance, zero=True)
        checks.real("max_scatter", self.max_scatter)

    @property
    def verdicts(self) -> list[str]:
        """For each trial, one of "chosen", "good", "inaccurate", "inconsistent" or "unstable"."""
        verdicts = [self._flaw(trial) for trial in self.trials]
        sound = [rank for rank, flaw in enumerate(verdicts) if not flaw]
        if not sound:
            return verdicts
        errors = {rank: self._error(self.trials[rank]) for rank in sound}
        least = min(errors.values())
        limit = least.value * (1 + self.tolerance) + least.noise
        good = [rank for rank in sound if errors[rank].value <= limit]
        for rank in sound:
            verdicts[rank] = "good" if rank in good else "inaccurate"
        simplest = min(good, key=lambda rank: (self.trials[rank].size, errors[rank]))
        verdicts[simplest] = "chosen"
        return verdicts

    @property
    def model(self) -> NARModel:
        """The simplest good model."""
        verdicts = self.verdicts
        if "chosen" not in verdicts:
            raise ValueError("no candidate is both stable and consistent; print the selection")
        return self.trials[verdicts.index("chosen")].model

    def __repr__(self) -> str:
        least_bic = min((trial.bic for trial in self.trials), default=0)
        rows = [["terms", "spectrum", "K-S", "ACF", "scatter", "ΔBIC", "verdict"]]
        for trial, verdict in zip(self.trials, self.verdicts, strict=True):
            if trial.survival < 1:
                verdict += f", {trial.survival:.0%} survive"
            row = [trial.name]
            row += [_shown(measure, trial.errors[measure]) for measure in MEASURES]
            row += [f"{trial.scatter:.1%}", f"{trial.bic - least_bic:.2g}", verdict]
            rows.append(row)
        return printable("\n".join(aligned(zip(*rows, strict=True))))

    def _flaw(self, trial: Trial) -> str:
        if trial.survival < 1:
            return "unstable"
        return "" if trial.scatter <= self.max_scatter else "inconsistent"

    def _error(self, trial: Trial) -> _MeanError:
        errors = [trial.errors[measure] for measure in self.measures]
        value = np.mean([error.value for error in errors])
        noise = np.mean([error.standard_error for error in errors])
        return _MeanError(float(value), float(np.nan_to_num(noise)))


def select(
    training: Data,
    validation: Data,
    candidates: Sequence[int | Mapping[str, int]],
    form: str = "derived",
    *,
    terms: Mapping[str, Expression | str] | None = None,
    force_inside: bool | None = None,
    measures: Collection[str] = MEASURES,
    tolerance: float = TOLERANCE,
    max_scatter: float = MAX_SCATTER,
    seed: int | None = None,
    check: bool = True,
) -> Selection:
    """Fit a pool of NAR models in one pass, run each, and choose the simplest good one.

    A candidate is out if one of its runs blows up, or if its `Trial.scatter` is too large. The
    error of the others is the mean over `measures` of the error in the worst mode. Good are those
    within `tolerance`, plus one standard error, of the least error.

    Args:
        training: `Trajectories`, a list of them, or a `Stream`.
        validation: Other runs of the same system. Each model runs as often and as long. If these
            are `Trajectories` of one length with their force, the models are driven by it, which
            removes most of the sampling noise.
        candidates: Each is a value of `lags` in `fit`, such as 5 or ``{"v": 1, "w": 2}``.
        form: Of the high-mode term: "derived" or "printed".
        terms: Your own, as in `fit`. A candidate names those that it takes.
        force_inside: As in `fit`.
        measures: Some of "spectrum", "ks" and "acf".
        tolerance: The share by which an error may exceed the least.
        max_scatter: The largest scatter of a consistent estimate.
        seed: Picks the models' noise.
        check: With False, both sets of data are taken at their word; see `fit`.
    """
    rule = Selection((), measures, tolerance, max_scatter)
    seed = default_seed("select") if seed is None else checks.whole("seed", seed, 0)
    if isinstance(candidates, str) or not isinstance(candidates, Sequence) or not candidates:
        raise ValueError(f"candidates={candidates!r} is not a list of one or more values of lags")
    # Several terms of the extended closure are nearly alike, so its scatter would always be large.
    checks.one_of("form", form, ("derived", "printed"))
    pool = [closure_for(lags, form, terms, force_inside).lags for lags in candidates]
    if isinstance(validation, Iterator):
        raise ValueError("validation can be read only once; expected a list of it, or a stream")

    most_lags = {name: max(lags[name] for lags in pool) for name in pool[0]}
    sums = regression(
        training, most_lags, form, terms=terms, force_inside=force_inside, check=check
    )
    widest = sums.solve()
    truth = summarize_reference("validation", validation, _MAX_LAG, widest.fingerprint, check)
    if check:
        require_agreement("training", widest, "validation", truth)
        may_record_force = not isinstance(validation, Summary)
        if may_record_force and truth.forcing is None and sums.force is not None:
            _require_like_force(sums.force, validation, sums.delta / truth.delta)

    trials = []
    for lags in candidates:
        narrowed = sums.narrow(lags)
        model = narrowed.solve()
        is_paired = _can_replay(model, validation)
        runs = model.replay(validation, seed=seed) if is_paired else _own_runs(model, truth, seed)  # type: ignore[arg-type]
        summary = summarize(runs, _MAX_LAG)
        comparison = compare(summary, truth, paired=is_paired, check=False)
        errors = {}
        for measure in MEASURES:
            error = getattr(comparison, measure)
            errors[measure] = [error.value, error.standard_error]
        trials.append(Trial.of(model, narrowed, summary.survived.mean(), errors))
    return replace(rule, trials=trials)


def _require_like_force(training: ForceRecord, validation: Data, step_ratio: float) -> None:
    """Hold the force that `validation` records, if any, against that of the training data."""
    parts = collect_by_part(validation, ForceCollector, wide=True)
    records = [record for record in parts if record is not None]
    if records:
        # A mean over a step that is n times as long has up to n times less power.
        slack = max(step_ratio, 1 / step_ratio)
        training.require_like(reduce(operator.add, records), "training and validation", slack)


def _can_replay(model: NARModel, data: Data) -> bool:
    if not isinstance(data, Trajectories) or data.force is None or model.forcing is None:
        return False
    is_alike = data.modes == model.modes and is_same_step(data.delta, model.delta)
    states = data.u.shape[1]
    return is_alike and bool(data.force.any()) and data.lengths.min() == states > model.memory


def _own_runs(model: NARModel, truth: Summary, seed: int) -> Stream:
    """Run `model` as often and as long as the runs of `truth` are."""
    duration = truth.samples.sum() * truth.delta / truth.survived.sum()
    steps = max(round(duration / model.delta), 1)
    return model.stream(steps * model.delta, len(truth), seed=seed)


def _shown(measure: str, error: Estimate) -> str:
    if np.isnan(error.value):
        return "–"
    if measure == "ks":  # A distance, and no relative error.
        return f"{error.value:.3f} ± {error.standard_error:.3f}"
    return f"{100 * error.value:.1f} ± {error.standard_error:.1%}"
