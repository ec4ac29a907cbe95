"""One step of the K-mode system, to which a closure adds. Compare `truncated_step` in NumPy."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from ..equation import Equation
from ..language.closures import SUBSTEPS, Scheme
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
    force_inside: Table  # The weight of the force within the step, alone: 1 or 0.
    force_after: Table  # Its weight when it is added afterwards, alone: 0 or δ.

    @classmethod
    def of(
        cls, scheme: Scheme | None, equation: Equation, modes: int, delta: float
    ) -> "Truncation":
        """Return the tables for `scheme`, or for the paper's step if that is None."""
        scheme = scheme or Scheme(force_inside=False)
        counts = np.array(SUBSTEPS, np.int64)
        greatest_rms = scheme.courant * counts[:-1] / (equation.wavenumbers(modes)[-1] * delta)
        return cls(
            substeps=as_table(counts),
            weights=as_table([triads.step_weights(equation, modes, delta / n) for n in SUBSTEPS]),
            bounds=as_table([0, *greatest_rms**2, np.inf]),
            force_inside=as_table([1.0 if scheme.force_inside else 0.0]),
            force_after=as_table([0.0 if scheme.force_inside else float(delta)]),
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
        weight_inside = self.force_inside[0]
        weight_after = self.force_after[0]
        inner_force = space.cheap(lambda k: force[k] * weight_inside)
        mean_square = sum_over_modes([(start, start)], space.modes)
        for level in loop(0, self.substeps.shape[0]):
            is_enough = mean_square.below(self.bounds[level + 1])
            is_too_many = mean_square.below(self.bounds[level])
            chosen = is_enough - is_too_many
            with when(_in_any_lane(chosen)), space.scope():
                state = space.kept(start.__getitem__)
                count = self.substeps[level]
                for substep in loop(0, count):
                    halfway, following = self.plain(space, state, inner_force, level)
                    with when(substep.below(count // 2 + 1)):  # The middle substep writes last.
                        for k in each_mode(space.modes):
                            middle[k] = _where(chosen, halfway[k], middle[k])
                    for k in each_mode(space.modes):
                        state[k] = following[k]
                for k in each_mode(space.modes):
                    end[k] = _where(chosen, state[k] + force[k] * weight_after, end[k])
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
