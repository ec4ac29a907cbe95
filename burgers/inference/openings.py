"""The start of the first few runs, with all their modes: what a fitted model is tried against."""

import numpy as np

from ..data.trajectories import Trajectories
from ..models.collectors import Layout, RunInChunk, each_run
from ..models.stream import PART

_STRETCH_VALUES = 2**16  # Steps times modes: 8,192 steps of eight modes, which is one megabyte.
_FEWEST_STEPS = 2**10  # Of a stretch, however many modes there are.


def stretch_steps(modes: int) -> int:
    """Return the most steps for which a model is tried from one start."""
    return max(_STRETCH_VALUES // modes, _FEWEST_STEPS)


class OpeningCollector:
    """Keeps a stretch of each of the first eight runs, or several of each if they are few."""

    def __init__(self, layout: Layout, is_wanted: bool = True) -> None:
        self.delta = layout.delta
        self.steps = stretch_steps(layout.modes) * max(PART // layout.total, 1)
        rows = min(PART - layout.first, layout.count) if is_wanted else 0
        self.pieces: dict[int, list[RunInChunk]] = {row: [] for row in range(rows)}

    def add(self, chunk: Trajectories) -> None:
        self.survived = chunk.survived
        missing = self.steps - chunk.first_step
        if missing <= 0:
            return
        for row, u, force in each_run(chunk.window(0, missing + 1)):
            if row in self.pieces:
                self.pieces[row].append(RunInChunk(row, u.copy(), force.copy()))

    def finish(self) -> list[Trajectories]:
        openings = []
        for row, pieces in self.pieces.items():
            if pieces and self.survived[row]:
                # Each piece after the first starts with the last state of the one before.
                u = np.concatenate([pieces[0].u[:1], *(piece.u[1:] for piece in pieces)])
                force = np.concatenate([piece.force for piece in pieces])
                openings.append(Trajectories(u, self.delta, force if force.size else None))
        return openings
