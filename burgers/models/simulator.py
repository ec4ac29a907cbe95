"""The `simulate` and `stream` that all models share: their arguments, and what each one means."""

import json
from abc import ABC, abstractmethod
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.agreement import is_same_step, require_same_domain, require_whole_record
from ..data.forcing import Forcing
from ..data.trajectories import Trajectories, require_trajectories
from ..equation import Damping, Equation
from ..runtime import checks
from ..runtime.parallel import Executor
from ..spectral import Modes, from_grid, to_grid
from .histories import checked_states, last_states
from .saving import save_model
from .seeds import default_seed, require_other_seed
from .stepping import Stepper
from .stream import Stream

if TYPE_CHECKING:
    from xarray import DataArray

_MOST_RUNS = 2**31  # A run's number must fit a word of its seed.
Force = Modes | Forcing | None  # The force of a simulation: its values, its law, or none.


class Simulator(ABC):
    """What every model is: it says how it starts and how it steps, and gets the rest from here.

    A subclass sets the attributes `viscosity` and `forcing`, and `damping` and `length` if it has
    them. It writes `step`, `active_modes`, `parameters`, `default_starts` and `stepper`. It may
    also write `memory`, `least_memory` and `check_force`. For a closure that is a function of past
    states, `FunctionModel` has done all that.
    """

    viscosity: float
    damping: Damping | None = None  # With it, the wavenumber q decays at νq² + Σ c·qᵖ.
    forcing: Forcing | None  # The law of the model's own force.
    length = 2 * np.pi  # Of the domain.
    precision = "double"  # Of the arithmetic in its time loop.
    states: Trajectories | None = None  # Of its training data, if its runs continue those.

    def simulate(
        self,
        duration: float,
        trajectories: int | None = None,
        *,
        gap: int = 1,
        keep: int | None = None,
        spin_up: float = 0.0,
        seed: int | None = None,
        initial: ArrayLike | Trajectories | None = None,
        force: ArrayLike | Forcing | None = None,
        first_trajectory: int = 0,
        executor: Executor | None = None,
    ) -> Trajectories:
        """Run the model on all cores. Trajectory i depends on (seed, i) and nothing else.

        Args:
            duration: The time from the first stored state to the last.
            trajectories: How many runs: by default, as many as `initial` or `force` has, or one.
            gap: Store every gap-th state, and the mean force between two.
            keep: Store modes 1 … keep; all active modes by default.
            spin_up: The time to run before the first stored state.
            seed: Picks the random force, and the noise of a reduced model. Two calls with one
                seed share them. By default it is 0, or follows from the states that are continued,
                those of `initial` or of a closure's data, so that a sequel never repeats its force.
            initial: Modes from k = 1, (modes,) or (trajectories, modes), padded with zeros; or
                `Trajectories` with all the model's modes, whose last states are continued.
            force: Replaces the model's own: (trajectories, steps, forced modes), with a row for
                each step of the model, the spin-up's included. Or a `Forcing`; one with the seed
                of a full run gives this model the very force of that run.
            first_trajectory: The number of the first run, to make an ensemble in instalments.
                Give each instalment the same `seed`.
            executor: A Dask client, or a `concurrent.futures` executor, to run on.
        """
        return self.stream(
            duration,
            trajectories,
            gap=gap,
            keep=keep,
            spin_up=spin_up,
            seed=seed,
            initial=initial,
            force=force,
            first_trajectory=first_trajectory,
            executor=executor,
        ).collect()

    def stream(
        self,
        duration: float,
        trajectories: int | None = None,
        *,
        gap: int = 1,
        keep: int | None = None,
        spin_up: float = 0.0,
        seed: int | None = None,
        initial: ArrayLike | Trajectories | None = None,
        force: ArrayLike | Forcing | None = None,
        first_trajectory: int = 0,
        executor: Executor | None = None,
    ) -> Stream:
        """Like `simulate`, but return a `Stream`, which needs the same memory at any length."""
        gap = checks.whole("gap", gap)
        stored = f"stored steps (gap {gap} × dt {self.step:g} = {gap * self.step:g})"
        steps = checks.steps_in("duration", duration, gap * self.step, stored)
        skipped = checks.steps_in(
            "spin_up", spin_up, self.step, f"steps of {self.step:g}", zero=True
        )
        if keep is None:
            keep = self.active_modes
        keep = checks.whole("keep", keep, 1, self.active_modes)
        first = checks.whole("first_trajectory", first_trajectory, 0, _MOST_RUNS)
        drive = self._drive(force, skipped + steps * gap)
        starts = None if initial is None else self.history(initial)
        count = _number_of_runs(trajectories, starts, drive)
        size = 32 * count * self.memory * self.active_modes
        checks.fits_in_memory("these trajectories", size, "run fewer")

        if seed is None:
            continued = self.states if starts is None else starts
            seed = 0 if continued is None else default_seed("continuing", continued.u[0, -1])
        seed = checks.whole("seed", seed, 0)
        if force is None and isinstance(initial, Trajectories) and self._is_sequel(initial, first):
            require_other_seed("initial", initial, seed)
        runs = range(first, first + count)
        if starts is None:
            starts = self.default_starts(seed, runs)
        self.check_force(drive)
        if isinstance(drive, np.ndarray):
            drive = np.broadcast_to(drive, (count, *drive.shape[1:]))
        return Stream(
            model=self,
            runs=runs,
            steps=steps,
            gap=gap,
            keep=keep,
            spin_up=skipped,
            seed=seed,
            starts=starts,
            force=drive,
            executor=executor,
        )

    def replay(
        self, data: Trajectories, *, seed: int | None = None, first_trajectory: int = 0
    ) -> Stream:
        """Follow `data` from their first states, under their force, as far as they go.

        The runs start from the first `memory` states, so they stand beside
        ``data.window(model.memory - 1)``. Sharing the force takes most of the sampling noise out of
        a comparison. If the data do not record it, or the model has none, it runs on its own.

        Args:
            data: Runs of one length, at the model's step, with at least its modes. A record of
                the force must reach the last of those that is forced.
            seed, first_trajectory: Pick the model's own random numbers; see `simulate`.
        """
        require_trajectories("data", data)
        require_same_domain("data", data, "the model", self)
        require_whole_record(data, self)
        if not is_same_step(data.delta, self.step):
            raise ValueError(f"data has delta={data.delta:g}; expected the model's, {self.step:g}")
        if data.u.shape[1] <= self.memory:
            raise ValueError(
                f"data has {data.u.shape[1]} states in a run; expected more than the "
                f"{self.memory} that the model starts from"
            )
        future = data.window(self.memory - 1)
        return self.stream(
            (future.u.shape[1] - 1) * self.step,
            seed=seed,
            initial=data.window(0, self.memory),
            force=None if self.forcing is None else future.force,
            first_trajectory=first_trajectory,
        )

    def simulate_field(
        self,
        duration: float,
        trajectories: int | None = None,
        *,
        points: int | None = None,
        gap: int = 1,
        spin_up: float = 0.0,
        seed: int | None = None,
        initial: ArrayLike | None = None,
        mean: float | None = None,
    ) -> "DataArray":
        """Like `simulate`, but take and return the field u, (trajectory, time, x), on a grid.

        x counts from the leftmost point of the domain. A run that blows up is NaN from then on.

        Args:
            duration, trajectories, gap, spin_up, seed: See `simulate`.
            points: Of the grid: by default as many as `initial` has, and at least 2K + 1.
            initial: Values of u at equal steps in x, without the repeated end point: (points,) or
                (trajectories, points).
            mean: Of u, which also carries the field along; by default that of `initial`, or zero.
        """
        import xarray as xr

        modes = self.active_modes
        u = checks.finite("initial", np.zeros(64) if initial is None else initial, float)
        if u.ndim not in (1, 2) or u.shape[-1] < 3:
            raise ValueError(f"initial has shape {u.shape}; expected u on 3 points or more")
        if points is None:
            points = max(u.shape[-1], 2 * modes + 1)
        points = checks.whole("points", points, 2 * modes + 1)
        means = u.mean(axis=-1) if mean is None else checks.finite("mean", [mean], float, 1)
        start = None if initial is None else from_grid(u, min(modes, (u.shape[-1] - 1) // 2))

        runs = self.simulate(
            duration, trajectories, gap=gap, spin_up=spin_up, seed=seed, initial=start
        )
        speed = np.reshape(means, (-1, 1, 1))
        ages = runs.times[:, None] + spin_up
        carried_along = runs.u * np.exp(-1j * self.equation.wavenumbers(modes) * speed * ages)
        labels = {
            "trajectory": np.arange(len(runs)),
            "time": runs.times,
            "x": self.length / points * np.arange(points),
        }
        attributes: dict[str, Any] = {
            "viscosity": self.viscosity,
            "length": self.length,
            "delta": runs.delta,
        }
        if self.damping:  # As text, since NetCDF holds no mapping.
            attributes["damping"] = json.dumps(list(self.damping.items()))
        field = speed + to_grid(carried_along, points)
        return xr.DataArray(field, labels, name="u", attrs=attributes)

    def save(self, path: str | PathLike[str], *, overwrite: bool = True) -> None:
        """Write a readable JSON file, atomically. `burgers.load` reads it."""
        save_model(self, path, overwrite=overwrite)

    @property
    @abstractmethod
    def step(self) -> float:
        """The time step."""

    @property
    @abstractmethod
    def active_modes(self) -> int:
        """How many modes the model evolves."""

    @abstractmethod
    def default_starts(self, seed: int, runs: range) -> Trajectories:
        """Return the histories of `memory` states that `runs` take in turn, unless given others."""

    @property
    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """What the trajectories record of the model."""

    @abstractmethod
    def stepper(self, stream: Stream, width: int) -> Stepper:
        """Return the time loop for the runs of `stream`, at the states `stream.initial`.

        It has `width` lanes, which is at least the number of runs. `burgers.models.stepping`
        describes what a time loop does.
        """

    @property
    def memory(self) -> int:
        """How many states one step looks at."""
        return 1

    @cached_property
    def equation(self) -> Equation:
        """The viscosity, the damping and the length as one."""
        return Equation.of(self.viscosity, self.damping, self.length)

    @property
    def least_memory(self) -> int:
        """The fewest states that will do for a history. The past before them counts as still."""
        return self.memory

    def history(self, initial: ArrayLike | Trajectories, name: str = "initial") -> Trajectories:
        """Return the last `memory` states of each run. A single state counts as a still past."""
        if not isinstance(initial, Trajectories):
            states = checked_states(name, initial, self.active_modes)
            still = np.repeat(states[:, None], self.memory, axis=1)
            return Trajectories(still, self.step, length=self.length)
        require_same_domain(name, initial, "the model", self)
        if not initial.survived.all():
            raise ValueError(f"{name} holds a run that blew up; pass {name}[{name}.survived]")
        shortest = initial.lengths.min()
        if shortest < self.least_memory:
            raise ValueError(
                f"{name} has a run of {shortest} states; the model needs {self.least_memory}"
            )
        if self.memory > 1 and not is_same_step(initial.delta, self.step):
            raise ValueError(f"{name} has delta={initial.delta:g}; expected {self.step:g}")
        return last_states(name, initial, self.active_modes, self.memory, self.step)

    def check_force(self, drive: Force) -> None:  # noqa: B027  # Most models take any.
        """Raise a ValueError if the model would be wrong under this force."""

    def _is_sequel(self, initial: Trajectories, first: int) -> bool:
        """Tell whether this model made `initial`, under random numbers of the same runs."""
        settings = self.parameters | {"first_trajectory": first}
        settings.pop("precision", None)  # The force is the same in both.
        is_random = self.forcing is None or any(self.forcing.sigma)
        is_ours = all(initial.parameters.get(name) == settings[name] for name in settings)
        return is_random and is_ours and initial.u.shape[1] > self.memory

    def _drive(self, force: ArrayLike | Forcing | None, steps: int) -> Force:
        if force is None:
            return self.forcing
        if isinstance(force, Forcing):
            checks.steps_in("step", self.step, force.dt, f"the force's steps of {force.dt:g}")
            return force
        values = checks.finite("force", force, complex)
        if values.ndim not in (2, 3) or values.shape[-2] != steps or len(values) == 0:
            raise ValueError(
                f"force has shape {values.shape}; expected (trajectories, {steps}, forced modes), "
                f"with a row for each step of {self.step:g}, the spin-up's included"
            )
        if values.ndim == 2:
            values = values[None]
        return values[:, :, : self.active_modes]


def require_model(model: object) -> Simulator:
    """Return `model`, if it is one."""
    if not isinstance(model, Simulator):
        raise ValueError(f"model is a {type(model).__name__}; expected a model with `simulate`")
    return model


def _number_of_runs(trajectories: int | None, starts: Trajectories | None, drive: Force) -> int:
    rows_of = {}
    if starts is not None:
        rows_of["initial"] = len(starts)
    if isinstance(drive, np.ndarray):
        rows_of["force"] = len(drive)
    if trajectories is None:
        trajectories = max(rows_of.values(), default=1)
    count = checks.whole("trajectories", trajectories)
    for name, rows in rows_of.items():
        if rows not in (1, count):
            raise ValueError(f"{name} has {rows} trajectories; expected {count}, or one for all")
    return count
