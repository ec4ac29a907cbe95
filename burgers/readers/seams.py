"""Two pieces side by side: whether the second continues the first, and the two as one."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import spacing
from .records import Record, RowReader, Rows

_BESIDE = 16  # So many snapshots on each side of a seam show the usual change in a step.
_JUMP = 4  # A change of so many usual ones is a jump.
_CLOSE = 0.3  # In units of their size, unrelated states are about 1.4 apart.


def count_before(first: Record, second: Record) -> int:
    """Return how many snapshots of `first` lie before `second`, whatever their jitter."""
    step = spacing.usual_gap(max(first, second, key=len).times)
    return int(first.times.searchsorted(second.times[0] - step / 2))


def overlap(first: Record, second: Record) -> bool:
    """Tell whether `second`, which starts no earlier, starts before `first` has ended."""
    return count_before(first, second) < len(first)


def is_copy(piece: Record, original: Record) -> bool:
    """Tell whether `original` has the first and the last snapshot of `piece`, at their times."""
    if piece.times[-1] > original.times[-1] or not _same_grid(piece, original):
        return False
    for row in (0, len(piece) - 1):
        same_time = int(np.abs(original.times - piece.times[row]).argmin())
        if not np.allclose(original.snapshot(same_time), piece.snapshot(row)):
            return False
    return True


def continues(first: Record, second: Record, delta: float | None, *, named_alike: bool) -> bool:
    """Tell whether `second` takes up the run of `first`: at its end, or as a restart within it.

    The times must go on evenly, and u must not jump. At a long step any change is usual, so that
    proves little: unless the pieces are `named_alike`, the states that meet must also be close.
    """
    kept = count_before(first, second)
    is_restart = kept < len(first)
    if kept == 0 or second.times[-1] <= first.times[-1] or len(first) == len(second) == 1:
        return False
    if not _same_grid(first, second) or first.stated != second.stated:
        return False
    # No file has the force over the step from its last snapshot to the next file's first.
    has_every_force = first.force and second.force and is_restart
    if (first.force or second.force) and not has_every_force:
        return False

    before = first[max(kept - _BESIDE, 0) : kept]
    seam = concatenated([before, second[:_BESIDE]])
    is_even = spacing.is_roughly_even(seam.times) if delta else spacing.even_step(seam.times)
    if not is_even:
        return False
    u = seam.read(np.arange(len(seam)))
    changes = np.linalg.norm(np.diff(u, axis=0), axis=1)
    last = len(before) - 1
    if not changes[last] <= _JUMP * np.nanmedian(changes):
        return False
    if is_restart:
        return _are_close(first.snapshot(kept), u[last + 1])
    return named_alike or _are_close(u[last], u[last + 1])


def concatenated(pieces: list[Record]) -> Record:
    """Return one record that reads from these in turn."""
    first = pieces[0]
    if len(pieces) == 1:
        return first
    for piece in pieces:
        if not _same_grid(piece, first):
            raise ValueError(
                f"{piece.source}, {piece.place(0, 0)}: the grid differs from that of the first "
                f"snapshot, in {first.source}; all need the same points"
            )
    lengths = [len(piece) for piece in pieces]
    piece_of_row = np.repeat(np.arange(len(pieces)), lengths)
    row_in_piece = np.concatenate([np.arange(length) for length in lengths])
    is_one_file = pieces[-1].source == first.source

    def in_turn(readers: list[RowReader]) -> RowReader:
        def read(rows: Rows) -> NDArray[Any]:
            lots = np.split(rows, np.flatnonzero(np.diff(piece_of_row[rows])) + 1)
            return np.vstack([readers[piece_of_row[lot[0]]](row_in_piece[lot]) for lot in lots])

        return read

    def place(row: int, point: int) -> str:
        piece = pieces[piece_of_row[row]]
        within_file = piece.place(row_in_piece[row], point)
        return within_file if is_one_file else f"{within_file} of {piece.source}"

    forces = [piece.force for piece in pieces if piece.force]
    return replace(
        first,
        source=first.source if is_one_file else f"{first.file} and the files after it",
        times=np.concatenate([piece.times for piece in pieces]),
        read=in_turn([piece.read for piece in pieces]),
        place=place,
        force=in_turn(forces) if len(forces) == len(pieces) else None,
    )


def _are_close(state: NDArray[Any], other: NDArray[Any]) -> bool:
    return bool((state - other).std() <= _CLOSE * other.std())


def _same_grid(one: Record, other: Record) -> bool:
    same_positions = np.array_equal(one.positions, other.positions)  # type: ignore[arg-type]
    return one.points == other.points and same_positions
