"""Argument checks. Each error names the argument, what came and what is expected."""

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

_MEMORY = psutil.virtual_memory().total


def whole(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number within the bounds."""
    value = unwrapped(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    bounds = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise ValueError(f"{name}={_shown(value)} is not a whole number {bounds}")


def real(name: str, value: object, *, zero: bool = False) -> float:
    """Return `value` as a float, if it is finite and positive (or zero, where `zero` is set)."""
    value = unwrapped(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or (zero and number == 0)):
            return number
    bound = "zero or more" if zero else "above zero"
    raise ValueError(f"{name}={_shown(value)} is not a finite number, {bound}")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value`, if it is among `choices`; the error offers the nearest one."""
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value), list(choices), n=1)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(f"{name}={_shown(value)} is not one of {', '.join(choices)}{hint}")


def instance(name: str, value: object, kind: type, *, optional: bool = False) -> None:
    """Refuse a `value` of another type than `kind`; None is allowed where `optional` is set."""
    if not isinstance(value, kind) and not (optional and value is None):
        expected = f"{kind.__name__} or None" if optional else kind.__name__
        raise ValueError(f"{name}={_shown(value)} is not a {expected}")


def array(name: str, values: object, dtype: type, *shape: int | str) -> NDArray[Any]:
    """Return `values` as an array of real or complex numbers, if that loses nothing.

    In `shape`, if it is given, a word stands for an axis of any length.
    """
    require_unmasked(name, values)
    try:
        given = np.asarray(values)
        if given.dtype.kind == "c" and dtype is not complex:
            raise TypeError
        given = np.asarray(given, dtype)
    except (TypeError, ValueError):
        kind = "numbers" if dtype is complex else "real numbers"
        raise ValueError(f"{name}={_shown(values)} is not an array of {kind}") from None
    if shape and not _has_shape(given, shape):
        expected = str(shape).replace("'", "")
        raise ValueError(f"{name} has shape {given.shape}; expected {expected}")
    return given


def finite(name: str, values: object, dtype: type, *shape: int | str) -> NDArray[Any]:
    """Like `array`, and refuse NaN and infinity."""
    given = array(name, values, dtype, *shape)
    if not np.isfinite(given).all():
        raise ValueError(f"{name} holds NaN or infinity; expected finite numbers")
    return given


def require_unmasked(name: str, values: object) -> None:
    """Refuse masked entries. NumPy would drop the mask, and use whatever lies under it."""
    if _is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them in, or leave them out")


def steps_in(name: str, time: object, step: float, described: str, *, zero: bool = False) -> int:
    """Return how many steps make up `time`, if that is a whole number."""
    span = real(name, time, zero=zero)
    if span / step >= 2**63:  # The kernels count in 64 bits.
        raise ValueError(f"{name}={span:g} is too many {described}; expected fewer than 2⁶³")
    count = round(span / step)
    if math.isclose(count * step, span, rel_tol=1e-9):
        return count
    below = max(math.floor(span / step), 0 if zero else 1)
    raise ValueError(
        f"{name}={span:.12g} is not a whole number of {described}; "
        f"the nearest are {below * step:.12g} and {(below + 1) * step:.12g}"
    )


def fits_in_memory(what: str, size: float, remedy: str) -> None:
    """Refuse work that needs `size` bytes, if the machine has fewer."""
    if size > _MEMORY:
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{_MEMORY / 1e9:,.1f} GB; {remedy}"
        )


def _is_masked(values: object) -> bool:
    if isinstance(values, list | tuple):
        return any(_is_masked(item) for item in values)
    return bool(np.ma.is_masked(values))


def _has_shape(given: NDArray[Any], shape: tuple[int | str, ...]) -> bool:
    if given.ndim != len(shape):
        return False
    sizes = zip(shape, given.shape, strict=True)
    return all(isinstance(expected, str) or expected == size for expected, size in sizes)


def unwrapped(value: object) -> object:
    """A number from an .npz file, or from xarray, comes as an array without axes."""
    if getattr(value, "shape", None) == () and not _is_masked(value):
        return np.asarray(value).item()
    return value


def _shown(value: object) -> str:
    text = str(value) if isinstance(value, numbers.Number) else " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
