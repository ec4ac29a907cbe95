"""One step of the K-mode system, to which a closure adds. Compare `truncated_step` in NumPy."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from ..equation import Equation
from ..language.closures import COURANT, SUBSTEPS
from . import triads
from .arrays import Table, as_table, loop, when
from .expressions import sum_over_modes
from .triads import each_mode
from .values import Complex, Real, trace
from .workspace import Band, Formula, Pair, Workspace


class Truncation(NamedTuple):
    """The steps, and their tables. A *level* is one choice of the number of substeps."""

    substeps: Table  # By level.
    weights: Table  # By level, those of `triads.step_weights`.
    bounds: Table  # A level is taken if the mean square of u lies between its bound and the next.
    step: Table  # δ, alone.

    @classmethod
    def of(cls, equation: Equation, modes: int, delta: float) -> "Truncation":
        """Return the tables for a step of `delta`."""
        counts = np.array(SUBSTEPS, np.int64)
        greatest_rms = COURANT * counts[:-1] / (equation.wavenumbers(modes)[-1] * delta)
        return cls(
            substeps=as_table(counts),
            weights=as_table([triads.step_weights(equation, modes, delta / n) for n in SUBSTEPS]),
            bounds=as_table([0, *greatest_rms**2, np.inf]),
            step=as_table([float(delta)]),
        )

    def plain(
        self, space: Workspace, start: Band, force: Band | None = None, level: Any = 0
    ) -> tuple[Band, Band]:
        """Return the state halfway, which is the mean of two Runge–Kutta stages, and at the end."""
        weights: Any = Formula(lambda position: self.weights[level, *position])
        stages = []

        def slope(u: Band) -> Band:
            stages.append(u)
            values = space.empty()
            with space.scope():
                from_above = Pair(u, u, is_conjugate=True)
                square = space.product([Pair(u, u, is_conjugate=False), from_above, from_above], 0)
                for k in each_mode(space.modes):
                    advection = -1j * square[k] * weights[k, triads.HALF_WAVENUMBER]
                    values[k] = advection if force is None else advection + force[k]
            return values

        end = triads.etdrk4_step(start, slope, weights, space.kept)
        return space.cheap(lambda k: (stages[1][k] + stages[2][k]) * 0.5), end

    def divided(self, space: Workspace, start: Band, force: Band) -> tuple[Band, Band]:
        """Each lane takes the fewest substeps that its own state allows, whatever others need."""
        middle = space.kept(start.__getitem__)
        end = space.kept(start.__getitem__)
        mean_square = sum_over_modes([(start, start)], space.modes)
        for level in loop(0, self.substeps.shape[0]):
            is_enough = mean_square.below(self.bounds[level + 1])
            is_too_many = mean_square.below(self.bounds[level])
            chosen = is_enough - is_too_many
            with when(_in_any_lane(chosen)), space.scope():
                state = space.kept(start.__getitem__)
                count = self.substeps[level]
                for substep in loop(0, count):
                    halfway, following = self.plain(space, state, force, level)
                    with when(substep.below(count // 2 + 1)):  # The middle substep writes last.
                        for k in each_mode(space.modes):
                            middle[k] = _where(chosen, halfway[k], middle[k])
                    for k in each_mode(space.modes):
                        state[k] = following[k]
                for k in each_mode(space.modes):
                    end[k] = _where(chosen, state[k], end[k])
        return middle, end


def _is_set(mask: Real) -> Any:
    return trace.builder.fcmp_ordered(">", mask.ir, Real.of(0).ir)


def _in_any_lane(mask: Real) -> Any:
    bits = ir.IntType(trace.width)
    return trace.builder.icmp_unsigned("!=", trace.builder.bitcast(_is_set(mask), bits), bits(0))


def _where(mask: Real, new: Complex, old: Complex) -> Complex:
    """Choose without arithmetic, since a lane that was not chosen may have overflowed."""
    real = trace.builder.select(_is_set(mask), new.real.ir, old.real.ir)
    imag = trace.builder.select(_is_set(mask), new.imag.ir, old.imag.ir)
    return Complex(Real(real), Real(imag))
