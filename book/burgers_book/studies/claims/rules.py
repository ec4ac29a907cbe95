"""How a verdict follows from measurements.

A case has a score: the standard errors by which it holds or, if negative, fails. So `min` of
scores means "and", `max` means "or", and a minus sign means "not".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

Results = Callable[[str], xr.Dataset]  # Gives a study's result by name, computed or stored.

VERDICTS = "reproduced", "partly", "not reproduced", "inconclusive"
MARGIN = 2.0  # A case whose score is smaller than this in size is undecided.
_CHANGES = {"halved": 0.5, "doubled": 2}


class Case(NamedTuple):
    """One thing that a claim asserts, in one setting and for one form of the model."""

    score: float
    part: str = ""  # Which thing, if the claim asserts several.
    setting: str = ""
    form: str | None = None  # A case about the full model or the truncation has none.

    def outcome(self, margin: float = MARGIN) -> str:
        if self.score >= margin:
            return "hold"
        return "fail" if self.score <= -margin else "undecided"


class Finding(NamedTuple):
    """The cases of a claim, and what was measured, in words."""

    cases: list[Case]
    measured: str

    def of(self, form: str | None) -> "Finding":
        """Return the finding without the other form's cases; with no `form`, all of it."""
        if form is None:
            return self
        return self._replace(cases=[case for case in self.cases if case.form in (form, None)])

    def counts(self, margin: float = MARGIN) -> dict[str, int]:
        outcomes = [case.outcome(margin) for case in self.cases]
        return {outcome: outcomes.count(outcome) for outcome in ("hold", "fail", "undecided")}

    def verdict(self, margin: float = MARGIN) -> str:
        counts = self.counts(margin)
        if counts["fail"]:
            return "partly" if counts["hold"] else "not reproduced"
        all_hold = counts["hold"] and not counts["undecided"]
        return "reproduced" if all_hold else "inconclusive"


class Variation(NamedTuple):
    """What is found when one bound of ours is changed."""

    finding: Finding
    margin: float = MARGIN


@dataclass(frozen=True)
class Claim:
    id: str
    section: str  # of the paper
    gist: str
    says: str
    criterion: str
    evidence: str  # The label of a section of the book.
    judge: Callable[..., Finding]  # Its keyword-only arguments are the bounds that we chose.

    def variations(self, results: Results, finding: Finding) -> dict[str, Variation]:
        """Return what each halving or doubling of a bound of ours makes of the `finding`."""
        variations = {}
        for change, factor in _CHANGES.items():
            for name, bound in _bounds(self.judge).items():
                varied = self.judge(results, **{name: factor * bound})
                variations[f"{name.replace('_', ' ')} {change}"] = Variation(varied)
            variations[f"margin {change}"] = Variation(finding, factor * MARGIN)
        return variations


def turns(
    finding: Finding, variations: dict[str, Variation], form: str | None = None
) -> dict[str, str]:
    """Return the variations that give `form` another verdict, each with that verdict."""
    usual = finding.of(form).verdict()
    others = {}
    for change, variation in variations.items():
        verdict = variation.finding.of(form).verdict(variation.margin)
        if verdict != usual:
            others[change] = verdict
    return others


CLAIMS: dict[str, Claim] = {}


def claim(
    id: str, section: str, gist: str, *, says: str, criterion: str, evidence: str
) -> Callable:
    """Register the function below as a claim's judge. Its bounds fill the `criterion`'s fields."""

    def register(judge: Callable[..., Finding]) -> Callable[..., Finding]:
        filled = criterion.format(**_bounds(judge))
        CLAIMS[id] = Claim(id, section, gist, says, filled, evidence, judge)
        return judge

    return register


def _bounds(judge: Callable[..., Finding]) -> dict[str, float]:
    return judge.__kwdefaults__ or {}


def below(value: Any, error: Any, bound: Any) -> float:
    """Score that all of `value` lies below `bound`. A missing value decides nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = (np.asarray(bound) - np.asarray(value)) / np.asarray(error)
    return float(np.where(np.isnan(scores), 0, scores).min(initial=math.inf))


def above(value: Any, error: Any, bound: Any) -> float:
    """Score that all of `value` lies above `bound`."""
    return below(np.negative(value), error, np.negative(bound))


def certain(holds: Any) -> float:
    """Score something that has no sampling error."""
    return math.inf if holds else -math.inf
