"""Closures from files of the versions 1 to 3, as models that make the same fields.

Those files keep a closure on the domain [0, 2π): with s = 2π/length, their times and lengths are
s times the user's. They also have a class of its own for the extended closure.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.forcing import Forcing
from ..equation import TWO_PI
from ..language.expressions import Expression, derivative_order
from .nar import NARModel

# The power of s by which a field or an operation differs between the two domains.
_DEGREES = {"R": 1, "f": 1, "slaved": -1}


def old_extended_model(**fields: Any) -> NARModel:
    """Build an "ExtendedModel", whose coefficients held the factor δ."""
    fields = _times({"force_inside": True} | fields, lambda name: 1 / fields["delta"])
    return old_nar_model(**fields)


def old_nar_model(length: float = TWO_PI, **fields: Any) -> NARModel:
    """Build a "NARModel". It stated no force where it should have said that there is none."""
    model = NARModel(**fields)
    feeds_itself = (model.equation.rates(model.modes) < 0).any()
    if model.forcing is None and (feeds_itself or "decay" in model.findings):
        model = replace(model, forcing=Forcing((), model.delta))
    return model if length == TWO_PI else _on_domain(model, length)


def _on_domain(model: NARModel, length: float) -> NARModel:
    s = TWO_PI / length
    equation: dict[str, Any] = {
        "delta": model.delta / s,
        "viscosity": model.viscosity / s,
        "damping": {power: c / s ** (power - 1) for power, c in model.equation.terms},
        "length": length,
    }
    stretched = {name: _stretched(term, s) for name, term in model.closure.terms_by_name.items()}
    changes = _times(vars(model), lambda name: s ** (1 - stretched[name][1]))
    changes = {name: changes[name] for name in ("coefficients", "standard_errors")}
    if model.terms is not None:
        changes["terms"] = {name: term for name, (term, _) in stretched.items()}
    if model.mode_damping is not None:
        changes["mode_damping"] = s * model.mode_damping
    if model.forcing is not None:
        law = model.forcing
        sigma = tuple(math.sqrt(s) * strength for strength in law.sigma)
        changes["forcing"] = Forcing(sigma, law.dt / s, law.correlation_time / s, law.seed)
    if model.states is not None:
        force = None if model.states.force is None else s * model.states.force
        changes["states"] = replace(model.states, force=force, **equation)
    return replace(model, **changes, **equation)


def _times(fields: dict[str, Any], factor_of: Callable[[str], float]) -> dict[str, Any]:
    """Multiply each term's coefficients, and their errors. Those of the noise, "g", stay."""
    scaled = dict(fields)
    for field in "coefficients", "standard_errors":
        if fields.get(field) is not None:
            scaled[field] = {
                name: values if name == "g" else np.multiply(values, factor_of(name))
                for name, values in fields[field].items()
            }
    return scaled


def _stretched(a: Expression, s: float) -> tuple[Expression, int]:
    """Return an expression on the user's domain, and the d for which it is sᵈ times `a` on 2π."""
    pairs = [_stretched(operand, s) for operand in a.operands]
    operands = [operand for operand, _ in pairs]
    degrees = [degree for _, degree in pairs]
    degree = sum(degrees) + derivative_order(a) + _DEGREES.get(a.operation, 0)
    if a.operation == "/":
        degree = degrees[0] - degrees[1]
    if a.operation in ("+", "-"):
        degree = degrees[0]
        if degrees[1] != degree:  # A sum of unlike things needs a factor, such as 0.1 + rms(dx(u)).
            operands[1] = s ** (degree - degrees[1]) * operands[1]
    return Expression(a.operation, tuple(operands), a.value), degree
