"""Time series of Fourier modes in memory: their checks, and selections from them."""

import copy
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .. import spectral
from ..equation import Damping, Equation, checked_damping
from ..runtime import checks
from ..spectral import Modes, Reals
from .forcing import Forcing

Lengths = NDArray[np.int64]

MISSING = complex(np.nan, np.nan)  # What follows the end of a short run.
_EXPECTED_SHAPE = "expected (trajectories, times, modes), or a list of arrays (times, modes)"


@dataclass(frozen=True, eq=False, repr=False)
class ModeSeries:
    """The content of `Trajectories`, which documents the attributes.

    The code for files and displays works on this class, so that `Trajectories` can call that code.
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
    length: float = 2 * math.pi

    def __post_init__(self) -> None:
        u, lengths = _padded("u", self.u)
        if 0 in u.shape:
            raise ValueError(f"u has shape {u.shape}; expected at least one run, time and mode")
        if self.lengths is not None:
            lengths = _checked_lengths(self.lengths, u)
        _require_finite("u", u, lengths)
        checks.instance("forcing", self.forcing, Forcing, optional=True)
        checks.instance("parameters", self.parameters, Mapping)
        equation = self.equation
        vars(self).update(
            u=u,
            delta=checks.real("delta", self.delta),
            force=None if self.force is None else _checked_force(self.force, u, lengths),
            viscosity=None if equation is None else equation.viscosity,
            lengths=lengths,
            blow_up_time=_checked_blow_up_time(self.blow_up_time, len(u)),
            length=checks.real("length", self.length),
            first_step=checks.whole("first_step", self.first_step, 0),
            damping=dict(checked_damping(self.damping)) or None,
        )

    @property
    def equation(self) -> Equation | None:
        """The viscosity, the damping and the length as one, or None if the viscosity is not known."""
        return (
            None
            if self.viscosity is None
            else Equation.of(self.viscosity, self.damping, self.length)
        )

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

    def __getitem__(self, runs: Any) -> Self:
        """Select runs by number, slice, list or mask."""
        if isinstance(runs, tuple) and len(runs) > 1:
            raise ValueError("an index selects runs only; for times and modes, see window, coarsen")
        chosen = runs if isinstance(runs, slice) else np.atleast_1d(np.arange(len(self))[runs])
        if self.lengths[chosen].size == 0:
            raise ValueError(f"the selection holds none of the {len(self)} trajectories")
        return self._with(
            u=self.u[chosen],
            force=None if self.force is None else self.force[chosen],
            lengths=self.lengths[chosen],
            blow_up_time=self.blow_up_time[chosen],
        )

    def window(self, start: int | None = None, stop: int | None = None) -> Self:
        """Return the states `u[:, start:stop]`, with the force between them, as new runs."""
        for name, index in {"start": start, "stop": stop}.items():
            if index is not None and not hasattr(index, "__index__"):
                raise ValueError(f"{name}={index!r} is not a whole number; it counts states")
        first, last, _ = slice(start, stop).indices(self.u.shape[1])
        if last <= first:
            raise ValueError(f"start={start}, stop={stop} hold none of {self.u.shape[1]} states")
        return self._with(
            u=self.u[:, first:last],
            force=None if self.force is None else self.force[:, first : last - 1],
            lengths=np.clip(self.lengths - first, 0, last - first),
            first_step=0,
        )

    def coarsen(self, modes: int | None = None, every: int = 1) -> Self:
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
        return self._with(
            u=u,
            delta=self.delta * every,
            force=force,
            lengths=(self.lengths + every - 1) // every,
            first_step=self.first_step // every,
        )

    def field(self, points: int | None = None) -> Reals:
        """Return u(x, t) at x = 2πj/points, (trajectories, times, points); 2(K + 1) by default."""
        return spectral.to_grid(self.u, points)

    def _with(self, **changes: Any) -> Self:
        """Like `dataclasses.replace`, for arrays known to be sound: a check would read them all."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed


def domain_length(data: ModeSeries) -> float:
    """Return the length of the domain that was mapped to [0, 2π) when `data` were read."""
    return 2 * math.pi / data.parameters.get("rescaled_by", 1)


def lengths_without_tail(is_absent: NDArray[np.bool_]) -> Lengths:
    """Return how many states each run has before those that are absent in all their modes."""
    is_present = ~is_absent.all(axis=2)
    counts = np.arange(1, is_absent.shape[1] + 1)
    return np.where(is_present, counts, 0).max(axis=1, initial=0)


def _averaged(force: Modes, every: int) -> Modes:
    """Return the mean of each `every` steps of the force."""
    if every == 1:
        return force
    total = force[:, ::every]
    for offset in range(1, every):
        total = total + force[:, offset::every]
    return total / every


class _Padded(NamedTuple):
    values: Modes  # (runs, times, modes)
    lengths: Lengths


def _padded(name: str, runs: Any) -> _Padded:
    """Return the runs as one complex array. A masked tail ends a run."""
    try:
        is_list = isinstance(runs, list | tuple) and len(runs) > 0 and np.ndim(runs[0]) == 2
        arrays = [_as_complex(run) for run in (runs if is_list else [runs])]
    except (TypeError, ValueError):
        raise ValueError(f"{name} is not an array of numbers; {_EXPECTED_SHAPE}") from None
    values = _stacked(name, arrays) if is_list else arrays[0]
    if values.ndim not in (2, 3):
        raise ValueError(f"{name} has shape {values.shape}; {_EXPECTED_SHAPE}")
    if values.ndim == 2:
        values = values[None]
    lengths = np.full(len(values), values.shape[1])
    if np.ma.is_masked(values):
        lengths = lengths_without_tail(np.ma.getmaskarray(values))
    elif is_list:
        lengths = np.array([len(run) for run in arrays])
    return _Padded(np.ma.filled(values, MISSING), lengths)


def _as_complex(values: Any) -> Modes:
    """Return a complex array, which is a masked one only if some entries are masked."""
    array: Modes = np.ma.asarray(values, dtype=complex, order="K")
    return array if np.ma.is_masked(array) else np.asarray(array)


def _stacked(name: str, runs: list[Modes]) -> Modes:
    modes = runs[0].shape[1]
    for index, run in enumerate(runs):
        if run.shape[1:] != (modes,):
            raise ValueError(f"{name}[{index}] has shape {run.shape}; expected (times, {modes})")
    longest = max(len(run) for run in runs)
    stacked = np.full((len(runs), longest, modes), MISSING)
    if any(np.ma.is_masked(run) for run in runs):
        stacked = np.ma.array(stacked, mask=True)
    for row, run in zip(stacked, runs, strict=True):
        row[: len(run)] = run
    return stacked


def _checked_lengths(given: Any, u: Modes) -> Lengths:
    lengths = checks.array("lengths", given, float, len(u))
    times = u.shape[1]
    if (lengths != lengths.round().clip(0, times)).any():
        raise ValueError(f"lengths must be whole numbers from 0 to u's {times} times")
    return lengths.astype(np.int64)


def _checked_blow_up_time(given: Any, runs: int) -> Reals:
    if given is None:
        return np.full(runs, np.inf)
    times = checks.array("blow_up_time", given, float, runs)
    if not (times >= 0).all():
        raise ValueError("blow_up_time holds NaN or a negative time; a survivor has inf")
    return times


def _checked_force(given: Any, u: Modes, lengths: Lengths) -> Modes:
    force = _padded("force", given).values
    runs, times, modes = u.shape
    if force.shape[:2] != (runs, times - 1):
        raise ValueError(
            f"force has shape {force.shape}; expected ({runs}, {times - 1}, forced modes), "
            "one value for each step of each run"
        )
    _require_finite("force", force, lengths - 1)
    return force[:, :, :modes]


def _require_finite(name: str, array: Modes, lengths: Lengths) -> None:
    for index, (run, length) in enumerate(zip(array, lengths, strict=True)):
        is_finite = np.isfinite(run[: max(length, 0)])
        if is_finite.all():
            continue
        time, mode = np.argwhere(~is_finite)[0]
        fault = "infinite" if np.isinf(run[time, mode]) else "NaN, masked or missing"
        raise ValueError(
            f"{name}[{index}, {time}, {mode}] is {fault}; expected finite numbers up to the end "
            "of each run. Cut a run in two at a gap, and pass runs of unequal length as a list"
        )
