"""The ETDRK4 time loop of the dealiased Galerkin system, through transforms."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..equation import Equation
from ..spectral import Etdrk4, Modes, Reals, resize
from . import fourier
from .arrays import Lanes, Table, local, loop, without_denormals, zeros
from .compiler import kernel
from .layouts import Across, Along, LaneLayout
from .recorder import Recorder, Recording
from .values import Complex, Index, Real

_WEIGHTS = 1 + len(Etdrk4._fields)  # For each mode: the gain of the square, and the scheme's.


@lru_cache(maxsize=8)  # As costly as a hundred steps, and alike for all runs.
def _scheme(equation: Equation, modes: int, dt: float) -> Etdrk4:
    return Etdrk4.of(modes=modes, dt=dt, **equation.arguments)


class GalerkinStepper:
    """The state of a few trajectories, at most one for each lane, and the means to advance it."""

    def __init__(
        self, initial: Modes, equation: Equation, dt: float, width: int, dtype: type = float
    ) -> None:
        self.modes = initial.shape[1]
        self.size = fourier.grid_size(self.modes)
        is_few = len(initial) < 0.75 * width and fourier.fills_lanes(self.size, width)
        self.layout = Along(width, dtype) if is_few else Across(width, dtype)
        # Arrays are indexed by wavenumber, from 0 to half the size of the transform.
        half = self.size // 2
        positions = half // self.layout.span
        self.u = self.layout.pack(np.roll(resize(initial, half), 1, axis=1))
        self.held_force = zeros(len(self.u), positions + 1, 2, width, dtype=dtype)
        self.slopes = zeros(positions, 2, 2, width, dtype=dtype)
        self.work = zeros(fourier.padded(2 * positions), 2, width, dtype=dtype)
        self.weights = self._weights(equation, dt)
        self.twiddles = fourier.twiddle_factors(self.size, dtype)

    def state(self) -> Modes:
        return self.layout.unpack(self.u)[:, 1 : self.modes + 1]

    def carried(self) -> list[Reals]:
        return [self.u[0, 1 : self.modes + 1]]  # With every lane in use, the layout is `Across`.

    def advance(self, force: Reals, recording: Recording) -> None:
        advance(
            self.u,
            self.held_force,
            self.slopes,
            self.work,
            self.weights,
            self.twiddles,
            force,
            recording,
            width=self.layout.width,
            size=self.size,
            layout=self.layout,
        )

    def _weights(self, equation: Equation, dt: float) -> Reals:
        """Return the flat table (position, weight, mode within the position)."""
        scheme = _scheme(equation, self.modes, dt)
        span = self.layout.span
        half = self.size // 2
        if self.layout.dtype is np.float32:  # Near one, it would keep few digits of the damping.
            scheme = scheme._replace(decay=scheme.decay - 1)
        by_mode = np.zeros((_WEIGHTS, half))  # Zero weights keep the inactive modes at zero.
        by_mode[0, 1 : self.modes + 1] = equation.wavenumbers(self.modes) / self.size
        by_mode[1:, 1 : self.modes + 1] = scheme
        weights = zeros(half // span, _WEIGHTS, span, dtype=self.layout.dtype)
        weights[:] = by_mode.reshape(_WEIGHTS, -1, span).swapaxes(0, 1)
        return weights.ravel()


@kernel
def advance(
    u: Lanes,
    held_force: Lanes,
    slopes: Lanes,
    work: Lanes,
    weights: Table,
    twiddles: Table,
    force: Lanes,
    recorder: Recorder,
    *,
    size: int,
    layout: LaneLayout,
) -> None:
    """Take one step for each row of `force`, (steps, forced modes). Compare `Etdrk4.step`.

    Each stage takes position k of the slope N(û) + f, and returns that of the next stage's state.
    """
    transform = fourier.Transform(work, twiddles, size, layout, is_padded=size > 512)
    at_start, at_a = range(2)  # The two places in `slopes`.
    energy = local(layout.span, layout.dtype)
    is_single = layout.dtype is np.float32
    unforced = force.shape[1] // layout.span + 1

    def halfway(place: int, row: Index, k: Index, slope: Complex, w: Any) -> Complex:
        slopes[k, place] = slope
        return u[row, k] * w.half_decay + slope * w.half_weight

    def third(row: Index, k: Index, slope: Complex, w: Any) -> Complex:
        start = u[row, k]
        start_slope = slopes[k, at_start]
        slopes[k, at_a] = (  # The new state, or if single its change, but for the last term.
            start * w.decay
            + start_slope * w.first_weight
            + (slopes[k, at_a] + slope) * w.middle_weight
        )
        a = start * w.half_decay + start_slope * w.half_weight
        return a * w.half_decay + (2 * slope - start_slope) * w.half_weight

    def fourth(row: Index, k: Index, slope: Complex, w: Any) -> Complex:
        end = slopes[k, at_a] + slope * w.last_weight
        if is_single:
            end = u[row, k] + end
        u[row, k] = end
        energy[row] += end.squares()
        return end

    def run(stage: Callable[[Index, Index, Complex, Etdrk4], Complex], row: Index) -> None:
        transform.square()
        for j in loop(0, transform.groups):
            states = []
            for k, square in zip(transform.group(j), transform.read_group(j), strict=True):
                first = _WEIGHTS * k
                gain, *scheme = (layout.constant(weights, first + i) for i in range(_WEIGHTS))
                # All unforced modes read the same zero, which stays in the cache.
                slope = held_force[row, k.at_most(unforced)] - 1j * square * gain
                states.append(stage(row, k, slope, Etdrk4._make(scheme)))
            if stage is not fourth:
                transform.write_group(j, states)

    def energy_by_lane() -> Real:
        by_row = [energy[(u.shape[0] - 1).at_most(row)] for row in range(layout.span)]
        first, *others = (z.real + z.imag for z in layout.transposed(by_row))
        return sum(others, first)

    with without_denormals() if is_single else nullcontext():
        for step in loop(0, force.shape[0]):
            for column in loop(0, force.shape[1]):
                layout.set_mode(held_force, column + 1, force[step, column])
            for row in loop(0, u.shape[0]):
                energy[row] = 0
                for j in loop(0, transform.groups):
                    transform.write_group(j, [u[row, k] for k in transform.group(j)])
                for stage in partial(halfway, at_start), partial(halfway, at_a), third, fourth:
                    run(stage, row)
            recorder.record_with_energy(step, partial(layout.mode, u), energy_by_lane(), force)
