"""The sums of products that least squares needs, gathered from one part of the data.

The design matrix has a row for each step, and a column for each term and for the target. It is
never held whole: a kernel computes a piece of it, and a second one adds that piece's products.

The sums are kept apart, so that their scatter can give standard errors. Each run is cut into equal
*blocks* of time, and each block goes into one of 32 *batches*. With many runs a block is a whole
run, and a batch holds several.

For speed, the kernels work on several runs at once, one in each *lane* of the CPU's vectors.
Their arrays have two more axes at the end: the real and the imaginary part, and the lane.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..data.trajectories import Trajectories, force_of
from ..kernels.arrays import from_lanes, zeros
from ..kernels.compiler import vector_width
from ..kernels.products import add_products
from ..models.collectors import UNKNOWN, Layout
from ..models.stream import PART
from ..runtime import checks
from ..spectral import Modes, Reals
from .normal_equations import Mask, NormalEquations

_BATCHES = 32  # Whose scatter gives the standard errors.
_COMPLEX_BYTES = 16
_COPIES_OF_THE_SUMS = 16  # That a fit may hold at once, in its threads and as it solves.
_DESIGN_BYTES = 2**19  # Of the design matrix at a time, so that it stays in the cache.
_FEWEST_STEPS = 32  # Of the design matrix at a time.


class Design(Protocol):
    """Turns steps of data into a lane array (K, columns, steps); see `Regressors`."""

    def read(self, u: Modes, force: Modes | None, design: Reals | None = None) -> Reals: ...


class EquationsCollector:
    """Gathers the normal equations of a design, over the runs that survive.

    Args:
        new_design: Makes the design for so many runs side by side.
        columns: Of the design, with the target.
        memory: The number of states that one of its rows looks at.
        layout: Of the part. If it has more than eight runs, they are short. They are then laid end
            to end in eight rows, since a call for each would cost more than its work.
    """

    def __init__(
        self, new_design: Callable[[int], Design], columns: int, memory: int, layout: Layout
    ) -> None:
        matrix_bytes = _COMPLEX_BYTES * layout.modes * columns**2
        size = _COPIES_OF_THE_SUMS * _BATCHES * matrix_bytes
        checks.fits_in_memory("a fit with these lags", size, "take fewer lags or modes")
        self.layout = layout
        self.memory = memory
        self.width = vector_width()
        self.rows = min(layout.count, PART)
        self.groups = [slice(row, row + self.width) for row in range(0, self.rows, self.width)]
        self.designs = [new_design(self.width) for _ in self.groups]
        step_bytes = _COMPLEX_BYTES * self.width * layout.modes * columns
        # An odd length keeps the columns from falling on the same lines of the cache.
        self.piece_length = max(_DESIGN_BYTES // step_bytes, _FEWEST_STEPS) | 1

        # Of an iterator, only the runs so far are known.
        is_partly_known = layout.total == UNKNOWN or layout.count > PART
        total = layout.first + self.rows if is_partly_known else layout.total
        blocks = max(_BATCHES // total, 1)
        self.block_length = 0
        # The kernel fills only the lower triangle of each matrix (columns, columns).
        self.grams = zeros(len(self.groups), blocks, layout.modes, columns, columns, 2, self.width)
        self.samples = np.zeros((self.rows, blocks), np.int64)

    def add(self, chunk: Trajectories) -> None:
        u = chunk.u
        force = force_of(chunk)
        steps = np.arange(u.shape[1] - 1)
        # Lags must not reach back past the start of a run, and nothing follows its end.
        is_sample = (steps >= self.memory - 1 - chunk.first_step) & (
            steps < chunk.lengths[:, None] - 1
        )
        self.survived = chunk.survived
        if len(chunk) > PART:
            is_sample &= chunk.survived[:, None]
            self.survived = np.ones(PART, bool)
            u, force, is_sample = (_end_to_end(each, u.shape[1]) for each in (u, force, is_sample))
        if not self.block_length:
            is_first_chunk_all = self.layout.states == UNKNOWN or len(chunk) > PART
            states = u.shape[1] if is_first_chunk_all else self.layout.states
            self.block_length = max(math.ceil((states - 1) / self.samples.shape[1]), 1)
        for rank, rows in enumerate(self.groups):
            self._add_group(rank, u[rows], force[rows], is_sample[rows], chunk.first_step)

    def finish(self) -> NormalEquations:
        survivors = np.flatnonzero(self.survived)
        groups, lanes = np.divmod(survivors, self.width)
        by_survivor = self.grams[groups, ..., lanes]  # Copying idle lanes too would be slow.
        lower = from_lanes(np.moveaxis(by_survivor, 0, -1))
        blocks = self.samples.shape[1]
        first = self.layout.first * self.rows // self.layout.count
        # No two blocks of one part share a batch, so nothing is overwritten below.
        batches = ((first + survivors[:, None]) * blocks + np.arange(blocks)) % _BATCHES
        gram = np.zeros((_BATCHES, *lower.shape[2:]), complex)
        with np.errstate(invalid="ignore", over="ignore"):  # Refused when the sums are solved.
            gram[batches] = lower + np.tril(lower, -1).conj().swapaxes(-1, -2)
        samples = np.zeros(_BATCHES, np.int64)
        samples[batches] = self.samples[survivors]
        return NormalEquations(gram, samples)

    def _add_group(self, rank: int, u: Modes, force: Modes, is_sample: Mask, offset: int) -> None:
        """Go through the runs of one vector in pieces, none of which crosses the end of a block."""
        values = None  # A piece of the matrix, (K, columns, steps, 2, lanes). Its memory is reused.
        start = 0
        while start < u.shape[1] - 1:
            block, into_block = divmod(offset + start, self.block_length)
            block %= self.samples.shape[1]
            length = min(self.piece_length, self.block_length - into_block)
            stop = min(start + length, u.shape[1] - 1)
            values = self.designs[rank].read(u[:, start : stop + 1], force[:, start:stop], values)
            lanes, steps = np.nonzero(~is_sample[:, start:stop])
            values[:, :, steps, :, lanes] = 0
            add_products(values, self.grams[rank, block], width=self.width)
            self.samples[self.groups[rank], block] += is_sample[:, start:stop].sum(axis=1)
            start = stop


def _end_to_end(values: NDArray, states: int) -> NDArray:
    """Lay runs, (runs, times, …), end to end in eight rows. Each is padded to `states` by zeros."""
    runs, times, *others = values.shape
    runs_to_a_row = math.ceil(runs / PART)
    padded = np.zeros((PART * runs_to_a_row, states, *others), values.dtype)
    padded[:runs, :times] = values
    return padded.reshape(PART, runs_to_a_row * states, *others)
