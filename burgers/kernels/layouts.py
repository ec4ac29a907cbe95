"""What the lanes of the Galerkin loop hold: trajectories, or consecutive modes of one.

In both, a state is an array (row, position, real or imaginary, lane) that starts at k = 0. The
loop takes the rows in turn, and meets the force and the recorder with one trajectory per lane.
"""

from dataclasses import dataclass, field

import numpy as np
from llvmlite import ir

from ..spectral import Modes, Reals
from .arrays import Lanes, Position, Table, from_lanes, to_lanes, zeros
from .values import Complex, Index, Real, trace, vector


@dataclass(frozen=True)
class Across:
    """A single row, with a position for each mode and a lane for each trajectory."""

    width: int = field(compare=False, repr=False)  # Any number of vectors share one kernel.
    dtype: type = float
    span = 1  # Modes at one position.

    def pack(self, u: Modes) -> Reals:
        return to_lanes(u, self.width, self.dtype)[None]

    def unpack(self, state: Reals) -> Modes:
        return from_lanes(state[0])

    def constant(self, table: Table, position: Position) -> Real:
        return table[position]

    def mode(self, state: Lanes, k: Index) -> Complex:
        return state[0, k]

    def set_mode(self, state: Lanes, k: Index, value: Complex) -> None:
        state[0, k] = value

    def transposed(self, tile: list[Complex]) -> list[Complex]:
        return tile


@dataclass(frozen=True)
class Along:
    """A row for each trajectory, with as many consecutive modes at one position as lanes."""

    width: int
    dtype: type = float

    @property
    def span(self) -> int:
        return self.width

    def pack(self, u: Modes) -> Reals:
        vectors = u.reshape(len(u), -1, self.width)
        state = zeros(*vectors.shape[:2], 2, self.width, dtype=self.dtype)
        state[:, :, 0] = vectors.real
        state[:, :, 1] = vectors.imag
        return state

    def unpack(self, state: Reals) -> Modes:
        rows = state[np.minimum(np.arange(self.width), len(state) - 1)]
        modes = np.ascontiguousarray(rows.swapaxes(2, 3), float).view(complex)
        return modes.reshape(self.width, -1)

    def constant(self, table: Table, position: Position) -> Real:
        return table.consecutive(position * self.width)

    def mode(self, state: Lanes, k: Index) -> Complex:
        return state.column(k // self.width, k % self.width)

    def set_mode(self, state: Lanes, k: Index, value: Complex) -> None:
        state.set_column(k // self.width, k % self.width, value)

    def transposed(self, tile: list[Complex]) -> list[Complex]:
        """Exchange the vectors of a square tile with its lanes."""
        real = _transposed([z.real for z in tile])
        imag = _transposed([z.imag for z in tile])
        return list(map(Complex, real, imag))


LaneLayout = Across | Along


def _transposed(tile: list[Real]) -> list[Real]:
    width = trace.width
    mask = vector(ir.IntType(32))
    rows = [row.ir for row in tile]
    for position in range(width.bit_length() - 1):
        # Each round exchanges one bit of the row's number with that bit of the lane's. In a
        # shuffle, the lanes of the second row are numbered from `width` on.
        bit = 1 << position
        for_clear_bit = [width + lane - bit if lane & bit else lane for lane in range(width)]
        for_set_bit = [pick + bit for pick in for_clear_bit]
        shuffled = []
        for row in range(width):
            picks = mask(for_set_bit if row & bit else for_clear_bit)
            shuffled.append(trace.builder.shuffle_vector(rows[row & ~bit], rows[row | bit], picks))
        rows = shuffled
    return list(map(Real, rows))
