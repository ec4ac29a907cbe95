"""Reading an expression from text, which is never run as code."""

import ast
import operator
from typing import Any

from ..runtime import checks, typed
from . import expressions
from .expressions import MOST_CHARACTERS, Expression

_FUNCTIONS: dict[str, Any] = {function.__name__: function for function in expressions.FUNCTIONS}
_NAMES = {str(name): name for name in (*expressions.FIELDS, expressions.j)}
_OPERATORS = typed.OPERATORS | {ast.Pow: operator.pow}


def parse(text: str) -> Expression:
    """Return the expression that `text` spells as Python would, such as ``"dx(u(1)**2)"``.

    Only numbers, operators and the names of this module are understood. As for any expression,
    the limits are 2000 characters and 50 operations within each other.
    """
    checks.instance("text", text, str)
    if len(text) > MOST_CHARACTERS:
        raise ValueError(
            f"{text:.40}... is too long; expected at most {MOST_CHARACTERS} characters"
        )
    try:
        return expressions.of(_read(ast.parse(text.strip(), mode="eval").body))
    except (MemoryError, RecursionError):
        reason = f"expected at most {expressions.MOST_DEPTH} operations within each other"
    except (SyntaxError, TypeError, ValueError) as error:
        reason = getattr(error, "msg", str(error))
    raise ValueError(f"{text!r:.80} is not an expression: {reason}")


def _read(node: ast.expr) -> Any:
    match node:
        case ast.Constant(int() | float() as number):
            return number
        case ast.Name(name):
            if name in _FUNCTIONS:
                raise ValueError(f"{name} needs an argument, as in u(1) or dx(u(1))")
            return _NAMES[checks.one_of("a name", name, _NAMES)]
        case ast.UnaryOp(ast.USub(), operand):
            return -expressions.of(_read(operand))
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](expressions.of(_read(left)), _read(right))
        case ast.Call(ast.Name(name), arguments, keywords):
            function = _FUNCTIONS[checks.one_of("a function", name, _FUNCTIONS)]
            named = {keyword.arg or "**": _read(keyword.value) for keyword in keywords}
            return function(*map(_read, arguments), **named)
    raise ValueError(f"expected numbers, fields, functions and + - * / **, not {ast.unparse(node)}")
