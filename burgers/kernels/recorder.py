"""What every time loop does after a step: notice a blow-up, and store each gap-th state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..equation import Equation
from ..spectral import Modes, Reals
from .arrays import Lanes, RealLanes, Rows, local, loop, when, zeros
from .values import Complex, Index, Real

_ALIVE, _BOUNDED_STEPS, _SQUARED_LIMIT = range(3)  # The rows of the table of `Health`.


def blow_up_limit(equation: Equation, step: float) -> float:
    """Return the size of û at which a run has blown up: the paper's 10⁵ at its ν, for any Gap.

    Mode 1's rate of decay and 1/step, each over its wavenumber, are both speeds. The limit thus
    follows the unit of u.
    """
    rate = abs(float(equation.rates(1)[0]))
    return 1e5 * max(rate / 0.02, 0.001 / step) / equation.wavenumbers(1)[0]


class Health:
    """Which lanes have stayed below the size `limit`, and for how long. The kernels keep it."""

    def __init__(self, limit: float, width: int) -> None:
        self.table = zeros(3, width)
        self.table[_ALIVE] = 1
        self.table[_SQUARED_LIMIT] = limit**2

    @property
    def alive(self) -> NDArray[np.bool_]:
        return self.table[_ALIVE] > 0

    @property
    def bounded_steps(self) -> NDArray[np.int64]:
        return self.table[_BOUNDED_STEPS].astype(np.int64)


class Recording(NamedTuple):
    """Where a time loop puts its results. A kernel sees it as a `Recorder`."""

    states: Modes  # (trajectories, stored steps, kept modes)
    forces: Modes  # (trajectories, stored steps, forced modes), the mean over each stored step
    force_sum: Reals  # since the last stored state
    share: Reals  # 1/gap
    health: Reals  # the table of `Health`
    gap: int
    steps_done: int  # since the start of `states`

    @classmethod
    def of(cls, states: Modes, forces: Modes, health: Health, gap: int) -> "Recording":
        """Start to fill `states` and `forces`, with one row for each `gap` steps."""
        width = health.table.shape[1]
        return cls(
            states=states,
            forces=forces,
            force_sum=zeros(forces.shape[2], 2, width),
            share=np.full((1, width), 1 / max(gap, 1)),
            health=health.table,
            gap=gap,
            steps_done=0,
        )

    def after(self, steps: int) -> "Recording":
        """Return the same recording, for a call that starts so many steps later."""
        return self._replace(steps_done=self.steps_done + steps)

    @property
    def alive(self) -> NDArray[np.bool_]:
        return self.health[_ALIVE] > 0


class Recorder(NamedTuple):
    """A `Recording` within a kernel, field by field."""

    states: Rows
    forces: Rows
    force_sum: Lanes
    share: RealLanes
    health: RealLanes
    gap: Index
    steps_done: Index

    def record(self, step: Index, u: Callable[[Any], Complex], modes: int, force: Lanes) -> None:
        """Take the state after `step`, u(k) for k = 1 … modes, and the force that led to it."""
        energy = local(1)
        energy[0] = 0
        for k in loop(1, modes + 1):
            energy[0] += u(k).squares()
        self.record_with_energy(step, u, energy[0].real + energy[0].imag, force)

    def record_with_energy(
        self, step: Index, u: Callable[[Any], Complex], energy: Real, force: Lanes
    ) -> None:
        """Do the same for a caller that has Σ|ûₖ|² at hand."""
        self.health[_ALIVE] *= energy.below(self.health[_SQUARED_LIMIT])
        self.health[_BOUNDED_STEPS] += self.health[_ALIVE]
        for column in loop(0, self.forces.shape[2]):
            self.force_sum[column] += force[step, column]
        done = self.steps_done + step + 1
        with when((done % self.gap).below(1)):
            row = done // self.gap - 1
            for column in loop(0, self.states.shape[2]):
                self.states[row, column] = u(column + 1)
            for column in loop(0, self.forces.shape[2]):
                self.forces[row, column] = self.force_sum[column] * self.share[0]
                self.force_sum[column] = 0
