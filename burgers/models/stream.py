"""A simulation that has been asked for, and runs when it is read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.forcing import Forcing
from ..data.trajectories import Trajectories, force_of, unchecked
from ..runtime import checks
from ..runtime.parallel import Executor, ordered_map
from ..runtime.text import printable
from ..spectral import Modes
from .stepping import Run, runs_at_once

if TYPE_CHECKING:
    from .simulator import Simulator

PART = 8  # Trajectories in one task. The same on every CPU, so that sums are taken in one order.
_CHUNK_VALUES = 2**16  # For each trajectory of a chunk: one megabyte.
_OF_THE_FORCE = "sigma", "forced_modes", "correlation_time"  # Among a model's parameters.


@dataclass(frozen=True, eq=False, repr=False)
class Stream:
    """Trajectories that are made chunk by chunk, and never held whole. See `Simulator.stream`.

    `fit`, `compare` and the statistics take a stream in place of data, and run its parts in
    parallel. Iterating over it gives `Trajectories` of up to eight runs: a chunk whose
    `first_step` is zero starts new runs, and any other continues the one before from its last
    state. Every pass repeats the same simulation.
    """

    model: "Simulator"
    runs: range  # The trajectories' numbers, which pick their random numbers.
    steps: int  # stored
    gap: int
    keep: int
    spin_up: int  # in steps of the model
    seed: int
    starts: Trajectories  # Histories, which the runs take in turn.
    force: Modes | Forcing | None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        # `dataclasses.replace` comes by here too, and the kernels check no bounds.
        checks.whole("gap", self.gap)
        checks.whole("keep", self.keep, 1, self.model.active_modes)
        if self.starts.u.shape[1:] != (self.model.memory, self.model.active_modes):
            raise ValueError("model has other modes or lags than this stream; call its own stream")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise ValueError(
                f"executor={self.executor!r} has no submit; expected a Dask client or such"
            )

    @property
    def initial(self) -> Trajectories:
        """The states up to the start, for each run."""
        if len(self.starts) == len(self.runs):
            return self.starts
        return self.starts[np.arange(len(self.runs)) % len(self.starts)]

    @property
    def delta(self) -> float:
        """The time between two stored states."""
        return self.gap * self.model.step

    @property
    def forced_modes(self) -> int:
        """How many modes of the force are stored."""
        if isinstance(self.force, Forcing):
            return min(len(self.force.sigma), self.keep)
        return 0 if self.force is None else min(self.force.shape[2], self.keep)

    @property
    def model_steps(self) -> int:
        """The steps that the model takes in each run, the spin-up's included."""
        return self.spin_up + self.steps * self.gap

    def collect(self) -> Trajectories:
        """Run the whole simulation, and return it."""
        size = 16 * len(self.runs) * (self.steps + 1) * (self.keep + self.forced_modes)
        remedy = "raise gap, lower keep, or call stream instead of simulate"
        checks.fits_in_memory("these trajectories", size, remedy)
        whole = self._empty(0, self.steps)

        def fill(group: Stream) -> None:
            Run(group).fill(whole[self._rows(group)], self.gap)

        if self.executor is None:
            list(ordered_map(fill, self._groups(), "simulating", portable=False))
            return whole
        parts = self.parts()
        results = ordered_map(Stream.collect, parts, "simulating", self.executor)
        for part, result in zip(parts, results, strict=True):
            piece = whole[self._rows(part)]
            piece.u[:] = result.u
            force_of(piece)[:] = force_of(result)
            piece.lengths[:] = result.lengths
            piece.blow_up_time[:] = result.blow_up_time
        return whole

    def parts(self) -> list["Stream"]:
        """Return streams of up to eight runs each, which together make this one.

        A part gives the very numbers that its runs have in the whole. It can be pickled, and runs
        where it is read, so that it serves as a unit of work to spread or to store.
        """
        return self._parts(PART)

    def __iter__(self) -> Iterator[Trajectories]:
        if len(self.runs) > PART:
            for part in self.parts():
                yield from part
            return
        length = max(_CHUNK_VALUES // self.keep, 1)
        groups = self._groups()
        runs = [Run(group, 1 / len(groups)) for group in groups]
        for first_step in range(0, self.steps, length):
            chunk = self._empty(first_step, min(length, self.steps - first_step))
            for group, run in zip(groups, runs, strict=True):
                run.fill(chunk[self._rows(group)], self.gap)
            yield chunk
            if not chunk.survived.any():
                return

    def __repr__(self) -> str:
        size = f"{len(self.runs)} × {self.steps + 1} states of {self.keep} modes"
        return printable(
            f"Stream({size}, delta={self.delta:g}, from a {type(self.model).__name__})"
        )

    def _groups(self) -> list["Stream"]:
        """Cut the runs into those that share a time loop."""
        return self._parts(runs_at_once(self.model, len(self.runs), self.model_steps))

    def _parts(self, size: int) -> list["Stream"]:
        if len(self.runs) <= size and self.executor is None:
            return [self]
        initial = self.initial
        cuts = [slice(start, start + size) for start in range(0, len(self.runs), size)]
        return [
            replace(
                self,
                runs=self.runs[rows],
                starts=initial[rows],
                force=self.force[rows] if isinstance(self.force, np.ndarray) else self.force,
                executor=None,
            )
            for rows in cuts
        ]

    def _rows(self, part: "Stream") -> slice:
        return slice(part.runs.start - self.runs.start, part.runs.stop - self.runs.start)

    def _empty(self, first_step: int, steps: int) -> Trajectories:
        """Return room for these steps. A slice of its runs is a view, for a `Run` to fill."""
        count = len(self.runs)
        force = np.empty((count, steps, self.forced_modes), complex)
        law = replace(self.force, seed=None) if isinstance(self.force, Forcing) else None
        return unchecked(
            u=np.empty((count, steps + 1, self.keep), complex),
            delta=self.delta,
            force=None if self.force is None else force,
            **self.model.equation.arguments,
            lengths=np.empty(count, np.int64),
            blow_up_time=np.empty(count),
            forcing=law,
            parameters=self._origin(),
            first_step=first_step,
        )

    def _origin(self) -> dict[str, Any]:
        """Return what the trajectories record of how they were made."""
        parameters = self.model.parameters | {
            "gap": self.gap,
            "spin_up": self.spin_up * self.model.step,
            "seed": self.seed,
            "first_trajectory": self.runs.start,
        }
        if isinstance(self.force, np.ndarray) or self.force != self.model.forcing:
            # Another force ran in the place of the model's. Its law is the data's `forcing`.
            parameters = {
                name: parameters[name] for name in parameters if name not in _OF_THE_FORCE
            }
        return parameters
