"""What the columns of a table stand for, and whether it is a long or a wide one."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..names import Role
from ..options import Options
from ..records import Report, Variable, listed, with_complex_parts_joined
from .table import read_table
from .wide import advice_on_naming, conserving_axis, wide_variables

_WIDEST_LONG = 7  # A table with more columns is long only if it names one x and a time.
_WIDEST_UNNAMED_LONG = 5


def variables(path: Path, options: Options, report: Report) -> list[Variable]:
    """Return the columns of a long table or the field of a wide one, and what the text states."""
    table = read_table(path, report)
    # In a file with a block of rows for each snapshot, the time is stated above each block.
    block_times = {}
    for row, above in table.stated_above.items():
        if "time" in above:
            block_times[row] = above.pop("time")
    columns = _named(path, table.columns, bool(block_times), options, report)
    columns = with_complex_parts_joined(columns)
    roles = [options.role_of(column.name) for column in columns]
    known = _only_ones_in_their_role(columns, roles)
    stated = table.stated_above.get(0, {}) | _stated_in_columns(path, known)
    settings = [Variable.holding(role, value, role=role) for role, value in stated.items()]

    is_narrow = len(columns) <= _WIDEST_LONG
    has_points = {"space", "wavenumber"} & set(roles if is_narrow else known)
    has_values = is_narrow and ({"field", "modes"} & set(roles) or block_times)
    is_long = has_points and (has_values or "time" in roles)
    if not is_long and is_narrow and {"field", "modes"} & set(known):
        raise ValueError(
            f"{path}: none of the columns {listed(column.name for column in columns)} is known as "
            f"x or k; {advice_on_naming(len(table.columns), options)}"
        )
    if not is_long:
        return settings + wide_variables(path, columns, known, options, report)

    if "time" not in roles and 0 in block_times:
        block_lengths = np.diff([*block_times, columns[0].size])
        times = np.repeat(list(block_times.values()), block_lengths)
        columns.append(Variable.holding("t", times, role="time"))
    elif "time" not in roles and options.delta and "counter" in known:
        columns.append(replace(known["counter"], role="time"))
    return settings + [column for column in columns if options.role_of(column.name) not in stated]


def _only_ones_in_their_role(
    columns: list[Variable], roles: list[Role | None]
) -> dict[Role, Variable]:
    counts = Counter(roles)
    pairs = zip(roles, columns, strict=True)
    return {role: column for role, column in pairs if role and counts[role] == 1}


def _stated_in_columns(path: Path, known: dict[Role, Variable]) -> dict[Role, float]:
    stated: dict[Role, float] = {}
    if "viscosity" in known:
        viscosities = np.unique(known["viscosity"].reals())
        if len(viscosities) > 1:
            raise ValueError(f"{path}: the viscosity varies; store one file for each value")
        stated["viscosity"] = viscosities[0]
    if "step" in known:
        stated["step"] = known["step"].reals()[-1]
    return stated


def _named(
    path: Path, columns: list[Variable], has_blocks: bool, options: Options, report: Report
) -> list[Variable]:
    """Name the columns as the user does, or those of a long table that has no header."""
    width = len(columns)
    if options.columns:
        names = [name.strip() for name in options.columns.split(",")]
        if len(names) != width:
            raise ValueError(f"{path} has {width} columns, and {len(names)} were named")
        return _renamed(columns, names)
    if width > _WIDEST_UNNAMED_LONG or any(options.role_of(column.name) for column in columns):
        return columns
    if width == 2 and (has_blocks or options.delta):
        return _renamed(columns, ["x", "u"])
    if width == 3 and not any(column.name for column in columns):
        deduced = _names_that_conserve_the_mean(columns)
        if deduced:
            report.note(f"the columns are {listed(deduced)}: only then is u's mean conserved")
            return _renamed(columns, deduced)
    if options.axes:
        return columns
    raise ValueError(
        f"{path}: its {width} columns cannot be told apart; {advice_on_naming(width, options)}"
    )


def _names_that_conserve_the_mean(columns: list[Variable]) -> list[str] | None:
    """Tell t, x, u from x, t, u, if the first two columns make a full grid."""
    first, second, u = [column.reals() for column in columns]
    shape = (len(np.unique(first)), len(np.unique(second)))
    if shape[0] * shape[1] != len(u):
        return None
    space_axis = conserving_axis(u[np.lexsort([second, first])].reshape(shape))
    if space_axis is None:
        return None
    return ["x", "t", "u"] if space_axis == 0 else ["t", "x", "u"]


def _renamed(columns: list[Variable], names: list[str]) -> list[Variable]:
    return [replace(column, name=name) for column, name in zip(columns, names, strict=True)]
