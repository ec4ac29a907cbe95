"""Which axis of a field is time, which is space, and which counts the runs."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..spectral import Reals
from .names import Role, usual_role
from .options import Options
from .records import Gridded, Rows, Variable

# The role of each axis, by its number, but for those of length one. Wavenumbers count as "space".
Axes = dict[int, Role]

_ROLES: list[Role] = ["space", "time", "run"]  # A field with two axes has the first two.


def possible_axes(source: str, gridded: Gridded, options: Options) -> list[Axes]:
    """Return each assignment that agrees with the axes' names and with the coordinates' shapes."""
    field = gridded.field
    given = [] if field.role else options.axis_roles  # A table's own layout has used the option.
    numbers = list(range(len(field.shape)))
    if len(given) != len(numbers):
        numbers = [axis for axis in numbers if field.shape[axis] > 1]
    if len(numbers) > len(_ROLES) or len(given) not in (0, len(numbers)):
        expected = f"the {len(given)} axes that were given" if given else "runs, time and space"
        raise ValueError(f"{source}: {field.path} has shape {field.shape}; expected {expected}")

    named: dict[int, Role | None]
    if given:
        named = dict(zip(numbers, given, strict=True))
    else:
        role_of = usual_role if field.role else options.role_of
        named = {axis: role_of(name) for axis, name in enumerate(field.dimensions)}
    possible = []
    for roles in itertools.permutations(_ROLES[: len(numbers)]):
        axes = dict(zip(numbers, roles, strict=True))
        if _agrees_with_names(axes, named) and _agrees_with_coordinates(axes, gridded):
            possible.append(axes)
    return possible


def _agrees_with_names(axes: Axes, named: dict[int, Role | None]) -> bool:
    for axis, role in axes.items():
        by_name = "space" if named.get(axis) == "wavenumber" else named.get(axis)
        if by_name in _ROLES and by_name != role:
            return False
    return True


def _agrees_with_coordinates(axes: Axes, gridded: Gridded) -> bool:
    field, time, space = gridded
    if space is not None and _span(space, "space", field, axes) is None:
        return False
    return time is None or _span(time, "time", field, axes) is not None


def _span(coordinate: Variable, role: Role, field: Variable, axes: Axes) -> list[int] | None:
    """Return the axes of the field that a coordinate runs along, or None if it does not fit."""
    own = [axis for axis in axes if axes[axis] == role]
    names = coordinate.dimensions
    if len(names) == 1 and names[0] and names[0] in field.dimensions:
        own = [axis for axis in own if field.dimensions[axis] == names[0]]
    is_mesh = coordinate.shape == field.shape and coordinate.rank > 1
    if is_mesh:
        varies_along_it = own and np.ptp(coordinate.reals(), axis=own[0]).all()
        return list(axes) if varies_along_it else None
    runs = [axis for axis in axes if axes[axis] == "run"]
    for span in (own, sorted(own + runs)):
        if _long_axes([field.shape[axis] for axis in span]) == _long_axes(coordinate.shape):
            return span
    return None


def _long_axes(shape: Any) -> list[int]:
    return sorted(length for length in shape if length > 1)


def length_of(role: Role, field: Variable, axes: Axes) -> int:
    """Return the number of runs, times or points."""
    return next((field.shape[axis] for axis in axes if axes[axis] == role), 1)


def coordinate_by_run(coordinate: Variable, role: Role, field: Variable, axes: Axes) -> Reals:
    """Return the times or the positions of each run, (runs, length)."""
    span = _span(coordinate, role, field, axes) or []
    shape = tuple(field.shape[axis] for axis in span)
    values = coordinate.reals().squeeze()
    if values.shape != shape:
        values = values.T
    own_axes = {number: axes[axis] for number, axis in enumerate(span)}
    arranged = _arranged(values.reshape(shape), own_axes)
    by_run = arranged[:, :, 0] if role == "time" else arranged[:, 0, :]
    runs = length_of("run", field, axes)
    return np.broadcast_to(by_run.copy(), (runs, by_run.shape[1]))  # The copy frees a mesh.


def read_snapshots(field: Variable, axes: Axes, run: int, rows: Rows) -> NDArray[Any]:
    """Read the stretch of a run that holds `rows`, and return those as (rows, points)."""
    first = rows.min()
    chosen = {"run": slice(run, run + 1), "time": slice(first, rows.max() + 1)}
    index = _index(field, axes, chosen, elsewhere=slice(None))
    return _arranged(field.read(index), axes)[0, rows - first]


def place_of(field: Variable, axes: Axes, run: int, row: int, point: int) -> str:
    """Say where in the file a value is."""
    chosen = {"run": run, "time": row, "space": point}
    return field.place(*_index(field, axes, chosen, elsewhere=0))


def _index(field: Variable, axes: Axes, chosen: dict[str, Any], elsewhere: Any) -> tuple[Any, ...]:
    roles = [axes.get(axis, "") for axis in range(len(field.shape))]
    return tuple(chosen.get(role, elsewhere) for role in roles)


def _arranged(values: NDArray[Any], axes: Axes) -> NDArray[Any]:
    """Return `values` as (runs, times, points), with a length of one for a role it lacks."""
    axis_of = {role: axis for axis, role in axes.items()}
    order: list[Role] = ["run", "time", "space"]
    shape = [values.shape[axis_of[role]] if role in axis_of else 1 for role in order]
    present = [axis_of[role] for role in order if role in axis_of]
    return np.moveaxis(values, present, range(len(present))).reshape(shape)
