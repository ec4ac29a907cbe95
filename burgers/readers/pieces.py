"""From the pieces that a solver wrote to whole runs.

A piece is a file, a single snapshot, or what follows a restart within a file. No piece is ever
matched with the best of several others. Instead the pieces are first sorted into runs:

1. by their times, if no two of them cover the same time;
2. or else by their folders, or by the start or the end of their names, if that parts all such two;
3. and by the states that they share, as a restart shares one with the piece before it.

Within a run each piece has one neighbour in time, so the work is linear in the number of pieces.
If pieces are left that could belong to several runs, they are refused.
"""

import itertools
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from . import seams, spacing
from .blanks import without_blank_ends
from .options import Options
from .records import Label, Record, Report

_WORD = re.compile(r"\d+(?:\.\d+)?|[^\W\d_]+")  # Of run3_t0.5 these are run, 3, t and 0.5.


def whole_runs(files: list[list[Record]], options: Options, report: Report) -> list[Record]:
    """Join the records of these files, and keep the snapshots from `start` to `stop`."""
    pieces: list[Record] = []
    for file in files:
        for record in without_blank_ends(file, options.stop, report):
            for piece in _split_at_restarts(record):
                pieces.append(replace(piece, number=len(pieces)))
    runs = []
    for with_one_label in _by_label(pieces):
        runs += _joined(with_one_label, options.delta, report)
    if len(runs) < len(pieces):
        report.note(f"{len(pieces)} pieces continue one another, and make up {len(runs)} run(s)")
    runs.sort(key=lambda run: run.number)
    return _within_span(runs, options, report)


def _split_at_restarts(record: Record) -> list[Record]:
    """Split the record where a restart went back in time, and sort the snapshots of each part."""
    for name, coordinate in {"times": record.times, "positions": record.positions}.items():
        if coordinate is not None and not np.isfinite(coordinate).all():
            entry = np.isfinite(coordinate).argmin()
            raise ValueError(f"{record.source}: entry {entry} of the {name} is NaN; fill it in")
    gaps = np.diff(record.times)
    restarts = []
    # Times that are only out of order leave no small gap once they are sorted.
    if len(gaps) > 3 and np.diff(np.sort(record.times)).min() < np.quantile(gaps, 0.25) / 2:
        for row in np.flatnonzero(gaps <= 0).tolist():
            if gaps[row] < 0 or np.array_equal(record.snapshot(row), record.snapshot(row + 1)):
                restarts.append(row + 1)
    parts = np.split(np.arange(len(record)), restarts)
    return [record[rows[np.argsort(record.times[rows], kind="stable")]] for rows in parts]


def _by_label(pieces: list[Record]) -> list[list[Record]]:
    """Keep a file's runs apart. The name of a single snapshot, such as step7/u, is no run's."""
    of_runs = {piece.label for piece in pieces if len(piece) > 1}
    labels = []
    for piece in pieces:
        is_of_a_run = piece.label in of_runs
        labels.append(piece.label if is_of_a_run else Label("", piece.label.run))
    return _grouped(pieces, labels)


def _joined(pieces: list[Record], delta: float | None, report: Report) -> list[Record]:
    if len(pieces) == 1:
        return pieces
    named_runs = _joined_by_names(pieces, delta)
    runs = []
    for group in _by_shared_states(named_runs or pieces):
        runs += _chained(group, delta)

    unfinished = _ending_where_another_starts(runs)
    if unfinished is None:
        return runs
    has_own_folders = len({_folder(run) for run in runs}) == len(runs)
    if named_runs is None and not has_own_folders:
        raise ValueError(
            f"{unfinished.source} may go on after t = {unfinished.times[-1]:g}, but several pieces "
            "cover the same times, and nothing tells which belong to one run; put the files of "
            "each run in a folder of their own, or name them as in run1_part2, and leave out any "
            "that a restart replaced. Within one file, number the runs in a column named run"
        )
    report.note("pieces whose times go on are separate runs, unless their names or states agree")
    return runs


def _joined_by_names(pieces: list[Record], delta: float | None) -> list[Record] | None:
    """Return the runs under the first naming that gives no run two states at one time."""
    for naming in _namings(pieces):
        groups = _grouped(pieces, naming)
        if len(groups) == len(pieces):  # Such as the numbers of all the files, which name no run.
            continue
        runs = []
        for group in groups:
            stretches = _chained(group, delta)
            if any(seams.overlap(*pair) for pair in itertools.pairwise(stretches)):
                break
            runs += stretches
        else:
            return runs
    return None


def _namings(pieces: list[Record]) -> Iterator[list[Hashable]]:
    """Yield the parts of the pieces' paths that might name their runs, the plainest first."""
    yield [None for _ in pieces]
    yield [_folder(piece) for piece in pieces]
    paths = []
    for piece in pieces:
        within_file = _WORD.findall(piece.label.field)
        paths.append((*_folder(piece).parts, *_words(piece), *within_file))
    for ordered in (paths, [path[::-1] for path in paths]):
        known = 1
        for count in range(1, max(map(len, paths)) + 1):
            naming: list[Hashable] = [path[:count] for path in ordered]
            if len(set(naming)) > known:
                known = len(set(naming))
                yield naming


def _by_shared_states(pieces: list[Record]) -> list[list[Record]]:
    """Group each piece with the one that holds its first state, where it starts within that one."""
    starts = np.unique([piece.times[0] for piece in pieces])
    group_of_state: dict[int, int] = {}
    pieces = sorted(pieces, key=lambda piece: piece.times[0])
    groups = []
    for piece in pieces:
        group = piece.number
        if group_of_state:
            group = group_of_state.get(_hash(piece.snapshot(0)), group)
        groups.append(group)
        may_be_shared = spacing.is_near(piece.times, starts, spacing.usual_gap(piece.times) / 4)
        may_be_shared[0] = False  # Runs of an ensemble often share their initial state.
        for block in piece.blocks:
            rows = block[may_be_shared[block]]
            if rows.size:
                group_of_state.update((_hash(state), group) for state in piece.read(rows))
    return _grouped(pieces, groups)


def _chained(pieces: list[Record], delta: float | None) -> list[Record]:
    """Join each piece to the one before it in time, if it continues that."""
    in_time_order = sorted(pieces, key=lambda piece: (piece.times[0], -len(piece)))
    first, *later = _with_snapshots_strung(in_time_order, delta)
    chains = [[first]]
    for piece in later:
        chain = chains[-1]
        previous = chain[-1]
        if piece.times[0] > chain[0].times[0] and seams.is_copy(piece, previous):
            continue
        if seams.continues(previous, piece, delta, named_alike=_named_alike(previous, piece)):
            chain[-1] = previous[: seams.count_before(previous, piece)]  # A restart's rows count.
            chain.append(piece)
        else:
            chains.append([piece])
    return [seams.concatenated(chain) for chain in chains]


def _with_snapshots_strung(pieces: list[Record], delta: float | None) -> Iterator[Record]:
    """Make one piece of single snapshots that follow each other, unless some share a time."""
    for is_single, group in itertools.groupby(pieces, key=lambda piece: len(piece) == 1):
        neighbours = list(group)
        times = np.array([piece.times[0] for piece in neighbours])
        has_poor_stamps = delta and (spacing.has_step(times, delta) or not np.ptp(times))
        if is_single and (np.diff(times).all() or has_poor_stamps):
            yield seams.concatenated(neighbours)
        else:
            yield from neighbours


def _ending_where_another_starts(runs: list[Record]) -> Record | None:
    """Return a run that another could continue, by their times. One with a force cannot be."""
    starts = np.sort([run.times[0] for run in runs])
    for run in runs:
        step = spacing.usual_gap(run.times)
        meets_a_start = spacing.is_near(run.times[-1:] + step, starts, step / 2).any()
        if len(run) == 1 or (meets_a_start and not run.force):
            return run
    return None


def _within_span(runs: list[Record], options: Options, report: Report) -> list[Record]:
    parts = [run[spacing.within(run.times, options.start, options.stop)] for run in runs]
    kept = [part for part in parts if len(part)]
    for run, part in zip(runs, parts, strict=True):
        if kept and len(part) == 0:
            report.note("runs that lie outside the span of time are left out")
        elif len(part) <= options.every:
            raise ValueError(
                f"{run.source}: {len(part)} of a run's {len(run)} snapshots would be read, too few "
                f"for a single step; its times run from {run.times[0]:g} to {run.times[-1]:g}"
            )
    return kept


def _named_alike(one: Record, other: Record) -> bool:
    """Tell whether two pieces are in one folder, with names that differ in one word at most."""
    pairs = itertools.zip_longest(_words(one), _words(other))
    differences = sum(word != other_word for word, other_word in pairs)
    return differences <= 1 and _folder(one) == _folder(other)


def _folder(piece: Record) -> Path:
    return Path(piece.file).absolute().parent


def _words(piece: Record) -> list[str]:
    return _WORD.findall(Path(piece.file).stem)


def _hash(state: np.ndarray) -> int:
    """Hash a state in single precision, since a restart may have gone through such a file."""
    return hash(state.astype(np.complex64).tobytes())


def _grouped(pieces: list[Record], keys: Iterable[Hashable]) -> list[list[Record]]:
    groups: dict[Hashable, list[Record]] = {}
    for piece, key in zip(pieces, keys, strict=True):
        groups.setdefault(key, []).append(piece)
    return list(groups.values())
