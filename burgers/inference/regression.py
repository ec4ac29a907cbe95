"""From the evidence to a model, by least squares."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.trajectories import BlowUpWarning
from ..language import expressions
from ..language.closures import OWN, Closure
from ..language.expressions import Expression
from ..models.extended import ExtendedModel
from ..models.nar import NARModel
from ..runtime.notices import warn
from .evidence import Evidence
from .normal_equations import Mask, Solution

# A mode that a term cannot reach gets this share of its power at most, by a transform's rounding.
_ROUNDING = 1e-26
_LEAST_POWER = 1e-250  # Of a term in its strongest mode. Below it, the squares lose their digits.
_EXTREME_FACTOR = 1e30
# With fewer samples, the further coefficients of a wider closure would mostly fit the noise.
_AMPLE_SAMPLES = 2000


def solve(
    closure: Closure,
    evidence: Evidence,
    without: Collection[str] = (),
    *,
    support: Mask | None = None,
    ridge: float = 0.0,
    complex_coefficients: bool = False,
) -> NARModel:
    """Return the model with the least squared error in one step.

    Args:
        closure: Its `wider_if_no_force` takes its place if `takes_wider_closure` says so.
        evidence: Gathered for `closure`, or for one with more terms or lags.
        without: The names of terms whose coefficients are held at zero.
        support: Which of the other coefficients may differ from zero, (K, columns).
        ridge: See `NormalEquations.solve`.
        complex_coefficients: Likewise.
    """
    held_at_zero = list(without)
    if evidence.force is not None:
        held_at_zero += closure.force_proxies
    if closure.wider_if_no_force is not None and takes_wider_closure(closure, evidence):
        closure = closure.wider_if_no_force
    evidence = evidence.narrowed(closure)
    _require_samples(evidence)
    _require_moderate_terms(closure, evidence)
    if evidence.blown_up:
        warn(BlowUpWarning(_lost_runs(evidence)))

    is_free = _free_coefficients(evidence, held_at_zero)
    if support is not None:
        is_free &= support
    solution = evidence.equations.solve(
        ridge, complex_coefficients=complex_coefficients, support=is_free
    )
    return _model_of(solution, closure, evidence)


def _model_of(solution: Solution, closure: Closure, evidence: Evidence) -> NARModel:
    """Join the coefficients with what the data say of their equation, force and states."""
    delta = evidence.layout.delta
    # The real and the imaginary part of the noise each have half of the residual's power.
    noise_std = closure.unit(delta) * np.sqrt(solution.residual_power / 2)
    model_class = ExtendedModel if closure.is_residual else NARModel
    return model_class(
        coefficients=by_term(closure, solution.coefficients),
        noise_std=noise_std,
        delta=delta,
        viscosity=evidence.equation.viscosity,
        damping=evidence.equation.damping,
        length=evidence.layout.length,
        form=closure.form,
        terms=closure.terms_by_name if closure.form == OWN else None,
        force_inside=closure.scheme is not None and closure.scheme.force_inside,
        forcing=None if evidence.force is None else evidence.force.law(delta),
        states=evidence.starting_states(closure.memory),
        standard_errors=by_term(closure, solution.standard_errors),
        condition_number=solution.condition_number,
        samples=evidence.samples,
    )


def takes_wider_closure(closure: Closure, evidence: Evidence) -> bool:
    """Tell whether the wider closure is fitted instead: on ample data that hold no force."""
    if closure.wider_if_no_force is None or evidence.force is not None:
        return False
    return evidence.samples >= _AMPLE_SAMPLES


def by_term(closure: Closure, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Cut an array (K, columns) into one (K, lags) for each term."""
    pieces = np.split(values, np.cumsum(closure.counts), axis=1)[:-1]
    return dict(zip(closure.names, pieces, strict=True))


def _free_coefficients(evidence: Evidence, held_at_zero: Collection[str]) -> Mask:
    """Mark the coefficients that are wanted, and whose term reaches their mode, (K, columns)."""
    power = evidence.equations.powers()[:, :-1]
    is_wanted = np.array([column.name not in held_at_zero for column in evidence.columns], bool)
    reaches_mode = power > _ROUNDING * power.max(axis=0)
    return is_wanted & reaches_mode


def _require_samples(evidence: Evidence) -> None:
    unknowns = len(evidence.columns)
    if evidence.samples <= unknowns:
        advice = _lost_runs(evidence) if evidence.blown_up else "take fewer lags, or longer runs"
        raise ValueError(
            f"data has too few samples for these lags: {evidence.samples}, for {unknowns} "
            f"coefficients of each mode; {advice}"
        )


def _lost_runs(evidence: Evidence) -> str:
    return f"{evidence.blown_up} of {evidence.runs} runs blew up, and are left out of the fit"


def _require_moderate_terms(closure: Closure, evidence: Evidence) -> None:
    """Refuse a term whose square is beyond the range of floating-point numbers."""
    if not np.isfinite(evidence.equations.gram).all():
        raise ValueError(
            f"data is so large that a step of delta={evidence.layout.delta:g} overflows; expected "
            'modes of the size of u itself, as from an FFT with norm="forward", and no '
            "term that divides by zero or has a huge factor"
        )
    largest_powers = evidence.equations.powers().max(axis=0)[:-1]
    for column, power in zip(evidence.columns, largest_powers, strict=True):
        # Some terms are rightly zero, such as the force of data that have none. But a term with a
        # factor like 1e-170 is zero only because its square has underflowed.
        term = closure.terms_by_name[column.name]
        is_rightly_zero = power == 0 and not _has_extreme_factor(term)
        if power < _LEAST_POWER and not is_rightly_zero:
            raise ValueError(
                f"the term {column.name!r} is so small on these data that its square underflows; "
                "expected a term of moderate size, so leave its constant factor to the fit"
            )


def _has_extreme_factor(term: Expression) -> bool:
    for part in expressions.parts(term):
        is_number = part.operation == "number" and part.value != 0
        if is_number and not 1 / _EXTREME_FACTOR < part.value < _EXTREME_FACTOR:
            return True
    return False
