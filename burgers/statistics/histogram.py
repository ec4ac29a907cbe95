"""Histograms of Re ûₖ whose bins are fixed before the scale of the data is known.

A number's bin is its sign, its exponent and the first five bits of its mantissa, so a bin is 1.6
to 3.1% wide at any scale, and any two histograms can be added or compared.

Counts have the shape (..., sign, size), the positive side first. Only a run of sizes is kept:
column i is size `lowest + i`, except that column 0 reaches down to zero.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..spectral import Reals

Counts = NDArray[np.unsignedinteger[Any]]

_BITS = 5
_LEAST_EXPONENT = -64
_GREATEST_EXPONENT = 32
# The size of x is (the bits of |x| >> SHIFT) − OFFSET.
SHIFT = 52 - _BITS
OFFSET = (1023 + _LEAST_EXPONENT) << _BITS
SIZES = (_GREATEST_EXPONENT - _LEAST_EXPONENT) << _BITS
# The share of values that may be counted as ±0. It moves a distribution function by half as much.
_NEGLIGIBLE = 2.0**-10


def trimmed(counts: Counts) -> tuple[Counts, int]:
    """Return the sizes that matter of `counts`, (blocks, runs, K, 2, SIZES), and the lowest."""
    if counts[..., -1].any():
        raise ValueError(f"the modes reach {2.0**_GREATEST_EXPONENT:.0e}; rescale the data")
    occupied = np.flatnonzero(counts.reshape(-1, SIZES).max(axis=0)[1:]) + 1
    if not len(occupied):
        return narrowed(counts[..., :1]), 0
    first = occupied[0] - 1
    stop = occupied[-1] + 1
    below = counts[..., first + 1 : stop].sum(axis=(0, 1, 3)).cumsum(axis=-1)
    matters_to_some_mode = (below > _NEGLIGIBLE * below[:, -1:]).any(axis=0)
    lowest = int(first + matters_to_some_mode.argmax())
    kept = counts[..., lowest:stop].astype(np.uint64)
    kept[..., 0] += counts[..., :lowest].sum(axis=-1)
    return narrowed(kept), lowest


def narrowed(counts: Counts) -> Counts:
    """Return a copy in the smallest type that holds the counts."""
    return counts.astype(np.min_scalar_type(counts.max()))


def aligned(*histograms: tuple[Counts, int]) -> tuple[list[Counts], int]:
    """Put several (counts, lowest) on the same bins; return the counts and their common lowest."""
    start = min(lowest for _, lowest in histograms)
    stop = max(lowest + counts.shape[-1] for counts, lowest in histograms)
    widened = []
    for counts, lowest in histograms:
        wide = np.zeros((*counts.shape[:-1], stop - start), np.uint64)
        wide[..., 0] = counts[..., 0]
        shift = lowest - start
        wide[..., shift + 1 : shift + counts.shape[-1]] = counts[..., 1:]
        widened.append(wide)
    return widened, start


def edges(sizes: int, lowest: int) -> Reals:
    """Return the 2·`sizes` + 1 edges of the bins, in rising order."""
    upper_sizes = lowest + 1 + np.arange(sizes, dtype=np.int64)
    bits = (OFFSET + upper_sizes) << SHIFT
    positive = bits.view(float)
    return np.concatenate([-positive[::-1], [0.0], positive])


def cumulative(counts: Counts) -> Reals:
    """Return how many values lie below each of the `edges`, (..., 2·sizes + 1)."""
    none = np.zeros((*counts.shape[:-2], 1))
    negative = counts[..., 1, ::-1]
    positive = counts[..., 0, :]
    return np.concatenate([none, negative, positive], axis=-1).cumsum(axis=-1)
