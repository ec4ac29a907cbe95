"""A fit's check of its data. It holds them against the equation itself, whatever the closure is.

A sign must be both large and far beyond chance, so that sound data get no warning. This file sets
the order of the checks: `run_checks.py` has those that look at whole runs, and
`equation_checks.py` those that read the `Balance` of the first modes.
"""

from collections.abc import Sequence

import numpy as np

from ..data.stationarity import Finding, decays, drift, feeds_itself
from ..language.closures import STEADY
from ..models.nar import NARModel
from . import equation_checks, run_checks
from .balance import Balance, balances
from .excerpts import Excerpt


@np.errstate(all="ignore")
def data_findings(runs: Sequence[Excerpt], model: NARModel) -> list[Finding]:
    """Return the faults of the data, but for those that the terms of `model` mend."""
    energies = [run.energies for run in runs]
    has_force = any(piece.force.any() for run in runs for piece in run.pieces_by_stride[1])
    is_driven = has_force or feeds_itself(model.equation, model.modes)
    is_decaying = not is_driven and decays(energies)

    of_equation = _equation_findings(runs, model, has_force, is_decaying)
    unsteady = drift(energies, forced=is_driven)
    if not (is_driven or is_decaying or of_equation):
        unsteady = run_checks.too_brief(runs) or unsteady
    of_runs = [
        run_checks.seam(runs),
        run_checks.repetition(runs),
        None if is_decaying else run_checks.mixed_forces(runs),
        unsteady,
    ]
    return [finding for finding in of_runs if finding is not None] + of_equation


def balances_of(runs: Sequence[Excerpt], stride: int) -> list[Balance]:
    """Return the balance of the first modes, at one of the strides that the excerpts have."""
    pieces = [piece for run in runs for piece in run.pieces_by_stride[stride]]
    return balances(pieces, stride * runs[0].delta)


def _equation_findings(
    runs: Sequence[Excerpt], model: NARModel, has_force: bool, is_decaying: bool
) -> list[Finding]:
    stride = runs[0].longest_stride
    fine = balances_of(runs, 1)
    coarse = balances_of(runs, stride) if stride > 1 else []
    both = coarse + fine

    # Each of these faults would also show as one of the later ones, so only the first is told.
    grave = (
        equation_checks.wrong_advection(both, model.modes)
        or equation_checks.wrong_force(fine)
        or equation_checks.rotation(both)
    )
    if grave is not None:
        return [grave]
    if is_decaying:
        return []

    has_constant_terms = set(STEADY.values()) <= set((model.terms or {}).values())
    findings = [
        None if has_constant_terms else equation_checks.steady_force(both),
        None if has_force else equation_checks.coloured_force(fine, runs, model),
    ]
    return [finding for finding in findings if finding is not None]
