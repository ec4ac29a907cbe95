"""The core of a term: what is left to compile, without its outer factors and its numbers."""

from collections.abc import Sequence
from typing import NamedTuple

from .expressions import Expression, derivative_order, of, r


class Peeled(NamedTuple):
    """Mode k of a term is factor·(ik)^order times that of its core."""

    factor: float
    order: int
    core: Expression


def peeled(term: Expression) -> Peeled:
    """Take the constant factors, derivatives and integrals off the outside of `term`."""
    one = of(1)
    operation = term.operation
    if operation == "number":
        return Peeled(term.value, 0, one)
    if operation == "negative":
        inner = peeled(term.operands[0])
        return inner._replace(factor=-inner.factor)
    if operation in ("dx", "integral"):
        inner = peeled(term.operands[0])
        if inner.core != one:
            return inner._replace(order=inner.order + derivative_order(term))
    if operation in ("*", "/"):
        left, right = map(peeled, term.operands)
        if right.core == one and right.factor != 0:
            if operation == "*":
                return left._replace(factor=left.factor * right.factor)
            return left._replace(factor=left.factor / right.factor)
        if left.core == one and operation == "*":
            return right._replace(factor=left.factor * right.factor)
    return Peeled(1, 0, term)


def with_numbers_apart(cores: Sequence[Expression]) -> tuple[tuple[Expression, ...], list[float]]:
    """Return `cores` with each number replaced by its place in a list, and that list.

    Terms that differ only in their numbers then look the same to the compiler.
    """
    places: dict[float, int] = {}

    def placed(number: float) -> Expression:
        return Expression("number", value=places.setdefault(number, len(places)))

    def replaced(a: Expression) -> Expression:
        if a.operation == "number":
            return placed(a.value)
        if a.operation == "negative" and a.operands[0].operation == "number":
            return placed(-a.operands[0].value)
        return Expression(a.operation, tuple(map(replaced, a.operands)), a.value)

    return tuple(map(replaced, cores)), list(places)


def is_coupling(core: Expression) -> bool:
    """Tell whether `core` passes the present residual on to higher modes."""
    return core.operation in ("below", "across") and core.operands[0] == r(0)
