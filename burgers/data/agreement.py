"""Whether two sides, each data or a model, are of one flow: one domain, equation and force.

A side that does not know its viscosity, or the law of its force, agrees with any.
"""

import math
from typing import Any

import numpy as np

from ..equation import Equation
from .forcing import Forcing

STEP_TOLERANCE = 1e-5  # By this share the rounding of a file's time stamps may change its step.
FORCE_ROUNDING = 1e-3  # A mode with less of the strongest one's force counts as not driven.
_ROUNDING = 1e-6  # A file may hold a setting in single precision.
# A law may have been estimated from a record: its strength well, its mean and its memory roughly.
_FORCE_TOLERANCES = np.array([[0.1], [0.5], [0.5]])


def require_agreement(name: str, one: Any, other_name: str, other: Any) -> None:
    """Raise a ValueError unless `one` and `other` have the same domain, equation and force.

    Each may be `Trajectories` or a model. The message calls them by their names.
    """
    require_same_domain(name, one, other_name, other)
    require_same_equation(name, one, other_name, other)
    require_same_force(name, one, other_name, other)


def is_same_step(first: float, second: float) -> bool:
    """Tell whether two steps in time differ by rounding at most."""
    return math.isclose(first, second, rel_tol=STEP_TOLERANCE)


def require_same_sampling(one: Any, other: Any) -> None:
    """Refuse two parts of some data that differ in their number of modes or in their step."""
    if one.modes != other.modes or not is_same_step(one.delta, other.delta):
        raise ValueError(
            f"data mixes {one.modes} modes at delta={one.delta:.12g} with {other.modes} modes at "
            f"delta={other.delta:.12g}; expected the same modes and step throughout"
        )


def require_same_domain(name: str, one: Any, other_name: str, other: Any) -> None:
    """Refuse two sides whose mode k is not the same wave."""
    if not math.isclose(one.length, other.length, rel_tol=_ROUNDING):
        raise ValueError(
            f"{name} has a domain of length {one.length:g}, and {other_name} one of "
            f"{other.length:g}; expected one domain, since their modes are different waves"
        )


def require_same_equation(name: str, one: Any, other_name: str, other: Any) -> None:
    """Refuse two sides that state different equations."""
    if one.equation is None or other.equation is None:
        return
    if not _are_close(one.equation, other.equation):
        raise ValueError(
            f"{name} has {one.equation}, and {other_name} has {other.equation}; expected one "
            "equation"
        )


def require_same_force(name: str, one: Any, other_name: str, other: Any) -> None:
    """Refuse two sides that state different laws of the force, on the modes that both have.

    The step on which a force is drawn, and its seed, make no difference.
    """
    if one.forcing is None or other.forcing is None:
        return
    modes = min(getattr(side, "active_modes", None) or side.modes for side in (one, other))
    first = _profile(one.forcing, modes)
    second = _profile(other.forcing, modes)
    size = np.maximum(abs(first), abs(second)).max(axis=1, keepdims=True)
    allowed = _FORCE_TOLERANCES * size
    allowed[2] += max(one.forcing.dt, other.forcing.dt) / 2  # A shorter memory does not show.
    if (abs(first - second) > allowed).any():
        raise ValueError(
            f"{name} is under the force {one.forcing}, and {other_name} under {other.forcing}; "
            "expected one force, since a closure holds only for that of its data"
        )


def require_whole_record(data: Any, model: Any) -> None:
    """Refuse a record of the force that ends before a mode of `model` on which the force acts.

    The law that the data name tells where it acts, or else the model's own.
    """
    if data.force is None or model.forcing is None:
        return
    recorded = data.force.shape[2]
    sigma, mean, _ = _profile(data.forcing or model.forcing, model.active_modes)
    size = abs(sigma) + abs(mean)
    forced = 1 + np.flatnonzero(size > FORCE_ROUNDING * size.max(initial=0))
    if forced.max(initial=0) > recorded:
        raise ValueError(
            f"data records the force up to mode {recorded}, but it acts on mode {forced[-1]} too, "
            "by the law of the data or else of the model; expected the whole record, with zeros "
            "for any mode that was not forced, or force=None"
        )


def _are_close(first: Equation, second: Equation) -> bool:
    one, other = (np.append(each.terms, [each.viscosity, each.length]) for each in (first, second))
    return len(first.terms) == len(second.terms) and np.allclose(one, other, rtol=_ROUNDING, atol=0)


def _profile(law: Forcing, modes: int) -> np.ndarray:
    """Return a row each for the strength, the mean and the correlation time, by mode."""
    rows = np.zeros((3, max(modes, len(law.sigma))), complex)
    rows[0, : len(law.sigma)] = law.sigma
    rows[1, : len(law.mean)] = law.mean
    rows[2] = law.correlation_time
    return rows[:, :modes]
