"""Snapshots that a solver made room for and never wrote. They are all NaN, or all one value."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..spectral import Reals
from .records import Record, Report

_FADED = 0.03  # A run that shrank to this share of its start may well end flat.


def without_blank_ends(file: list[Record], stop: float | None, report: Report) -> Iterator[Record]:
    """Cut off the last snapshots if they are blank, and leave out a run that is all such."""
    counts = [_written_count(record, stop) for record in file]
    if not any(counts):  # `conversion` names the first bad value.
        yield from file
        return
    has_a_full_run = any(count == len(record) for record, count in zip(file, counts, strict=True))
    for record, count in zip(file, counts, strict=True):
        if count == len(record):
            yield record
            continue
        if count and has_a_full_run and np.isnan(record.snapshot(count)).all():
            report.note("snapshots of NaN at the end of a run are padding: it ends earlier")
        else:
            verdict = f"ends after {count} of {len(record)} snapshots" if count else "is left out"
            report.doubt(
                "blank",
                f"{record.source} is blank from {record.place(count, 0)} on, as if never "
                f"written; that run {verdict}",
            )
        if count:
            yield record[:count]


def _written_count(record: Record, stop: float | None) -> int:
    """Return the number of snapshots before the blank ones at the end."""
    end_is_unused = stop is not None and record.times[-1] > stop
    if len(record) == 1 or end_is_unused:
        return len(record)
    last_row = np.array([len(record) - 1])  # It mostly settles the matter.
    for rows in [last_row, *reversed(record.blocks)]:
        values = record.read(rows)
        level = values[:, :1] if record.points > 2 else 0
        is_blank = ((values == level) | np.isnan(values)).all(axis=1)
        if is_blank.all():
            continue
        last_written = np.flatnonzero(~is_blank)[-1]
        has_faded = values[last_written].std() < _FADED * record.snapshot(0).std()
        if has_faded and np.isfinite(values[-1]).all():
            return len(record)
        return rows[last_written] + 1
    return 0


def first_blank_within(energy: Reals) -> int | None:
    """Return the first flat snapshot that follows a lively one. A run may fade away slowly."""
    is_lively = energy > 1e-3 * energy.max()
    rows = np.flatnonzero(is_lively[:-1] & _is_flat(energy)[1:]) + 1
    return int(rows[0]) if rows.size else None


def doubt_blank_start(record: Record, energy: Reals, report: Report) -> None:
    """Notice flat snapshots at the start that end in a jump. A run may start from rest."""
    first = int(_is_flat(energy).argmin())
    if not 0 < first < len(record) - 1:
        return
    state = record.snapshot(first)
    next_change = record.snapshot(first + 1) - state
    if state.std() > 10 * next_change.std():
        report.doubt(
            "blank",
            f"{record.source} is blank before {record.place(first, 0)}, and then jumps; "
            f"if that part was never written, give `start={record.times[first]:.12g}`",
        )


def _is_flat(energy: Reals) -> NDArray[np.bool_]:
    return energy <= 1e-24 * energy.max()
