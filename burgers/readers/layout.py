"""From the variables of a file to its records: one for each run of each field."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..runtime import checks
from ..spectral import Reals
from . import long_tables
from .axes import Axes, coordinate_by_run, length_of, place_of, possible_axes, read_snapshots
from .catalogue import Catalogue
from .options import Options, spelled_axes
from .records import Gridded, Label, Record, Report, Variable, is_complex, listed


def records(
    source: str, variables: list[Variable], options: Options, report: Report
) -> list[Record]:
    """Return the runs among these variables."""
    catalogue = Catalogue(source, variables, options, report)
    fields = catalogue.fields()
    runs: list[Record] = []
    for field in fields:
        runs += _FieldLayout(catalogue, field, is_one_of_many=len(fields) > 1).records()
    return runs


class _FieldLayout:
    """One field of a file, with the variables that belong to it."""

    def __init__(self, catalogue: Catalogue, field: Variable, *, is_one_of_many: bool) -> None:
        self.catalogue = catalogue
        self.source = catalogue.source
        self.options = catalogue.options
        self.report = catalogue.report
        self.field = field
        self.is_one_of_many = is_one_of_many
        self.time = catalogue.nearest(field, "time")
        self.force = catalogue.nearest(field, "force")
        self.space, self.spectral = self._second_coordinate()
        self.stated = catalogue.stated(field)

    def records(self) -> Iterator[Record]:
        self._doubt_unit(self.time, "delta")
        self._doubt_unit(self.space, "length")
        gridded = Gridded(self.field, self.time, self.space)
        if long_tables.is_long(gridded):
            runs = self.catalogue.nearest(self.field, "run")
            for table in long_tables.pivoted(self.source, gridded, runs):
                yield from self._runs(table)
        else:
            yield from self._runs(gridded)

    def _second_coordinate(self) -> tuple[Variable | None, bool | None]:
        """Return the positions or wavenumbers, and whether the file says that these are modes."""
        catalogue = self.catalogue
        axis_roles = {*map(self.options.role_of, self.field.dimensions), *self.options.axis_roles}
        if catalogue.roles[self.field] == "modes" or "wavenumber" in axis_roles:
            return catalogue.nearest(self.field, "wavenumber"), True
        positions = catalogue.nearest(self.field, "space")
        if positions or "space" in axis_roles:
            return positions, False
        wavenumbers = catalogue.nearest(self.field, "wavenumber")
        return wavenumbers, True if wavenumbers else None

    def _doubt_unit(self, coordinate: Variable | None, option: str) -> None:
        """Notice a unit that is neither the second, the metre nor one of those of u."""
        if coordinate is None or getattr(self.options, option):
            return
        units = coordinate.odd_units
        if units and units[0] not in self.field.odd_units:
            self.report.doubt(
                f"unit of {option}",
                f"{self.source}: {coordinate.path} is in {units[0]}, and is used as it stands; if "
                f"u and ν have another unit, give `{option}=` in theirs",
            )

    def _runs(self, gridded: Gridded) -> Iterator[Record]:
        possible = possible_axes(self.source, gridded, self.options)
        shortened = gridded
        if not possible and gridded.time and gridded.time.rank == 1:
            shortened = gridded._replace(time=self._without_last_times(gridded))
            possible = possible_axes(self.source, shortened, self.options)
        if len(possible) != 1:
            raise self._refusal_of_axes(gridded, possible)
        axes = possible[0]
        self._note_axes(gridded, axes)

        field, time, space = shortened
        runs = length_of("run", field, axes)
        if time is None:
            times = [self._counted_times(length_of("time", field, axes))] * runs
        else:
            times = list(coordinate_by_run(time, "time", field, axes))
        positions = None if space is None else coordinate_by_run(space, "space", field, axes)
        force = self._usable_force(field, axes)
        for run in range(runs):
            yield Record(
                file=self.source,
                source=self.source,
                label=Label(field.path, field.run + run),
                times=times[run],
                positions=None if positions is None else positions[run],
                points=length_of("space", field, axes),
                read=partial(read_snapshots, field, axes, run),
                place=partial(place_of, field, axes, run),
                spectral=self.spectral,
                as_modes=self._advice_for_modes(field, axes),
                force=partial(read_snapshots, force, axes, run) if force else None,
                stated=self.stated,
            )

    def _without_last_times(self, gridded: Gridded) -> Variable:
        """Drop the last time, or in NetCDF-4 as many as the field falls short of its dimension."""
        field, time, _ = gridded
        assert time is not None
        lengths = dict(zip(field.dimensions, field.shape, strict=False))
        count = lengths.get(time.name, time.size - 1)
        self.report.note(f"{time.path} has {time.size} times, and only {count} have snapshots")
        return Variable.holding(time.name, time.reals().ravel()[:count])

    def _refusal_of_axes(self, gridded: Gridded, possible: list[Axes]) -> ValueError:
        field, time, space = gridded
        subject = f"{self.source}: the axes of {field.path} {field.shape}"
        if not possible:
            coordinates = listed(f"{each.path} {each.shape}" for each in (time, space) if each)
            remedy = "store one time for each snapshot and one x for each point"
            if self.options.axes:
                remedy = f"give them in another order than {self.options.axes}, or {remedy}"
            return ValueError(f"{subject} do not match its coordinates {coordinates}; {remedy}")
        of_modes = is_complex(field.corner()) if self.spectral is None else self.spectral
        orders = sorted(spelled_axes(axes.values(), of_modes=of_modes) for axes in possible)
        return ValueError(
            f"{subject} cannot be told apart; give their order (t time, x space, k wavenumber, "
            f'r run), as in `axes="{orders[0]}"` or `axes="{orders[1]}"`'
        )

    def _note_axes(self, gridded: Gridded, axes: Axes) -> None:
        paths = [variable.path for variable in gridded if variable]
        if self.is_one_of_many:  # One note then stands for all.
            paths = [re.sub(r"\d+", "*", path) for path in paths]
        words = {"run": "runs", "time": "time", "space": "wavenumber" if self.spectral else "space"}
        order = ", ".join(words[role] for role in axes.values())
        note = f"the field is {paths[0]}, with axes ({order})"
        if paths[1:]:
            note += f" and coordinates {listed(paths[1:])}"
        self.report.note(note)

    def _advice_for_modes(self, field: Variable, axes: Axes) -> str:
        was_pivoted = field is not self.field
        if was_pivoted or self.field.rank == 1:
            return "name the column of their wavenumbers k"
        return f'say so with `axes="{spelled_axes(axes.values(), of_modes=True)}"`'

    def _counted_times(self, count: int) -> Reals:
        """Return the times of snapshots that have none."""
        if count == 1:
            raise ValueError(
                f"{self.source} holds a single snapshot and no time; store its time beside it, "
                "in a text file as a comment such as # t = 0.5"
            )
        if self.options.delta is None:
            remedy = "give the time between two snapshots with `delta=`"
            for vector in self.catalogue.unnamed_vectors():
                if vector.size in (count, self.field.size):
                    remedy += f', or name them, as in `time="{vector.path}"`'
                    break
            raise ValueError(f"{self.source} holds no times; {remedy}")
        checks.fits_in_memory(f"the times of {self.source}", 80 * count, "split the file")
        return self.options.delta * np.arange(count, dtype=float)

    def _usable_force(self, field: Variable, axes: Axes) -> Variable | None:
        """Return the force if it has a row for each step. Of modes, it may hold the first ones."""
        force = self.force
        if force is None or force.rank == 0:
            return None
        of_modes = np.iscomplexobj(field.corner()) if self.spectral is None else self.spectral
        expected = list(field.shape)
        for axis, role in axes.items():
            if role == "time":
                expected[axis] -= 1
            elif role == "space" and of_modes and axis < len(force.shape):
                expected[axis] = min(expected[axis], max(force.shape[axis], 1))
        if list(force.shape) == expected and "time" in axes.values():
            return force
        cause = f"{force.path} has shape {force.shape}, not {tuple(expected)}"
        if self.options.force:
            raise ValueError(f"{self.source}: {cause}; store an array with one row for each step")
        self.report.note(f"{cause} as a mean force over each step has, so it is not used")
        return None
