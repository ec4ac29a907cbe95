"""One pass over the data, which leaves a `Summary`."""

import bisect
import functools
import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.fingerprint import hashes
from ..data.trajectories import Trajectories
from ..models.collectors import Data, Layout, collect_by_part, require_data
from ..runtime import checks
from . import histogram
from .products import LaggedProducts
from .steadiness import CourseCollector
from .summary import FEWEST_BATCHES, MOST_BATCHES, Summary, steps_within
from .tally import tally

Source = Data | Summary | Sequence[Summary]
_MANY_RUNS = 128  # Fewer are read in the parts of a stream, and so give the very sums of one.


def summarize(data: Source, max_lag: float = 3.0) -> Summary:
    """Read `data` once, and keep what its spectrum, densities and autocorrelations need.

    For eight modes and 600 lags it takes about 2 MB, however long and many the runs are. A run
    that blew up is left out whole, and counted in `blown_up`, even if no run is left. Each
    statistic of such a summary tells of the loss.

    Args:
        data: `Trajectories`, a list of them, a `Stream`, or summaries to be joined.
        max_lag: The longest lag of the autocorrelation, in the data's unit of time. Zero skips it,
            which saves most of the work. Shorter runs give the lags that they have.
    """
    return summary_of("data", data, max_lag)


def summary_of(name: str, data: Any, max_lag: float, known: Sequence[int] = ()) -> Summary:
    """Summarize the argument `name`, and look in it for states of the fingerprint `known`."""
    max_lag = checks.real("max_lag", max_lag, zero=True)
    parts: Any = data if isinstance(data, list | tuple) and data else [data]
    if not all(isinstance(part, Summary) for part in parts):
        require_data(name, data)
        start = functools.partial(SummaryCollector, max_lag=max_lag, known=known)
        are_many = isinstance(data, Trajectories) and len(data) > _MANY_RUNS
        parts = collect_by_part(data, start, wide=are_many)
    summary = functools.reduce(operator.add, parts)
    if not (summary.samples.any() or summary.blown_up):
        raise ValueError(f"{name} holds no states; statistics need at least one")
    return summary


class SummaryCollector:
    """Gather the sums of one part of the data, each trajectory apart until its fate is known.

    A pair of states belongs to the block of the later one, so no pair is lost between blocks.
    In a part of over 32 runs, several share a histogram. Such a part comes in one chunk, which
    tells their fate.
    """

    def __init__(self, layout: Layout, max_lag: float = 3.0, known: Sequence[int] = ()) -> None:
        runs = layout.count
        modes = layout.modes
        blocks = math.ceil(FEWEST_BATCHES / layout.total)
        lags = min(steps_within(max_lag, layout.delta), max(layout.states - 1, 0))
        checks.fits_in_memory(
            f"the autocorrelations of {modes} modes at {lags:,} lags",
            8 * runs * modes * lags * (32 + blocks),
            "lower max_lag, or keep fewer modes or states",
        )
        self.layout = layout
        self.known = known
        self.repeats_training = False
        self.courses = CourseCollector(layout)
        self.bounds = [layout.states * block // blocks for block in range(blocks + 1)]
        self.position = 0  # How many states of each run have been read.
        self.lengths = np.zeros(runs, np.int64)
        self.blow_up_time = np.full(runs, np.inf)
        self.squares = np.zeros((blocks, runs, modes, 2))  # Of the real and the imaginary parts.
        self.counts = np.zeros(
            (blocks, min(runs, MOST_BATCHES), modes, 2, histogram.SIZES), np.uint32
        )
        self.products = np.zeros((blocks, runs, modes, lags + 1))
        self.series = LaggedProducts(runs * modes, lags, math.ceil(layout.states / blocks))

    def add(self, chunk: Trajectories) -> None:
        self.courses.add(chunk)
        if self.known:  # A run's first state may be the last of the training data.
            later = chunk.u[:, 1:, :2].reshape(-1, min(chunk.modes, 2))
            self.repeats_training |= bool(np.isin(hashes(later), self.known).any())
        self.blow_up_time = np.minimum(self.blow_up_time, chunk.blow_up_time)
        done = 1 if self.position else 0  # A later chunk repeats a state.
        lengths = chunk.lengths * chunk.survived
        self.lengths += np.maximum(lengths - done, 0)
        while done < chunk.u.shape[1] and np.isinf(self.blow_up_time).any():
            block = self._block_of(self.position)
            if self.position == self.bounds[block]:
                self._close_block()
            room = self.series.room
            most = min(room.shape[1], self.bounds[block + 1] - self.position)
            u = chunk.u[:, done : done + most]
            tally(u, lengths - done, self.counts[block], self.squares[block], room)
            count = u.shape[1]
            self.series.advance(count)
            self.position += count
            done += count

    def finish(self) -> Summary:
        self._close_block()
        self.products[..., 0] = self.squares[..., 0]  # The lag zero.
        is_lost = np.isfinite(self.blow_up_time)
        self.lengths[is_lost] = 0
        self.squares[:, is_lost] = 0
        if len(is_lost) <= MOST_BATCHES:
            self.counts[:, is_lost] = 0
        pairs = self._pairs()
        products = np.where(pairs[..., None] > 0, self.products.swapaxes(2, 3), 0)
        counts, lowest = histogram.trimmed(self.counts)
        return Summary(
            delta=self.layout.delta,
            blow_up_time=self.blow_up_time,
            blocks=len(self.bounds) - 1,
            samples=_by_batch(pairs[..., 0]),
            energy=_by_batch(self.squares.sum(axis=-1)),
            pairs=_by_batch(pairs),
            products=_by_batch(products),
            counts=_by_batch(counts),
            lowest=lowest,
            equation=self.layout.equation,
            length=self.layout.length,
            forcing=self.layout.forcing,
            courses=self.courses.finish(),
            repeats_training=self.repeats_training,
        )

    def _pairs(self) -> NDArray[np.int64]:
        """Return the number of pairs of states, (blocks, runs, lags)."""
        lags = np.arange(self.products.shape[-1])
        states_before_bounds = np.minimum.outer(self.bounds, self.lengths)
        pairs_before_bounds = np.maximum(states_before_bounds[..., None] - lags, 0)
        return np.diff(pairs_before_bounds, axis=0)

    def _block_of(self, state: int) -> int:
        return bisect.bisect_right(self.bounds, state) - 1

    def _close_block(self) -> None:
        if self.position and self.series.lags:
            sums = self.products[self._block_of(self.position - 1), ..., 1:]
            sums[:] = self.series.take().reshape(sums.shape)


def _by_batch(sums: NDArray[Any]) -> NDArray[Any]:
    """Turn (blocks, runs, ...) into (batches, ...), with the blocks of a run side by side."""
    rows = sums.swapaxes(0, 1).reshape(-1, *sums.shape[2:])
    batches = range(min(len(rows), MOST_BATCHES))
    return np.stack([rows[batch::MOST_BATCHES].sum(axis=0, dtype=rows.dtype) for batch in batches])
