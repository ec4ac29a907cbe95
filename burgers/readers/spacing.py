"""The step of an evenly spaced coordinate whose values were rounded in print or in storage."""

import itertools

import numpy as np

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
    index = np.arange(len(values)) - (len(values) - 1) / 2
    step = float(index @ (values - values[0]) / (index @ index))
    gaps = np.diff(values)
    precision, last_digit = _rounding(values)
    scatter = _scatter(values, step)
    has_like_gaps = gaps.max() < _LOST * gaps.min()
    has_like_gaps &= np.ptp(gaps) <= 1.6 * (last_digit + _WANDER * step)
    if not has_like_gaps or scatter > 2 * last_digit + _WANDER * np.ptp(values) / 4:
        return None

    # Values that are exactly even were not rounded in print.
    allowed = precision if scatter <= precision else precision + 1.001 * last_digit
    span = step * count
    for digits in range(1, 7):
        simple = [_rounded(span, digits)]
        if digits > 1:  # A factor π, or a reciprocal, counts as one digit.
            simple += [
                _rounded(span / np.pi, digits - 1) * np.pi,
                1 / _rounded(1 / span, digits - 1),
            ]
        best = min(simple, key=lambda number: abs(number - span)) / count
        if _scatter(values, best) <= allowed:
            return best
    return step


def has_step(values: Reals, step: float) -> bool:
    """Tell whether `values` could be the rounded points of a grid of this step."""
    precision, last_digit = _rounding(values)
    is_printed_exactly = np.isclose(step / last_digit, round(step / last_digit), 1e-9, 0)
    rounding = precision if is_printed_exactly else 1.5 * last_digit
    return _scatter(values, step) <= rounding + _WANDER * step


def digits_of_span(values: Reals, count: int) -> int:
    """Return how many digits `count` steps of this grid take, beside any factor π: 1, 2 or more."""
    span = count * (even_step(values, count) or np.diff(values).mean())
    for digits, unit in itertools.product([1, 2], [1, np.pi]):
        if np.isclose(span, _rounded(span / unit, digits) * unit, rtol=1e-6, atol=0):
            return digits
    return 3


def is_roughly_even(values: Reals) -> bool:
    """Tell whether these stamps jitter within half a step, or drift as a sum in 32 bits does."""
    gaps = np.diff(values)
    step = gaps.mean()
    only_jitter = gaps.max() < _LOST * np.median(gaps) and _scatter(values, step) < step / 2
    return bool(only_jitter or np.ptp(gaps) < 0.05 * step)


def oddest_gap(values: Reals) -> str:
    """Describe the gap between `values` that is least like the usual one."""
    gaps = np.diff(values)
    usual = np.median(gaps)
    odd = abs(gaps - usual).argmax()
    return f"{values[odd + 1]:.10g} after {values[odd]:.10g}, where the usual step is {usual:.6g}"


def _scatter(values: Reals, step: float) -> float:
    return float(np.ptp(values - values[0] - step * np.arange(len(values))))


def _rounding(values: Reals) -> tuple[float, float]:
    """Return what storage may have added to the largest values, and their last printed digit."""
    is_single = np.array_equal(values, values.astype(np.float32))
    relative = 2.0**-22 if is_single else 2.0**-48
    sizes = abs(values[values != 0]) if values.any() else np.ones(1)
    precision = float(sizes.max() * relative)
    decades = 10 ** np.floor(np.log10(sizes * (1 - 1e-7)))
    for digits in range(10):
        scaled = sizes / decades * 10**digits
        if np.allclose(scaled, scaled.round(), relative, 0):
            return precision, max(float(decades.max()) / 10**digits, precision)
    return precision, precision


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
