"""The one compiled loop of the statistics: it reads each state once, for all three of them."""

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from ..kernels.machine_code import compiled
from ..runtime import source_digest
from ..spectral import Modes, Reals
from . import histogram
from .histogram import OFFSET, SHIFT, SIZES, Counts

_TILE = 128  # States that stay in the nearest cache while their modes are read in turn.


def tally(
    u: Modes, lengths: NDArray[np.int64], counts: Counts, squares: Reals, real: Reals
) -> None:
    """Read the first `lengths` states of each run in `u`, (runs, times, K).

    They are added to the histograms `counts`, (rows, K, 2, SIZES), whose rows the runs take in
    turn, and the squares of their two parts to `squares`, (runs, K, 2). Re u is copied to `real`,
    (runs·K, times), padded with zeros.
    """
    _compiled()(u, lengths, counts, squares, real)


def _loop(u: Any, lengths: Any, counts: Any, squares: Any, real: Any) -> None:
    runs, times, modes = u.shape
    for run in range(runs):
        length = min(max(lengths[run], 0), times)
        real[run * modes : (run + 1) * modes, length:times] = 0
        for first in range(0, length, _TILE):
            for k in range(modes):
                tile = u[run, first : min(first + _TILE, length), k]
                bins = counts[run % len(counts), k]
                copy = real[run * modes + k, first:]
                real_squares = 0.0
                imag_squares = 0.0
                for n in range(len(tile)):
                    z = tile[n]
                    copy[n] = z.real
                    real_squares += z.real * z.real
                    imag_squares += z.imag * z.imag
                    bits: Any = np.float64(abs(z.real)).view(np.int64)
                    size = min(max((bits >> SHIFT) - OFFSET, 0), SIZES - 1)
                    # Unsigned indices spare the test for negative ones.
                    bins[np.uint64(z.real < 0), np.uint64(size)] += 1
                squares[run, k, 0] += real_squares
                squares[run, k, 1] += imag_squares


@functools.cache
def _compiled() -> Callable[..., None]:
    u = numba.types.Array(numba.complex128, 3, "A", readonly=True)
    lengths = numba.int64[:]
    counts = numba.uint32[:, :, :, ::1]
    squares = numba.float64[:, :, ::1]
    real = numba.float64[:, :]
    signature = numba.void(u, lengths, counts, squares, real)
    return compiled(
        _loop,
        signature,
        "tally",
        source_digest(Path(__file__), Path(histogram.__file__)),
        sys.version,
    )
