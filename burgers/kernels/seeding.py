"""NumPy's `SeedSequence`, restated for many trajectories at once.

One `SeedSequence` takes as long as a few hundred steps of a closure, and a forecast needs two for
each of its many short runs. A test holds this statement to NumPy's, bit for bit.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint32]

_POOL = 4  # Words, into each of which every word of the seed and of the key is mixed.
_MIXING_IN = 0x43B0D7E5, 0x931E8875  # The first constant of each hash, and its ratio to the next.
_DRAWING_OUT = 0x8B51F9DD, 0x58F38DED


def seed_words(seed: int, runs: NDArray[np.int64], purpose: int, count: int) -> NDArray[np.uint64]:
    """Return ``SeedSequence(seed, spawn_key=(run, purpose)).generate_state(count, uint64)``.

    The result has a column for each of the `runs`, whose numbers must be below 2³².
    """
    pool: NDArray[Any] = np.random.SeedSequence(seed).pool[:, None]
    hashes = _POOL * max(_POOL, (seed.bit_length() + 31) // 32)  # So many went into that pool.
    for key in runs.astype(np.uint32), np.uint32(purpose):
        mixed = 0xCA01F9DD * pool - 0x4973F715 * _hashed(key, _MIXING_IN, hashes, _POOL)
        pool = mixed ^ (mixed >> 16)
        hashes += _POOL
    halves = _hashed(pool[np.arange(2 * count) % _POOL], _DRAWING_OUT, 0, 2 * count)
    high_halves = halves[1::2].astype(np.uint64) << np.uint64(32)
    return high_halves | halves[::2]


def _hashed(words: Words | np.uint32, family: tuple[int, int], first: int, count: int) -> Words:
    """Apply `count` successive hashes of a family, one in each row."""
    constants = _constants(*family, first + count + 1)[first:]
    product = (words ^ constants[:-1]) * constants[1:]
    return product ^ (product >> 16)


@functools.cache
def _constants(start: int, ratio: int, count: int) -> Words:
    return np.array([[start * pow(ratio, n, 2**32) % 2**32] for n in range(count)], np.uint32)
