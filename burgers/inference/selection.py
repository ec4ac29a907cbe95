"""Choosing a model from a pool: stable, consistent, accurate on held-out data, and simple."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..data.estimate import Estimate
from ..data.stationarity import Finding
from ..data.trajectories import Trajectories
from ..language.closures import PAPERS_FORMS, Closure, closure_for
from ..language.expressions import Expression
from ..models.collectors import Data, require_data
from ..models.nar import NARModel
from ..models.stream import Stream
from ..runtime import checks
from ..runtime.text import aligned, printable
from ..statistics import Summary, collect, compare_survivors
from ..statistics.collector import is_summarized, usable_summary
from .diagnosis import data_findings
from .evidence import Evidence
from .findings import confounding_findings, warn_of, warn_of_asymmetry, with_findings
from .gathering import gather
from .regression import solve
from .sparse import bic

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
            row += [_in_percent(trial.errors[measure]) for measure in MEASURES]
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
    force_inside: bool = False,
    measures: Collection[str] = MEASURES,
    tolerance: float = TOLERANCE,
    max_scatter: float = MAX_SCATTER,
    seed: int = 0,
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
    """
    rule = Selection((), measures, tolerance, max_scatter)
    seed = checks.whole("seed", seed, 0)
    if isinstance(candidates, str) or not isinstance(candidates, Sequence) or not candidates:
        raise ValueError(f"candidates={candidates!r} is not a list of one or more values of lags")
    checks.one_of("form", form, PAPERS_FORMS)
    pool = [closure_for(lags, form, terms, force_inside) for lags in candidates]
    if isinstance(validation, Iterator):
        raise ValueError("validation can be read only once; expected a list of it, or a stream")
    widest = _union(pool)
    warn_of_asymmetry(widest)
    if not is_summarized(validation):
        require_data("validation", validation)

    gathered = gather(widest, training)
    truth = usable_summary("validation", validation, _MAX_LAG, gathered.fingerprint)
    trials = []
    finding_of_kind: dict[str, Finding] = {}  # The candidates share most of their findings.
    for closure in pool:
        evidence = gathered.evidence.narrowed(closure)
        model = solve(closure, evidence)
        findings = data_findings(gathered.excerpts, model)
        if terms is not None:
            findings += confounding_findings(model)
        finding_of_kind |= {finding.kind: finding for finding in findings}
        model = with_findings(model, findings, gathered.fingerprint)
        trials.append(_validated(model, evidence, validation, truth, seed))
    warn_of(finding_of_kind.values())
    return replace(rule, trials=trials)


def trial_of(
    model: NARModel, evidence: Evidence, survival: float, errors: Mapping[str, Any]
) -> Trial:
    """Sum up a model, given the value and the standard error of each measure by mode, (2, K)."""
    worst_errors = {}
    for measure, by_mode in errors.items():
        values, standard_errors = np.asarray(by_mode)
        worst = np.argmax(values)
        worst_errors[measure] = Estimate(values[worst], standard_errors[worst])
    power = np.maximum(2 * (model.noise_std / model.delta) ** 2, np.finfo(float).tiny)
    criterion = bic(power, sum(model.lags.values()), model.samples).sum()
    return Trial(model, scatter(model, evidence), float(criterion), float(survival), worst_errors)


def scatter(model: NARModel, evidence: Evidence) -> float:
    """Return `Trial.scatter` for a model that was fitted on `evidence`, by least squares."""
    coefficients = np.hstack(list(model.coefficients.values()))
    # Terms that the data cannot tell apart have no finite standard errors, but a steady effect.
    errors = evidence.equations.solve(support=coefficients != 0).sampling_errors
    power = evidence.equations.powers()
    target_power = np.where(power[:, -1:] > 0, power[:, -1:], np.inf)
    weights = power[:, :-1] / target_power
    signal = (weights * coefficients**2).sum()
    noise = (weights * errors**2).sum()
    return float(np.sqrt(noise / signal)) if signal else 0.0


def _union(pool: Sequence[Closure]) -> Closure:
    """Return the closure with the most lags of each term that any of `pool` has."""
    most_lags = np.max([closure.counts for closure in pool], axis=0)
    return replace(pool[0], counts=tuple(most_lags.tolist()))


def _validated(
    model: NARModel, evidence: Evidence, validation: Data, truth: Summary, seed: int
) -> Trial:
    """Run `model` as often and as long as `validation`, whose summary is `truth`."""
    if isinstance(validation, Trajectories) and _can_share_force(validation, model):
        runs = _runs_under_force(validation, model, seed)
        is_paired = True
    else:
        duration = truth.samples.sum() * truth.delta / truth.survived.sum()
        steps = max(round(duration / model.delta), 1)
        runs = model.stream(steps * model.delta, len(truth), seed=seed)
        is_paired = False
    summary = collect(runs, _MAX_LAG)
    comparison = compare_survivors(summary, truth, is_paired)
    errors = {}
    for measure in MEASURES:
        error = getattr(comparison, measure)
        errors[measure] = [error.value, error.standard_error]
    return trial_of(model, evidence, summary.survived.mean(), errors)


def _can_share_force(data: Trajectories, model: NARModel) -> bool:
    if data.force is None or model.forcing is None:
        return False
    is_alike = data.modes == model.modes and data.delta == model.delta
    states = data.u.shape[1]
    return is_alike and data.lengths.min() == states and states > model.memory


def _runs_under_force(data: Trajectories, model: NARModel, seed: int) -> Stream:
    """Return runs of `model` from the first states of `data`, under its force."""
    past = data.window(0, model.memory)
    future = data.window(model.memory - 1)
    duration = (future.u.shape[1] - 1) * data.delta
    return model.stream(duration, initial=past, force=future.force, seed=seed)


def _in_percent(error: Estimate) -> str:
    if np.isnan(error.value):
        return "–"
    return f"{100 * error.value:.1f} ± {error.standard_error:.1%}"
