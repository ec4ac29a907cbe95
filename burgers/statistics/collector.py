"""One pass over the data, which leaves a `Summary`."""

import bisect
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.fingerprint import hashes
from ..data.stationarity import DataWarning
from ..data.trajectories import BlowUpWarning, Trajectories
from ..models.collectors import Data, Layout, collect_by_part, each_run
from ..runtime import checks
from ..runtime.notices import warn
from . import histogram
from .products import LaggedProducts
from .summary import FEWEST_BATCHES, Summary, merge, steps_within
from .tally import tally

Source = Data | Summary | Sequence[Summary]
_FLATTERED = (
    "the model was fitted on these data, which flatters it; simulate others with another `seed=`, "
    "or hold some out, by fitting with `stop=` and comparing with `start=`"
)


def summarize(data: Source, max_lag: float = 3.0) -> Summary:
    """Read `data` once, and keep what its spectrum, densities and autocorrelations need.

    For eight modes and 600 lags it takes about 2 MB, however long and many the runs are.
    A run that blew up is left out whole, with a `BlowUpWarning`.

    Args:
        data: `Trajectories`, a list of them, a `Stream`, or summaries to be merged.
        max_lag: The longest lag of the autocorrelation, in units of time. Zero skips it, which
            saves most of the work.
    """
    return usable_summary("data", data, max_lag)


def usable_summary(name: str, data: Source, max_lag: float, known: Sequence[int] = ()) -> Summary:
    """Summarize an argument of a public function, and tell its caller what is missing."""
    summary = collect(data, max_lag, known)
    if summary.blown_up:
        lost = (
            f"{summary.blown_up} of the {len(summary)} trajectories in {name} blew up, "
            f"the first at t = {summary.blow_up_time.min():g}"
        )
        if not summary.survived.any():
            raise ValueError(f"{lost}; statistics need at least one that survived")
        warn(BlowUpWarning(f"{lost}; they are left out"))
    if not summary.samples.any():
        raise ValueError(f"{name} holds no states; statistics need at least one")
    has_all_lags = len(summary.lags) > steps_within(max_lag, summary.delta)
    if not has_all_lags and not is_summarized(data):
        end = f"its autocorrelation ends at the lag {summary.lags[-1]:g}"
        warn(UserWarning(f"{name} is shorter than max_lag={max_lag:g}; {end}"))
    return summary


def collect(data: Source, max_lag: float = 3.0, known: Sequence[int] = ()) -> Summary:
    """Return the summary of `data` without a word on blow-ups, even if no run survived.

    It warns if `data` hold states of `known`, the fingerprint of a model's training data.
    """
    max_lag = checks.real("max_lag", max_lag, zero=True)
    if is_summarized(data):
        return merge([data] if isinstance(data, Summary) else data)  # type: ignore[arg-type]
    start = functools.partial(SummaryCollector, max_lag=max_lag, known=known)
    return merge(collect_by_part(data, start))  # type: ignore[arg-type]


def is_summarized(data: Source) -> bool:
    """Return whether `data` is a summary, or a list of them."""
    items = data if isinstance(data, list | tuple) and data else [data]
    return all(isinstance(item, Summary) for item in items)


class SummaryCollector:
    """Gather the sums of one part of the data, each trajectory apart until its fate is known.

    A pair of states belongs to the block of the later one, so no pair is lost between blocks.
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
        self.delta = layout.delta
        self.known = known
        self.equation = layout.equation
        self.bounds = [layout.states * block // blocks for block in range(blocks + 1)]
        self.position = 0  # How many states of each run have been read.
        self.lengths = np.zeros(runs, np.int64)
        self.blow_up_time = np.full(runs, np.inf)
        self.squares = np.zeros((blocks, runs, modes, 2))  # Of the real and the imaginary parts.
        self.counts = np.zeros((blocks, runs, modes, 2, histogram.SIZES), np.uint32)
        self.products = np.zeros((blocks, runs, modes, lags + 1))
        self.series = LaggedProducts(runs * modes, lags, math.ceil(layout.states / blocks))

    def add(self, chunk: Trajectories) -> None:
        if self.known and _holds_any(chunk, self.known):
            self.known = ()  # One warning is enough.
            warn(DataWarning(_FLATTERED))
        self.blow_up_time = np.minimum(self.blow_up_time, chunk.blow_up_time)
        done = 1 if self.position else 0  # A later chunk repeats a state.
        self.lengths += np.maximum(chunk.lengths - done, 0)
        while done < chunk.u.shape[1] and np.isinf(self.blow_up_time).any():
            block = self._block_of(self.position)
            if self.position == self.bounds[block]:
                self._close_block()
            room = self.series.room
            most = min(room.shape[1], self.bounds[block + 1] - self.position)
            u = chunk.u[:, done : done + most]
            tally(u, chunk.lengths - done, self.counts[block], self.squares[block], room)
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
        self.counts[:, is_lost] = 0
        pairs = self._pairs()
        products = np.where(pairs[..., None] > 0, self.products.swapaxes(2, 3), 0)
        counts, lowest = histogram.trimmed(self.counts)
        return Summary(
            delta=self.delta,
            blow_up_time=self.blow_up_time,
            blocks=len(self.bounds) - 1,
            samples=_by_batch(pairs[..., 0]),
            energy=_by_batch(self.squares.sum(axis=-1)),
            pairs=_by_batch(pairs),
            products=_by_batch(products),
            counts=_by_batch(counts),
            lowest=lowest,
            equation=self.equation,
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


def _holds_any(chunk: Trajectories, fingerprint: Sequence[int]) -> bool:
    """A run's first state may be the last of the training data; no later one may."""
    return any(np.isin(hashes(u[1:]), fingerprint).any() for _, u, _ in each_run(chunk))


def _by_batch(sums: NDArray[Any]) -> NDArray[Any]:
    """Turn (blocks, runs, ...) into (batches, ...), with the blocks of a run side by side."""
    return sums.swapaxes(0, 1).reshape(-1, *sums.shape[2:]).copy()
