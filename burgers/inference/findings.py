"""Passing on what a fit found: to the user as warnings, and to the model, which saves it.

The one finding that is read off the model itself, that of confounded terms, is made here too.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..data.stationarity import DataWarning, Finding, NotStationaryWarning
from ..language.closures import OWN, Closure, SymmetryWarning
from ..models.nar import NARModel
from ..runtime.notices import warn

UNSTEADY = "decay", "drift"  # The kinds of finding which say that data have no steady statistics.


def with_findings(
    model: NARModel, findings: Iterable[Finding], fingerprint: tuple[int, ...]
) -> NARModel:
    """Give `model` the sentence of each finding, and the fingerprint of its data."""
    sentences = {finding.kind: str(finding) for finding in findings}
    return replace(model, findings=sentences, fingerprint=fingerprint)


def warn_of(findings: Iterable[Finding]) -> None:
    for finding in findings:
        category = NotStationaryWarning if finding.kind in UNSTEADY else DataWarning
        warn(category(str(finding)))


def warn_of_asymmetry(closure: Closure) -> None:
    """Warn of a user's own terms only: whoever asks for the printed form by name means it."""
    if closure.form == OWN and closure.asymmetry:
        warn(SymmetryWarning(closure.asymmetry))


def confounding_findings(model: NARModel) -> list[Finding]:
    """Return a finding if the data cannot tell some terms apart, as their infinite errors say."""
    names_in_mode: dict[int, list[str]] = {}
    for name, errors in (model.standard_errors or {}).items():
        for row in np.flatnonzero(np.isinf(errors).any(axis=1)).tolist():
            names_in_mode.setdefault(row + 1, []).append(name)
    if not names_in_mode:
        return []

    modes_of_group: dict[str, list[int]] = {}
    for k, names in sorted(names_in_mode.items()):
        group = _listed(names) if len(names) > 1 else f"the lags of {names[0]}"
        modes_of_group.setdefault(group, []).append(k)
    places = []
    for group, modes in modes_of_group.items():
        if len(modes) == 1:
            places.append(f"{group} in mode {modes[0]}")
        elif len(modes) == model.modes:
            places.append(f"{group} in any mode")
        else:
            places.append(f"{group} in modes {_listed([str(k) for k in modes])}")
    finding = Finding(
        "terms",
        sign=f"the data cannot tell apart {', nor '.join(places)}",
        cause="they are proportional there, or one is a sum of others, so only their joint effect "
        "is fitted and their standard errors are infinite",
        remedy="leave one out, if you want to read the coefficients",
    )
    return [finding]


def _listed(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}"
