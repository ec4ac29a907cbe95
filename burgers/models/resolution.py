"""Noticing that the full model's grid, step or precision is too coarse."""

import numpy as np
from numpy.typing import NDArray

from ..equation import Equation
from ..kernels.recorder import Recording
from ..runtime.notices import warn
from ..spectral import Reals, peak_speed, wavenumbers
from .stepping import Stepper

# ETDRK4 advects like the classical Runge–Kutta scheme, which is stable up to q·u·dt = 2√2.
CFL_LIMIT = 2 * np.sqrt(2) / np.pi
# A step that takes this share of a mode moves it by eight to sixteen of float32's last digit.
_LEAST_SINGLE_DECAY = 1e-6
_NEUTRAL = 1e-14  # A share that is itself the rounding of terms that cancel.
_INTERVAL = 2048  # Steps between two looks.


class ResolutionWarning(RuntimeWarning):
    """The full model has too few modes, or too large a step, for its solution.

    The runs are still those of the system of N modes that was asked for, and any that blew up are
    marked. To run a coarse grid on purpose, and in silence, take ``full.galerkin(full.modes - 1)``.
    """


class WatchedStepper:
    """A stepper that looks at its state now and then, and warns at the end of its `steps`."""

    def __init__(self, stepper: Stepper, equation: Equation, dt: float, steps: int) -> None:
        self.stepper = stepper
        self.state = stepper.state
        self.carried = stepper.carried
        self.equation = equation
        self.grid_modes = stepper.state().shape[1] + 1  # N
        self.dt = dt
        self.steps = steps
        self.steps_taken = 0
        self.looks = 0
        self.energy = np.zeros(self.grid_modes - 1)  # By mode, summed over runs and looks.
        self.speed = 0.0  # The highest that was seen.

    def advance(self, force: Reals, recording: Recording) -> None:
        self.stepper.advance(force, recording)
        self.steps_taken += len(force)
        alive = recording.alive
        has_ended = self.steps_taken == self.steps or not alive.any()
        if has_ended or self.steps_taken > (self.looks + 1) * _INTERVAL:
            self._look(alive)
        if has_ended:
            problem = self._problem(blew_up=not alive.all())
            if problem is not None:
                warn(ResolutionWarning(problem))

    def _look(self, alive: NDArray[np.bool_]) -> None:
        u = self.state()[alive]
        self.looks += 1
        self.energy += (np.abs(u) ** 2).sum(axis=0)
        self.speed = peak_speed(u).max(initial=self.speed)

    def _problem(self, blew_up: bool) -> str | None:
        spacing = self.equation.length / (2 * self.grid_modes)
        if blew_up or self.speed * self.dt / spacing > CFL_LIMIT:
            fate = "blew up" if blew_up else "may blow up"
            return f"the CFL number is too high at dt={self.dt:g}, and a run {fate}; lower dt"
        # The grid must hold both the gradient and the dissipation. A viscosity makes them alike.
        gradient = self.energy * wavenumbers(len(self.energy)) ** 2
        dissipation = self.energy * self.equation.rates(len(self.energy)).clip(0)
        if self._piles_up(gradient) or self._piles_up(dissipation):
            return (
                f"the run is under-resolved at N = {self.grid_modes}: energy piles up in the last "
                "modes; raise the viscosity or N, which is `resolution` in a chapter or a study, "
                "and `modes` in FullModel"
            )
        return None

    def _piles_up(self, spectrum: Reals) -> bool:
        # An unresolved shock, whose spectrum falls as k⁻², puts a quarter of Σk²|û|² into the last
        # quarter of the modes. A resolved run does so for moments, which a few looks may catch.
        limit = 0.2 + 0.25 / np.sqrt(self.looks)
        last_quarter = spectrum[3 * self.grid_modes // 4 - 1 :]
        return last_quarter.sum() > limit * spectrum.sum()


def require_damping_held(rates: Reals, dt: float, forced: NDArray[np.int64]) -> None:
    """Refuse a model in which single precision rounds away what a step's damping does to a mode.

    In a `forced` mode the rounding errors are random, and so the damping is right on average.
    """
    for k, decay in enumerate(abs(rates) * dt, start=1):
        if _NEUTRAL < decay < _LEAST_SINGLE_DECAY and k not in forced:
            raise ValueError(
                f"single precision cannot hold the damping of mode {k}, which takes only "
                f"{decay:.1g} of it in a step; raise dt, or use precision='double'"
            )
