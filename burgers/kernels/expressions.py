"""Tracing an expression, band by band and only as far as it is needed. Compare `evaluate`."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..language.expressions import (
    LEAST_SQUARE,
    PRODUCTS,
    Expression,
    bands,
    derivative_order,
    reach,
)
from .arrays import Lanes, local, sum_of_products
from .tables import Tables
from .triads import each_mode
from .values import Complex, Real
from .workspace import Band, Formula, Pair, Workspace


@dataclass
class Tracer:
    """Turns cores into bands. What two of them share is traced once."""

    space: Workspace
    tables: Tables
    given: Callable[[Expression, int], Any]  # A band that needs no computing, or None.
    decay: Callable[[Any], Any]  # For a number of steps, the factors by wavenumber.

    def band(self, a: Expression, b: int) -> Any:
        """Return band b of `a`, or None if it is zero. Band 0, the mean, is a `Real`."""
        if b not in bands(a):
            return None
        return self.space.once((a, b), partial(self._new_band, a, b))

    def triangular(self, a: Expression) -> Callable[[Any], Complex]:
        """Return mode k of a `below` or an `across`, reading its first factor only below k."""
        left, right = a.operands
        x = self.band(left, 1)
        if a.operation == "below":
            y = self.band(right, 1)
            if isinstance(y, Formula) and not self.space.is_few:  # Each mode is read up to K times.
                y = self.space.kept(y.at)
            return lambda k: sum_of_products(lambda i: (x[i], y[k - i]), 1, k)
        y = self.space.joined([self.band(right, 1), self.band(right, 2)], 2 * self.space.modes + 1)
        return lambda k: sum_of_products(lambda i: (y[k + i], x[i].conjugate()), 1, k)

    def _new_band(self, a: Expression, b: int) -> Any:
        given = self.given(a, b)
        if given is not None:
            return given
        return self._mean(a) if b == 0 else self._modes(a, b)

    def _modes(self, a: Expression, b: int) -> Band:
        name = a.operation
        offset = (b - 1) * self.space.modes  # From a place in the band to its wavenumber.
        if name in PRODUCTS:
            return self._sum(self._products_with_means(a, b) + self._products_of_modes(a, b))
        if name == "across":
            return self._across(a)
        if name == "abs":
            modes = self._absolute(a)
            return self.space.cheap(lambda k: modes[offset + k])
        x = self.band(a.operands[0], b)
        if name in ("low", "high"):
            return x
        if name == "+":
            return self._sum([x, self.band(a.operands[1], b)])
        if name == "-":
            y = self.band(a.operands[1], b)
            return self._sum([x, None if y is None else Formula(lambda k: -y[k])])
        if name == "/":
            inverse = 1 / self._mean_or_zero(a.operands[1])
            return self.space.cheap(lambda k: x[k] * inverse)
        return self.space.cheap(lambda k: self._one_mode(a, x[k], offset + k))

    def _one_mode(self, a: Expression, mode: Complex, k: Any) -> Complex:
        """Apply to `mode`, of wavenumber k, an operation that acts on each mode by itself."""
        match a.operation:
            case "negative":
                return -mode
            case "dx":
                for _ in range(derivative_order(a)):
                    mode = 1j * mode * self.tables.wavenumbers[k]
                return mode
            case "integral":
                return -1j * mode * self.tables.inverse_wavenumbers[k]
            case "slaved":
                return mode * self.tables.lifetimes[k]
            case "decay":
                return mode * self.decay(a.value)[k]
        raise NotImplementedError(a.operation)

    def _across(self, a: Expression) -> Lanes:
        mode = self.triangular(a)
        values = self.space.empty()
        for k in each_mode(self.space.modes):  # `kept` might loop, and so round the sums otherwise.
            values[k] = mode(k)
        return values

    def _products_with_means(self, a: Expression, b: int) -> list[Band]:
        """Return the summands of band b in which the mean of one factor scales the other."""
        if a.operation != "*":
            return []
        summands = []
        for x, y in itertools.permutations(a.operands):
            if 0 in bands(x) and b in bands(y):
                summands.append(_scaled(self.band(x, 0), self.band(y, b)))
        return summands

    def _products_of_modes(self, a: Expression, b: int) -> list[Band]:
        """Return the other summands. Pairs that are read at the same shift are summed first."""
        by_shift = defaultdict(list)
        for x, y, is_conjugate in _one_sided_products(a):
            for p, q in itertools.product(sorted(bands(x) - {0}), sorted(bands(y) - {0})):
                # A pair spans two bands. At the shift 0 it gives the band that is named here.
                unshifted = p - q + 1 if is_conjugate else p + q - 1
                shift = b - unshifted
                if shift in (0, -1 if is_conjugate else 1):
                    by_shift[shift].append(Pair(self.band(x, p), self.band(y, q), is_conjugate))
        return [self.space.product(pairs, shift) for shift, pairs in by_shift.items()]

    def _sum(self, summands: list[Band | None]) -> Band:
        first, *others = (band for band in summands if band is not None)
        if not others:
            return first
        return self.space.cheap(lambda k: sum((band[k] for band in others), first[k]))

    def _mean(self, a: Expression) -> Real:
        name = a.operation
        if name == "number":
            return self.tables.numbers[a.value]
        if name == "*":
            return self._mean_of_product(*a.operands)
        if name == "rms":
            return (self._mean_of_product(a.operands[0], a.operands[0]) + LEAST_SQUARE).sqrt()
        if name == "abs" and reach(a) > 0:
            return self._absolute(a)[0].real
        x = self._mean_or_zero(a.operands[0])
        y = self._mean_or_zero(a.operands[-1])
        match name:
            case "+":
                return x + y
            case "-":
                return x - y
            case "/":
                return x / y
            case "negative":
                return -x
            case "abs":
                return abs(x)
        return x  # `mean`, `low` and `decay` pass a mean on.

    def _mean_or_zero(self, a: Expression) -> Real:
        mean = self.band(a, 0)
        return Real.of(0) if mean is None else mean

    def _mean_of_product(self, left: Expression, right: Expression) -> Real:
        shared = bands(left) & bands(right)
        pairs = [(self.band(left, b), self.band(right, b)) for b in sorted(shared - {0})]
        total = sum_over_modes(pairs, self.space.modes)
        if 0 in shared:
            return total + self.band(left, 0) * self.band(right, 0)
        return total

    def _absolute(self, a: Expression) -> Lanes:
        mean = self._mean_or_zero(a.operands[0])
        modes = [self.band(a.operands[0], b) for b in range(1, reach(a) + 1)]
        return self.space.once(a, partial(self.space.absolute, mean, modes))


def _scaled(factor: Real, band: Band) -> Formula:
    return Formula(lambda k: band[k] * factor)


def _one_sided_products(a: Expression) -> Iterator[Pair]:
    """Yield the ways in which the positive modes of two factors make positive modes of `a`."""
    left, right = a.operands
    if a.operation in ("*", "below"):
        yield Pair(left, right, is_conjugate=False)
    if a.operation in ("*", "above"):
        yield Pair(left, right, is_conjugate=True)
    if a.operation == "*":
        yield Pair(right, left, is_conjugate=True)


def sum_over_modes(pairs: list[tuple[Band, Band]], modes: int) -> Real:
    """Return 2 Re Σ xₖ·conj(yₖ) over all k and pairs: the mean over x of the fields' product."""
    total = local(1)
    total[0] = 0
    for left, right in pairs:
        for k in each_mode(modes):
            x = left[k]
            y = right[k]
            total[0] += Complex(x.real * y.real, x.imag * y.imag)
    return 2 * (total[0].real + total[0].imag)
