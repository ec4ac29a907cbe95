"""From a field's snapshots to their modes, a block at a time, with every value checked."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.arrays import MISSING, is_within, lengths_without_tail
from ..runtime import checks
from ..spectral import Modes, Reals
from .grids import Grid, grid_of
from .layout import Field
from .options import Options

AVOID_IT = "read a stretch without it, with `stop=` before it or `start=` after it"
BLOCK = 2**20  # About so many values of a field are read and transformed at a time.
_SAMPLE = 32  # So many runs, and so many of their times, show what the grid is.
_BYTES_PER_MODE = 64  # A complex number, and its copies on the way to `Trajectories`.


@dataclass(frozen=True)
class Piece:
    """The modes of a run or an ensemble, over all of its time or a part.

    Attributes:
        source, label: The file, and the name of the field in it.
        times: (times,)
        modes: (1, runs, times, 1 + K), from k = 0 on; NaN after the end of a run. If the file has
            a force, that is a second entry along the first axis, and is NaN at the last time.
        length, stated: The length of the domain, and the settings that the file states.
        slack: By how much rounding, aliasing or a slight force could move the mean of u.
    """

    source: Path
    label: str
    times: Reals
    modes: Modes
    length: float
    stated: dict[str, Any]
    slack: float

    def __getitem__(self, rows: Any) -> "Piece":
        return replace(self, times=self.times[rows], modes=self.modes[:, :, rows])


def transformed(field: Field, options: Options) -> list[Piece]:
    """Return the field from `start` to `stop`, in one piece, or in several if it has restarts."""
    rows = options.rows_in_span(field.times)
    if not rows.size:
        return []
    span = range(rows[0], rows[-1] + 1)
    stride = len(span) // _SAMPLE + 1
    sample = field.read(field.u, slice(_SAMPLE), slice(span.start, span.stop, stride))
    sample = sample[np.isfinite(sample).all(axis=2) & ~_is_blank(sample)]
    if not sample.size:
        raise ValueError(f"{field.u} was never written, or each snapshot has a missing value")
    grid = grid_of(field, sample, options)
    spectrum = (abs(grid.to_modes(sample)[:, 1:]) ** 2).mean(axis=0)
    slack = 0.01 * np.sqrt(2 * spectrum.sum()) + 3 * np.sqrt(spectrum[-1])
    modes, is_blank = _scanned(field, grid, span, options.kept_modes(len(spectrum)))

    times = field.times[span.start : span.stop]
    piece = Piece(field.source, str(field.u), times, modes, grid.length, field.stated, slack)
    if len(rows) < len(span):
        piece = piece[rows - span.start]
        is_blank = is_blank[:, rows - span.start]
    return _split_at_restarts(_as_far_as_written(piece, is_blank, options))


def _scanned(field: Field, grid: Grid, span: range, kept: int) -> tuple[Modes, NDArray[np.bool_]]:
    """Return the modes of u and of the force, and which snapshots are blank."""
    arrays = [field.u, field.force] if field.force else [field.u]
    shape = len(arrays), field.count("r"), len(span), 1 + kept
    size = _BYTES_PER_MODE * np.prod(shape, dtype=float)
    checks.fits_in_memory(f"reading {field.u}", size, "keep fewer modes, or a shorter span")
    modes = np.full(shape, MISSING)
    is_blank = np.empty(shape[1:3], bool)

    # A block is made of whole chunks, and grows first along the axis that is stored innermost.
    block = {"r": 1, "t": 1} | dict(zip(field.axes, field.u.chunks or (), strict=False))
    for axis in sorted("rt", key=field.axes.find, reverse=True):
        room = max(BLOCK // (block["r"] * block["t"] * field.count("x")), 1)
        block[axis] = min(block[axis] * room, field.count(axis))
    for run, row in itertools.product(
        range(0, shape[1], block["r"]), range(0, len(span), block["t"])
    ):
        runs = slice(run, run + block["r"])
        rows = span[row : row + block["t"]]
        for array, target in zip(arrays, modes, strict=True):
            values = field.read(array, runs, slice(rows.start, rows.stop))
            place = runs, slice(row, row + values.shape[1])
            with np.errstate(invalid="ignore"):  # Infinite values are refused later.
                target[place] = grid.to_modes(values)[..., : 1 + kept]
            if array is field.u:
                is_blank[place] = _is_blank(values)
    return modes, is_blank


def _is_blank(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell which snapshots are all NaN or all one value, as those are that were never written."""
    level = values[..., :1] if values.shape[-1] > 2 else 0
    return ((values == level) | np.isnan(values)).all(axis=-1)


def _as_far_as_written(piece: Piece, is_blank: NDArray[np.bool_], options: Options) -> Piece:
    """End each run before its last blank snapshots, and refuse any others and any missing value."""
    lengths = lengths_without_tail(is_blank[..., None])
    is_written = is_within(lengths, len(piece.times))
    if not is_written.all():
        options.note(
            "the last snapshots of a run are flat or NaN, as if never written: it ends there"
        )
        piece.modes[:, ~is_written] = MISSING

    # A run may start from rest, but then it does not jump to a state that changes slowly.
    u = piece.modes[0]
    changes = np.linalg.norm(np.diff(u[:, :3], axis=1), axis=2)
    if changes.shape[1] == 2:
        is_blank[:, 0] &= changes[:, 0] > 10 * changes[:, 1]
    faults = {
        "holds a value that is empty, NaN, infinite or marked as missing": ~np.isfinite(u).all(
            axis=2
        ),
        "is flat, as if it was never written": is_blank,
        "has no time": ~np.isfinite(piece.times),
    }
    for fault, is_faulty in faults.items():
        for run, row in np.argwhere(is_faulty & is_written)[:1]:
            which = f" of run {run}" if len(u) > 1 else ""
            raise ValueError(
                f"the snapshot{which} at t = {piece.times[row]:.12g} {fault}; {AVOID_IT}"
            )
    return piece[: lengths.max()]


def _split_at_restarts(piece: Piece) -> list[Piece]:
    """Sort the snapshots by time, or, if some times come twice, split them where they go back."""
    times = piece.times
    if (np.diff(times) > 0).all():
        return [piece]
    if not np.isclose(np.diff(np.sort(times)), 0, atol=1e-9 * np.ptp(times)).any():
        return [piece[np.argsort(times)]]
    u = piece.modes[0]
    goes_back = (np.diff(times) < 0) | (u[:, 1:] == u[:, :-1]).all(axis=(0, 2))
    bounds = [0, *np.flatnonzero(goes_back) + 1, len(times)]
    return [piece[first:last] for first, last in itertools.pairwise(bounds)]
