"""What a title or a comment states, as in `nu = 0.01/pi`: understood whole, or not at all."""

import re
from contextlib import suppress

from ..names import Role, usual_role
from ..options import quantity

# Fortran writes 1.0D-03, and drops the letter before an exponent of three digits.
FORTRAN = re.compile(r"(?<=[\d.])(?:[dD](?=[-+]?\d)|(?=[-+]\d{3}$))")

_NUMBER = r"[-+]?\d*[.,]?\d+\.?(?:[ed]?[-+]\d+|[ed]\d+)?"
_LINK = r"(?:and|with|for|at|on|in|the)\b"
_STATEMENT = re.compile(
    rf"""
    (?P<name>\w+) \s*[=:]\s*
    (?P<value>
        (?:{_NUMBER}|pi|π)
        (?: \s*[*/]?\s*(?:pi|π) | \s*/\s*[\d.]+ )*  # times or over π, or over a number
    )
    (?: \s+(?:s|m|m\^?2/s)(?![\w/]) )?              # an SI unit
    (?=                                             # The value is whole if there follows:
        \s*(?:
            $ | [;|)\]"'\#]                         # the end of the line or of a clause,
            | [,.](?!\d|[\s.]+[\d.]+(?:,|$))        # a comma, but for one in a list of numbers,
            | \w+\s*[=:]                            # the next statement,
        )
        | \s+(?:
            {_LINK}(?!\s+[\d.]+$)                   # more of the sentence, but not "and 0.2",
            | \([a-z][^)=]{{3}}                     # a remark in brackets,
            | \w[\w ]*[=:]                          # or a statement with a name of several words.
        )
    )""",
    re.VERBOSE | re.IGNORECASE,
)
# What may stand before a name that is spelled out, and what must not before a symbol.
_PLAIN = re.compile(rf"(?:^|[^\w\s-]|[=:]\s*\S+|\b{_LINK}|kinematic|domain|box|burgers)\s*$")
_MODIFIED = re.compile(
    r"(?:[*/^×·+]|\w-|(?:^|[,;]\s)\W*\d+|\b(?:log\d*|ln|sqrt|inverse|eddy|hyper|turbulent|subgrid"
    r"|artificial|numerical|effective|scale)[\s(]*)\s*$"
)


def statements(lines: list[str]) -> dict[Role, float]:
    """Return the viscosity, the length, the time and the step, if they are stated just once."""
    values: dict[Role, set[float]] = {}
    for line in lines:
        for statement in _STATEMENT.finditer(line):
            role = _role(statement["name"], line[: statement.start()])
            if role is None:
                continue
            text = statement["value"].replace(",", ".").replace(" ", "")
            with suppress(ValueError):
                values.setdefault(role, set()).add(quantity(FORTRAN.sub("e", text)))
    return {role: stated.pop() for role, stated in values.items() if len(stated) == 1}


def _role(name: str, before: str) -> Role | None:
    """Return what a statement gives, unless the words `before` its name make it something else."""
    role = usual_role(name)
    if name == "T" or role not in ("viscosity", "length", "time", "step"):  # T is a duration.
        return None
    before = before.lower().lstrip("/* ")
    last_word = re.search(r"([a-z]+)[\s,(]*$", before)
    if last_word and usual_role(last_word[1]) == role:  # As in "eddy viscosity nu".
        name = last_word[1]
        before = before[: last_word.start()]
    if _MODIFIED.search(before):
        return None
    is_symbol = len(name) < 3
    return role if is_symbol or _PLAIN.search(before) else None


def is_heading(line: str) -> bool:
    """Tell whether this line holds a snapshot's time, and no number outside a statement."""
    if "=" not in line and ":" not in line:
        return False
    has_other_numbers = re.search(r"\d", _STATEMENT.sub("", line))
    return not has_other_numbers and "time" in statements([line])
