"""From the arrays of a file to its fields, with their axes in order and their coordinates."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime import checks
from ..spectral import Reals
from .arrays import Array
from .catalogue import Catalogue
from .names import NUMBER, listed, usual_role
from .options import Options

_ALL = slice(None)
_ODD_UNIT = re.compile(
    r"(?:[(\[/_]| in) ?([kcmµμun][ms]|msec|min|h|hr|d|(?:kilo|centi|milli|micro|nano)\w+"
    r"|(?:minute|hour|day|year)s?)\b"
)


@dataclass(frozen=True)
class Field:
    """One run or an ensemble, whole or a piece of it, whose values are not read yet.

    Attributes:
        source: The file.
        u, force: As the file has them. The force has one time fewer.
        axes: A letter for each axis of these: r, t, x (for wavenumbers too), or - for length one.
        times, positions: The coordinates; a file need not have the second.
        spectral: Whether the file says that these are modes; None if it says nothing.
        stated: The viscosity, the damping, the length and the solver's step, as far as stated.
    """

    source: Path
    u: Array
    force: Array | None
    axes: str
    times: Reals
    positions: Reals | None
    spectral: bool | None
    stated: dict[str, Any]

    def count(self, axis: str) -> int:
        """Return the number of runs, times or points."""
        return dict(zip(self.axes, self.u.shape, strict=True)).get(axis, 1)

    def read(self, array: Array, runs: slice = _ALL, rows: slice = _ALL) -> NDArray[Any]:
        """Read a block of u or of the force, as (runs, times, points)."""
        values = array.read(tuple({"r": runs, "t": rows}.get(axis, _ALL) for axis in self.axes))
        sizes = dict(zip(self.axes, values.shape, strict=True))
        in_order = values.transpose(np.argsort(list(self.axes)))  # r, t, x is alphabetical.
        return in_order.reshape([sizes.get(axis, 1) for axis in "rtx"])


def fields(source: Path, arrays: list[Array], options: Options) -> Iterator[Field]:
    """Yield the fields among these arrays."""
    catalogue = Catalogue(arrays, options)
    for u in catalogue.fields():
        time, space, wavenumbers, force = (
            catalogue.companion(u, role) for role in ("t", "x", "k", "force")
        )
        spectral = False if space else None
        axis_roles = [*map(options.role_of, u.dimensions), *(options.axes or "")]
        if u.role == "modes" or "k" in axis_roles or (wavenumbers and not space):
            spectral = True
            space = wavenumbers or (space if options.space else None)
        _require_plain_unit(time, "delta", options)
        _require_plain_unit(space, "length", options)
        stated = catalogue.stated(u)
        coordinates = listed(filter(None, [time, space])) or "none"

        grids = [(u, time, space)]
        is_column = u.rank == 1 and space and space.size == u.size
        if space and is_column and ((time and time.rank) or len(np.unique(space.reals())) < u.size):
            grids = list(_pivoted(u, time, space, catalogue.companion(u, "r")))
        for grid, time, space in grids:
            axes, times, positions = _axes(grid, time, space, spectral, options)
            words = {"r": "runs", "t": "time", "x": "wavenumber" if spectral else "space"}
            order = ", ".join(words[axis] for axis in axes.replace("-", ""))
            options.note(
                NUMBER.sub(
                    "*", f"the field is {u}, with axes ({order}) and coordinates {coordinates}"
                )
            )
            force = force and _usable_force(force, grid, axes, options)
            yield Field(source, grid, force, axes, times, positions, spectral, stated)


def _require_plain_unit(coordinate: Array | None, option: str, options: Options) -> None:
    """Refuse a unit other than the second and the metre: u and ν may well have another."""
    odd = coordinate and _ODD_UNIT.search(f"({coordinate.unit}) {coordinate.name}")
    if odd and not getattr(options, option):
        raise ValueError(f"{coordinate} is in {odd[1]}; give `{option}=` in the units of u and ν")


def _pivoted(
    u: Array, time: Array | None, space: Array, runs: Array | None
) -> Iterator[tuple[Array, Array | None, Array | None]]:
    """Yield each run of a long table as an array (times, points), with its coordinates."""
    import pandas as pd

    table = pd.DataFrame({"u": u.read(...).ravel(), "t": 0.0, "run": 0.0})
    for name, column in {"t": time, "x": space, "run": runs}.items():
        if column:
            table[name] = np.broadcast_to(column.reals().ravel(), len(table))
            if not np.isfinite(table[name]).all():
                raise ValueError(f"an entry of {column} is empty or NaN; fill it in")
    # After a restart, or without times, a point comes again. The order of the rows then counts.
    table["again"] = table.groupby(["run", "t", "x"]).cumcount()
    for label, rows in table.groupby("run"):
        snapshots = rows.groupby(["t", "again"], sort=not rows["again"].any())
        positions, columns = np.unique(rows["x"], return_inverse=True)
        sizes = snapshots.size()
        if sizes.min() < len(positions):
            raise ValueError(
                f"a snapshot at t = {sizes.idxmin()[0]:g} has {sizes.min()} of {len(positions)} "
                "points; each needs every point once, so a row is lost, repeated or cut off"
            )
        values = np.empty((len(sizes), len(positions)), rows["u"].dtype)
        values[snapshots.ngroup(), columns] = rows["u"]
        yield (
            Array.holding(
                f"{u} of run {label:g}" if runs else u.name,
                values,
                dimensions=("t", "x"),
                role="pivoted",
            ),
            time and Array.holding(time.name, sizes.index.get_level_values("t")),
            Array.holding(space.name, positions) if space.name else None,
        )


def _axes(
    u: Array, time: Array | None, space: Array | None, spectral: bool | None, options: Options
) -> tuple[str, Reals, Reals | None]:
    """Return the one order of the axes that suits their names and coordinates, and the latter."""
    long_axes = [axis for axis, length in enumerate(u.shape) if length > 1]
    names = dict(enumerate(options.role_of(name) or usual_role(name) for name in u.dimensions))
    if options.axes and u.role != "pivoted":  # A table's own layout has used the option.
        numbers = range(len(u.shape)) if len(options.axes) == len(u.shape) else long_axes
        if len(numbers) != len(options.axes) and u.rank > 1:
            raise ValueError(f"{u} has shape {u.shape}; expected the axes {options.axes}")
        names = dict(zip(numbers, options.axes, strict=False)) if len(numbers) > 1 else {}

    possible: dict[str, tuple[Any, Any]] = {}
    for order in itertools.permutations("xtr"[: u.rank], u.rank):
        letters = dict(zip(long_axes, order, strict=True))
        axes = "".join(letters.get(axis, "-") for axis in range(len(u.shape)))
        named = {axis: names.get(axis, "").replace("k", "x") for axis in letters}
        if any(named[axis] in {"r", "t", "x"} - {letters[axis]} for axis in letters):
            continue
        times = time and _along(time, u, axes.find("t"))
        positions = space and _along(space, u, axes.find("x"))
        if (time is None or times is not None) and (space is None or positions is not None):
            possible[axes] = times, positions

    if not possible:
        coordinates = listed(f"{each} {each.shape}" for each in (time, space) if each)
        raise ValueError(
            f"the axes of {u} {u.shape} do not match runs, time and space {coordinates}; expected "
            "one time for each snapshot and one x for each point, in the order of any `axes=`"
        )
    if len(possible) > 1:
        of_modes = spectral or np.iscomplexobj(u.read((slice(1),) * len(u.shape)))
        orders = sorted(
            axes.replace("-", "").replace("x", "k" if of_modes else "x") for axes in possible
        )
        raise ValueError(
            f"the axes of {u} {u.shape} cannot be told apart; give their order (t time, x space, "
            f'k wavenumber, r run), as in `axes="{orders[0]}"` or `axes="{orders[1]}"`'
        )
    axes, (times, positions) = possible.popitem()
    return axes, _counted_times(u, axes, options) if times is None else times, positions


def _counted_times(u: Array, axes: str, options: Options) -> Reals:
    """Return the times of snapshots that have none."""
    if "t" not in axes:
        raise ValueError("it holds a single snapshot; store its time beside it, as in t = 0.5")
    if not options.delta:
        raise ValueError("it holds no times; give the step as `delta=`, or their name as `time=`")
    count = u.shape[axes.find("t")]
    checks.fits_in_memory(f"reading {u}", 80 * count, "split the file")
    return options.delta * np.arange(count, dtype=float)


def _along(coordinate: Array, u: Array, axis: int) -> Reals | None:
    """Return a coordinate's value at each index of an axis (-1: of none), if it fits that axis."""
    count = u.shape[axis] if axis >= 0 else 1
    if coordinate.rank > 1 and coordinate.shape == u.shape:  # A mesh.
        lines = np.moveaxis(coordinate.reals(), axis, -1).reshape(-1, count)
        return lines[0].copy() if (lines == lines[0]).all() else None
    # In NetCDF-4 a variable may fall short of its unlimited dimension.
    is_its_dimension = u.dimensions[axis : axis + 1] == (coordinate.name,)
    if coordinate.size == count or (coordinate.size > count and is_its_dimension):
        return coordinate.reals().ravel()[:count]
    return None


def _usable_force(force: Array, u: Array, axes: str, options: Options) -> Array | None:
    """Return the force if it has a row for each step. Complex, it may hold the first modes only."""
    expected = [length - (axis == "t") for axis, length in zip(axes, u.shape, strict=True)]
    if len(force.shape) == len(axes) and np.iscomplexobj(force.read((slice(1),) * len(axes))):
        points = axes.find("x")
        expected[points] = min(expected[points], force.shape[points])
    if list(force.shape) == expected and "t" in axes:
        return force
    cause = (
        f"{force} has shape {force.shape}, and a mean force over each step has {tuple(expected)}"
    )
    if options.force:
        raise ValueError(f"{cause}; store an array with one row for each step")
    options.note(f"{cause}, so it is not used")
    return None
