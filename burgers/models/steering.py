"""Runs that pause, so that their state can be read and corrected."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.trajectories import Trajectories
from ..spectral import Modes, Reals
from .simulator import Simulator
from .stepping import GivenForce, Run, lanes_for


class SteeredRuns(Run):
    """The runs of `model` from `start`, for `steps` steps in all; `options` are those of `stream`.

    Their state is a real matrix with a column for each run. Its first rows are Re û₁, Im û₁,
    Re û₂, …, and the rest is all else that the model carries from step to step: its lags, and the
    present value of a coloured force. The time loop stays alive in between, since starting it
    anew would cost more than a reduced model's steps do.
    """

    def __init__(self, model: Simulator, start: Trajectories, steps: int, **options: Any) -> None:
        self.runs = len(start)
        # Only in full vectors does each run have a lane of its own. Spare lanes repeat a run.
        self.run_of_lane = np.arange(lanes_for(model.precision, self.runs)) % self.runs
        initial = start[self.run_of_lane]
        super().__init__(model.stream(steps * model.step, initial=initial, **options))
        carried = self.stepper.carried() + self.force.carried()
        self.arrays = [array.reshape(-1, self.width) for array in carried]

    @property
    def survived(self) -> NDArray[np.bool_]:
        """Which runs are still bounded."""
        return self.health.alive[: self.runs]

    def push(self, force: Modes, steps: int) -> None:
        """Take `steps` steps under a constant force, (runs, forced modes)."""
        held = np.broadcast_to(force[self.run_of_lane, None], (self.width, steps, force.shape[1]))
        self.force = GivenForce(held, self.width)
        self.skip(steps)

    def read(self) -> Reals:
        """Return a copy of the state."""
        return np.concatenate(self.arrays, dtype=float)[:, : self.runs]

    def write(self, state: Reals) -> None:
        """Replace the state."""
        rest = state[:, self.run_of_lane]
        for array in self.arrays:
            array[:] = rest[: len(array)]
            rest = rest[len(array) :]


def as_rows(u: Modes) -> Reals:
    """Turn modes, (runs, K), into the first 2K rows of a state."""
    return np.ascontiguousarray(u).view(float).T


def as_modes(state: Reals, modes: int) -> Modes:
    """Return the first modes of a state, (runs, modes)."""
    return np.ascontiguousarray(state[: 2 * modes].T).view(complex)
