"""Noticing that the two sides of a comparison obey different equations."""

import math

from ..data.stationarity import DataWarning
from ..equation import Equation
from ..runtime.notices import warn

_TOLERANCE = 1e-4  # A file may state its viscosity to a few digits.


def warn_of_different_equations(
    runs_name: str, runs: Equation | None, truth_name: str, truth: Equation | None
) -> None:
    """Warn if both sides state their linear terms, and these are not the same."""
    if runs is None or truth is None or _are_alike(runs, truth):
        return
    message = (
        f"the equations differ: {runs_name} has {_described(runs)}, "
        f"and {truth_name} has {_described(truth)}"
    )
    warn(DataWarning(message))


def _are_alike(one: Equation, other: Equation) -> bool:
    first = _coefficient_by_power(one)
    second = _coefficient_by_power(other)
    return all(
        math.isclose(first.get(power, 0.0), second.get(power, 0.0), rel_tol=_TOLERANCE)
        for power in first.keys() | second.keys()
    )


def _coefficient_by_power(equation: Equation) -> dict[float, float]:
    coefficients = dict(equation.terms)
    coefficients[2] = coefficients.get(2, 0.0) + equation.viscosity
    return coefficients


def _described(equation: Equation) -> str:
    viscosity = f"the viscosity {equation.viscosity:g}"
    terms = [f"{power:g}: {coefficient:g}" for power, coefficient in equation.terms]
    return f"{viscosity} with the damping {{{', '.join(terms)}}}" if terms else viscosity
