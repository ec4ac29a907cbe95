"""What a field's second axis is: points on a periodic domain, or Fourier modes in some order."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import spectral
from ..spectral import Modes, Reals
from . import spacing
from .layout import Field
from .options import Options

ROUNDING = 1e-5  # Relative to u: more than single precision leaves behind.
_TWO_STEPS = 1.3  # Even a barely resolved u changes so much more over two steps in x than over one.


class Grid(NamedTuple):
    """How a field's snapshots become modes, and what its second axis says of the domain."""

    to_modes: Callable[[NDArray[Any]], Modes]  # From (..., points) to the modes k = 0, 1, 2, …
    length: float


def grid_of(field: Field, sample: NDArray[Any], options: Options) -> Grid:
    """Return the grid of a field with these snapshots, (rows, points), of which none is blank."""
    is_complex = abs(sample.imag).max() > ROUNDING * abs(sample).max()
    if is_complex and field.spectral is False:
        order = field.axes.replace("-", "").replace("x", "k")
        raise ValueError(f'{field.u} is complex; if it holds Fourier modes, give `axes="{order}"`')
    if field.spectral and not sample.imag.any():  # No flow keeps its modes real.
        raise ValueError(
            "its modes are real numbers, as a spectrum, cosine and sine coefficients, or real and "
            "imaginary parts along an axis would be; store u on the grid (in Dedalus, "
            "layout='g'), or complex modes, or two arrays u_real and u_imag"
        )
    if field.spectral or is_complex:
        return _of_modes(field, sample, options)
    return _of_points(field, sample.real, options)


def _of_points(field: Field, sample: Reals, options: Options) -> Grid:
    x = np.arange(sample.shape[1], dtype=float) if field.positions is None else field.positions
    order = np.argsort(x)
    if len(x) < 3 + bool(options.endpoint):
        raise ValueError(f"it has {len(x)} points in space; one mode needs three that differ")
    has_endpoint = _has_endpoint(sample[:, order], options)
    kept = order[:-1] if has_endpoint else order
    length = _length(field, x[order], len(kept), options)
    is_measured = (x % 1).any() and not options.length  # Whole numbers may only count the points.
    if is_measured and not has_endpoint and _lacks_a_point(field, sample[:, order], x[order]):
        raise ValueError(
            "it seems to lack a point at one end, which would make the length "
            f"{length * (1 + 1 / len(x)):.6g}; store all the points, or give "
            f"`length={length:.12g}` if none is missing"
        )
    ends = ", after dropping the repeated end point" if has_endpoint else ""
    options.note(f"{len(kept)} points on a periodic domain of length {length:.6g}{ends}")

    def to_modes(values: NDArray[Any]) -> Modes:
        return np.fft.rfft(values.real[..., kept], norm="forward")[..., : (len(kept) + 1) // 2]

    return Grid(to_modes, length)


def _has_endpoint(sample: Reals, options: Options) -> bool:
    """Tell whether the last point repeats the first. Refuse a field that is not periodic."""
    if options.endpoint is False:
        return False
    before, across, after = _changes_at_the_boundary(sample)
    size = sample.std(axis=1).mean()
    if across > max(10 * before, 10 * after, 0.1 * size):
        raise ValueError(
            "u jumps between the two ends of the domain, which must be periodic; check the "
            "boundaries and the `axes=`, or give `endpoint=False` if a shock stands just there"
        )
    if options.endpoint is None and max(before, after) < 1e-9 * size:
        raise ValueError(
            "u is flat at the ends of the domain; say whether the last point repeats the first, "
            "with `endpoint=True` or `endpoint=False`"
        )
    return bool(options.endpoint or across <= max(0.01 * min(before, after), 1e-9 * size))


def _lacks_a_point(field: Field, sample: Reals, x: Reals) -> bool:
    """One more point would make the length rounder, and a second sign says that it belongs there.

    Neither is enough alone: a length may be odd, and a front may stand at the boundary.
    """
    points = len(x) + 1
    if spacing.digits_of_span(x, points) >= spacing.digits_of_span(x, len(x)):
        return False
    before, across, after = _changes_at_the_boundary(sample)
    is_expected = spacing.has_step(x, field.stated.get("length", 2 * np.pi) / points)
    return is_expected or across > _TWO_STEPS * (before + after) / 2


def _changes_at_the_boundary(sample: Reals) -> Reals:
    """Return the mean change of u between the last two points, across the boundary, and after."""
    return abs(np.diff(sample[:, [-2, -1, 0, 1]])).mean(axis=0)


def _length(field: Field, x: Reals, points: int, options: Options) -> float:
    """Return the length of the domain that `points` of the positions `x` fill."""
    if options.length and spacing.has_step(x, options.length / points):
        return options.length
    step = spacing.even_step(x, points)
    if step is None:
        raise ValueError(
            f"the grid is uneven, with {spacing.oddest_gap(x)}; interpolate to equal steps, or "
            "give `length=` if x was printed with too few digits"
        )
    if options.length or not (x % 1).any():
        return _length_beside(
            field, "holds no x, or whole numbers that may count the points", options
        )
    for length in field.stated.get("length", 0), 2 * np.pi:
        is_closed = length > 0 and spacing.has_step(x, length / (len(x) - 1))
        if is_closed and points == len(x) and options.endpoint is None:
            raise ValueError(
                f"x spans all of {length:g}, yet u differs at its two ends; give `endpoint=True` "
                f"to drop the last point, or `length={length}` to keep it"
            )
    return step * points


def _length_beside(field: Field, lack: str, options: Options) -> float:
    """Return the length that was given or stated, for a field whose coordinate does not tell it."""
    length = options.length or field.stated.get("length")
    if not length:
        raise ValueError(f"it {lack}; give the length of the domain as `length=`")
    return length


def _of_modes(field: Field, sample: NDArray[Any], options: Options) -> Grid:
    k = _wavenumbers(sample) if field.positions is None else field.positions
    positive = np.argsort(k)[np.count_nonzero(k <= 0) :]
    lowest = spacing.even_step(np.append(0, k[positive])) if positive.size else None
    if lowest is None:
        raise ValueError("its positive wavenumbers are not 1, 2, 3, … times the first; store all")
    if (
        field.force
        and field.force.shape[field.axes.find("x")] < len(k)
        and (np.diff(k, prepend=0) <= 0).any()
    ):
        raise ValueError("u does not hold just the modes from k = 1 on; give the force its columns")
    if abs(sample[:, k == 0].imag).sum() > ROUNDING * abs(sample).sum():
        raise ValueError("its mode k = 0 is not real, as a mean is; number the modes from k = 1")
    if k.min() <= 0 and not options.divisor:
        raise ValueError(
            "it may hold the output of an FFT, which is mostly not normalised; give the number of "
            "grid points as `divisor=`, or `divisor=1` if the modes are means of u·exp(−iqx)"
        )
    if options.length or lowest == 1:  # Such wavenumbers may only number the modes.
        length = _length_beside(field, "only numbers its modes", options)
    else:
        length = 2 * np.pi / lowest
    divisor = options.divisor or 1
    options.note(
        f"Fourier modes on a domain of length {length:.6g}, taken to be {divisor:g} times the mean "
        "of u·exp(−iqx)"
    )

    def to_modes(values: NDArray[Any]) -> Modes:
        values = spectral.resize(values, len(k))  # A force may be on the first modes only.
        mean = values[..., k == 0].sum(axis=-1, keepdims=True)
        return np.concatenate([mean, values[..., positive]], axis=-1) / np.float64(divisor)

    return Grid(to_modes, length)


def _wavenumbers(u: NDArray[Any]) -> Reals:
    """Number the columns by what holds for any real field: û₀ is real, and û₋ₖ = conj ûₖ."""
    count = u.shape[1]
    noise = ROUNDING * abs(u).max()
    starts_with_the_mean = abs(u[:, 0].imag).max() <= noise
    others = u[:, int(starts_with_the_mean) :]
    if count < 4 or abs(others - others[:, ::-1].conj()).max() > noise:
        return np.arange(count, dtype=float) + (not starts_with_the_mean)
    sizes = abs(u).mean(axis=0)
    if not starts_with_the_mean or sizes[1] <= 2 * sizes[count // 2 - 1]:
        raise ValueError("the wavenumbers of its modes cannot be told; store them as k")
    return np.fft.fftfreq(count, 1 / count).round().astype(float)
