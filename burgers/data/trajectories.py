"""Time series of Fourier modes: what every model produces and every estimator reads."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import spectral
from ..equation import TWO_PI, Damping, Equation, checked_damping
from ..runtime import checks
from ..runtime.text import printable
from ..spectral import Modes, Reals
from . import arrays, display
from .arrays import MISSING as MISSING
from .arrays import Lengths
from .forcing import Forcing

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


class DataWarning(UserWarning):
    """Data do not seem to be what a call takes them for."""


class BlowUpWarning(RuntimeWarning):
    """Some runs blew up, and a result leaves them out."""


@dataclass(frozen=True, eq=False, repr=False)
class Trajectories:
    """Modes 1 … K of one or more runs, at equal steps in time, in the user's own units.

    Attributes:
        u: Complex, (trajectories, times, K); column 0 is k = 1. One run, (times, K), and a list
            of runs of unequal length are accepted too. Short runs are padded with NaN. In a
            masked array, a masked tail ends that run, and any other masked entry is refused.
        delta: The time between two states.
        force: The mean force over each step, (trajectories, times − 1, forced modes), or None
            if it was not recorded. `force[:, n]` leads from `u[:, n]` to `u[:, n + 1]`.
        viscosity: ν. Fitting needs it.
        damping: The coefficient c of each power p, if a wave of wavenumber q decays at the rate
            νq² + Σ c·qᵖ. With it, ν may be negative.
        length: The length of the periodic domain. Mode k has the wavenumber q = 2πk/length, and
            is the mean of u·exp(−iqx).
        lengths: The number of states in each run, (trajectories,).
        blow_up_time: When each run blew up, from the start of its spin-up; inf if it survived.
        forcing: The law that the force was drawn from, where that is known.
        parameters: Where the data came from, as JSON values. They are saved with the data.
        first_step: Zero, unless this is a later chunk of a stream: then the index of `u[:, 0]`,
            which repeats the last state of the chunk before.
    """

    u: Modes
    delta: float
    force: Modes | None = None
    viscosity: float | None = None
    _: KW_ONLY
    lengths: Lengths = None  # type: ignore[assignment]
    blow_up_time: Reals = None  # type: ignore[assignment]
    forcing: Forcing | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    first_step: int = 0
    damping: Damping | None = None
    length: float = TWO_PI

    def __post_init__(self) -> None:
        u, lengths = arrays.padded("u", self.u)
        if 0 in u.shape:
            raise ValueError(f"u has shape {u.shape}; expected at least one run, time and mode")
        if self.lengths is not None:
            lengths = arrays.checked_lengths(self.lengths, u)
        arrays.require_finite("u", u, lengths)
        checks.instance("forcing", self.forcing, Forcing, optional=True)
        checks.instance("parameters", self.parameters, Mapping)
        equation = self.equation
        vars(self).update(
            u=u,
            delta=checks.real("delta", self.delta),
            force=None if self.force is None else arrays.checked_force(self.force, u, lengths),
            viscosity=None if equation is None else equation.viscosity,
            lengths=lengths,
            blow_up_time=arrays.checked_blow_up_time(self.blow_up_time, len(u)),
            length=checks.real("length", self.length),
            first_step=checks.whole("first_step", self.first_step, 0),
            damping=dict(checked_damping(self.damping)) or None,
        )

    @property
    def equation(self) -> Equation | None:
        """The viscosity, the damping and the length as one; None without a viscosity."""
        if self.viscosity is None:
            return None
        return Equation.of(self.viscosity, self.damping, self.length)

    @property
    def modes(self) -> int:
        """K, the number of modes."""
        return self.u.shape[2]

    @property
    def times(self) -> Reals:
        """The time of each state, (times,), counted from the end of the spin-up."""
        return (self.first_step + np.arange(self.u.shape[1], dtype=float)) * self.delta

    @property
    def survived(self) -> NDArray[np.bool_]:
        """Which runs did not blow up, (trajectories,)."""
        return np.isinf(self.blow_up_time)

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, runs: Any) -> "Trajectories":
        """Select runs by number, slice, list or mask."""
        if isinstance(runs, tuple) and len(runs) > 1:
            raise ValueError("an index selects runs only; for times and modes, see window, coarsen")
        chosen = runs if isinstance(runs, slice) else np.atleast_1d(np.arange(len(self))[runs])
        if self.lengths[chosen].size == 0:
            raise ValueError(f"the selection holds none of the {len(self)} trajectories")
        return unchecked(
            self,
            u=self.u[chosen],
            force=None if self.force is None else self.force[chosen],
            lengths=self.lengths[chosen],
            blow_up_time=self.blow_up_time[chosen],
        )

    def window(self, start: int | None = None, stop: int | None = None) -> "Trajectories":
        """Return the states `u[:, start:stop]`, with the force between them, as new runs."""
        for name, index in {"start": start, "stop": stop}.items():
            if index is not None and not hasattr(index, "__index__"):
                raise ValueError(f"{name}={index!r} is not a whole number; it counts states")
        first, last, _ = slice(start, stop).indices(self.u.shape[1])
        if last <= first:
            raise ValueError(f"start={start}, stop={stop} hold none of {self.u.shape[1]} states")
        return unchecked(
            self,
            u=self.u[:, first:last],
            force=None if self.force is None else self.force[:, first : last - 1],
            lengths=np.clip(self.lengths - first, 0, last - first),
            first_step=0,
        )

    def coarsen(self, modes: int | None = None, every: int = 1) -> "Trajectories":
        """Keep the first `modes` modes and each `every`-th state; the force is averaged."""
        modes = self.modes if modes is None else checks.whole("modes", modes, 1, self.modes)
        every = checks.whole("every", every, 1, max(self.u.shape[1] - 1, 1))
        if self.first_step % every:
            raise ValueError(
                f"every={every} does not divide this chunk's first step, {self.first_step}; "
                "ask the stream for a larger gap instead"
            )
        u = self.u[:, ::every, :modes]
        force = None
        if self.force is not None:
            fine_steps = (u.shape[1] - 1) * every
            force = _averaged(self.force[:, :fine_steps, :modes], every)
        return unchecked(
            self,
            u=u,
            delta=self.delta * every,
            force=force,
            lengths=(self.lengths + every - 1) // every,
            first_step=self.first_step // every,
        )

    def field(self, points: int | None = None) -> Reals:
        """Return u(x, t) at x = j·length/points, (trajectories, times, points).

        There are 2(K + 1) points by default.
        """
        return spectral.to_grid(self.u, points)

    # The code for files builds trajectories, so these three import it only when they are called.

    def save(self, path: str | PathLike[str], *, overwrite: bool = True) -> None:
        """Write a NetCDF file, atomically. `burgers.load` reads it, and so does xarray."""
        from .files import save_trajectories

        save_trajectories(self, path, overwrite=overwrite)

    def to_xarray(self) -> "Dataset":
        """Return a dataset with the complex `u`, (trajectory, time, k), and all else there is."""
        from .xarray_form import to_dataset

        return to_dataset(self)

    @staticmethod
    def from_xarray(dataset: "Dataset | DataArray", **options: Any) -> "Trajectories":
        """Undo `to_xarray`, or read a labelled field u(x, t) with the options of `read_field`."""
        from ..readers import Options, read_dataset

        return read_dataset(dataset, Options.of(options))

    def _repr_html_(self) -> str:
        return display.trajectories_html(self)

    def __repr__(self) -> str:
        return printable(display.trajectories_line(self))


def unchecked(like: Trajectories | None = None, /, **fields: Any) -> Trajectories:
    """Return trajectories with the fields of `like` and these, which are known to be sound."""
    trajectories = object.__new__(Trajectories)
    if like is not None:
        vars(trajectories).update(vars(like))
    vars(trajectories).update(fields)
    return trajectories


def force_of(data: Trajectories) -> Modes:
    """Return the force, which has no columns if it was not recorded."""
    return data.u[:, 1:, :0] if data.force is None else data.force


def require_trajectories(name: str, data: object) -> Trajectories:
    """Return `data`, if it is `Trajectories` whose runs all reach the end."""
    if not isinstance(data, Trajectories):
        raise ValueError(f"{name} is a {type(data).__name__}; expected Trajectories")
    shortest = data.lengths.min()
    if shortest < data.u.shape[1]:
        remedy = f".window(0, {shortest})" if shortest else f"[{name}.lengths > 0]"
        raise ValueError(
            f"{name} has a run of {shortest} states, and room for {data.u.shape[1]}; expected "
            f"runs of one length, such as {name}{remedy}"
        )
    return data


def _averaged(force: Modes, every: int) -> Modes:
    """Return the mean of each `every` steps of the force."""
    if every == 1:
        return force
    total = force[:, ::every]
    for offset in range(1, every):
        total = total + force[:, offset::every]
    return total / every
