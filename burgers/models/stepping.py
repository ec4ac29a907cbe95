"""A few trajectories in the making, one in each vector lane."""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from ..data.forcing import Forcing
from ..data.trajectories import Trajectories, force_of
from ..kernels.arrays import to_lanes
from ..kernels.compiler import vector_width
from ..kernels.gaussian import FORCE, GaussianSource, Source
from ..kernels.recorder import Health, Recording
from ..runtime.parallel import checkpoint
from ..spectral import Modes, Reals, resize

# Steps between two returns to Python: their force fits the cache, and Ctrl-C is heard.
PIECE = 512
_MISSING = complex(np.nan, np.nan)


class Stepper(Protocol):
    """A model's compiled time loop, with the state that it has reached."""

    def state(self) -> Modes:
        """Return the modes in each lane, (lanes, modes)."""

    def advance(self, force: Reals, recording: Recording) -> None:
        """Take a step for each row of the lane array `force`."""

    def carried(self) -> list[Reals]:
        """Return views of all that passes from step to step, as lane arrays; the modes first."""


def lane_count(precision: str, runs: int) -> int:
    """Return how many of `runs` trajectories share a vector. Eight or fewer never take sixteen."""
    if precision == "double":
        return vector_width()
    return min(2 * vector_width(), 16 if runs > 8 else 8)


class Run:
    """Drives a stepper on demand, for the `count` trajectories that share its vectors.

    `step` is the model's time step, and `step_share` the share of a task's progress that it makes.
    """

    def __init__(
        self,
        stepper: Stepper,
        force: Source,
        health: Health,
        *,
        count: int,
        step: float,
        step_share: float,
    ) -> None:
        self.stepper = stepper
        self.force = force
        self.health = health
        self.count = count
        self.step = step
        self.step_share = step_share
        self.steps_taken = 0

    def skip(self, steps: int) -> None:
        """Take `steps` steps, and store nothing."""
        nothing = np.empty((self.count, 1, 0), complex)
        self._advance(nothing, nothing, steps)

    def fill(self, chunk: Trajectories, gap: int) -> None:
        """Write each `gap`-th state from the present one on, and all else, into `chunk`."""
        force = force_of(chunk)
        times = chunk.u.shape[1]
        first_step = self.steps_taken
        chunk.u[:, 0] = self.stepper.state()[: self.count, : chunk.modes]
        self._advance(chunk.u[:, 1:], force, gap)

        alive = self.health.alive[: self.count]
        bounded_steps = self.health.bounded_steps[: self.count]
        chunk.lengths[:] = np.clip((bounded_steps - first_step) // gap + 1, 0, times)
        chunk.blow_up_time[:] = np.where(alive, np.inf, (bounded_steps + 1) * self.step)
        for run, length in enumerate(chunk.lengths):
            chunk.u[run, length:] = _MISSING
            force[run, max(length - 1, 0) :] = _MISSING

    def _advance(self, states: Modes, forces: Modes, gap: int) -> None:
        steps = states.shape[1] * gap
        recording = Recording.of(states, forces, self.health, gap)
        for done in range(0, steps, PIECE):
            if not self.health.alive.any():
                break
            count = min(PIECE, steps - done)
            self.stepper.advance(self.force.take(count), recording.after(done))
            checkpoint(count * self.step_share)
        self.steps_taken += steps


class GivenForce:
    """The rows of an array (trajectories, steps, forced modes), in turn."""

    def __init__(self, force: Modes, width: int) -> None:
        self.remaining = force
        self.width = width

    def take(self, steps: int) -> Reals:
        piece = self.remaining[:, :steps]
        self.remaining = self.remaining[:, steps:]
        return to_lanes(piece, self.width)

    def carried(self) -> list[Reals]:
        return []


def random_force(
    law: Forcing, *, step: float, modes: int, seed: int, runs: range, width: int
) -> Source:
    """Return the means over each `step` of a force that follows `law`, on the first `modes`."""
    law = law.on_first(modes)
    if law.seed is None and not law.correlation_time:
        law = replace(law, dt=step)  # The mean of a white force is white: one draw will do.
    if law.seed is not None:
        seed = law.seed
    substeps = round(step / law.dt)
    source = GaussianSource(seed, runs, FORCE, law.amplitude, width, law.persistence, substeps)
    if not law.mean:
        return source
    return _Shifted(source, to_lanes(resize(np.array([law.mean]), len(law.sigma)), width))


class _Shifted(NamedTuple):
    """A random force with a steady part."""

    source: Source
    mean: Reals  # A lane array, by mode.

    def take(self, steps: int) -> Reals:
        force = self.source.take(steps)
        force += self.mean
        return force

    def carried(self) -> list[Reals]:
        return self.source.carried()
