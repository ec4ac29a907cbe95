"""Long and wide tables. A wide one is made long, with the columns t, x and u."""

import re
import statistics
from pathlib import Path

import numpy as np

from ..spectral import Reals
from . import spacing
from .arrays import Array, with_parts_joined
from .names import NUMBER, listed, usual_role
from .options import Options
from .text import cell_value, read_table

_AXES = ("t", "x", "k")
_LABEL = re.compile(r"([-+]?\d*[.,]?\d+(?:[eEdD][-+]?\d+)?)")


def table_arrays(path: Path, options: Options) -> list[Array]:
    """Return the columns of a long table, and what the text states."""
    columns, statements = read_table(path, options)
    columns = with_parts_joined(columns)
    roles = [options.role_of(column.name) for column in columns]
    has_one_field = roles.count("u") + roles.count("modes") == 1
    is_long = {"x", "k"} & set(roles) and ("t" in roles or has_one_field)
    if "t" in roles or not is_long:  # Only a block of rows takes its time from the line above it.
        statements = [statement for statement in statements if not statement.role]
    return statements + (columns if is_long else _made_long(columns, roles, options))


def _made_long(columns: list[Array], roles: list[str], options: Options) -> list[Array]:
    """Return the cells of a wide table as one column, with their coordinates and runs beside it."""
    # A heading such as u(x=0.5) has a usual name, but it is one of many.
    known = {role: column for role, column in zip(roles, columns, strict=True) if role}
    known = {role: column for role, column in known.items() if roles.count(role) == 1}
    down = next((role for role in _AXES if role in known), "")
    index = known.pop(down, None)
    others = [column for column in columns if column is not index and column not in known.values()]
    along, unit, labels = "", "", None
    if any(column.name for column in columns):
        if not columns[0].name:  # It holds the coordinate, or else numbers the rows.
            corner = others.pop(0)
            index = index or corner
        others, labels, along, unit = _headings(others, options)
    cells = np.column_stack([column.read(...) for column in others])
    coordinate = index.reals() if index else None
    if labels is None:
        cells, coordinate, labels = _without_coordinates(cells)

    down, along = _orientation(down, along, cells, options)
    rows, width = cells.shape
    names = {down: f"{index.name} ({index.unit})" if index else down, along: f"{along} ({unit})"}
    long = [Array.holding("u", cells.ravel(), role="u")]
    for column in known.values():
        long.append(Array.holding(column.name, column.reals().repeat(width)))
    # Without times the rows count in their order. Points without positions are numbered, unnamed.
    for role, values, count in (down, coordinate, rows), (along, labels, width):
        if values is not None or role != "t":
            name = "" if values is None else names[role].removesuffix(" ()") or role
            line = np.arange(count) if values is None else values
            spread = line.repeat(width) if role == down else np.tile(line, rows)
            long.append(Array.holding(name, spread, role=role))
    return long


def _orientation(down: str, along: str, cells: np.ndarray, options: Options) -> tuple[str, ...]:
    """Return the axis that runs down the rows and the one along them, of which some are named."""
    if options.axes:
        return tuple(options.axes.replace("r", ""))
    if down.replace("k", "x") == along.replace("k", "x"):  # Neither is named, or both alike.
        raise ValueError(
            'its columns have no usual names; name them, as in `columns="t,x,u"`, or give '
            '`axes="tx"` if each row is a snapshot, or `axes="xt"` if each column is'
        )
    points = "k" if cells.imag.any() else "x"
    if down == "t" or along in ("x", "k"):
        return "t", along if along in ("x", "k") else points
    return down or points, "t"


def _headings(columns: list[Array], options: Options) -> tuple[list[Array], Reals, str, str]:
    """Return the columns with headings such as t=10ms, and their numbers, role and unit."""
    parts = {column: _LABEL.split(column.name) for column in columns}
    labelled = [column for column in columns if len(parts[column]) == 3]
    if len(labelled) < 3:
        raise ValueError(
            "its columns are neither t, x and u nor one for each point; name them all in order, as "
            'in `columns="t,x,u"`'
        )
    stem, unit = statistics.mode(tuple(parts[column][::2]) for column in labelled)
    for column in columns:
        name = column.name
        if name.isidentifier() and not NUMBER.search(name) and cell_value(name) is None:
            options.note(f"the column {name:.40} is not used")
        elif parts[column][::2] != [stem, unit]:
            raise ValueError(
                f"the heading {name!r:.40} is unlike the others, {listed(labelled, 3)}; mend it, "
                "or delete the column if it is not of u"
            )
    labels = np.array([cell_value(parts[column][1]) for column in labelled])
    role = usual_role(re.split(r"[\W_]", stem.rstrip(" =_:(["))[-1])
    return labelled, labels, role if role in _AXES else "", unit.strip(" ()[]")


def _without_coordinates(cells: np.ndarray) -> tuple[np.ndarray, Reals | None, Reals | None]:
    """Split off the first column and the first row of a bare matrix, where they are coordinates."""
    has_labels = _is_coordinate(cells[:, 1:])
    first_row = int(has_labels)
    has_index = _is_coordinate(cells[first_row:].T)
    first_column = int(has_index)
    coordinate = cells[first_row:, 0].real if has_index else None
    labels = cells[0, first_column:].real if has_labels else None
    return cells[first_row:, first_column:], coordinate, labels


def _is_coordinate(rows: np.ndarray) -> bool:
    """Tell whether the first row is in order, and is no part of the field in the other rows.

    A field may be in order too, as where it decays. Its first row then lies as close to the second
    as the others lie to each other, whereas a coordinate stands apart, or else starts at zero.
    """
    if rows.shape[1] < 3 or len(rows) < 3:
        return False
    gaps = np.diff(rows[0].real)
    if not gaps.any() or gaps.min() < 0 < gaps.max():
        return False
    distances = np.linalg.norm(np.diff(rows[:5], axis=0), axis=1)
    stands_apart = distances[0] > 1.5 * distances[1:].max()
    starts_at_zero = rows[0, 0] == 0 and spacing.even_step(np.sort(rows[0].real))
    return bool(stands_apart or starts_at_zero)
