"""Numbers as people type them: `0.01/pi`, `2pi`, `5e-2`, or `0.5` for a list of one."""

import ast
import math
import numbers
import operator
import re
from collections.abc import Callable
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
_FACTOR_OF_PI = re.compile(r"(^|[\[(,])(\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(?:pi|π)")


def like(value: Any, default: Any) -> Any:
    """Return `value` as a number or a list of numbers, whichever `default` is.

    What cannot be read so comes back as it is, for the caller's check to refuse.
    """
    if isinstance(default, str):
        return value
    if isinstance(value, str):
        formula = _FACTOR_OF_PI.sub(r"\1\2*pi", value.strip())
        try:
            value = _evaluated(ast.parse(formula, mode="eval").body)
        except (SyntaxError, ValueError, TypeError, ArithmeticError, MemoryError, RecursionError):
            return value
    if isinstance(default, list | tuple) and default:
        if isinstance(value, numbers.Real) or getattr(value, "shape", None) == ():
            return [like(value, default[0])]
        if isinstance(value, list | tuple | range) or hasattr(value, "shape"):
            return [like(each, default[0]) for each in value]
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return int(value) if is_whole and isinstance(default, int) else value


def _evaluated(node: ast.expr) -> Any:
    match node:
        case ast.Constant(int() | float() as number):
            return number
        case ast.Name("pi" | "π"):
            return math.pi
        case ast.List(items) | ast.Tuple(items):
            return [_evaluated(item) for item in items]
        case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](_evaluated(operand))
        case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](float(_evaluated(left)), float(_evaluated(right)))
    raise ValueError("not arithmetic")
