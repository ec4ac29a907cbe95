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
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..data.trajectories import Trajectories
from ..kernels.arrays import from_lanes, zeros
from ..kernels.compiler import vector_width
from ..kernels.products import add_products
from ..models.collectors import Layout
from ..spectral import Modes, Reals
from .normal_equations import NormalEquations

BATCHES = 32  # Whose scatter gives the standard errors.
COMPLEX_BYTES = 16
_DESIGN_BYTES = 2**19  # Of the design matrix at a time, so that it stays in the cache.
_FEWEST_STEPS = 32  # Of the design matrix at a time.


class Design(Protocol):
    """Turns steps of data into a lane array (K, columns, steps); see `Regressors`."""

    columns: int

    def read(self, u: Modes, force: Modes | None, design: Reals | None = None) -> Reals: ...


DesignOfWidth = Callable[[int], Design]  # Makes one for so many runs side by side.


class BlockSums(NamedTuple):
    grams: Modes  # (runs, blocks, K, columns, columns)
    samples: NDArray[np.int64]  # (runs, blocks)


def lane_groups(runs: int, width: int) -> list[slice]:
    """Return the rows of the runs that share a vector, one in each of its `width` lanes."""
    return [slice(row, row + width) for row in range(0, runs, width)]


class BlockProducts:
    """Sums the products of a design's columns, for each run and each of its equal `blocks`."""

    def __init__(self, new_design: DesignOfWidth, memory: int, blocks: int, layout: Layout) -> None:
        self.memory = memory
        self.width = vector_width()
        self.groups = lane_groups(layout.count, self.width)
        self.designs = [new_design(self.width) for _ in self.groups]
        columns = self.designs[0].columns
        step_bytes = COMPLEX_BYTES * self.width * layout.modes * columns
        # An odd length keeps the columns from falling on the same lines of the cache.
        self.piece_length = max(_DESIGN_BYTES // step_bytes, _FEWEST_STEPS) | 1
        self.block_length = max(math.ceil((layout.states - 1) / blocks), 1)
        # The kernel fills only the lower triangle of each matrix (columns, columns).
        self.grams = zeros(len(self.groups), blocks, layout.modes, columns, columns, 2, self.width)
        self.samples = np.zeros((layout.count, blocks), np.int64)

    def add(self, chunk: Trajectories) -> None:
        for rows, design, grams in zip(self.groups, self.designs, self.grams, strict=True):
            self._add_group(chunk, rows, design, grams)

    def finish(self) -> BlockSums:
        lower = np.concatenate([from_lanes(grams) for grams in self.grams])[: len(self.samples)]
        with np.errstate(invalid="ignore", over="ignore"):  # In runs that blew up.
            upper = np.tril(lower, -1).conj().swapaxes(-1, -2)
            return BlockSums(lower + upper, self.samples)

    def _add_group(self, chunk: Trajectories, rows: slice, design: Design, grams: Reals) -> None:
        """Go through the chunk in pieces, none of which crosses the end of a block."""
        ends = chunk.lengths[rows] - 1  # The number of steps of each run.
        shortest = ends.min()
        longest = ends.max()
        values = None  # A piece of the matrix, (K, columns, steps, 2, lanes). Its memory is reused.
        start = 0
        while start < longest:
            block, into_block = divmod(chunk.first_step + start, self.block_length)
            stop = min(start + self.piece_length, start + self.block_length - into_block, longest)
            force = None if chunk.force is None else chunk.force[rows, start:stop]
            values = design.read(chunk.u[rows, start : stop + 1], force, values)
            if shortest < stop:  # Steps beyond the end of a run must add nothing.
                for lane, end in enumerate(ends):
                    values[:, :, max(end - start, 0) :, :, lane] = 0
            # Lags must not reach back past the start of a run.
            first = max(start, self.memory - 1 - chunk.first_step)
            add_products(values, first - start, stop - start, grams[block], width=self.width)
            self.samples[rows, block] += np.maximum(np.minimum(ends, stop) - first, 0)
            start = stop


class EquationsCollector:
    """Gathers the normal equations of a design that looks at `memory` states, over survivors."""

    def __init__(self, new_design: DesignOfWidth, memory: int, layout: Layout) -> None:
        self.first_run = layout.first
        # With few trajectories, each is cut into blocks of time, and a block is a batch.
        self.blocks = max(BATCHES // layout.total, 1)
        self.products = BlockProducts(new_design, memory, self.blocks, layout)

    @property
    def has_samples(self) -> NDArray[np.bool_]:
        """Which runs are long enough to have added to the sums."""
        return self.products.samples.sum(axis=1) > 0

    def add(self, chunk: Trajectories) -> None:
        self.survivors = np.flatnonzero(chunk.survived)
        self.products.add(chunk)

    def finish(self) -> NormalEquations:
        sums = self.products.finish()
        runs = self.first_run + self.survivors
        # No two blocks of one part share a batch, so nothing is overwritten below.
        batches = (runs[:, None] * self.blocks + np.arange(self.blocks)) % BATCHES
        gram = np.zeros((BATCHES, *sums.grams.shape[2:]), complex)
        gram[batches] = sums.grams[self.survivors]
        samples = np.zeros(BATCHES, np.int64)
        samples[batches] = sums.samples[self.survivors]
        return NormalEquations(gram, samples)
