"""The spectral Galerkin model of the stochastic Burgers equation, whole and truncated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.estimate import Estimate
from ..data.forcing import Forcing
from ..data.trajectories import Trajectories
from ..equation import TWO_PI, Damping, Equation
from ..kernels.compiler import ManyVectors
from ..kernels.few_modes import FewModeStepper
from ..kernels.galerkin import GalerkinStepper
from ..kernels.triads import UNROLLED
from ..runtime import checks, ordered_map
from ..spectral import Reals, peak_speed, resize
from .histories import states_without_symmetry
from .resolution import WatchedStepper, require_damping_held
from .simulator import Force, Simulator
from .stepping import Stepper
from .stream import Stream

PRECISIONS = {"double": float, "single": np.float32}
_SINE_PLUS_TWO_COSINES = [1 - 0.5j]
_FORCED_MODES = 4  # The paper's.
_CFL_SAMPLING = 0.05  # The time between two looks at the speed, which changes far more slowly.


class _Spectral(Simulator):
    """What the full model and its truncations have in common."""

    modes: int

    def mean_cfl(
        self,
        duration: float = 100.0,
        trajectories: int = 8,
        *,
        spin_up: float = 20.0,
        seed: int | None = None,
        initial: ArrayLike | None = None,
        points: int | None = None,
    ) -> Estimate:
        """Return the time mean of maxₓ|u|·step/Δx with Δx = length/(2·modes), and its error.

        The maximum is taken over `points` points: by default the model's grid, or 256 if that has
        fewer. Times are rounded up to whole steps. If a run blows up, the mean is infinite.
        """
        gap = math.ceil(_CFL_SAMPLING / self.step)
        duration = _rounded_up(checks.real("duration", duration), gap * self.step)
        spin_up = _rounded_up(checks.real("spin_up", spin_up, zero=True), self.step)
        runs = self.stream(
            duration, trajectories, gap=gap, spin_up=spin_up, seed=seed, initial=initial
        )
        least = 2 * self.active_modes + 1
        if points is None:
            points = max(least + 1, 256)
        points = checks.whole("points", points, least)
        speeds = np.concatenate(
            list(ordered_map(partial(_mean_speeds, points), runs.parts(), "simulating"))
        )
        if np.isnan(speeds).any():
            return Estimate(np.array(np.inf), np.array(np.nan))
        return Estimate.mean_of(speeds * self.step * self.modes / (self.length / 2))

    def stepper(self, stream: Stream, width: int) -> Stepper:
        start = stream.initial.u[:, -1]
        if self.active_modes <= UNROLLED and self.precision == "double":
            return FewModeStepper(start, self.equation, self.step, width)
        if isinstance(width, ManyVectors):  # Spare lanes would make it take the runs one by one.
            start = start[np.arange(width).clip(max=len(start) - 1)]
        dtype = PRECISIONS[self.precision]
        return GalerkinStepper(start, self.equation, self.step, width, dtype)


@dataclass(frozen=True, repr=False)
class FullModel(_Spectral):
    """uₜ = ν uₓₓ − u uₓ + f on a periodic domain: dealiased Fourier–Galerkin, and ETDRK4 in time.

    Mode k has the wavenumber q = 2πk/length. Unless told otherwise, runs start from
    sin qx + 2 cos qx with k = 1. If the linear term lets a mode grow, each starts from a random
    state of its own, which has no symmetry. A run warns if it is under-resolved.

    Attributes:
        viscosity: ν. It may be negative if `damping` has a higher power of q.
        sigma: σ, the strength of the force; see `Forcing`. Or a list of one strength for each
            forced mode.
        modes: The resolution N. The grid has 2N points, and modes 1 … N − 1 are active.
        forced_modes: K₀. The force acts on modes 1 … K₀: by default the paper's four, or as many
            as `sigma` has strengths.
        dt: The time step.
        correlation_time: That of the force, which is white in time if this is zero.
        precision: "double", or "single", which is about twice as fast. The force is the same in
            both, the results are complex128, and the truncations always run in double.
        damping: The coefficient c of each power p, to let mode k decay at νq² + Σ c·qᵖ. For
            instance, ``{0: 0.1, 4: 1e-6}`` adds a drag and a hyperviscosity. Powers may be
            fractional, and all coefficients but that of the highest power may be negative.
        length: Of the domain. All other settings, and all results, are in the same units.
    """

    viscosity: float = 0.02
    sigma: float | Sequence[float] = 1.0
    modes: int = 128
    forced_modes: int = None  # type: ignore[assignment]
    dt: float = 0.001
    correlation_time: float = 0.0
    precision: str = "double"
    damping: Damping | None = field(default=None, hash=False)
    length: float = TWO_PI

    def __post_init__(self) -> None:
        modes = checks.whole("modes", self.modes, 2)
        checks.fits_in_memory(f"modes={modes}", 4000 * modes, "take fewer")
        equation = Equation.of(self.viscosity, self.damping, self.length)
        if equation.rates(modes - 1)[-1] < 0:
            raise ValueError(
                f"modes={modes} ends where {equation} still makes the modes grow; "
                "expected more modes"
            )
        sigma, forced_modes = _checked_force(self.sigma, self.forced_modes, modes)
        vars(self).update(
            **equation.arguments,
            sigma=sigma,
            modes=modes,
            forced_modes=forced_modes,
            dt=checks.real("dt", self.dt),
            correlation_time=checks.real("correlation_time", self.correlation_time, zero=True),
            precision=checks.one_of("precision", self.precision, PRECISIONS),
        )

    def __repr__(self) -> str:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        unsaid = ("damping", None), ("length", TWO_PI)
        arguments = [
            f"{name}={value!r}" for name, value in given.items() if (name, value) not in unsaid
        ]
        return f"{type(self).__qualname__}({', '.join(arguments)})"

    @cached_property
    def forcing(self) -> Forcing:  # type: ignore[override]
        """The law of the force."""
        by_mode = np.broadcast_to(self.sigma, self.forced_modes)
        return Forcing(tuple(by_mode), self.dt, self.correlation_time)

    def galerkin(self, modes: int, gap: int = 1) -> "Galerkin":
        """Return the system cut to modes 1 … `modes`, with no closure, at the step gap·dt."""
        return Galerkin(self, modes, gap)

    def nonlinear_galerkin(self, modes: int, gap: int = 1) -> "NonlinearGalerkin":
        """Return the same system, closed by the nonlinear Galerkin method."""
        return NonlinearGalerkin(self, modes, gap)

    @property
    def step(self) -> float:
        return self.dt

    @property
    def active_modes(self) -> int:
        return self.modes - 1

    @property
    def parameters(self) -> dict[str, Any]:
        """The damping and the length are left out, since `Trajectories` have a place for them."""
        return {
            "model": "full",
            "viscosity": self.viscosity,
            "sigma": list(self.sigma) if isinstance(self.sigma, Sequence) else self.sigma,
            "modes": self.modes,
            "forced_modes": self.forced_modes,
            "dt": self.dt,
            "correlation_time": self.correlation_time,
            "precision": self.precision,
        }

    def default_starts(self, seed: int, runs: range) -> Trajectories:
        states = np.array([_SINE_PLUS_TWO_COSINES])
        if (self.equation.rates(self.active_modes) < 0).any():
            states = states_without_symmetry(self.equation, self.active_modes, seed, runs)
        return self.history(resize(states, self.active_modes))

    def check_force(self, drive: Force) -> None:
        if self.precision == "single" and drive is not None:
            strengths = drive.sigma if isinstance(drive, Forcing) else np.any(drive, axis=(0, 1))
            forced = np.flatnonzero(strengths) + 1
            require_damping_held(self.equation.rates(self.active_modes), self.dt, forced)

    def stepper(self, stream: Stream, width: int) -> Stepper:
        stepper = super().stepper(stream, width)
        return WatchedStepper(stepper, self.equation, self.dt, stream.model_steps)


@dataclass(frozen=True)
class Galerkin(_Spectral):
    """The truncation of a full model to modes 1 … `modes`, at `gap` times its step."""

    full: FullModel
    modes: int
    gap: int = 1

    def __post_init__(self) -> None:
        checks.instance("full", self.full, FullModel)
        vars(self).update(
            modes=checks.whole("modes", self.modes, 1, self.full.modes - 1),
            gap=checks.whole("gap", self.gap),
            **self.full.equation.arguments,
        )

    @property
    def forcing(self) -> Forcing:  # type: ignore[override]
        """The law of the full model's force, of which the truncation feels its own modes."""
        return self.full.forcing

    @property
    def delta(self) -> float:
        """The time step."""
        return self.gap * self.full.dt

    @property
    def step(self) -> float:
        return self.delta

    @property
    def active_modes(self) -> int:
        return self.modes

    @property
    def parameters(self) -> dict[str, Any]:
        own = {"modes": self.modes, "dt": self.delta, "precision": self.precision}
        return self.full.parameters | {"model": "galerkin"} | own

    def default_starts(self, seed: int, runs: range) -> Trajectories:
        return self.history(self.full.default_starts(seed, runs))


@dataclass(frozen=True)
class NonlinearGalerkin(Galerkin):
    """A truncation that feels the next K modes, as wₗ = B(v)ₗ/λₗ.

    Here B(v) = −(v²)ₓ/2, and λₗ is the rate of decay of mode l.
    That is the first iterate of the high modes' equation without its time derivative. The force on
    those modes is left out: a white force has no value at an instant for them to balance. The
    closure is stiff, so it blows up at smaller steps than the truncation.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        method = "the nonlinear Galerkin method"
        self.equation.require_damped(self.modes + 1, 2 * self.modes, method)

    @property
    def parameters(self) -> dict[str, Any]:
        return super().parameters | {"model": "nonlinear_galerkin"}

    def stepper(self, stream: Stream, width: int) -> Stepper:
        start = stream.initial.u[:, -1]
        return FewModeStepper(start, self.equation, self.delta, width, is_slaved=True)


def _mean_speeds(points: int, part: Stream) -> Reals:
    """Return the time mean of maxₓ|u| in each run of a part; NaN if the run blew up."""
    total = np.zeros(len(part.runs))
    for chunk in part:
        total += [peak_speed(u, points).sum() for u in chunk.u[:, 1:]]
    return total / part.steps


def _checked_force(
    sigma: Any, forced_modes: int | None, modes: int
) -> tuple[float | tuple[float, ...], int]:
    """Return σ, as one number or as one for each forced mode, and the number of those modes."""
    if isinstance(sigma, str) or not np.iterable(sigma):
        count = _FORCED_MODES if forced_modes is None else forced_modes
        return checks.real("sigma", sigma, zero=True), checks.whole(
            "forced_modes", count, 0, modes - 1
        )
    strengths = checks.finite("sigma", sigma, float, "forced modes").tolist()
    if len(strengths) >= modes:
        raise ValueError(
            f"sigma has {len(strengths)} strengths; expected at most one for each of the "
            f"{modes - 1} active modes"
        )
    if forced_modes not in (None, len(strengths)):
        raise ValueError(
            f"forced_modes={forced_modes}, but sigma has {len(strengths)} strengths; "
            "expected one for each forced mode, or forced_modes=None"
        )
    return tuple(checks.real("sigma", value, zero=True) for value in strengths), len(strengths)


def _rounded_up(time: float, step: float) -> float:
    """Return the least whole number of steps that lasts `time`, as a time."""
    return math.ceil(time / step - 1e-9) * step
