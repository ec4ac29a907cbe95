"""A long table, with columns t, x and u and a row for each value, as a grid of snapshots."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..spectral import Reals
from .records import Gridded, Rows, Variable


def is_long(columns: Gridded) -> bool:
    """Tell whether these are columns with a row for each value, and not a single snapshot."""
    field, time, space = columns
    if field.rank != 1 or space is None or space.size != field.size:
        return False
    if time and time.size == field.size:
        return True
    return len(np.unique(space.reals())) < field.size


def pivoted(source: str, columns: Gridded, runs: Variable | None) -> Iterator[Gridded]:
    """Yield each run as a field, (times, points), with its coordinates."""
    field, time, space = columns
    assert space is not None
    t = column_values(source, time, field.size)
    x = column_values(source, space, field.size)
    run_of_row = column_values(source, runs, field.size)
    u = field.read(...).ravel()
    for run, label in enumerate(np.unique(run_of_row)):
        grid = _grid(source, field, np.flatnonzero(run_of_row == label), t, x)
        snapshots = Variable.holding(field.path, u[grid], dimensions=("time", "space"))
        yield Gridded(
            replace(snapshots, role="field", run=run, cell=partial(_place, field, grid)),
            Variable.holding(time.path, t[grid[:, 0]]) if time else None,
            Variable.holding(space.path, x[grid[0]]),
        )


def column_values(source: str, column: Variable | None, rows: int) -> Reals:
    """Return a coordinate's value in each row of a table, or zeros if there is no such column."""
    if column is None or column.size not in (1, rows):
        return np.zeros(rows)
    values = column.reals().ravel()
    is_finite = np.isfinite(values)
    if not is_finite.all():
        row = int(is_finite.argmin())
        fault = "infinite" if np.isinf(values[row]) else "empty or NaN"
        raise ValueError(f"{source}, {column.place(row)} is {fault}; fill it in")
    return np.broadcast_to(values, rows)


def _place(field: Variable, grid: Rows, snapshot: int, point: int) -> str:
    return field.place(grid[snapshot, point])


def _grid(source: str, field: Variable, rows: Rows, t: Reals, x: Reals) -> Rows:
    """Arrange the rows of a long table as (times, points)."""
    points, point_of_row = np.unique(x[rows], return_inverse=True)
    if len(rows) % len(points) == 0:  # If one snapshot follows the other, times may repeat.
        grid = rows.reshape(-1, len(points))
        if not np.ptp(x[grid], axis=0).any() and not np.ptp(t[grid], axis=1).any():
            return grid

    times, time_of_row = np.unique(t[rows], return_inverse=True)
    slots = time_of_row * len(points) + point_of_row
    order = np.argsort(slots, kind="stable")
    repeats = np.flatnonzero(np.diff(slots[order]) == 0)
    if repeats.size:
        earlier = rows[order[repeats[0]]]
        later = rows[order[repeats[0] + 1]]
        raise ValueError(
            f"{source}, {field.place(later)}: the time and the point {x[earlier]:g} are repeated, "
            f"as in {field.place(earlier)}; delete one, or tell runs apart by a column named run"
        )
    if len(rows) < len(times) * len(points):
        short_time = np.argmax(np.bincount(time_of_row) < len(points))
        its_rows = rows[time_of_row == short_time]
        remedy = "every snapshot needs the same points"
        if its_rows[-1] == field.size - 1:
            remedy = "if the file is cut off, copy it again or delete its last snapshot"
        raise ValueError(
            f"{source}, {field.place(its_rows[-1])}: the snapshot at t = {times[short_time]:g} has "
            f"{len(its_rows)} of {len(points)} points, and none at "
            f"{np.setdiff1d(points, x[its_rows])[0]:g}; {remedy}"
        )
    return rows[order].reshape(len(times), len(points))
