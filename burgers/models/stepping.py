"""A few trajectories in the making, one in each vector lane."""

import functools
import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from ..data.arrays import MISSING
from ..data.forcing import Forcing
from ..data.trajectories import Trajectories, force_of
from ..kernels.arrays import to_lanes
from ..kernels.compiler import ManyVectors, vector_width
from ..kernels.gaussian import FORCE, GaussianSource, Source
from ..kernels.recorder import Health, Recording, blow_up_limit
from ..runtime import checkpoint
from ..spectral import Modes, Reals, resize

if TYPE_CHECKING:
    from .simulator import Simulator
    from .stream import Stream

# Steps between two returns to Python: their force fits the cache, and Ctrl-C is heard.
PIECE = 512
_SHORT = 2**13  # Steps × modes of a run that takes no longer than setting up its time loop.
_MOST_LANES = 256  # Their arrays still fit the cache.


class Stepper(Protocol):
    """A model's time loop, with the state that it has reached.

    A *lane array* has the shape (..., modes, real or imaginary, lanes), with a run in each lane.
    """

    def state(self) -> Modes:
        """Return the modes in each lane, (lanes, modes)."""

    def advance(self, force: Reals, recording: Recording) -> None:
        """Take a step for each row of the lane array `force`."""

    def carried(self) -> list[Reals]:
        """Return views of all that passes from step to step, as lane arrays; the modes first."""


def runs_at_once(model: "Simulator", runs: int, steps: int) -> int:
    """Return how many of `runs` should share a time loop that takes `steps` steps in a row.

    Long runs go one vector at a time, and short ones in dozens or hundreds.
    """
    values = steps * model.active_modes
    if values > _SHORT:
        return _vector(model.precision, runs)
    return min(16 * (_SHORT // values), _MOST_LANES)


def lanes_for(precision: str, runs: int) -> int:
    """Return the lanes of the fewest vectors that hold `runs` trajectories."""
    vector = _vector(precision, runs)
    return vector if runs <= vector else ManyVectors(math.ceil(runs / vector) * vector)


def _vector(precision: str, runs: int) -> int:
    """Return how many of `runs` trajectories share a vector. Eight or fewer never take sixteen."""
    if precision == "double":
        return vector_width()
    return min(2 * vector_width(), 16 if runs > 8 else 8)


class Run:
    """Drives the time loop of all the runs of `stream`, on demand, from the end of their spin-up.

    They make `share` of the progress of the task in hand.
    """

    def __init__(self, stream: "Stream", share: float = 1.0) -> None:
        model = stream.model
        self.count = len(stream.runs)
        self.width = lanes_for(model.precision, self.count)
        self.step = model.step
        self.stepper = model.stepper(stream, self.width)
        self.force = _force_source(stream, self.width)
        self.health = Health(blow_up_limit(model.equation, model.step), self.width)
        self.step_share = share / stream.model_steps
        self.steps_taken = 0
        self.skip(stream.spin_up)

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
        for run in np.flatnonzero(~alive):
            length = chunk.lengths[run]
            chunk.u[run, length:] = MISSING
            force[run, max(length - 1, 0) :] = MISSING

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


def _force_source(stream: "Stream", width: int) -> Source:
    """Return the mean force over each step of the model."""
    if isinstance(stream.force, np.ndarray):
        return GivenForce(stream.force, width)
    step = stream.model.step
    law = _as_drawn(stream.force, step, stream.model.active_modes)
    seed = stream.seed if law.seed is None else law.seed
    substeps = round(step / law.dt)
    source = GaussianSource(
        seed, stream.runs, FORCE, law.amplitude, width, law.persistence, substeps
    )
    if not law.mean:
        return source
    return _Shifted(source, to_lanes(resize(np.array([law.mean]), len(law.sigma)), width))


@functools.lru_cache
def _as_drawn(law: Forcing | None, step: float, modes: int) -> Forcing:
    """Return the law from which a model of this step and these modes draws its force."""
    law = (law or Forcing((), step)).on_first(modes)
    if law.seed is None and not law.correlation_time:
        return replace(law, dt=step)  # The mean of a white force is white: one draw will do.
    return law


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
