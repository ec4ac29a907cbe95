"""Expressions for real fields on the circle, built from the past of a K-mode model.

A field's modes come in *bands*: band 0 is its mean, and band b holds the modes (b − 1)K + 1 … bK.
Which bands an expression can have is known from its form alone, whatever K is.
"""

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..equation import Equation
from ..runtime import checks
from . import notation

MOST_CHARACTERS = 2000
MOST_DEPTH = 50
MOST_BANDS = 8
MOST_LAG = 1000
MOST_ORDER = 16  # Of a derivative.
LEAST_SQUARE = 2e-200  # Added to a mean square, so that a fluid at rest has an rms to divide by.

LAGGED = {"u": 1, "R": 1, "f": 0, "r": 0}  # With the lag at which each belongs to the present step.
PRODUCTS = ("*", "below", "above")

j = "j"
Lag = int | str


@dataclass(frozen=True, repr=False)
class Expression:
    """A real field of x. Make one from `u` and the other fields, or with `parse`.

    Expressions and numbers combine by ``+``, ``-``, ``*``, ``/``, ``**`` and ``abs``. A product
    is pointwise and exact, and a divisor must not depend on x. ``str`` gives the text.
    """

    operation: str
    operands: tuple["Expression", ...] = ()
    value: Any = None  # A number, a lag, or the order of a derivative beyond the first.

    def __add__(self, other: "Expression | float") -> "Expression":
        return _built("+", self, other)

    def __radd__(self, other: float) -> "Expression":
        return _built("+", other, self)

    def __sub__(self, other: "Expression | float") -> "Expression":
        return _built("-", self, other)

    def __rsub__(self, other: float) -> "Expression":
        return _built("-", other, self)

    def __mul__(self, other: "Expression | float") -> "Expression":
        return _built("*", self, other)

    def __rmul__(self, other: float) -> "Expression":
        return _built("*", other, self)

    def __truediv__(self, other: "Expression | float") -> "Expression":
        return _built("/", self, other)

    def __rtruediv__(self, other: float) -> "Expression":
        return _built("/", other, self)

    def __neg__(self) -> "Expression":
        return _built("negative", self)

    def __abs__(self) -> "Expression":
        return _built("abs", self)

    def __pow__(self, power: int) -> "Expression":
        power = checks.whole("the power", power, 1, MOST_BANDS)
        return self if power == 1 else self ** (power - 1) * self

    def __hash__(self) -> int:
        return hash(self._text)

    def __repr__(self) -> str:
        return self._text

    def _repr_latex_(self) -> str:
        return f"${notation.latex(self)}$"

    @cached_property
    def _text(self) -> str:
        return notation.text(self)


def u(lag: Lag) -> Expression:
    """uⁿ⁻ʲ, the state `lag` steps before the one being made. The lag is 1 or more, or `j`."""
    return _past("u", lag)


def R(lag: Lag) -> Expression:
    """R(uⁿ⁻ʲ), the mean slope over one unforced step of the truncation from that state."""
    return _past("R", lag)


def f(lag: Lag) -> Expression:
    """fⁿ⁻ʲ, the force that led to uⁿ⁻ʲ. ``f(0)`` is that of the present step."""
    return _past("f", lag)


def r(lag: Lag) -> Expression:
    """rⁿ⁻ʲ, what closure and noise added to the truncation's step, on the way to uⁿ⁻ʲ.

    The present residual is found mode by mode, so a term can hold it only as
    ``below(r(0), field)``, ``across(r(0), field)`` or ``below(r(0), r(0))``, times numbers and
    under `dx` or `integral`.
    """
    return _past("r", lag)


def dx(a: Expression, n: int = 1) -> Expression:
    """The derivative in x, taken `n` times."""
    n = checks.whole("the order of dx", n, 0, MOST_ORDER)
    if n == 0:
        return of(a)
    return _built("dx", a, value=None if n == 1 else n)


def integral(a: Expression) -> Expression:
    """The antiderivative of `a` less its mean, with a mean of zero."""
    return _built("integral", a)


def low(a: Expression) -> Expression:
    """The mean and the modes up to K."""
    return _built("low", a)


def high(a: Expression) -> Expression:
    """The modes beyond K."""
    return _built("high", a)


def slaved(a: Expression) -> Expression:
    """The modes of `a` beyond K, each divided by its rate of decay.

    That is where those modes would settle under the steady force `a`. So
    ``slaved(-dx(u(1)**2) / 2)`` is the nonlinear Galerkin method's guess at the hidden modes.
    """
    new = _built("slaved", a)
    if not bands(new):
        raise ValueError(
            f"{new} has no modes beyond K to slave; expected a product, as in slaved(dx(u(1)**2))"
        )
    return new


def mean(a: Expression) -> Expression:
    """The mean over x."""
    return _built("mean", a)


def rms(a: Expression) -> Expression:
    """The root mean square over x. It is never quite zero, so it can divide."""
    return _built("rms", a)


def decay(a: Expression, steps: Lag) -> Expression:
    """What the linear term leaves of `a` after some steps: mode k times exp(−λₖ·steps·δ).

    The rate of decay λₖ is νq² for the wavenumber q, plus any `damping`. The mean stays as it is.
    """
    return _built("decay", a, value=_checked_lag("decay", steps, least=0))


def below(a: Expression, b: Expression) -> Expression:
    """The part of a·b that reaches mode k from two modes below it: Σ aₗ·bₖ₋ₗ over 0 < l < k."""
    return _built("below", a, b)


def above(a: Expression, b: Expression) -> Expression:
    """The part of a·b that reaches mode k from a mode of `a` above it: Σ aₖ₊ₗ·conj(bₗ), l > 0."""
    return _built("above", a, b)


def across(a: Expression, b: Expression) -> Expression:
    """The part of a·b that takes a mode l of `a` below k ≤ K: Σ conj(aₗ)·bₖ₊ₗ over 0 < l < k."""
    return _built("across", a, b)


middle = Expression("middle")
end = Expression("end")
cosines = Expression("cosines")
sines = Expression("sines")

FIELDS = (middle, end, cosines, sines)
FUNCTIONS = (
    *(u, R, f, r),
    *(dx, integral, low, high, slaved, mean, rms, abs, decay),
    *(below, above, across),
)


def of(a: Any) -> Expression:
    """Return `a`, an expression or a real number, as an expression."""
    if isinstance(a, Expression):
        return a
    if a is j:
        raise ValueError("j stands alone, as the lag of a field or the steps of decay")
    if not isinstance(a, numbers.Real) or not abs(a) <= 1e300:  # type: ignore[operator]
        raise ValueError(f"{a!r:.60} is neither an expression nor a finite real number")
    number = Expression("number", value=abs(float(a)))
    return -number if a < 0 else number


def _past(field: str, lag: Lag) -> Expression:
    return _built(field, value=_checked_lag(field, lag, least=LAGGED[field]))


def _checked_lag(name: str, lag: Lag, least: int) -> Lag:
    if isinstance(lag, str) and lag == j:
        return j
    return checks.whole(f"the lag of {name}", lag, least, MOST_LAG)


def _built(name: str, *operands: Any, value: Any = None) -> Expression:
    new = Expression(name, tuple(map(of, operands)), value)
    if len(str(new)) > MOST_CHARACTERS or _depth(new) > MOST_DEPTH:
        raise ValueError(
            f"{new!s:.40}... is too large; expected at most {MOST_CHARACTERS} characters and "
            f"{MOST_DEPTH} operations within each other"
        )
    if reach(new) > MOST_BANDS:
        raise ValueError(f"{new} reaches beyond the mode {MOST_BANDS}K; cut a factor with low")
    if name == "/":
        divisor = new.operands[1]
        if bands(divisor) != {0} or divisor == of(0):
            raise ValueError(f"{new} divides by a field or by zero; expected a number, rms or mean")
    return new


def _depth(a: Expression) -> int:
    return 1 + max(map(_depth, a.operands), default=0)


def parts(a: Expression) -> Iterator[Expression]:
    """Yield `a` and all that it is made of."""
    yield a
    for operand in a.operands:
        yield from parts(operand)


def has_lags(a: Expression) -> bool:
    """Tell whether `a` holds `j`, and so stands for a term at each lag."""
    return any(part.value == j for part in parts(a))


def at_lag(a: Expression, lag: int) -> Expression:
    """Return `a` with `lag` for `j`."""
    operands = tuple(at_lag(operand, lag) for operand in a.operands)
    return Expression(a.operation, operands, lag if a.value == j else a.value)


def derivative_order(a: Expression) -> int:
    """Return how often the outermost operation of `a` differentiates. An integral counts −1."""
    if a.operation == "dx":
        return a.value or 1
    return -1 if a.operation == "integral" else 0


def bands(a: Expression) -> set[int]:
    """Return the bands in which `a` can differ from zero."""
    name = a.operation
    if name in ("number", "mean", "rms"):
        return {0}
    if not a.operands:
        return {1}
    if name in (*PRODUCTS, "across"):
        return _bands_of_product(name, bands(a.operands[0]), bands(a.operands[1]))
    inner = set().union(*map(bands, a.operands))
    if name == "abs":
        is_constant = inner <= {0}
        return {0} if is_constant else set(range(max(2, *inner) + 1))
    if name in ("dx", "integral"):
        return inner - {0}
    if name in ("high", "slaved"):
        return inner - {0, 1}
    if name == "low":
        return inner & {0, 1}
    return inner


def _bands_of_product(name: str, left: set[int], right: set[int]) -> set[int]:
    if name == "across":
        return {1} if 1 in left and right & {1, 2} else set()
    reached = set()
    for p, q in itertools.product(left, right):
        sums = {p + q - 1, p + q}
        if p == 0 or q == 0:  # A mean scales the other factor, and is in no triad.
            if name == "*":
                reached.add(p + q)
        elif name == "*":
            reached |= sums | {abs(p - q), abs(p - q) + 1}
        elif name == "below":
            reached |= sums
        else:
            reached |= {band for band in (p - q, p - q + 1) if band > 0}
    return reached


def reach(a: Expression) -> int:
    """Return the highest band of `a`."""
    return max(bands(a), default=0)


def parity(a: Expression) -> int:
    """Return the factor of `a` under the mirror u(x) → −u(−x): −1 as for u, 1, or 0 for neither."""
    name = a.operation
    if not a.operands:
        return 1 if name in ("number", "cosines") else -1
    inner = [parity(operand) for operand in a.operands]
    if name in ("+", "-"):
        return inner[0] if inner[0] == inner[1] else 0
    product = math.prod(inner)
    if name in ("abs", "rms"):
        return abs(product)
    return -product if derivative_order(a) % 2 else product


def require_slaved_modes_decay(terms: Iterable[Expression], equation: Equation, modes: int) -> None:
    """Refuse `terms` for a model of so many `modes`, if one slaves a mode that does not decay."""
    for term in terms:
        for part in parts(term):
            if part.operation == "slaved":
                first = (min(bands(part)) - 1) * modes + 1
                equation.require_damped(first, reach(part) * modes, f"{part!s:.60}")
