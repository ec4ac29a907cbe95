"""Recognising states that were seen before, from a few numbers.

Each state has a hash, and a fingerprint is the smallest few. Two sets of data thus pick the same
states out of a stretch that they share, wherever it lies in them.
"""

import numpy as np
from numpy.typing import NDArray

from ..spectral import Modes

Hashes = NDArray[np.int64]

_SIZE = 64  # The number of hashes in a fingerprint.
_SPARE_BITS = 12  # Dropping so many of 64 leaves 12 digits of a float, and an int that JSON keeps.
_SCRAMBLER = 0x9E3779B97F4A7C15  # 2⁶⁴ over the golden ratio, which spreads close values apart.


def hashes(u: Modes) -> Hashes:
    """Hash each state but zero, (states, K), by 12 digits of a blend of its first two modes."""
    first = u[:, 0]
    second = u[:, 1] if u.shape[1] > 1 else first
    blend = abs(first + np.pi * 1j * second)  # That of a mirrored or shifted copy differs.
    bits = blend[blend > 0].view(np.uint64)
    rounded = (bits + 2 ** (_SPARE_BITS - 1)) >> _SPARE_BITS
    return ((rounded * _SCRAMBLER) >> _SPARE_BITS).astype(np.int64)


def fingerprint(*parts: Hashes) -> Hashes:
    """Return the fingerprint of the data that have these hashes, or these fingerprints."""
    smallest = [_smallest(part) for part in parts]
    return np.unique(np.concatenate(smallest))[:_SIZE]


def _smallest(part: Hashes) -> Hashes:
    return np.partition(part, _SIZE)[:_SIZE] if len(part) > _SIZE else part
