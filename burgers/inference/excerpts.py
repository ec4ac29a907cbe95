"""What the diagnosis keeps of the data as a fit passes over them: little, however long they are."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..data.fingerprint import Hashes, fingerprint, hashes
from ..data.forcing import Forcing
from ..data.trajectories import Trajectories
from ..models.collectors import Layout, each_run
from ..models.stream import PART
from ..spectral import Modes, Reals

_PIECE_STEPS = 2**13  # Of the pieces of all runs together, at one stride.
_PIECE_MODES = 32
_LONGEST_STRIDE = 16
_ENERGIES = 512  # For each run, at most.
_FIRST_HASHES = 32
_KICKS = 512  # The steps of each run by which the strength of its force is judged.
_NEIGHBOURS = 16  # A seam is set beside so many steps on either side,
_SEAM_RATIO = 50  # and its square exceeds theirs so many times.


class Piece(NamedTuple):
    """Consecutive states of one run, and the force between them."""

    u: Modes
    force: Modes  # It has no columns if it was not recorded.


class Kicks(NamedTuple):
    """How hard a run is driven: by its force, or if that is unknown, by the steps of two modes."""

    power: Reals  # The mean square, by mode.
    looks: Reals  # How many independent values that rests on.


@dataclass(eq=False)
class Excerpt:
    """What is kept of one run.

    Attributes:
        number: Of the run, in the data.
        delta: Its step.
        pieces_by_stride: Its opening, at the stride 1 (every state) and at a longer one, which
            shows slow effects. Late runs of a large set have none.
        steps: Of the whole run.
        energies: At equal intervals, throughout.
        hashes: Its fingerprint.
        first_hashes: Of its first states. They give away a much shorter run with the same seed.
        seam: A step at which it jumps.
        named_law: Of its force, if the data name one.
        kicks: In its first steps.
    """

    number: int
    delta: float
    pieces_by_stride: dict[int, list[Piece]]
    steps: int = 0
    energies: Reals = field(default_factory=lambda: np.zeros(0))
    hashes: Hashes = field(default_factory=lambda: np.zeros(0, np.int64))
    first_hashes: Hashes = field(default_factory=lambda: np.zeros(0, np.int64))
    seam: int | None = None
    named_law: Forcing | None = None
    kicks: Kicks | None = None

    @property
    def longest_stride(self) -> int:
        return max(self.pieces_by_stride)

    def kept_steps(self, stride: int) -> int:
        """Return how many steps the pieces at this stride have."""
        return sum(len(piece.force) for piece in self.pieces_by_stride[stride])


class ExcerptCollector:
    """Takes an `Excerpt` of each run of one part that survives."""

    def __init__(self, layout: Layout) -> None:
        steps = max(layout.states - 1, 1)
        share = _PIECE_STEPS // min(layout.total, PART)
        taken_by_earlier_runs = layout.first * min(steps, share)
        self.room = share if taken_by_earlier_runs < _PIECE_STEPS else 0  # In steps, for each run.
        self.strides = {1, min(math.ceil(steps / share), _LONGEST_STRIDE)}
        self.energy_interval = 1
        self.excerpts = []
        for row in range(layout.count):
            pieces: dict[int, list[Piece]] = {stride: [] for stride in sorted(self.strides)}
            self.excerpts.append(Excerpt(layout.first + row, layout.delta, pieces))

    def add(self, chunk: Trajectories) -> None:
        self.survived = chunk.survived
        for stride in self.strides:
            self._add_pieces(chunk, stride)
        self._add_energies(chunk)
        for row, u, force in each_run(chunk):
            run = self.excerpts[row]
            run.steps += len(force)
            low = np.asfortranarray(u[:, :2])  # A copy, so that the chunk is read just once.
            later_hashes = hashes(low[1:])  # Sound runs may share a first state.
            run.hashes = fingerprint(run.hashes, later_hashes)
            if chunk.first_step == 0:
                run.first_hashes = later_hashes[:_FIRST_HASHES].copy()
                run.named_law = chunk.forcing
                run.kicks = _kicks(low, force)
            seam = _seam(low, force, chunk.delta) if run.seam is None else None
            if seam is not None:
                run.seam = chunk.first_step + seam

    def finish(self) -> list[Excerpt]:
        return [self.excerpts[row] for row in np.flatnonzero(self.survived)]

    def _add_pieces(self, chunk: Trajectories, stride: int) -> None:
        steps = min(self.room * stride - chunk.first_step, chunk.u.shape[1] - 1)
        if steps < stride:
            return
        opening = chunk.window(0, steps + 1).coarsen(min(chunk.modes, _PIECE_MODES), stride)
        for row, u, force in each_run(opening):
            self.excerpts[row].pieces_by_stride[stride].append(Piece(u.copy(), force.copy()))

    def _add_energies(self, chunk: Trajectories) -> None:
        """The length of the runs may be unknown, so every other energy goes when they are many."""
        while chunk.first_step + chunk.u.shape[1] > _ENERGIES * self.energy_interval:
            self.energy_interval *= 2
            for run in self.excerpts:
                run.energies = run.energies[::2]
        for row, u, _ in each_run(chunk):
            run = self.excerpts[row]
            next_due = len(run.energies) * self.energy_interval - chunk.first_step
            states = u[next_due :: self.energy_interval]
            run.energies = np.append(run.energies, (abs(states) ** 2).sum(axis=1))


@np.errstate(all="ignore")  # The run may be blowing up.
def _kicks(low: Modes, force: Modes) -> Kicks:
    values = force[:_KICKS] if force.size else np.diff(low[: _KICKS + 1], axis=0)
    power = (abs(values) ** 2).mean(axis=0)
    changes = (abs(np.diff(values, axis=0)) ** 2).sum(axis=0) / max(len(values) - 1, 1)
    persistence = 1 - changes / (2 * np.where(power > 0, power, np.inf))
    looks = len(values) * (1 - persistence**2) / (1 + persistence**2)
    return Kicks(power, np.where(power > 0, looks, len(values)))


def _seam(low: Modes, force: Modes, delta: float) -> int | None:
    """Return the largest step, if it dwarfs those around it and no recorded force caused it."""
    steps = np.diff(low.T)
    squares = (steps.real**2 + steps.imag**2).sum(axis=0)
    largest = int(squares.argmax())
    if largest < 2:
        return None
    # A row that is out of place makes two large steps, so the nearest ones do not count.
    before = squares[: largest - 1][-_NEIGHBOURS:]
    after = squares[largest + 2 :][:_NEIGHBOURS]
    around = np.concatenate([before, after])
    if len(around) < _NEIGHBOURS:
        return None
    pushed = (abs(delta * force[largest, :2]) ** 2).sum()
    return largest if squares[largest] > max(_SEAM_RATIO * around.mean(), 4 * pushed) else None
