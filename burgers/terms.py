"""The language in which closures are written.

For example::

    mine = {"v": u(1), "R": R(1), "smagorinsky": dx(abs(dx(u(1))) * dx(u(1)))}
    model = burgers.fit(data, terms=mine)
"""

from .language.closures import FORMS, STEADY, SymmetryWarning
from .language.evaluation import evaluate
from .language.expressions import (
    Expression,
    R,
    above,
    across,
    below,
    cosines,
    decay,
    dx,
    end,
    f,
    high,
    integral,
    j,
    low,
    mean,
    middle,
    r,
    rms,
    sines,
    slaved,
    u,
)
from .language.text import parse

__all__ = [
    "FORMS",
    "STEADY",
    "Expression",
    "R",
    "SymmetryWarning",
    "above",
    "across",
    "below",
    "cosines",
    "decay",
    "dx",
    "end",
    "evaluate",
    "f",
    "high",
    "integral",
    "j",
    "low",
    "mean",
    "middle",
    "parse",
    "r",
    "rms",
    "sines",
    "slaved",
    "u",
]
