"""From a file's snapshots, or its own arrangement of modes, to the modes k = 0, 1, 2, …"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import spectral
from ..spectral import Modes, Reals
from . import spacing
from .options import Options
from .records import ROUNDING, Record, Report, is_complex
from .settings import setting


class Transform(NamedTuple):
    """How a record's rows become modes, and what its second axis says of the domain."""

    to_modes: Callable[[NDArray[Any]], Modes]  # From (rows, points) to (rows, 1 + modes).
    modes: int  # How many the file holds, from k = 1 on.
    length: float
    columns: str  # What the second axis has: "points" or "wavenumbers".


def transform_of(
    record: Record, sample: NDArray[Any], options: Options, report: Report
) -> Transform:
    """Return the transform for a record whose first snapshots are `sample`."""
    if record.spectral or is_complex(sample):
        return _of_modes(record, sample, options, report)
    return _of_snapshots(record, sample, options, report)


def _of_snapshots(
    record: Record, sample: NDArray[Any], options: Options, report: Report
) -> Transform:
    order = np.arange(record.points) if record.positions is None else np.argsort(record.positions)
    _require_three_points(record, len(order))
    # The mean change of u between the last two points, across the boundary, and after it.
    around_boundary = sample[:, order[[-2, -1, 0, 1]]].real.astype(float)
    before, across, after = np.abs(np.diff(around_boundary)).mean(axis=0)

    has_endpoint = options.endpoint
    if has_endpoint is None:
        has_endpoint = across <= max(0.01 * min(before, after), 1e-9 * np.abs(sample).max())
    kept = order[:-1] if has_endpoint else order
    _require_three_points(record, len(kept))
    length = _length_of_grid(record, order, len(kept), options, report)
    note = f"{len(kept)} points on a periodic domain of length {length:.6g}"
    report.note(f"{note}, after dropping the repeated end point" if has_endpoint else note)
    if across > 10 * max(before, after) and across > 0.1 * sample.real.std():
        report.doubt(
            "periodic",
            f"{record.source}: u jumps between the two ends of the domain; the closure assumes "
            "that it is periodic, so check the boundary conditions and the order of the axes",
        )
    modes = (len(kept) - 1) // 2

    def to_modes(values: NDArray[Any]) -> Modes:
        grid = values.real[:, kept].astype(float, copy=False)
        return np.fft.rfft(grid, norm="forward")[:, : 1 + modes]

    return Transform(to_modes, modes, length, "points")


def _require_three_points(record: Record, points: int) -> None:
    if points < 3:
        raise ValueError(f"{record.source} has {points} points in space; one mode needs three")


def _length_of_grid(
    record: Record, order: NDArray[np.intp], points: int, options: Options, report: Report
) -> float:
    """Return the length of the domain that `points` of the positions fill."""
    if record.positions is None:
        return _length_without_a_grid(record, "holds no x", options, report)
    x = record.positions[order]
    if options.length and spacing.has_step(x, options.length / points):
        return options.length
    step = spacing.even_step(x, points) if np.diff(x).all() else None
    if step is None:
        raise _refusal_of_grid(record, x, order, options)
    if options.length:
        report.note(f"the length is {options.length:g} as given, not the grid's {step * points:g}")
        return options.length
    seemed_to_lack_endpoint = points == len(x) and options.endpoint is None
    if seemed_to_lack_endpoint and spacing.has_step(x, 2 * np.pi / (points - 1)):
        raise ValueError(
            f"{record.source}: x spans all of 2π, yet u differs at its two ends; give "
            f"`endpoint=True` to drop the last point, or `length={2 * math.pi}` to keep it"
        )
    if spacing.only_counts(x):
        report.doubt("length", f"{record.source}: if x only numbers the points, give `length=`")
    return step * points


def _refusal_of_grid(
    record: Record, x: Reals, order: NDArray[np.intp], options: Options
) -> ValueError:
    odd = spacing.end_of_oddest_gap(x)
    remedy = "interpolate to equal steps"
    if not options.length and spacing.has_step(x, np.ptp(x) / (len(x) - 1)):
        remedy += ", or give `length=` if x was printed with too few digits"
    return ValueError(
        f"{record.source}, {record.place(0, order[odd])}: the grid is uneven, with x = "
        f"{x[odd]:.10g} after {x[odd - 1]:.10g} where the usual step is "
        f"{spacing.usual_gap(x):.6g}; {remedy}"
    )


def _length_without_a_grid(record: Record, lack: str, options: Options, report: Report) -> float:
    length = setting("length", record, options, report)
    if length is not None:
        return length
    report.doubt(
        "length",
        f"{record.source} {lack}, so the domain is taken to be 2π long; "
        "give `length=` if it is not",
    )
    return 2 * np.pi


def _of_modes(record: Record, sample: NDArray[Any], options: Options, report: Report) -> Transform:
    # An even field does not stay even under uuₓ, so that no flow has only real modes.
    if sample.any() and not sample.imag.any():
        raise ValueError(
            f"{record.source}: its modes are real numbers, as a spectrum, cosine and sine "
            "coefficients, or real and imaginary parts along an axis would be; store u on the "
            "grid (in Dedalus, layout='g'), or complex modes, or two arrays u_real and u_imag"
        )
    k = _deduced_wavenumbers(record, sample) if record.positions is None else record.positions
    positive = np.argsort(k)[np.count_nonzero(k <= 0) :]
    lowest = spacing.even_step(np.append(0, k[positive])) if positive.size else None
    if lowest is None:
        raise ValueError(
            f"{record.source}: its positive wavenumbers are not 1, 2, 3, … times the first; "
            "store each mode from the first on"
        )
    if lowest == 1:  # Such wavenumbers may only number the modes, as those of Dedalus 3 do.
        length = _length_without_a_grid(record, "only numbers its modes", options, report)
    else:
        length = options.length or 2 * np.pi / lowest
    divisor = options.divisor or 1
    report.note(
        f"Fourier modes, from k = {k.min():g} to {k.max():g}, on a domain of length {length:.6g}; "
        f"taken to be {divisor:g} times the mean of u·exp(−ikx)"
    )
    if k.min() <= 0 and options.divisor is None:
        report.doubt(
            "divisor",
            f"{record.source} may hold the output of an FFT, which is mostly not normalised; "
            "if so, give the number of grid points as `divisor=`, and otherwise `divisor=1`",
        )
    rises_from_one = (np.diff(k, prepend=0) > 0).all()

    def to_modes(values: NDArray[Any]) -> Modes:
        if values.shape[1] < len(k) and not rises_from_one:
            raise ValueError(
                f"{record.source}: the force has {values.shape[1]} columns, and u has {len(k)} "
                "that are not the modes from k = 1 on; store the force with the columns of u"
            )
        values = spectral.resize(values, len(k))  # A force may be on the first modes only.
        mean = values[:, k == 0].sum(axis=1, keepdims=True)
        return np.hstack([mean, values[:, positive]]).astype(complex) / divisor

    return Transform(to_modes, len(positive), length, "wavenumbers")


def _deduced_wavenumbers(record: Record, u: NDArray[Any]) -> Reals:
    """Number the columns by what holds for any real field: û₀ is real, and û₋ₖ = conj ûₖ."""
    count = record.points
    noise = ROUNDING * np.abs(u).max()

    def is_mirrored(columns: NDArray[Any]) -> bool:
        return count > 3 and np.abs(columns - columns[:, ::-1].conj()).max() <= noise

    size = np.abs(u).mean(axis=0)
    is_whole_fft = is_mirrored(u[:, 1:]) and size[1] > 2 * size[count // 2 - 1]
    if is_whole_fft:
        return np.fft.fftfreq(count, 1 / count).round().astype(float)
    if is_mirrored(u[:, 1:]) or is_mirrored(u) or np.abs(u.imag).max() <= noise:
        raise ValueError(
            f"{record.source}: the wavenumbers of its modes cannot be told; store them beside "
            "the modes, as k"
        )
    starts_with_the_mean = np.abs(u[:, 0].imag).max() <= noise
    first = 0 if starts_with_the_mean else 1
    return first + np.arange(count, dtype=float)
