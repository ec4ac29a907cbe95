"""The time loop of a few modes by sums over triads: truncated, or with the next ones slaved."""

from functools import partial

import numpy as np

from ..equation import Equation
from ..spectral import Modes, Reals
from . import triads
from .arrays import Lanes, Table, from_lanes, loop, sum_of_products, to_lanes, zeros
from .compiler import kernel
from .recorder import Recorder, Recording
from .triads import by_mode, each_mode
from .values import Complex, Index, Real


class FewModeStepper:
    """The state of a few trajectories, one in each lane, and the means to advance it."""

    def __init__(
        self,
        initial: Modes,
        equation: Equation,
        dt: float,
        width: int,
        is_slaved: bool = False,
    ) -> None:
        modes = initial.shape[1]
        self.modes = modes
        self.width = width
        self.is_slaved = is_slaved
        self.u = to_lanes(np.pad(initial, [(0, 0), (1, 0)]), width)  # Indexed by wavenumber.
        self.held_force = zeros(modes + 1, 2, width)
        self.weights = triads.step_weights(equation, modes, dt)
        self.response = _response(equation, modes) if is_slaved else np.zeros(1)

    def state(self) -> Modes:
        return from_lanes(self.u)[:, 1:]

    def carried(self) -> list[Reals]:
        return [self.u[1:]]

    def advance(self, force: Reals, recording: Recording) -> None:
        advance(
            self.u,
            self.held_force,
            self.weights,
            self.response,
            force,
            recording,
            width=self.width,
            modes=self.modes,
            is_slaved=self.is_slaved,
        )


def _response(equation: Equation, modes: int) -> Reals:
    """Return half the wavenumber over the rate of decay, in row m for the slaved mode k = K + m."""
    equation.require_damped(modes + 1, 2 * modes, "the nonlinear Galerkin method")
    response = equation.wavenumbers(2 * modes) / 2 * equation.lifetimes(2 * modes)
    return np.append(0, response[modes:])


@kernel
def advance(
    u: Lanes,
    held_force: Lanes,
    weights: Table,
    response: Table,
    force: Lanes,
    recorder: Recorder,
    *,
    modes: int,
    is_slaved: bool,
) -> None:
    """Take one step for each row of `force`. Compare `advection` and `slaved_advection`."""

    def half_k(k: Index) -> Real:
        return weights[k, triads.HALF_WAVENUMBER]

    def truncated(v: Lanes) -> Lanes:
        advection = by_mode(modes, lambda k: -1j * triads.square(v, k, modes) * half_k(k))
        return by_mode(modes, lambda k: advection[k] + held_force[k])

    def slaved(v: Lanes) -> Lanes:
        w = by_mode(modes, lambda m: -1j * triads.square_beyond(v, m, modes) * response[m])

        def square(k: Index) -> Complex:
            mixed = sum_of_products(lambda m: (w[m], v[modes + m - k].conjugate()), 1, k + 1)
            high = sum_of_products(lambda m: (w[k + m], w[m].conjugate()), 1, modes - k + 1)
            return triads.square(v, k, modes) + (mixed + high) * 2.0

        return by_mode(modes, lambda k: held_force[k] - 1j * square(k) * half_k(k))

    slope = slaved if is_slaved else truncated
    for step in loop(0, force.shape[0]):
        for column in loop(0, force.shape[1]):
            held_force[column + 1] = force[step, column]
        end = triads.etdrk4_step(u, slope, weights, partial(by_mode, modes))
        for k in each_mode(modes):
            u[k] = end[k]
        recorder.record(step, u.__getitem__, modes, force)
