"""Noticing that the full model's grid, step or precision is too coarse for its solution."""

import numpy as np
from numpy.typing import NDArray

from ..kernels.recorder import Recording
from ..runtime.notices import warn
from ..spectral import Modes, Reals, peak_speed, wavenumbers
from .stepping import Stepper

# ETDRK4 advects like the classical Runge–Kutta scheme, which is stable up to k·u·dt = 2√2.
CFL_LIMIT = 2 * np.sqrt(2) / np.pi
# A step that takes this share of a mode moves it by eight to sixteen of float32's last digit.
_LEAST_SINGLE_DECAY = 1e-6
_INTERVAL = 2048  # Steps between two looks.


class ResolutionWarning(RuntimeWarning):
    """The full model has too few modes or digits, or too large a step, for its solution."""


class WatchedStepper:
    """A stepper that looks at its state now and then, and warns at the end of its `steps`.

    `rates` are those at which the linear term damps its modes.
    """

    def __init__(self, stepper: Stepper, rates: Reals, dt: float, steps: int) -> None:
        self.stepper = stepper
        self.rates = rates
        self.dt = dt
        self.steps = steps
        self.steps_taken = 0
        self.looks = 0
        self.energy = np.zeros(len(rates))  # By mode, summed over the runs and the looks.
        self.cfl = 0.0

    def state(self) -> Modes:
        return self.stepper.state()

    def carried(self) -> list[Reals]:
        return self.stepper.carried()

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

    @property
    def _grid_modes(self) -> int:
        """N, which is one more than the active modes."""
        return len(self.rates) + 1

    def _look(self, alive: NDArray[np.bool_]) -> None:
        u = self.state()
        u = u[alive[: len(u)]]
        self.looks += 1
        self.energy += (np.abs(u) ** 2).sum(axis=0)
        speed = peak_speed(u).max(initial=0)
        self.cfl = max(self.cfl, speed * self.dt * self._grid_modes / np.pi)

    def _problem(self, blew_up: bool) -> str | None:
        if blew_up or self.cfl > CFL_LIMIT:
            fate = "blew up" if blew_up else "may blow up"
            return f"the CFL number is too high at dt={self.dt:g}, and a run {fate}; lower dt"
        # The grid must hold both the gradient and the dissipation. A viscosity makes them alike.
        gradient = self.energy * wavenumbers(len(self.rates)) ** 2
        dissipation = self.energy * self.rates.clip(0)
        if self._piles_up(gradient) or self._piles_up(dissipation):
            return (
                f"the run is under-resolved at N = {self._grid_modes}: energy piles up in the last "
                "modes; raise the viscosity or N, which is `resolution` in a chapter or a study, "
                "and `modes` in FullModel"
            )
        return None

    def _piles_up(self, spectrum: Reals) -> bool:
        # An unresolved shock, whose spectrum falls as k⁻², puts a quarter of Σk²|û|² into the last
        # quarter of the modes. A resolved run does so for moments, which a few looks may catch.
        limit = 0.2 + 0.25 / np.sqrt(self.looks)
        last_quarter = spectrum[3 * self._grid_modes // 4 - 1 :]
        return last_quarter.sum() > limit * spectrum.sum()


def warn_of_lost_damping(rates: Reals, dt: float, forced: list[int]) -> None:
    """Warn if single precision rounds away what the linear term does to a mode in one step.

    In a `forced` mode the rounding errors are random, and so the damping is right on average.
    """
    for k, rate in enumerate(rates, start=1):
        if 0 < abs(rate) * dt < _LEAST_SINGLE_DECAY and k not in forced:
            warn(
                ResolutionWarning(
                    f"single precision cannot hold the damping of mode {k}, which takes only "
                    f"{abs(rate) * dt:.1g} of it in a step; raise dt, or use precision='double'"
                )
            )
            return
