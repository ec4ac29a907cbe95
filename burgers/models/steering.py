"""Runs that pause, so that their state can be read and corrected."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.trajectories import Trajectories
from ..kernels.arrays import zeros
from ..spectral import Modes, Reals
from .simulator import Simulator
from .stepping import Run, lane_count


class SteeredRuns:
    """The runs of `model` from `start`, for `steps` steps in all; `options` are those of `stream`.

    Their state is a real matrix with a column for each run. Its first rows are Re û₁, Im û₁,
    Re û₂, …, and the rest is all else that the model carries from step to step: its lags, and the
    present value of a coloured force. The time loops stay alive in between, since starting them
    anew would cost more than a reduced model's steps do.
    """

    def __init__(self, model: Simulator, start: Trajectories, steps: int, **options: Any) -> None:
        self.count = len(start)
        self.width = lane_count(model.precision, self.count)
        # Only in a full group does each run have a lane of its own. Spare lanes repeat a run.
        self.lanes = np.arange(math.ceil(self.count / self.width) * self.width) % self.count
        stream = model.stream(steps * model.step, initial=start[self.lanes], **options)
        self.groups = [run for _, run in stream._start()]
        self.arrays = [self._carried_by(group) for group in self.groups]

    @property
    def survived(self) -> NDArray[np.bool_]:
        """Which runs are still bounded."""
        return np.concatenate([group.health.alive for group in self.groups])[: self.count]

    def advance(self, steps: int) -> None:
        for group in self.groups:
            group.skip(steps)

    def push(self, force: Reals) -> None:
        """From now on, drive the runs by a constant force, given in rows like the state's."""
        by_group = np.split(force[:, self.lanes], len(self.groups), axis=1)
        for group, part in zip(self.groups, by_group, strict=True):
            group.force = _HeldForce(part.reshape(-1, 2, self.width))

    def read(self) -> Reals:
        """Return a copy of the state."""
        rows = [np.concatenate(arrays, axis=1) for arrays in zip(*self.arrays, strict=True)]
        return np.concatenate(rows, dtype=float)[:, : self.count]

    def write(self, state: Reals) -> None:
        by_group = state[:, self.lanes].reshape(len(state), -1, self.width)
        for rank, arrays in enumerate(self.arrays):
            row = 0
            for array in arrays:
                array[:] = by_group[row : row + len(array), rank]
                row += len(array)

    def _carried_by(self, group: Run) -> list[Reals]:
        """Return views of the group's state, each with a column for each lane."""
        arrays = group.stepper.carried() + group.force.carried()
        return [array.reshape(-1, self.width) for array in arrays]


def as_rows(u: Modes) -> Reals:
    """Turn modes, (runs, K), into the first 2K rows of a state."""
    return np.ascontiguousarray(u).view(float).T


def as_modes(state: Reals, modes: int) -> Modes:
    """Return the first modes of a state, (runs, modes)."""
    return np.ascontiguousarray(state[: 2 * modes].T).view(complex)


class _HeldForce(NamedTuple):
    value: Reals

    def take(self, steps: int) -> Reals:
        repeated = zeros(steps, *self.value.shape)
        repeated[:] = self.value
        return repeated

    def carried(self) -> list[Reals]:
        return []
