"""A wide table: a matrix of u, with a row for each snapshot or for each point.

Its first column, the index, may hold the coordinate that runs down the rows. Its header, or its
first row, may hold the one that runs along them.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...spectral import Reals
from .. import spacing
from ..long_tables import column_values
from ..names import Role, usual_role
from ..options import Options, spelled_axes
from ..records import Report, Rows, Variable, is_complex, listed
from .cells import number

_LABEL = re.compile(r"(?P<stem>.*?)(?P<number>[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eEdD][-+]?\d+)?)\D*")
_PLAIN_NAME = re.compile(r"[^\W\d][^\d]*\w?")  # Such as energy or L2.
_AXIS_WORDS: dict[Role, str] = {"time": "time", "space": "point", "wavenumber": "wavenumber"}


@dataclass
class _Matrix:
    """The parts of a wide table, as far as they are known."""

    columns: list[Variable]  # Those that hold u.
    index: Variable | None = None
    down: Role | None = None  # What the index is, if its name says so.
    labels: Reals | None = None  # The coordinate of each column.
    along: Role | None = None  # What the labels are, if the header says so.
    first_row: int = 0  # 1, if the first row holds the labels.


def wide_variables(
    path: Path,
    columns: list[Variable],
    known: dict[Role, Variable],
    options: Options,
    report: Report,
) -> list[Variable]:
    """Return u and its coordinates, in a group for each run. `known` are the named columns."""
    names = [column.name for column in columns]
    options.require_names(names, str(path), listed(filter(None, names)) or "no names")
    if any(names):
        matrix = _with_header(path, columns, known, options, report)
    else:
        matrix = _without_header(columns)
    cells = _cells(matrix.columns)
    down, along = _orientation(path, matrix, cells[matrix.first_row :], options, report)
    role: Role = "modes" if "wavenumber" in (down, along) else "field"

    variables = []
    run_of_row = column_values(str(path), known.get("run"), len(cells))
    index_values = column_values(str(path), matrix.index, len(cells))
    for run, label in enumerate(np.unique(run_of_row)):
        rows = np.flatnonzero(run_of_row == label)[matrix.first_row :]
        in_group = partial(Variable.holding, group=str(run) if "run" in known else "")
        cell = partial(_place, matrix.columns, rows)
        variables.append(in_group("u", cells[rows], dimensions=(down, along), role=role, cell=cell))
        index = matrix.index
        if index and (matrix.down or not spacing.only_counts(index_values[rows])):
            name = index.name or down
            variables.append(in_group(name, index_values[rows], role=down, unit=index.unit))
    if matrix.labels is not None:
        unit = re.sub(r".*\d", "", matrix.columns[0].name).strip()  # As in t=10ms.
        variables.append(Variable.holding("the header", matrix.labels, role=along, unit=unit))
    return variables


def _cells(columns: list[Variable]) -> NDArray[Any]:
    return np.column_stack([column.read(...) for column in columns])


def _place(columns: list[Variable], rows: Rows, row: int, column: int) -> str:
    return columns[column].place(rows[row])


def _without_header(columns: list[Variable]) -> _Matrix:
    """Take the first row and the first column for coordinates, if they look like such."""
    cells = _cells(columns)
    matrix = _Matrix(columns)
    if _is_coordinate(cells[:2, 1:]):
        matrix.first_row = 1
    if _is_coordinate(cells[matrix.first_row :, :2].T):
        matrix.index = columns[0]
        matrix.columns = columns[1:]
        cells = cells[:, 1:]
    if matrix.first_row and not spacing.only_counts(cells[0].real):
        matrix.labels = cells[0].real
    return matrix


def _is_coordinate(two_rows: NDArray[Any]) -> bool:
    """Tell whether the first row is evenly spaced, or at least in order while the next is not."""
    if two_rows.shape[1] < 3 or len(two_rows) < 2:
        return False
    first, second = two_rows.real
    if not _is_in_order(first) or not np.isfinite(two_rows[0]).all():
        return False
    return not _is_in_order(second) or spacing.even_step(np.sort(first)) is not None


def _is_in_order(values: Reals) -> bool:
    gaps = np.diff(values)
    return bool(gaps.any() and ((gaps >= 0).all() or (gaps <= 0).all()))


def _with_header(
    path: Path,
    columns: list[Variable],
    known: dict[Role, Variable],
    options: Options,
    report: Report,
) -> _Matrix:
    first = columns[0]
    down = next((role for role in _AXIS_WORDS if role in known), None)
    index = known[down] if down else None
    corner = [usual_role(part) for part in re.split(r"[\\/|]", first.name)]
    if len(corner) == 2 and all(role in _AXIS_WORDS for role in corner):  # Such as t\x.
        index = first
        down = corner[0]
    elif index is None and not _LABEL.fullmatch(first.name):
        index = known.get("counter") if first in known.values() else first

    not_of_u = {index, *known.values()}
    if not first.name:
        not_of_u.add(first)
    others = [column for column in columns if column not in not_of_u]
    stem, numbers = _numbered_alike(path, others, advice_on_naming(len(columns), options), report)
    matrix = _Matrix(list(numbers), index, down)
    labels = np.array(list(numbers.values()), dtype=float)
    words = re.findall(r"[^\W_]+", stem)
    role = usual_role(words[-1]) if words else None
    if role in _AXIS_WORDS:
        matrix.along = role
    if _only_number_the_columns(labels, stem, role):
        matrix.columns = [matrix.columns[place] for place in np.argsort(labels)]
    else:
        matrix.labels = labels
    return matrix


def _numbered_alike(
    path: Path, columns: list[Variable], advice: str, report: Report
) -> tuple[str, dict[Variable, Any]]:
    """Return the text that most headings have before a number, and that number by column."""
    matches = {column: _LABEL.fullmatch(column.name) for column in columns}
    stems = Counter(match["stem"] for match in matches.values() if match)
    if not stems or max(stems.values()) <= len(columns) / 2:
        raise ValueError(
            f"{path}: the columns {listed(column.name for column in columns)} are neither t, x "
            f"and u nor one for each point; {advice}"
        )
    stem = max(stems, key=stems.__getitem__)
    numbers = {}
    for column, match in matches.items():
        if match and match["stem"] == stem:
            numbers[column] = number(match["number"])
    for column in columns:
        if column in numbers:
            continue
        if number(column.name) is not None or not _PLAIN_NAME.fullmatch(column.name):
            which_column = column.place(0).partition(", ")[2]
            raise ValueError(
                f"{path}, {which_column}: its heading {column.name!r} is unlike the others, such "
                f"as {next(iter(numbers)).name!r}; mend it, or delete the column if it is not of u"
            )
        report.note(f"the column {column.name} is not used")
    return stem, numbers


def _only_number_the_columns(labels: Reals, stem: str, role: Role | None) -> bool:
    """The numbers in u0, u2, u4 count points; those in x=0, x=2 or u(0.5) measure."""
    if "=" in stem or role == "wavenumber":
        return False
    are_whole = not (labels % 1).any()
    are_even = len(np.unique(np.diff(np.sort(labels)))) == 1
    if stem and role != "time" and are_whole and are_even:
        return True
    return spacing.only_counts(labels)


def _orientation(
    path: Path, matrix: _Matrix, u: NDArray[Any], options: Options, report: Report
) -> tuple[Role, Role]:
    """Return the role that runs down the rows, and the one that runs along them."""
    down: Role
    along = matrix.along
    if options.axes:
        down, along = [role for role in options.axis_roles if role != "run"]
    elif matrix.down is not None:
        down = matrix.down
        if along is None:
            _require_conserved_mean(path, down, u)
    elif along is not None:
        down = "space" if along == "time" else "time"
    else:
        down = _down_by_conserved_mean(path, matrix, u, report)
    if down != "time":
        return down, "time"
    return down, along or ("wavenumber" if is_complex(u) else "space")


def _require_conserved_mean(path: Path, down: Role, u: NDArray[Any]) -> None:
    time_axis = 0 if down == "time" else 1
    if down != "wavenumber" and conserving_axis(u) == time_axis:
        raise ValueError(
            f"{path}: the header says that each row is a {_AXIS_WORDS[down]}, but the mean of "
            'u is conserved only the other way; give `axes="tx"` if rows are snapshots, or '
            '`axes="xt"`'
        )


def _down_by_conserved_mean(path: Path, matrix: _Matrix, u: NDArray[Any], report: Report) -> Role:
    space_axis = conserving_axis(u)
    has_coordinates = matrix.index is not None or matrix.labels is not None
    if space_axis is None or not has_coordinates:
        by_rows = spelled_axes(["time", "space"], of_modes=is_complex(u))
        raise ValueError(
            f'{path}: its rows and columns cannot be told apart; give `axes="{by_rows}"` if each '
            f'row is a snapshot, or `axes="{by_rows[::-1]}"` if each column is'
        )
    report.note("the axes are told apart by the mean of u, which is conserved one way only")
    return "space" if space_axis == 0 else "time"


def conserving_axis(u: NDArray[Any]) -> int | None:
    """Return the axis over which the mean of u is constant, as over x, if just one is such."""
    if min(u.shape) < 4 or not np.isfinite(u).all() or u.imag.any():
        return None
    drifts = []
    for by_point in (u, u.T):
        with_last_point = by_point.mean(axis=0).std()
        without_it = by_point[:-1].mean(axis=0).std()  # It may repeat the first.
        drifts.append(min(with_last_point, without_it))
    is_decisive = min(drifts) < 1e-3 * u.std() and max(drifts) > 1e-2 * u.std()
    return int(np.argmin(drifts)) if is_decisive else None


def advice_on_naming(width: int, options: Options) -> str:
    """Say how to name the `width` columns of a long table."""
    if options.columns:
        return "use the names t, x and u"
    names = ["x", "u"] if width == 2 else ["t", "x", "u"]
    names += ["other" for _ in range(len(names), width)]
    if width > 8:
        return "name each in order with `columns=`, such as t, x, u and other"
    return f'name them in order, as in `columns="{",".join(names)}"`'
