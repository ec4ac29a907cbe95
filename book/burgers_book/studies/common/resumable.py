"""A pass over a stream that keeps what it gathers in each part, and so can stop and resume.

Runs that many passes read can be kept as well, as a `Recording`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from burgers import Stream, Trajectories

from ...cache import cached
from ...internals import (
    PART,
    Collector,
    Layout,
    Part,
    Together,
    collect_part,
    ordered_map,
    stream_parts,
    unchecked,
)

Start = Callable[[Layout], Collector]  # Makes the collector of one part.
_RECORDED_BYTES = 2**27  # At most, for each part.
_WINDOW = 2**12  # Steps that a recording hands over at a time.


@dataclass(frozen=True)
class Recording:
    """One part of a stream, which is simulated once and then read from the cache."""

    stream: Stream

    @staticmethod
    def suits(stream: Stream) -> bool:
        """Only runs in single precision lose nothing by being stored in it, at half the size."""
        numbers = PART * stream.steps * (stream.keep + stream.forced_modes)
        is_small = numbers * np.dtype(np.complex64).itemsize <= _RECORDED_BYTES
        return stream.model.precision == "single" and is_small

    def first(self, steps: int, modes: int) -> Trajectories:
        """Return the start of the runs, on some of their modes."""
        start = _recorded(self.stream).window(0, steps + 1)
        return _converted(start.coarsen(modes), complex)

    def __iter__(self) -> Iterator[Trajectories]:
        runs = _recorded(self.stream)
        for step in range(0, self.stream.steps, _WINDOW):
            window = _converted(runs.window(step, step + _WINDOW + 1), complex)
            yield unchecked(window, first_step=step)


def gather(
    stream: Stream,
    starts: Sequence[Start],
    description: str,
    runs: int | None = None,
    *,
    record: bool = False,
) -> list[list[Any]]:
    """Return, for each collector, what it gathers in each part, or in those of the first `runs`.

    One simulation serves all the collectors. With `record`, it may serve later calls too.
    """
    parts = stream_parts(stream)
    if runs is not None:
        parts = [part for part in parts if part.layout.first < runs]
    if record and Recording.suits(stream):
        parts = [Part(part.layout, Recording(cast(Stream, part.chunks))) for part in parts]
    work = partial(_gathered_by_all, tuple(starts))
    by_part = ordered_map(work, parts, description, stream.executor)
    return [list(by_collector) for by_collector in zip(*by_part, strict=True)]


@cached
def _gathered_by_all(starts: Sequence[Start], part: Part) -> list[Any]:
    return collect_part(partial(Together, starts), part)


@cached
def _recorded(stream: Stream) -> Trajectories:
    return _converted(stream.collect(), np.complex64)


def _converted(runs: Trajectories, dtype: type) -> Trajectories:
    assert runs.force is not None
    return unchecked(runs, u=runs.u.astype(dtype), force=runs.force.astype(dtype))
