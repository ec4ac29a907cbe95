"""One run, checked and brought to the library's terms: modes from k = 1, and a mean of zero."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import spectral
from ..equation import Damping
from ..runtime import checks
from ..spectral import Modes, Reals
from . import blanks
from .options import Options
from .records import ROUNDING, Record, Report, Rows, is_complex
from .settings import AVOID_IT, damping_of, setting, time_step
from .transforms import Transform, transform_of

_BYTES_PER_MODE = 48  # A complex number in its run, in the padded array, and in a copy of that.


@dataclass(frozen=True)
class Run:
    """Modes of u and of the force; all else is in the file's units."""

    source: str
    u: Modes
    force: Modes | None
    energy: Reals
    times: Reals
    delta: float
    length: float
    viscosity: float | None
    damping: Damping


class _Scanned(NamedTuple):
    u: Modes  # Of the snapshots that are kept.
    mean: Reals  # This and the energy are of every snapshot.
    energy: Reals


def converted(record: Record, padded_snapshots: int, options: Options, report: Report) -> Run:
    """Check `record` and transform it, if the `padded_snapshots` of all the runs will fit."""
    every = options.every
    delta = time_step(record, options, report)
    sample = _checked(record, record.blocks[0])
    transform = transform_of(record, sample, options, report)
    holder = f"its {record.points} {transform.columns} hold"
    modes = options.kept_modes(record.source, transform.modes, holder)
    held_snapshots = padded_snapshots if record.force else padded_snapshots / every
    size = _BYTES_PER_MODE * modes * held_snapshots
    checks.fits_in_memory(f"reading {record.source}", size, "keep fewer modes, or a shorter span")

    u, mean, energy = _scanned(record, sample, transform, modes, every)
    blank = blanks.first_blank_within(energy)
    if blank is not None:
        raise _refusal(record, blank, 0, "starts a snapshot that was never written")
    blanks.doubt_blank_start(record, energy, report)

    # The Galilean shift: in a frame that the mean flow carries along, u has no mean.
    damping = damping_of(record, options, report)
    drag = damping.get(0, 0.0)
    speed = math.sqrt(2 * energy.mean())
    travelled = _carried(record, mean, speed, drag * delta, report) * delta
    phase_per_distance = 2j * np.pi / transform.length * spectral.wavenumbers(modes)
    u *= np.exp(travelled[::every, None] * phase_per_distance)

    force = _force(record, transform, (len(u) - 1) * every, modes)
    if force is not None:
        midway = (travelled[:-1] + travelled[1:])[: len(force)] / 2
        # A force is a change of u per time, so it shrinks as the time is stretched.
        force *= np.exp(midway[:, None] * phase_per_distance)
        force = force.reshape(-1, every, modes).mean(axis=1)
    return Run(
        source=record.source,
        u=u,
        force=force,
        energy=energy,
        times=record.times,
        delta=delta,
        length=transform.length,
        viscosity=setting("viscosity", record, options, report),
        damping=damping,
    )


def _scanned(
    record: Record, sample: NDArray[Any], transform: Transform, modes: int, every: int
) -> _Scanned:
    """Go through the field a block at a time. The first block, `sample`, is read already."""
    u = np.empty((math.ceil(len(record) / every), modes), complex)
    mean = np.empty(len(record))
    energy = np.empty(len(record))
    for number, rows in enumerate(record.blocks):
        block = transform.to_modes(sample if number == 0 else _checked(record, rows))
        mean[rows] = block[:, 0].real
        energy[rows] = (np.abs(block[:, 1:]) ** 2).sum(axis=1)
        is_kept = rows % every == 0
        u[rows[is_kept] // every] = block[is_kept, 1 : modes + 1]
    return _Scanned(u, mean, energy)


def _force(record: Record, transform: Transform, steps: int, modes: int) -> Modes | None:
    """Return the modes of the force over the first `steps` steps, if the record has one."""
    if record.force is None:
        return None
    force = np.empty((steps, modes), complex)
    for rows in record[:steps].blocks:
        force[rows] = transform.to_modes(record.force(rows))[:, 1 : modes + 1]
    is_finite = np.isfinite(force).all(axis=1)
    if not is_finite.all():
        step = is_finite.argmin()
        raise ValueError(
            f"{record.source}: the force of step {step} (from t = {record.times[step]:g}) holds "
            f"NaN; fill it in, or {AVOID_IT}"
        )
    return force


def _checked(record: Record, rows: Rows) -> NDArray[Any]:
    """Read these snapshots, and refuse values that a field cannot have."""
    values = record.read(rows)
    is_finite = np.isfinite(values)
    if not is_finite.all():
        row, point = divmod(int(is_finite.argmin()), record.points)
        is_infinite = np.isinf(values[row, point])
        fault = "is infinite" if is_infinite else "is empty or NaN, or marked as missing"
        is_avoidable = len(rows) == 1 or bool(is_finite.all(axis=1).any())
        raise _refusal(record, rows[row], point, fault, is_avoidable=is_avoidable)
    if record.spectral is False and is_complex(values):
        row, point = divmod(int(np.abs(values.imag).argmax()), record.points)
        raise ValueError(
            f"{record.source}, {record.place(rows[row], point)} is complex, and u(x, t) must "
            f"be real; if these are Fourier modes, {record.as_modes}"
        )
    return values


def _refusal(
    record: Record, row: int, point: int, fault: str, *, is_avoidable: bool = True
) -> ValueError:
    remedy = f"fill it in, or {AVOID_IT}" if is_avoidable else "fill it in"
    place = f"{record.source}, {record.place(row, point)} (t = {record.times[row]:g})"
    return ValueError(f"{place} {fault}; {remedy}")


def _carried(
    record: Record, mean: Reals, speed: float, drag_per_step: float, report: Report
) -> Reals:
    """Return how far the mean flow has carried the field at each time, over the time step."""
    summed = np.append(0, np.cumsum((mean[:-1] + mean[1:]) / 2))
    if drag_per_step > 0 and abs(mean[0]) > ROUNDING * speed:
        under_drag = mean[0] * np.exp(-drag_per_step * np.arange(len(mean)))
        if (mean - under_drag).std() < 0.1 * mean.std():
            report.note("a mean that the drag wears down is removed by a moving frame")
            return summed
    if mean.std() > 0.01 * speed:
        report.doubt(
            "mean",
            f"{record.source}: the mean of u changes in time, by {mean.std():.2g}, which only a "
            "force with a mean, a drag, a wall or aliasing can cause; it is removed by a moving "
            "frame",
        )
        return summed
    # Rounding leaves a small mean, which would turn the phases of a long run.
    standard_error = mean.std() / math.sqrt(len(mean))
    if abs(mean.mean()) <= max(1e-12 * speed, 5 * standard_error):
        return np.zeros(len(mean))
    if abs(mean.mean()) > ROUNDING * speed:
        report.note(f"a mean of {mean.mean():.4g} is removed by the Galilean shift")
    return mean.mean() * np.arange(len(mean))
