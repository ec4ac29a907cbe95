"""A simulation that has been asked for, and runs when it is read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..data.forcing import Forcing
from ..data.trajectories import Trajectories, force_of, unchecked
from ..equation import Equation
from ..kernels.gaussian import Source
from ..kernels.recorder import Health, blow_up_limit
from ..runtime import checks
from ..runtime.parallel import Executor, ordered_map
from ..runtime.text import printable
from ..spectral import Modes
from .stepping import GivenForce, Run, Stepper, lane_count, random_force

PART = 8  # Trajectories in one task. The same on every CPU, so that sums are taken in one order.
_CHUNK_VALUES = 2**16  # For each trajectory of a chunk: one megabyte.


class Streamable(Protocol):
    """What a stream needs of its model. `Simulator` explains each."""

    viscosity: float
    forcing: Forcing | None
    length: float
    precision: str

    @property
    def step(self) -> float: ...

    @property
    def active_modes(self) -> int: ...

    @property
    def memory(self) -> int: ...

    @property
    def equation(self) -> Equation: ...

    @property
    def parameters(self) -> dict[str, Any]: ...

    def stepper(self, stream: "Stream", width: int) -> Stepper: ...


@dataclass(frozen=True, eq=False, repr=False)
class Stream:
    """Trajectories that are made chunk by chunk, and never held whole. See `FullModel.stream`.

    `fit`, `compare` and the statistics take a stream in place of data, and run its parts in
    parallel. Iterating over it gives `Trajectories` of up to eight runs: a chunk whose
    `first_step` is zero starts new runs, and any other continues the one before from its last
    state. Every pass repeats the same simulation.
    """

    model: Streamable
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
        return self.starts[np.arange(len(self.runs)) % len(self.starts)]

    @property
    def delta(self) -> float:
        """The time between two stored states."""
        return self.gap * self.model.step

    def collect(self) -> Trajectories:
        """Run the whole simulation, and return it."""
        size = 16 * len(self.runs) * (self.steps + 1) * (self.keep + self.forced_modes)
        remedy = "raise gap, lower keep, or call stream instead of simulate"
        checks.fits_in_memory("these trajectories", size, remedy)
        whole = self._empty(0, self.steps)
        if self.executor:
            self._fill_remotely(whole)
        else:
            self._fill_here(whole)
        return whole

    def parts(self) -> list["Stream"]:
        """Return streams of up to eight runs each, which together make this one.

        A part gives the very numbers that its runs have in the whole. It can be pickled, and runs
        where it is read, so that it serves as a unit of work to spread or to store.
        """
        return self._parts(PART)

    def __iter__(self) -> Iterator[Trajectories]:
        for part in self.parts():
            yield from part._chunks(max(_CHUNK_VALUES // self.keep, 1))

    def __repr__(self) -> str:
        size = f"{len(self.runs)} × {self.steps + 1} states of {self.keep} modes"
        return printable(
            f"Stream({size}, delta={self.delta:g}, from a {type(self.model).__name__})"
        )

    @property
    def forced_modes(self) -> int:
        if isinstance(self.force, Forcing):
            return min(len(self.force.sigma), self.keep)
        return 0 if self.force is None else min(self.force.shape[2], self.keep)

    @property
    def _width(self) -> int:
        """How many of the runs share a vector."""
        return lane_count(self.model.precision, len(self.runs))

    @property
    def _model_steps(self) -> int:
        """The steps that the model takes in each run, the spin-up's included."""
        return self.spin_up + self.steps * self.gap

    def _fill_here(self, whole: Trajectories) -> None:
        def fill(part: Stream) -> None:
            part._spun_up(share=1.0).fill(whole[self._rows(part)], self.gap)

        list(ordered_map(fill, self._parts(self._width), "simulating", portable=False))

    def _fill_remotely(self, whole: Trajectories) -> None:
        parts = self._parts(PART)
        results = ordered_map(Stream._whole, parts, "simulating", self.executor)
        for part, result in zip(parts, results, strict=True):
            piece = whole[self._rows(part)]
            piece.u[:] = result.u
            force_of(piece)[:] = force_of(result)
            piece.lengths[:] = result.lengths
            piece.blow_up_time[:] = result.blow_up_time

    def _parts(self, size: int) -> list["Stream"]:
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

    def _start(self) -> list[tuple[slice, Run]]:
        """Return each group of runs that share a vector, after its spin-up, and its rows."""
        groups = self._parts(self._width)
        return [(self._rows(group), group._spun_up(1 / len(groups))) for group in groups]

    def _spun_up(self, share: float) -> Run:
        """Start these runs, which fit in one vector and make `share` of their task's work."""
        model = self.model
        run = Run(
            model.stepper(self, self._width),
            self._force_source(),
            Health(blow_up_limit(model.equation, model.step), self._width),
            count=len(self.runs),
            step=model.step,
            step_share=share / max(self._model_steps, 1),
        )
        run.skip(self.spin_up)
        return run

    def _force_source(self) -> Source:
        if isinstance(self.force, np.ndarray):
            return GivenForce(self.force, self._width)
        return random_force(
            self.force or Forcing((), self.model.step),
            step=self.model.step,
            modes=self.model.active_modes,
            seed=self.seed,
            runs=self.runs,
            width=self._width,
        )

    def _chunks(self, length: int) -> Iterator[Trajectories]:
        """Run one part, `length` stored steps at a time, for as long as any run survives."""
        groups = self._start()
        for first_step in range(0, self.steps, length):
            chunk = self._empty(first_step, min(length, self.steps - first_step))
            for rows, run in groups:
                run.fill(chunk[rows], self.gap)
            yield chunk
            if not chunk.survived.any():
                return

    def _whole(self) -> Trajectories:
        return next(self._chunks(self.steps))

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
            parameters=self.parameters(),
            first_step=first_step,
        )

    def parameters(self) -> dict[str, Any]:
        """Return what the trajectories record of how they were made."""
        parameters = self.model.parameters | {
            "gap": self.gap,
            "spin_up": self.spin_up * self.model.step,
            "seed": self.seed,
            "first_trajectory": self.runs.start,
        }
        if "sigma" in parameters:
            parameters |= self._foreign_force()
        return parameters

    def _foreign_force(self) -> dict[str, Any]:
        """Describe a force that runs in the place of the model's own. An array has no law."""
        force = self.force
        if isinstance(force, np.ndarray):
            return {"sigma": None, "forced_modes": force.shape[2], "correlation_time": None}
        if force is None or force == self.model.forcing:
            return {}
        is_even = len(set(force.sigma)) == 1
        described = {
            "sigma": force.sigma[0] if is_even else list(force.sigma),
            "forced_modes": len(force.sigma),
            "correlation_time": force.correlation_time,
        }
        if force.seed is not None:
            described["force_seed"] = force.seed
        return described
