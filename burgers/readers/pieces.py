"""From the pieces that a solver wrote to whole runs.

Only pieces in one folder, with one name for the field, are joined, and only beyond doubt. First
each restart is joined to the piece whose state it starts from. If then no two pieces cover the same
time, those that follow each other without a gap or a jump are joined too. All others stay separate
runs, which costs a fit only the steps across their seams.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .arrays import Array
from .layout import Field
from .options import Options
from .transform import Piece

_BESIDE = 16  # So many snapshots on each side of a seam show the usual step and change.
_JUMP = 4  # A change of so many usual ones is a jump.
_CLOSE = 0.5  # In units of their size, unrelated states are about 1.4 apart.
_SAME = 1e-4  # States that differ by this share are one, stored in two precisions.

# Returns how many snapshots of the first piece come before the second, or None if they are apart.
_Seam = Callable[[Piece, Piece], int | None]


def strung(snapshots: list[Field]) -> Field:
    """Return one field of the single snapshots in a folder, which are in memory as (1, points)."""
    snapshots = sorted(snapshots, key=lambda snapshot: snapshot.times[0])
    for one, other in itertools.pairwise(snapshots):
        if one.times[0] == other.times[0]:
            raise ValueError(
                f"{other.source.name} has a second snapshot at t = {other.times[0]:g}; "
                "put each run in a folder of its own"
            )
        same_grid = one.u.shape == other.u.shape and np.array_equal(one.positions, other.positions)  # type: ignore[arg-type]
        if not same_grid or one.stated != other.stated:
            raise ValueError(f"{other.source.name} has another grid, or states another setting")
    first = snapshots[0]
    u = Array.holding(str(first.u), np.vstack([snapshot.u.read(...) for snapshot in snapshots]))
    return replace(first, u=u, times=np.concatenate([snapshot.times for snapshot in snapshots]))


def joined(pieces: list[Piece], options: Options) -> list[Piece]:
    """Return the runs that these pieces make up, in the order of their files."""
    groups: dict[object, list[Piece]] = {}
    for piece in pieces:
        kinds, runs, _, modes = piece.modes.shape
        folder = piece.source.absolute().parent
        key = folder, piece.label, kinds, runs, modes, f"{piece.length:g}", str(piece.stated)
        groups.setdefault(key, []).append(piece)

    whole = []
    for group in groups.values():
        group.sort(key=lambda piece: (piece.times[0], -piece.times[-1]))
        group = _chained(group, _at_a_restart)
        if all(one.times[-1] < other.times[0] for one, other in itertools.pairwise(group)):
            group = _chained(group, _at_the_end)
        whole += group
    if len(whole) < len(pieces):
        options.note(f"{len(pieces)} pieces continue one another, and are joined into {len(whole)}")
    if len({piece.times[0] for piece in whole}) > 1:
        options.note(
            "what starts at another time, and may not continue the rest, is a separate run"
        )
    rank = {
        key: number for number, key in enumerate((piece.source, piece.label) for piece in pieces)
    }
    return sorted(whole, key=lambda piece: rank[piece.source, piece.label])


def _chained(pieces: list[Piece], seam: _Seam) -> list[Piece]:
    """Join each piece to the one before it, where `seam` says that it continues that."""
    chains = [[pieces[0]]]
    for piece in pieces[1:]:
        chain = chains[-1]
        before = seam(chain[-1], piece)
        if before is None:
            chains.append([piece])
        elif piece.times[-1] > chain[-1].times[-1]:  # Otherwise it is a copy of a part.
            chain[-1:] = [chain[-1][:before], piece]
    return [_concatenated(chain) for chain in chains]


def _at_a_restart(first: Piece, second: Piece) -> int | None:
    """The second starts from a later state of the first, or is a copy of a part of it.

    The runs of an ensemble may share their initial state, or their final one, so neither is proof.
    """
    row = _row_that_holds(first, second[:1])
    if second.times[-1] > first.times[-1]:
        return row or None
    return row if _row_that_holds(first, second[-1:]) else None


def _row_that_holds(piece: Piece, snapshot: Piece) -> int | None:
    row = int(abs(piece.times - snapshot.times).argmin())
    state = snapshot.modes[0, :, 0, 1:]
    is_same = np.linalg.norm(piece.modes[0, :, row, 1:] - state) <= _SAME * np.linalg.norm(state)
    return row if is_same and np.isclose(piece.times[row], snapshot.times[0], 1e-6, 0) else None


def _at_the_end(first: Piece, second: Piece) -> int | None:
    """The times go on evenly, and u does not jump. No file has the force over such a seam."""
    last = min(len(first.times), _BESIDE) - 1
    around = _concatenated([first[-_BESIDE:], second[:_BESIDE]])
    gaps = np.diff(around.times)
    if len(first.modes) > 1 or len(gaps) < 2:
        return None
    goes_on = abs(gaps[last] / np.delete(gaps, last).mean() - 1) < 0.5
    u = around.modes[0, ..., 1:]
    changes = np.linalg.norm(np.diff(u, axis=1), axis=2)
    usual = _JUMP * np.median(changes, axis=1)
    # At a long step any change is usual, so the states that meet must also be close.
    allowed = np.minimum(usual, _CLOSE * np.linalg.norm(u[:, last], axis=1))
    return len(first.times) if goes_on and (changes[:, last] <= allowed).all() else None


def _concatenated(pieces: list[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    return replace(
        pieces[0],
        times=np.concatenate([piece.times for piece in pieces]),
        modes=np.concatenate([piece.modes for piece in pieces], axis=2),
        slack=max(piece.slack for piece in pieces),
    )
