"""The quadratic term by direct sums over triads, which for a few modes beats any transform.

A set of modes is anything indexed by wavenumber, from 1 to K.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..equation import Equation
from ..spectral import Etdrk4, Reals
from .arrays import Lanes, Table, local, loop, sum_of_products
from .values import Complex

UNROLLED = 8  # Up to here, direct sums beat a transform, and loops are written out.

# The columns of `step_weights`.
HALF_WAVENUMBER = 0
_SCHEME = range(1, 1 + len(Etdrk4._fields))


def each_mode(modes: int) -> Iterable[Any]:
    """Yield k = 1 … `modes`."""
    return range(1, modes + 1) if modes <= UNROLLED else loop(1, modes + 1)


def by_mode(modes: int, value: Callable[[Any], Complex]) -> Lanes:
    """Return a scratch array that holds value(k) at each k."""
    values = local(modes + 1)
    for k in each_mode(modes):
        values[k] = value(k)
    return values


def square(u: Any, k: Any, modes: int) -> Complex:
    """Return Σₗ uₗ·uₖ₋ₗ for a resolved k ≤ K."""
    from_above = sum_of_products(lambda m: (u[k + m], u[m].conjugate()), 1, modes - k + 1)
    return _pairs(u, 1, k) + from_above * 2.0


def square_beyond(u: Any, excess: Any, modes: int) -> Complex:
    """Return Σₗ uₗ·uₕ₋ₗ for h = K + `excess`."""
    return _pairs(u, excess, modes + excess)


def _pairs(u: Any, least: Any, total: Any) -> Complex:
    """Return Σ uₗ·uₘ over l + m = `total` with l, m ≥ `least`; unrolled, each pair only once."""

    def factors(m: Any) -> tuple[Complex, Complex]:
        return u[m], u[total - m]

    if not isinstance(total, int):
        return sum_of_products(factors, least, total - least + 1)
    half = (total + 1) // 2
    unequal = 2.0 * sum_of_products(factors, least, half) if least < half else 0
    equal = u[half] * u[half] if total % 2 == 0 else 0
    return unequal + equal  # type: ignore[return-value]  # There is always one pair.


def step_weights(equation: Equation, modes: int, dt: float) -> Reals:
    """Return the table of `etdrk4_step`: in row k, half the wavenumber and the scheme."""
    scheme = Etdrk4.of(modes=modes, dt=dt, **equation.arguments)
    rows = np.column_stack([equation.wavenumbers(modes) / 2, *scheme])
    return np.vstack([np.zeros(rows.shape[1]), rows])


def etdrk4_step(
    u: Any, slope: Callable[[Any], Any], weights: Table, kept: Callable[[Any], Lanes]
) -> Lanes:
    """Return the state one step after `u`, with `slope` as N(û). Compare `Etdrk4.step`.

    `kept` stores a stage, given its mode k as a function of k.
    """

    def stage(formula: Callable[[Any, Any], Complex]) -> Lanes:
        return kept(lambda k: formula(k, Etdrk4(*(weights[k, i] for i in _SCHEME))))

    at_start = slope(u)
    a = stage(lambda k, w: u[k] * w.half_decay + at_start[k] * w.half_weight)
    at_a = slope(a)
    b = stage(lambda k, w: u[k] * w.half_decay + at_a[k] * w.half_weight)
    at_b = slope(b)
    c = stage(lambda k, w: a[k] * w.half_decay + (2.0 * at_b[k] - at_start[k]) * w.half_weight)
    at_c = slope(c)
    return stage(
        lambda k, w: (
            u[k] * w.decay
            + at_start[k] * w.first_weight
            + (at_a[k] + at_b[k]) * w.middle_weight
            + at_c[k] * w.last_weight
        )
    )
