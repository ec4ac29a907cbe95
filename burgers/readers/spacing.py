"""The step of an evenly spaced coordinate whose values were rounded in print or in storage."""

import math

import numpy as np
from numpy.typing import NDArray

from ..spectral import Reals

# A step may wander by this share of itself, as one that is summed in single precision does.
_WANDER = 1e-3
# Rounding gives gaps of two neighbouring sizes; a lost value gives one of twice the size.
_LOST = 1.75


def even_step(values: Reals, count: int = 1) -> float | None:
    """Return the step of ascending `values`, or None if rounding cannot explain their spacing.

    Of the steps that agree with every value, the one is taken for which `count` steps make the
    simplest number, such as 0.0125, 1/3 or 2π.
    """
    step = slope(values)
    gaps = np.diff(values)
    last_digit = _last_digit(values)
    if gaps.max() >= _LOST * gaps.min() or np.ptp(gaps) > 1.6 * (last_digit + _WANDER * step):
        return None
    scatter = _scatter(values, step)
    if scatter > 2 * last_digit + _WANDER * np.ptp(values) / 4:
        return None

    allowed = 4 * _stored_precision(values)
    # Short values that are exactly even were not rounded; long ones may be so by chance.
    is_exact = scatter <= allowed and last_digit > 0.01 * step
    if not is_exact:
        allowed += 1.001 * last_digit
    for digits in range(1, 6):
        for simple in _simple_numbers(step * count, digits):
            if _scatter(values, simple / count) <= allowed:
                return simple / count
    return step


def slope(values: Reals) -> float:
    """Return the step of the straight line that fits `values` best."""
    index = np.arange(len(values)) - (len(values) - 1) / 2
    return float(index @ (values - values[0]) / (index @ index))


def has_step(values: Reals, step: float) -> bool:
    """Tell whether `values` could be the rounded points of a grid of this step."""
    last_digit = _last_digit(values)
    is_printed_exactly = math.isclose(step / last_digit, round(step / last_digit), rel_tol=1e-9)
    rounding = 0 if is_printed_exactly else last_digit
    return _scatter(values, step) <= 1.5 * rounding + _WANDER * step


def is_roughly_even(values: Reals) -> bool:
    """Tell whether `values` are poor stamps of an even grid, with none lost or repeated."""
    if np.diff(values).max() >= _LOST * usual_gap(values):
        return False
    mean_step = float(np.ptp(values)) / (len(values) - 1)
    only_jitter = _scatter(values, mean_step) < 0.5 * mean_step
    return only_jitter or _is_summed_in_single_precision(values)


def _is_summed_in_single_precision(times: Reals) -> bool:
    """Tell whether these are the readings of a clock that adds up its steps in 32 bits.

    Each addition rounds the step to the last bit of the sum. Such a clock thus runs evenly between
    two powers of two, and a little faster or slower after each.
    """
    gaps = np.diff(times)
    if not _is_single_precision(times) or gaps.max() >= _LOST * gaps.min():
        return False
    _, exponents = np.frexp(times)
    is_between_powers = exponents[2:] == exponents[:-2]
    last_bit = np.spacing(np.abs(times[2:]).astype(np.float32))
    keeps_its_pace = np.abs(np.diff(gaps)) <= 2 * last_bit
    return bool(keeps_its_pace[is_between_powers].all())


def only_counts(values: Reals) -> bool:
    """Tell whether these are 0, 1, 2, … or 1, 2, 3, …, which number things and measure nothing."""
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def within(times: Reals, start: float | None, stop: float | None) -> slice:
    """Return the ascending `times` from `start` to `stop`; 0.30000000000000004 counts as 0.3."""
    slack = _WANDER * np.ptp(times) / len(times)
    first = None if start is None else times.searchsorted(start - slack)
    last = None if stop is None else times.searchsorted(stop + slack, "right")
    return slice(first, last)


def is_near(values: Reals, targets: Reals, distance: float) -> NDArray[np.bool_]:
    """Tell which of `values` lie within `distance` of one of the ascending `targets`."""
    return targets.searchsorted(values - distance) < targets.searchsorted(values + distance)


def usual_gap(values: Reals) -> float:
    """Return the middle one of the gaps between `values`, or zero if there is only one value."""
    gaps = np.sort(np.diff(values))
    return float(gaps[(len(gaps) - 1) // 2]) if len(gaps) else 0.0


def end_of_oddest_gap(values: Reals) -> int:
    """Return the index of the value after the gap that is least like the usual one."""
    return int(np.abs(np.diff(values) - usual_gap(values)).argmax()) + 1


def _scatter(values: Reals, step: float) -> float:
    return float(np.ptp(values - values[0] - step * np.arange(len(values))))


def _is_single_precision(values: Reals) -> bool:
    return np.array_equal(values, values.astype(np.float32))


def _stored_precision(values: Reals) -> float:
    relative = 2.0**-24 if _is_single_precision(values) else 2.0**-50
    return float(np.abs(values).max()) * relative


def _last_digit(values: Reals) -> float:
    """Return the size of the last digit that the largest values were written with."""
    sizes = np.abs(values[values != 0])
    if not sizes.size:
        return 1.0
    precision = _stored_precision(values)
    tolerance = 4 * precision / sizes.max()
    decades = 10 ** np.floor(np.log10(sizes * (1 - 1e-7)))
    for digits in range(10):
        scaled = sizes / decades * 10**digits
        if np.allclose(scaled, np.round(scaled), rtol=tolerance, atol=0):
            return max(float(decades.max()) / 10**digits, precision)
    return precision


def _simple_numbers(near: float, digits: int) -> list[float]:
    """Return the nearest numbers of so many digits, where π or a reciprocal counts as one."""
    simple = [_rounded(near, digits)]
    if digits > 1:
        simple.append(_rounded(near / math.pi, digits - 1) * math.pi)
        simple.append(1 / _rounded(1 / near, digits - 1))
    return sorted(simple, key=lambda number: abs(number - near))


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
