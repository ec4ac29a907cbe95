"""What the stages hand on: labelled arrays, runs that are not yet read, and a report."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runtime import checks
from ..spectral import Reals
from .names import Role, complex_part

Rows = NDArray[np.intp]
RowReader = Callable[[Rows], NDArray[Any]]

BLOCK = 2**20  # So many values of a field are read and transformed at a time.
ROUNDING = 1e-5  # Relative to u: more than single precision leaves behind.
_ODD_UNIT = re.compile(
    r"(?:[(\[/_]| in) ?([kcmµμun][ms]|msec|min|h|hr|d|(?:kilo|centi|milli|micro|nano)\w+"
    r"|(?:minute|hour|day|year)s?)\b(?!\^?-1)"  # ms-1 is metres per second.
)


@dataclass(frozen=True, eq=False)
class Variable:
    """An array, an attribute or a column. `read` takes an index, and `...` for all of it.

    A `role` is set where the layout of a table tells it; elsewhere the name does.
    """

    name: str
    shape: tuple[int, ...]
    read: Callable[[Any], NDArray[Any]]
    group: str = ""
    dimensions: tuple[str, ...] = ()
    unit: str = ""
    role: Role | None = None
    run: int = 0  # Which of a long table's runs this is.
    cell: Callable[..., str] | None = None  # Says where in a text file an entry is.

    @classmethod
    def holding(cls, name: str, values: Any, **labels: Any) -> "Variable":
        """Return a variable of values that are in memory."""
        return cls(name, np.shape(values), np.asarray(values).__getitem__, **labels)

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}".strip("/")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def rank(self) -> int:
        """The number of axes longer than one: MATLAB stores a vector as a row or a column."""
        return sum(length != 1 for length in self.shape)

    @property
    def odd_units(self) -> list[str]:
        """The units in its name or its attributes, but for the second and the metre."""
        return _ODD_UNIT.findall(f"({self.unit}) {self.name}")

    def reals(self) -> Reals:
        """Read all of it, as a coordinate or a setting."""
        checks.fits_in_memory(f"reading {self.path}", 24 * self.size, "split the file")
        return self.read(...).real.astype(float)

    def corner(self) -> NDArray[Any]:
        """Read the first few values along each axis."""
        return self.read(tuple(slice(4) for _ in self.shape))

    def place(self, *index: int) -> str:
        """Say where in the file an entry is."""
        if self.cell:
            return self.cell(*index)
        return f"{self.path}[{', '.join(map(str, index))}]"


class Gridded(NamedTuple):
    """A field with its times, and its positions or wavenumbers, as far as the file has them."""

    field: Variable
    time: Variable | None
    space: Variable | None


class Label(NamedTuple):
    """Which of a file's runs a record belongs to."""

    field: str
    run: int


@dataclass(frozen=True)
class Record:
    """A run or a piece of one, in the file's own units and order.

    Attributes:
        file: The file in which it starts.
        source: That file, or all its files, for messages.
        label: Which run of the file this is. Only pieces with one label are joined.
        times, positions: The coordinates of the two axes; a file need not have the second.
        points: The length of the second axis.
        read: Returns these snapshots, (rows, points).
        place: Says where in the file the value of a row and a point is.
        spectral: Whether the file says that these are modes; None if it says nothing.
        as_modes: How the user would say that these are modes, for a message.
        force: Returns the mean force over the steps that start at these rows.
        stated: The viscosity, the damping, the length and the solver's step, as far as stated.
        number: Its place among the pieces of all the files, by which the runs are ordered.
    """

    file: str
    source: str
    label: Label
    times: Reals
    positions: Reals | None
    points: int
    read: RowReader
    place: Callable[[int, int], str]
    spectral: bool | None
    as_modes: str
    force: RowReader | None
    stated: dict[Role, Any]
    number: int = 0

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, chosen: Any) -> "Record":
        """Select snapshots, without reading them."""
        rows = np.arange(len(self))[chosen]
        # The file may list its times in falling order; a step's force is at the lower row.
        steps = np.append(np.minimum(rows[:-1], rows[1:]), rows[-1:])
        return replace(
            self,
            times=self.times[rows],
            read=_reading_among(rows, self.read),
            place=lambda row, point: self.place(rows[row], point),
            force=None if self.force is None else _reading_among(steps, self.force),
        )

    def snapshot(self, row: int) -> NDArray[Any]:
        """Read one snapshot, (points,)."""
        return self.read(np.array([row]))[0]

    @property
    def blocks(self) -> list[Rows]:
        """The rows, in lots that take little memory."""
        lots = math.ceil(len(self) * self.points / BLOCK)
        return np.array_split(np.arange(len(self)), min(lots, len(self)))


def _reading_among(rows: Rows, read: RowReader) -> RowReader:
    return lambda chosen: read(rows[chosen])


@dataclass
class Report:
    """What was understood and what is doubtful, each said once however many runs share it."""

    notes: dict[str, None] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def note(self, sentence: str) -> None:
        self.notes[sentence] = None

    def doubt(self, topic: str, sentence: str) -> None:
        self.doubts.setdefault(topic, sentence)


def with_complex_parts_joined(variables: list[Variable]) -> list[Variable]:
    """Replace each pair such as u_real and u_imag by one complex variable, where the first was."""
    pairs: dict[tuple[str, str], dict[str, Variable]] = {}
    for variable in variables:
        name, part = complex_part(variable.name)
        pairs.setdefault((variable.group, name), {})[part] = variable
    joined = {variable: variable for variable in variables}
    for (_, name), pair in pairs.items():
        if pair.keys() == {"re", "im"} and pair["re"].shape == pair["im"].shape:
            read = partial(_read_complex, pair["re"], pair["im"])
            joined[pair["re"]] = replace(pair["re"], name=name, read=read)
            del joined[pair["im"]]
    return list(joined.values())


def _read_complex(real: Variable, imaginary: Variable, index: Any) -> NDArray[Any]:
    return real.read(index) + 1j * imaginary.read(index)


def is_complex(values: NDArray[Any]) -> bool:
    """Tell whether the imaginary parts are more than rounding."""
    return np.iscomplexobj(values) and np.abs(values.imag).max() > ROUNDING * np.abs(values).max()


def listed(names: Iterable[object], most: int = 6) -> str:
    """Join the first few of `names`."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return f"{shown} and {len(texts) - most} more" if len(texts) > most else shown
