"""The spectral Galerkin model of the stochastic Burgers equation, whole and truncated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.estimate import Estimate
from ..data.forcing import Forcing
from ..data.stationarity import DataWarning
from ..data.trajectories import BlowUpWarning, Trajectories
from ..equation import Damping, Equation
from ..kernels.few_modes import FewModeStepper
from ..kernels.galerkin import GalerkinStepper
from ..kernels.triads import UNROLLED
from ..runtime import checks
from ..runtime.notices import warn
from ..spectral import Reals, peak_speed, resize
from .collectors import Layout, collect_by_part
from .histories import states_without_symmetry
from .resolution import WatchedStepper, warn_of_lost_damping
from .simulator import Drive, Simulator, forced_modes_of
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
        seed: int = 0,
        initial: ArrayLike | None = None,
        points: int | None = None,
    ) -> Estimate:
        """Return the time mean of maxₓ|u|·step/Δx with Δx = π/modes, and its standard error.

        The maximum is taken over `points` points: by default the model's grid, or 256 if that has
        fewer. Times are rounded up to whole steps. Runs that blow up are left out, with a warning;
        if all do, the mean is infinite.
        """
        gap = math.ceil(_CFL_SAMPLING / self.step)
        duration = rounded_up(checks.real("duration", duration), gap * self.step)
        spin_up = rounded_up(checks.real("spin_up", spin_up, zero=True), self.step)
        runs = self.stream(
            duration, trajectories, gap=gap, spin_up=spin_up, seed=seed, initial=initial
        )
        least = 2 * self.active_modes + 1
        if points is None:
            points = max(least + 1, 256)
        points = checks.whole("points", points, least)
        speeds = np.concatenate(list(collect_by_part(runs, partial(_MeanSpeed, points))))
        lost = len(runs.runs) - len(speeds)
        if lost:
            message = f"{lost} of {len(runs.runs)} runs blew up, and are left out of the CFL number"
            warn(BlowUpWarning(message))
        if len(speeds) == 0:
            return Estimate(np.array(np.inf), np.array(np.nan))
        return Estimate.mean_of(speeds * self.step * self.modes / np.pi)

    def stepper(self, stream: Stream, width: int) -> Stepper:
        start = stream.initial.u[:, -1]
        if self.active_modes <= UNROLLED and self.precision == "double":
            return FewModeStepper(start, self.equation, self.step, width)
        dtype = PRECISIONS[self.precision]
        return GalerkinStepper(start, self.equation, self.step, width, dtype)


@dataclass(frozen=True, repr=False)
class FullModel(_Spectral):
    """uₜ = ν uₓₓ − u uₓ + f on [0, 2π): dealiased Fourier–Galerkin in space, ETDRK4 in time.

    Runs start from sin x + 2 cos x unless told otherwise. If the linear term lets a mode grow,
    each starts from a random state of its own, which has no symmetry. A run warns if it is
    under-resolved.

    Attributes:
        viscosity: ν. It may be negative if `damping` has a higher power of k.
        sigma: σ, the strength of the force; see `Forcing`. Or a list of one strength for each
            forced mode, whose length is then `forced_modes`.
        modes: The resolution N. The grid has 2N points, and modes 1 … N − 1 are active.
        forced_modes: K₀. The force acts on modes 1 … K₀.
        dt: The time step.
        correlation_time: That of the force, which is white in time if this is zero.
        precision: "double", or "single", which is about twice as fast. The force is the same in
            both, the results are complex128, and the truncations always run in double.
        damping: The coefficient c of each power p, to let mode k decay at νk² + Σ c·kᵖ. For
            instance, ``{0: 0.1, 4: 1e-6}`` adds a drag and a hyperviscosity. Powers may be
            fractional, and all coefficients but that of the highest power may be negative.
    """

    viscosity: float = 0.02
    sigma: float | Sequence[float] = 1.0
    modes: int = 128
    forced_modes: int = _FORCED_MODES
    dt: float = 0.001
    correlation_time: float = 0.0
    precision: str = "double"
    damping: Damping | None = field(default=None, hash=False)
    length: float = 2 * math.pi

    def __post_init__(self) -> None:
        modes = checks.whole("modes", self.modes, 2)
        checks.fits_in_memory(f"modes={modes}", 4000 * modes, "take fewer")
        equation = Equation.of(self.viscosity, self.damping, self.length)
        if equation.rates(modes - 1)[-1] < 0:
            raise ValueError(
                f"modes={modes} ends where viscosity={equation.viscosity:g} with "
                f"damping={equation.damping} still makes the modes grow; expected more modes"
            )
        sigma, forced_modes = _checked_force(self.sigma, self.forced_modes, modes)
        vars(self).update(
            viscosity=equation.viscosity,
            damping=equation.damping,
            length=equation.length,
            sigma=sigma,
            modes=modes,
            forced_modes=forced_modes,
            dt=checks.real("dt", self.dt),
            correlation_time=checks.real("correlation_time", self.correlation_time, zero=True),
            precision=checks.one_of("precision", self.precision, PRECISIONS),
        )

    def __repr__(self) -> str:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        arguments = [f"{name}={value!r}" for name, value in given.items() if value is not None]
        return f"{type(self).__qualname__}({', '.join(arguments)})"

    @property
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
        """The damping is left out, since `Trajectories` have a place of their own for it."""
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

    def _first_states(self, seed: int, runs: range, modes: int) -> Trajectories:
        """Return the first `modes` modes of the states from which `runs` start."""
        rates = self.equation.rates(self.active_modes)
        if (rates < 0).any():
            states = states_without_symmetry(rates, seed, runs)
        else:
            states = np.array([_SINE_PLUS_TWO_COSINES])
        return Trajectories(resize(states, modes)[:, None], self.dt)

    def default_starts(self, seed: int, runs: range) -> Trajectories:
        return self._first_states(seed, runs, self.active_modes)

    def history(self, initial: ArrayLike | Trajectories, name: str = "initial") -> Trajectories:
        history = super().history(initial, name)
        if isinstance(initial, Trajectories) and initial.modes < self.active_modes:
            energy = (abs(history.u) ** 2).sum(axis=(0, 1))
            has_not_ended = energy[initial.modes - 1] > 1e-6 * energy.sum()
            if has_not_ended:
                cut = f"{name} holds {initial.modes} of the model's {self.active_modes} modes"
                warn(DataWarning(f"{cut}, and the rest start from zero; store it without `keep`"))
        return history

    def check_force(self, drive: Drive) -> None:
        if self.precision == "single":
            forced = forced_modes_of(drive, self.active_modes)
            warn_of_lost_damping(self.equation.rates(self.active_modes), self.dt, forced)

    def stepper(self, stream: Stream, width: int) -> Stepper:
        rates = self.equation.rates(self.active_modes)
        return WatchedStepper(super().stepper(stream, width), rates, self.dt, stream._model_steps)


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
            viscosity=self.full.viscosity,
            damping=self.full.damping,
            length=self.full.length,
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
        return self.history(self.full._first_states(seed, runs, self.modes))


@dataclass(frozen=True)
class NonlinearGalerkin(Galerkin):
    """A truncation that feels the next K modes, as wₗ = B(v)ₗ/(νl²) with B(v) = −(v²)ₓ/2.

    With a `damping`, the rate of decay of mode l takes the place of νl².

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


class _MeanSpeed:
    """Collects the time mean of maxₓ|u| for each run that survives."""

    def __init__(self, points: int, layout: Layout) -> None:
        self.points = points
        self.samples = layout.states - 1
        self.total = np.zeros(layout.count)

    def add(self, chunk: Trajectories) -> None:
        for run, u in enumerate(chunk.u[:, 1:]):
            self.total[run] += peak_speed(u, self.points).sum()

    def finish(self) -> Reals:
        return self.total[np.isfinite(self.total)] / self.samples


def _checked_force(
    sigma: Any, forced_modes: int, modes: int
) -> tuple[float | tuple[float, ...], int]:
    """Return σ, as one number or as one for each forced mode, and the number of those modes."""
    is_by_mode = isinstance(sigma, list | tuple | range) or np.ndim(sigma) > 0
    if not is_by_mode:
        strength = checks.real("sigma", sigma, zero=True)
        return strength, checks.whole("forced_modes", forced_modes, 0, modes - 1)
    strengths = checks.finite("sigma", sigma, float, "forced modes").tolist()
    if len(strengths) >= modes:
        raise ValueError(
            f"sigma has {len(strengths)} strengths; expected at most one for each of the "
            f"{modes - 1} active modes"
        )
    if checks.whole("forced_modes", forced_modes, 0) not in (_FORCED_MODES, len(strengths)):
        raise ValueError(
            f"forced_modes={forced_modes}, but sigma has {len(strengths)} strengths; "
            "expected one for each forced mode"
        )
    return tuple(checks.real("sigma", value, zero=True) for value in strengths), len(strengths)


def rounded_up(time: float, step: float) -> float:
    """Return the least whole number of steps that lasts `time`, as a time."""
    return math.ceil(time / step - 1e-9) * step
