"""The table of claims: every criterion, applied to one set of results."""

import functools
from collections.abc import Sequence

import pandas as pd
import xarray as xr

from burgers.runtime import checks

from ..common.settings import PAPERS_FORMS, Settings
from ..common.stored import STUDIES, stored
from ..selection.refits import with_scatter

# Importing these registers their claims.
from . import deterministic_response, full_model, selection, space_time, unresolved_force  # noqa: F401
from .rules import CLAIMS, VERDICTS, Case, Claim, Finding, Results, turns

_WITH_FITTED_MODELS = "spectra", "one_mode", "step_errors"


def verdicts(scale: str | None = None, seed: int = 0, only: Sequence[str] = ()) -> pd.DataFrame:
    """Judge the paper's claims, on the stored results or on studies that are run at `scale`.

    The table is indexed by id, and `only` picks some, such as "C7 C8". It has the paper's
    `section`, the `gist` of what it `says`, the `criterion`, what was `measured`, the `verdict`,
    the `cases` that it rests on, the label of the `evidence`, and the `turns` that the verdict
    takes when a bound of ours is halved or doubled. These three count the cases of both forms of
    the model together. The verdict on one form alone is in `derived` and in `printed`, with its
    `derived_cases` and `derived_turns`, and so on. `studies` names the results that it rests
    on, and `judge` the function that applies its criterion.

    The errors of `spectra`, `one_mode` and `step_errors` are judged `with_scatter`.
    """
    results = _results(scale, seed)
    in_order = sorted(CLAIMS, key=lambda name: int(name.removeprefix("C")))
    asked = only.split() if isinstance(only, str) else only
    for name in asked:
        checks.one_of("claim", name, in_order)
    rows = [_row(CLAIMS[name], results) for name in dict.fromkeys(asked or in_order)]
    return pd.DataFrame(rows).set_index("id")


def tally(table: pd.DataFrame, form: str | None = None) -> str:
    """Count the verdicts in a table of claims: "12 reproduced, 6 partly, …".

    They are those on one `form` of the model, "derived" or "printed", or else on both together.
    """
    column = "verdict" if form is None else checks.one_of("form", form, PAPERS_FORMS)
    return ", ".join(f"{(table[column] == verdict).sum()} {verdict}" for verdict in VERDICTS)


def _results(scale: str | None, seed: int) -> Results:
    """Return what gives each study's result, loading or computing it only once."""
    settings = None if scale is None else Settings(scale, seed=seed)

    @functools.cache
    def result(name: str) -> xr.Dataset:
        found = stored(name) if settings is None else STUDIES[name](settings)
        return with_scatter(found, result("fit_scatter")) if name in _WITH_FITTED_MODELS else found

    return result


def _row(claim: Claim, results: Results) -> dict[str, str]:
    studies_read = []

    def noted(name: str) -> xr.Dataset:
        studies_read.append(name)
        if name in _WITH_FITTED_MODELS:
            studies_read.append("fit_scatter")
        return results(name)

    finding = claim.judge(noted)
    variations = claim.variations(results, finding)
    row = {
        "id": claim.id,
        "section": claim.section,
        "gist": claim.gist,
        "says": claim.says,
        "criterion": claim.criterion,
        "evidence": claim.evidence,
        "studies": " ".join(dict.fromkeys(studies_read)),
        "judge": f"{claim.judge.__module__}.{claim.judge.__name__}",
        "measured": finding.measured,
        "verdict": finding.verdict(),
        "cases": ", ".join(f"{word}: {count}" for word, count in finding.counts().items() if count),
        "turns": _listed(turns(finding, variations)),
    }
    for form in PAPERS_FORMS:
        row[form] = finding.of(form).verdict()
        row[f"{form}_cases"] = _account(finding.of(form))
        row[f"{form}_turns"] = _listed(turns(finding, variations, form))
    return row


def _listed(other_verdicts: dict[str, str]) -> str:
    return "; ".join(f"{change}: {verdict}" for change, verdict in other_verdicts.items())


def _account(finding: Finding) -> str:
    """Say how many cases hold, and name the others."""
    counts = finding.counts()
    sentences = [f"Cases that hold: {counts['hold']} of {len(finding.cases)}."]
    for outcome, heading in ("fail", "Failing"), ("undecided", "Undecided"):
        cases = [case for case in finding.cases if case.outcome() == outcome]
        if cases:
            names = "all" if cases == finding.cases else _named(cases)
            sentences.append(f"{heading}: {names}.")
    return " ".join(sentences)


def _named(cases: list[Case]) -> str:
    """Return words such as "an upward tail (K = 2, σ = 1), (K = 2, σ = 0.2)"."""
    names = []
    for part in dict.fromkeys(case.part for case in cases):
        settings = [f"({case.setting})" for case in cases if case.part == part and case.setting]
        names.append(f"{part} {', '.join(settings)}".strip())
    return "; ".join(names)
