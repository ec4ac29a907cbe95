"""Numbers as people type them: `0.01/pi`, `2pi`, `5e-2`, or `0.5` for a list of one."""

import ast
import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,  # In floating point, so that no power takes long.
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
# As in 2pi. After a division or a power, as in 1/2pi, it could be read in two ways.
_FACTOR_OF_PI = re.compile(r"(^|[\[(,])(\s*[-+]?[\d.]+(?:e[-+]?\d+)?)\s*(?:pi|π)")


def number(text: str) -> float:
    """Return the number that `text` spells, such as ``5e-2``, ``2pi`` or ``0.01/pi``.

    Only numbers, π, brackets and ``+ - * / **`` are understood, and nothing is run as code.
    """
    try:
        return float(_read(text))
    except (TypeError, OverflowError):  # A list, or a whole number beyond floating point.
        raise ValueError(f"{text!r:.60} is not a number") from None


def like(value: Any, default: Any) -> Any:
    """Return `value` as a number or a list of numbers, whichever `default` is.

    What cannot be read so comes back as it is, for the caller's check to refuse.
    """
    if isinstance(value, str) and not isinstance(default, str):
        with suppress(ValueError):
            value = _read(value)
    if isinstance(default, list | tuple) and default and not isinstance(value, str | None):
        items = value if np.iterable(value) else [value]
        return [like(item, default[0]) for item in items]
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return int(value) if is_whole and isinstance(default, int) else value


def _read(text: str) -> Any:
    """Return the number, or the list of numbers, that `text` spells."""
    with suppress(SyntaxError, ValueError, TypeError, ArithmeticError, MemoryError, RecursionError):
        formula = _FACTOR_OF_PI.sub(r"\1\2*pi", text.strip().lower())
        return _evaluated(ast.parse(formula, mode="eval").body)
    raise ValueError(f"{text!r:.60} is not a number")


def _evaluated(node: ast.expr) -> Any:
    match node:
        case ast.Constant(int() | float() as literal) if not isinstance(literal, bool):
            return literal
        case ast.Name("pi" | "π"):
            return math.pi
        case ast.List(items) | ast.Tuple(items):
            return [_evaluated(item) for item in items]
        case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](_evaluated(operand))
        case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](float(_evaluated(left)), float(_evaluated(right)))
    raise ValueError("not arithmetic")
