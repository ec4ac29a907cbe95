"""Writing an expression: as the text that Python and `parse` read, and in LaTeX."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3}
_LATEX_OF_LAGGED = {"u": "u^{{{}}}", "R": "R(u^{{{}}})", "f": "f^{{{}}}", "r": "r^{{{}}}"}
_LATEX = {
    "middle": "m",
    "end": "e",
    "cosines": r"\textstyle\sum_k 2\cos kx",
    "sines": r"\textstyle\sum_k 2\sin kx",
    "+": "{} + {}",
    "-": "{} - {}",
    "*": r"{} \cdot {}",
    "/": "{} / {}",
    "negative": "-{}",
    "dx": r"\partial_x({})",
    "integral": r"\partial_x^{{-1}}({})",
    "low": "P({})",
    "high": "Q({})",
    "slaved": r"\Lambda^{{-1}} Q({})",
    "mean": r"\langle {} \rangle",
    "abs": r"\lvert {} \rvert",
}


class Node(Protocol):
    """What there is to write of an `Expression`."""

    @property
    def operation(self) -> str: ...
    @property
    def operands(self) -> Sequence["Node"]: ...
    @property
    def value(self) -> Any: ...


def text(a: Node) -> str:
    """Return `a` as one would type it."""
    name = a.operation
    operands = _written_operands(a, str)
    if name == "number":
        return repr(a.value).removesuffix(".0")
    if name == "negative":
        return f"-{operands[0]}"
    if name in _BINDING:
        return f" {name} ".join(operands)
    arguments = operands if a.value is None else [*operands, str(a.value)]
    return f"{name}({', '.join(arguments)})" if arguments else name


def latex(a: Node) -> str:
    """Return `a` in LaTeX. Λ is the linear term: it multiplies each mode by its rate of decay."""
    name = a.operation
    operands = _written_operands(a, latex)
    if name == "number":
        return rf"\text{{{a}}}"
    if name in _LATEX_OF_LAGGED:
        return _LATEX_OF_LAGGED[name].format(f"n-{a.value}" if a.value else "n")
    if name == "decay":
        steps = "" if a.value == 1 else a.value
        return rf"e^{{-{steps}\delta\Lambda}}({operands[0]})"
    if name == "dx" and a.value is not None:
        return rf"\partial_x^{{{a.value}}}({operands[0]})"
    if name in _LATEX:
        return _LATEX[name].format(*operands)
    return rf"\operatorname{{{name}}}({', '.join(operands)})"


def _written_operands(a: Node, write: Callable[[Node], str]) -> list[str]:
    """Return the operands of `a`, in brackets where they bind too weakly."""
    written = []
    for place, operand in enumerate(a.operands):
        # On the right, as in a − (b − c), an equal binding is too weak as well.
        needed = _BINDING.get(a.operation, 0) + place
        is_weak = _BINDING.get(operand.operation, math.inf) < needed
        written.append(f"({write(operand)})" if is_weak else write(operand))
    return written
