"""What an expression means, in plain NumPy. The kernels are tested against these statements."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..equation import Equation
from ..runtime import checks
from ..spectral import Etdrk4, Modes, Reals, advection, galerkin_slope, resize
from .closures import COURANT, SUBSTEPS, states_seen
from .expressions import (
    LAGGED,
    LEAST_SQUARE,
    Expression,
    at_lag,
    derivative_order,
    reach,
    require_slaved_modes_decay,
)
from .text import parse


def evaluate(
    term: Expression | str, data: Any, *, lag: int = 1, force_inside: bool = False
) -> Modes:
    """Return the modes 1 … K of `term` in each step of `data`, (runs, steps, K).

    Row n belongs to the step from ``data.u[:, n]``, and is NaN if the term looks back past the
    start. ``evaluate(r(0), data) / data.delta`` is what a closure is fitted to.

    Args:
        term: An expression, or its text.
        data: `Trajectories`, with their viscosity and any damping.
        lag: The value of `j`.
        force_inside: As in `fit`; it changes `middle`, `end` and `r`.
    """
    term = parse(term) if isinstance(term, str) else term
    checks.instance("term", term, Expression)
    if getattr(data, "viscosity", None) is None or not hasattr(data, "u"):
        raise ValueError(f"data is a {type(data).__name__}; expected Trajectories with a viscosity")
    lag = checks.whole("lag", lag)
    steps = _Steps(data, force_inside)
    require_slaved_modes_decay([term], steps.equation, steps.modes)
    with_mean = steps.value(at_lag(term, lag))
    values = resize(with_mean[..., 1:], steps.modes)
    values[:, : states_seen(term, lag) - 1] = np.nan
    return values


class TruncatedStep(NamedTuple):
    """Where the K-mode system takes a state in δ/2 and in δ."""

    middle: Modes
    end: Modes


def truncated_step(
    u: Modes, force: Modes, equation: Equation, delta: float, force_inside: bool
) -> TruncatedStep:
    """Step `u`, (..., K). With the force inside, a fast state takes substeps."""
    if not force_inside:
        middle, end = _substeps(u, 0.0, equation, delta, count=1)
        return TruncatedStep(middle, end + delta * force)
    modes = u.shape[-1]
    courant = equation.wavenumbers(modes)[-1] * delta * np.sqrt(2 * (abs(u) ** 2).sum(axis=-1))
    levels = np.searchsorted(COURANT * np.array(SUBSTEPS[:-1]), courant, side="right")
    middle = np.empty_like(u)
    end = np.empty_like(u)
    for level, count in enumerate(SUBSTEPS):
        chosen = levels == level
        middle[chosen], end[chosen] = _substeps(u[chosen], force[chosen], equation, delta, count)
    return TruncatedStep(middle, end)


def _substeps(
    u: Modes, force: Modes | float, equation: Equation, delta: float, count: int
) -> TruncatedStep:
    """The middle is the mean of the two inner Runge–Kutta stages of the middle substep."""
    scheme = Etdrk4.of(modes=u.shape[-1], dt=delta / count, **equation.arguments)
    stages = []

    def recorded(stage: Modes) -> Modes:
        stages.append(stage)
        return advection(stage, equation.length)

    for _ in range(count):
        u = scheme.step(u, force, recorded)
    first = 4 * (count // 2)
    return TruncatedStep((stages[first + 1] + stages[first + 2]) / 2, u)


class _Steps:
    """The steps of some trajectories, along which expressions take their values.

    A value holds the mean and then all modes that the expression can have, so that its last axis
    is the wavenumber: (runs, steps, 1 + reach·K).
    """

    def __init__(self, data: Any, force_inside: bool) -> None:
        self.start = data.u[:, :-1]
        self.following = data.u[:, 1:]
        self.modes = self.start.shape[-1]
        self.delta = data.delta
        self.equation = data.equation
        self.force = resize(self.start[..., :0] if data.force is None else data.force, self.modes)
        self.force_inside = force_inside
        self.known: dict[Expression, Modes] = {}

    def value(self, a: Expression) -> Modes:
        if a not in self.known:
            self.known[a] = self._new_value(a)
        return self.known[a]

    def _new_value(self, a: Expression) -> Modes:
        if a.operation == "number":
            return np.full((*self.start.shape[:2], 1), a.value, complex)
        if not a.operands:
            back = a.value - LAGGED[a.operation] if a.operation in LAGGED else 0
            field = np.roll(self._field(a.operation), back, axis=1)
            return np.pad(field, [(0, 0), (0, 0), (1, 0)])
        widest = max(reach(part) for part in (a, *a.operands))
        operands = [resize(self.value(part), 1 + widest * self.modes) for part in a.operands]
        apply = self._unary if len(operands) == 1 else self._binary
        return apply(a, *operands)[..., : 1 + reach(a) * self.modes]

    @cached_property
    def _truncation(self) -> TruncatedStep:
        return truncated_step(self.start, self.force, self.equation, self.delta, self.force_inside)

    def _field(self, name: str) -> Modes:
        """Return the modes 1 … K of a field of the present step."""
        match name:
            case "u":
                return self.start
            case "R":
                return galerkin_slope(self.start, delta=self.delta, **self.equation.arguments)
            case "f":
                return self.force
            case "r":
                return self.following - self._truncation.end
            case "middle":
                return self._truncation.middle
            case "end":
                return self._truncation.end
            case "cosines":
                return np.ones_like(self.start)
            case "sines":
                return np.full_like(self.start, -1j)
        raise NotImplementedError(name)

    def _unary(self, a: Expression, x: Modes) -> Modes:
        """Apply the outermost operation of `a` to x, which has room for all of the result."""
        size = x.shape[-1]
        k = np.arange(size)
        q = np.append(0, self.equation.wavenumbers(size - 1))
        match a.operation:
            case "negative":
                return -x
            case "dx":
                return (1j * q) ** derivative_order(a) * x
            case "integral":
                return x * (k > 0) / (1j * np.where(k > 0, q, 1))
            case "low":
                return x * (k <= self.modes)
            case "high":
                return x * (k > self.modes)
            case "slaved":
                return x * (k > self.modes) * np.append(0, self.equation.lifetimes(size - 1))
            case "decay":
                rates = np.append(0, self.equation.rates(size - 1))
                return x * np.exp(-rates * self.delta * a.value)
            case "mean":
                return x[..., :1]
            case "rms":
                mean_square = _modes_of(_on_grid(x, 3 * size) ** 2, 1).real
                return np.sqrt(mean_square + LEAST_SQUARE) + 0j
            case "abs":
                return _modes_of(abs(_on_grid(x, abs_points(size - 1))), size)
        raise NotImplementedError(a.operation)

    def _binary(self, a: Expression, x: Modes, y: Modes) -> Modes:
        """Likewise for x and y. On three times as many points as modes, a product is exact."""
        size = x.shape[-1]
        has_triads = np.arange(size) > 0
        match a.operation:
            case "+":
                return x + y
            case "-":
                return x - y
            case "/":
                return x / y[..., :1].real
            case "*":
                return _modes_of(_on_grid(x, 3 * size) * _on_grid(y, 3 * size), size)
            case "below":
                return _modes_of(_one_sided(x) * _one_sided(y), size) * has_triads
            case "above":
                return _modes_of(_one_sided(x) * _one_sided(y).conj(), size) * has_triads
            case "across":
                return _across(x, y, self.modes)
        raise NotImplementedError(a.operation)


def abs_points(modes: int) -> int:
    """Return the size of the grid on which `abs` is taken, for a result with so many modes."""
    return max(2 << modes.bit_length(), 32)


def _on_grid(x: Modes, points: int) -> Reals:
    return np.fft.irfft(x, points, norm="forward")


def _one_sided(x: Modes) -> Modes:
    """Return Σ xₖeⁱᵏˣ over k > 0, on a grid that is fine enough for a product."""
    size = x.shape[-1]
    return np.fft.ifft(x * (np.arange(size) > 0), 3 * size, norm="forward")


def _modes_of(values: Any, size: int) -> Modes:
    return np.fft.fft(values, norm="forward")[..., :size]


def _across(x: Modes, y: Modes, modes: int) -> Modes:
    x = resize(x, modes)
    y = resize(y, 2 * modes)
    sums = [(x[..., 1:k].conj() * y[..., k + 1 : 2 * k]).sum(axis=-1) for k in range(modes + 1)]
    return np.stack(sums, axis=-1)
