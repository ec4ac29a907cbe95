"""One pass over data of any kind, part by part: what fitting and the statistics are built on.

A *run* is one trajectory. The data are cut twice: across the runs into *parts* of up to eight, and
along time into *chunks*. Each part gets a new `Collector`, which is made from the part's `Layout`,
is handed the part's chunks in order, and finishes with some sums. `collect_by_part` does all this,
and its caller adds up the results. On request, short stored runs come more than eight to a part.

The items of a list may be different runs, or successive chunks of the same runs. Items that
continue each other are called a *group*.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..data.agreement import require_agreement, require_same_sampling
from ..data.forcing import Forcing
from ..data.trajectories import Trajectories, force_of, unchecked
from ..equation import Equation
from ..runtime.parallel import checkpoint, ordered_map
from ..spectral import Modes
from .stream import PART, Stream

Data = Trajectories | Stream | Iterable[Trajectories]
_Result = TypeVar("_Result")
_Result_co = TypeVar("_Result_co", covariant=True)
_WINDOW = 2**13  # Steps of stored data that a collector gets at a time.
UNKNOWN = 2**40  # The size of an iterator is unknown, so it counts as many long runs.
_EXPECTED = "expected Trajectories, a list of them, or a stream"


@dataclass(frozen=True)
class Layout:
    """Where a part lies in the data, and what kind of data they are."""

    first: int  # The number of the part's first run, counted through all the data.
    count: int  # The number of runs in this part.
    total: int  # The number of runs in all the parts.
    states: int  # The number of states in the longest run.
    delta: float
    modes: int
    equation: Equation | None  # None if the viscosity is not known.
    length: float  # Of the domain, in the units of the data's file.
    has_force: bool  # Whether this part records its force.
    forcing: Forcing | None = None  # Its law, if the first runs of the data name one.


class Part(NamedTuple):
    layout: Layout
    chunks: Iterable[Trajectories]


class RunInChunk(NamedTuple):
    """What one chunk holds of one run, without padding."""

    row: int
    u: Modes
    force: Modes  # It has no columns if it was not recorded.


class Collector(Protocol[_Result_co]):
    """Gathers sums over one part.

    Each chunk after the first starts with the last state of the one before. There is at least one
    chunk, and the `survived` of the last tells which runs never blew up. So a collector keeps its
    sums by run, and leaves out the lost runs when it finishes.
    """

    def add(self, chunk: Trajectories) -> None: ...

    def finish(self) -> _Result_co: ...


def collect_by_part(
    data: Data,
    new_collector: Callable[[Layout], Collector[_Result]],
    description: str = "reading",
    *,
    wide: bool = False,
) -> Iterator[_Result]:
    """Yield, in order, what a new collector finds in each part of `data`.

    With `wide`, short runs that are stored come many to a part, which is then a single chunk.
    """
    require_data("data", data)
    work = functools.partial(collect_part, new_collector)
    if isinstance(data, Stream):
        return ordered_map(work, stream_parts(data), "simulating", data.executor)
    if isinstance(data, Trajectories):
        data = [data]
    if isinstance(data, Sequence):
        return ordered_map(work, _stored_parts(data, wide), description, portable=False)
    return _read_once(data, new_collector)


def collect_part(new_collector: Callable[[Layout], Collector[_Result]], part: Part) -> _Result:
    layout, chunks = part
    collector = new_collector(layout)
    for chunk in chunks:
        collector.add(chunk)
        checkpoint()
    return collector.finish()


def require_data(name: str, data: object) -> None:
    """Refuse what is plainly no data. The items of an iterable are checked as they come."""
    if isinstance(data, str | np.ndarray) or not isinstance(data, Trajectories | Iterable):
        raise ValueError(f"{name} is a {type(data).__name__}; {_EXPECTED}")


def each_run(chunk: Trajectories) -> Iterator[RunInChunk]:
    """Yield each run that has a step in `chunk`."""
    for row, length in enumerate(chunk.lengths):
        if length > 1:
            yield RunInChunk(row, chunk.u[row, :length], force_of(chunk)[row, : length - 1])


def stream_parts(stream: Stream) -> list[Part]:
    whole = Layout(
        first=0,
        count=len(stream.runs),
        total=len(stream.runs),
        states=stream.steps + 1,
        delta=stream.delta,
        modes=stream.keep,
        equation=stream.model.equation,
        length=stream.model.length,
        has_force=stream.force is not None,
        forcing=stream.force if isinstance(stream.force, Forcing) else None,
    )
    cut = []
    for part in stream.parts():
        first = part.runs.start - stream.runs.start
        cut.append(Part(replace(whole, first=first, count=len(part.runs)), part))
    return cut


def _layout_of(data: Trajectories, total: int, states: int) -> Layout:
    """Return the layout of data like these, as if they were one part."""
    return Layout(
        first=0,
        count=total,
        total=total,
        states=states,
        delta=data.delta,
        modes=data.modes,
        equation=data.equation,
        length=data.length,
        has_force=data.force is not None,
        forcing=data.forcing,
    )


def _stored_parts(chunks: Sequence[Trajectories], wide: bool) -> list[Part]:
    groups = [list(group) for group in _groups(chunks)]
    total = sum(len(group[0]) for group in groups)
    most_steps = max(sum(chunk.u.shape[1] - 1 for chunk in group) for group in groups)
    whole = _layout_of(groups[0][0], total, most_steps + 1)
    cut = []
    first = 0
    for group in groups:
        head = group[0]
        runs_to_a_window = _WINDOW // head.u.shape[1] if wide and len(group) == 1 else 1
        for rows in _rows_of_parts(head, PART * max(runs_to_a_window, 1)):
            count = rows.stop - rows.start
            layout = replace(whole, first=first, count=count, has_force=head.force is not None)
            cut.append(Part(layout, _windows(group, rows)))
            first += count
    return cut


def _read_once(
    chunks: Iterable[Trajectories], new_collector: Callable[[Layout], Collector[_Result]]
) -> Iterator[_Result]:
    """Feed the collectors of all the parts of a chunk at once, since it will not come again."""
    first = 0
    for group in _groups(chunks):
        head = next(group)
        whole = _layout_of(head, UNKNOWN, UNKNOWN)
        cuts = _rows_of_parts(head, PART)
        collectors = [
            new_collector(replace(whole, first=first + rows.start, count=rows.stop - rows.start))
            for rows in cuts
        ]
        for chunk in itertools.chain([head], group):
            first_step = chunk.first_step - head.first_step
            for rows, collector in zip(cuts, collectors, strict=True):
                collector.add(unchecked(chunk[rows], first_step=first_step))
        for collector in collectors:
            yield collector.finish()
        first += len(head)


def _rows_of_parts(data: Trajectories, size: int) -> list[slice]:
    return [slice(row, min(row + size, len(data))) for row in range(0, len(data), size)]


def _groups(chunks: Iterable[Trajectories]) -> Iterator[Iterator[Trajectories]]:
    """Group chunks by the runs that they belong to, checking that all are of one kind."""
    number = 0
    before: Trajectories | None = None

    def group_number(chunk: Trajectories) -> int:
        nonlocal number, before
        if not isinstance(chunk, Trajectories):
            raise ValueError(f"data holds a {type(chunk).__name__}; {_EXPECTED}")
        if before is not None:
            _require_alike(before, chunk)
            if not _continues(before, chunk):
                number += 1
        before = chunk
        return number

    for _, group in itertools.groupby(chunks, group_number):
        yield group
    if before is None:
        raise ValueError(f"data is empty; {_EXPECTED}")


def _continues(before: Trajectories, chunk: Trajectories) -> bool:
    last_step = before.first_step + before.u.shape[1] - 1
    if chunk.first_step == 0 or chunk.first_step != last_step or len(chunk) != len(before):
        return False
    return np.array_equal(before.u[:, -1], chunk.u[:, 0], equal_nan=True)


def _require_alike(one: Trajectories, other: Trajectories) -> None:
    require_same_sampling(one, other)
    if (one.equation is None) != (other.equation is None):
        raise ValueError("data states the viscosity for some runs only; expected all or none")
    require_agreement("one item of data", one, "another", other)


def _windows(group: list[Trajectories], rows: slice) -> Iterator[Trajectories]:
    for chunk in group:
        part = chunk[rows]
        offset = chunk.first_step - group[0].first_step
        for start in range(0, max(part.u.shape[1] - 1, 1), _WINDOW):
            yield unchecked(part.window(start, start + _WINDOW + 1), first_step=offset + start)
