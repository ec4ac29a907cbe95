"""Square a real field that is given by its modes, without aliasing.

Write u = v + v̄, where v = Σ ûₖ eⁱᵏˣ over 0 < k < M. The positive modes of u² are those of
v² + 2|v|², whose wavenumbers lie between −M and 2M. On a grid of 2M points none of them aliases
onto 1 … M − 1, so one complex transform of that size will do. The zeros in its upper half are
never stored or added.

The transform works in place, decimating in frequency going out and in time coming back. The grid
values are then in a scrambled order, which does not matter for a square, so nothing is permuted.
Each butterfly of the outermost pass deals with one *group* of modes. The caller runs that pass,
and can thus read a group of the square, update it and write it back while it is in registers.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..spectral import Reals
from .arrays import Lanes, Position, Table, loop, zeros
from .layouts import LaneLayout
from .values import Complex, Index

_RADIX = 8  # Sixteen vectors, half of the registers of AVX-512.


def fills_lanes(size: int, width: int) -> bool:
    """Tell whether one transform by itself can fill `width` lanes."""
    return size >= _RADIX**2 and width <= _RADIX


def grid_size(modes: int) -> int:
    """Return 2M, where M is the least power of two above `modes`, and at least 16."""
    return max(2 << modes.bit_length(), 32)


def twiddle_factors(size: int, dtype: type = float) -> Reals:
    """Return the cosines, then the sines. Those for a block of n entries are at n … 2n − 1."""
    factors = zeros(2, 2 * size, dtype=dtype)
    while size > _RADIX:
        radix = _radix(size)
        angles = 2 * np.pi * np.outer(range(radix), range(size // radix)).ravel() / size
        factors[0, size : 2 * size] = np.cos(angles)
        factors[1, size : 2 * size] = np.sin(angles)
        size //= radix
    return factors.ravel()


def padded(position: Any) -> Any:
    """Skip one position in 64, or a butterfly's entries would all fall in one set of the cache."""
    return position + position // 64


@dataclass
class Transform:
    """The transform of `size` entries in `work`. Positions count vectors, as `layout` has them."""

    work: Lanes
    twiddles: Table
    size: int
    layout: LaneLayout
    is_padded: bool = False

    @property
    def groups(self) -> int:
        return self._stride(self.size)

    def group(self, j: Index) -> list[Index]:
        """Return the positions of the modes in group j."""
        return self._butterfly(self.size, j)[: _radix(self.size) // 2]

    def write_group(self, j: Index, u: list[Any]) -> None:
        """Send the modes of group j toward the grid."""
        upper_half = [0 for _ in u]
        self._outward(0, self.size, j, u + upper_half)

    def read_group(self, j: Index) -> list[Complex]:
        """Return group j of the modes of u², times `size`/2."""
        return self._homeward(0, self.size, j)[: _radix(self.size) // 2]

    def square(self) -> None:
        """Do all that lies between writing the groups and reading them."""
        self._square_parts(0, self.size)

    def whole(self, sign: int, start: Position = 0, size: int | None = None) -> None:
        """Take all modes to the grid (+1), or the grid to all modes (−1), in `Across`."""
        work = self.work
        size = size or self.size
        if size == _RADIX:
            for n, z in enumerate(_dft([work[start + n] for n in range(size)], sign)):
                work[start + n] = z
            return
        stride = self._stride(size)
        if sign > 0:
            for j in loop(0, stride):
                self._outward(start, size, j, [work[start + p] for p in self._butterfly(size, j)])
        for part in loop(0, _radix(size)):
            self.whole(sign, start + part * stride, stride)
        if sign < 0:
            for j in loop(0, stride):
                positions = self._butterfly(size, j)
                for p, z in zip(positions, self._homeward(start, size, j), strict=True):
                    work[start + p] = z

    def _square_parts(self, start: Position, whole: int) -> None:
        """Take each part of a block to the grid, square it and bring it back, depth first."""
        parts = _radix(whole)
        span = self.layout.span
        size = whole // parts
        if size == _RADIX:
            for tile in loop(0, parts // span):
                self._square_tile(start + tile * _RADIX)
            return
        for part in loop(0, parts):
            first = start + part * (size // span)
            for j in loop(0, self._stride(size)):
                here, places = self._entries(first + j, size)
                self._outward(first, size, j, [partial(here.__getitem__, p) for p in places])
            self._square_parts(first, size)
            for j in loop(0, self._stride(size)):
                here, places = self._entries(first + j, size)
                for place, z in zip(places, self._homeward(first, size, j), strict=True):
                    here[place] = z

    def _square_tile(self, start: Position) -> None:
        """Do the innermost butterflies, which mix neighbours: each lane takes a block of them."""
        span = self.layout.span
        here = self.work.onward(self._place(start))
        tiles = _RADIX // span
        places_by_tile = [range(tile, _RADIX, tiles) for tile in range(tiles)]
        entries = []
        for places in places_by_tile:
            entries += self.layout.transposed([here[place] for place in places])
        on_grid = _dft(entries, +1)
        squared = _dft([partial(_half_square, v) for v in on_grid], -1)
        for tile, places in enumerate(places_by_tile):
            values = self.layout.transposed(squared[tile * span : (tile + 1) * span])
            for place, z in zip(places, values, strict=True):
                here[place] = z

    def _outward(self, start: Position, size: int, j: Index, entries: list[Any]) -> None:
        """Do butterfly j of a block on `entries`, toward the grid, and store its results."""
        here, places = self._entries(start + j, size)
        turns = self._butterfly(size, j)
        for n, z in enumerate(_dft(entries, +1)):
            here[places[n]] = z * self._twiddle(size, turns[n]) if n else z

    def _homeward(self, start: Position, size: int, j: Index) -> list[Complex]:
        """Return the results of butterfly j of a block, toward the modes."""
        here, places = self._entries(start + j, size)
        turns = self._butterfly(size, j)

        def turned(n: int) -> Complex:
            z = here[places[n]]
            return z * self._twiddle(size, turns[n]).conjugate() if n else z

        return _dft([partial(turned, n) for n in range(len(places))], -1)

    def _butterfly(self, size: int, j: Any) -> list[Any]:
        return [j + n * self._stride(size) for n in range(_radix(size))]

    def _entries(self, first: Position, size: int) -> tuple[Lanes, list[int]]:
        """Return the work from a butterfly's first entry on, and the places of its entries."""
        places = [self._place(position) for position in self._butterfly(size, 0)]
        return self.work.onward(self._place(first)), places

    def _place(self, position: Any) -> Any:
        return padded(position) if self.is_padded else position

    def _stride(self, size: int) -> int:
        return size // _radix(size) // self.layout.span

    def _twiddle(self, size: int, place: Index) -> Complex:
        cosines = size // self.layout.span
        sines = (2 * self.size + size) // self.layout.span
        cosine = self.layout.constant(self.twiddles, cosines + place)
        sine = self.layout.constant(self.twiddles, sines + place)
        return Complex(cosine, sine)


def _radix(size: int) -> int:
    """Return the radix of a block's outermost pass. From 64 on, all end with 8 × 8."""
    return {32: 4, 128: 2, 256: 4, 1024: 4, 2048: 4}.get(size, _RADIX)


def _half_square(v: Complex) -> Complex:
    """Return v²/2 + |v|²."""
    real_squared = v.real * v.real
    return Complex(real_squared + 0.5 * (real_squared + v.imag * v.imag), v.real * v.imag)


def _dft(z: list[Any], sign: int) -> list[Complex]:
    """Return Σₙ zₙ exp(sign·2πi nk/size), for a size of 1, 2, 4 or 8.

    An entry may be a function that returns it, so that it takes no register until it is needed.
    """
    if len(z) == 1:
        return [z[0]() if callable(z[0]) else z[0]]
    even = _dft(z[::2], sign)
    odd = _dft(z[1::2], sign)
    lower = []
    upper = []
    for k, value in enumerate(odd):
        turned = _turn(value, sign * k * 8 // len(z))
        total = even[k] + turned
        difference = even[k] - turned
        if len(z) < _RADIX:
            total = _pinned(total)
            difference = _pinned(difference)
        lower.append(total)
        upper.append(difference)
    return lower + upper


def _pinned(z: Complex) -> Complex:
    return z if z == 0 else Complex(z.real.pinned(), z.imag.pinned())


def _turn(z: Complex, eighths: int) -> Complex:
    """Return z·exp(2πi·eighths/8)."""
    z = z * 1j ** (eighths // 2)
    return (z + 1j * z) * math.sqrt(0.5) if eighths % 2 else z
