"""The names that people give to a field, its coordinates and its parameters."""

import re
from collections.abc import Iterable

# The roles of the axes are the letters that the option `axes` has for them.
_USUAL = {
    "u": "u+|us|usol|uxt|utx|v|vel|velocity|solution|sol|field|snapshots?|tensor|values?",
    "modes": "u?hat|uh|uk|uhatk|û|u?modes|u?coeff(icient)?s?|u?fft|fourier",
    "force": "f|force|forcing|fhat|forcehat",
    "t": "t+|ts|times?|tout|tspan|simtime|t(vec|grid|coord(inate)?s?|values?)|zeit|temps|tiempo",
    "x": "x+|xs|xc|space|pos(itions?)?|points|grid|x(vec|grid|coord(inate)?s?|values?)",
    "k": "k|kk|ks|kx|mode|wavenumbers?",
    "r": "(runs?|traj(ectory|ectories)?|members?|ensemble|reali[sz]ations?|batch|seed)(id)?",
    "viscosity": "nu|ν|visc|(kinematic)?viscosity",
    "damping": "damping",
    "length": "l|lx|length|domainlength",
    "step": "dt|δt|delta|deltat",
}
# A unit, the second name of a corner such as t\x, or the mark of a vector's first component.
_SUFFIX = re.compile(r"(?<=.)(?:[(\[/\\].*|:0$)")

NUMBER = re.compile(r"\d+")


def bare(name: str) -> str:
    """Return `name` without its unit and its punctuation, in lower case."""
    return re.sub(r"[\W_]", "", _SUFFIX.sub("", name)).casefold()


def usual_role(name: str) -> str:
    """Return what `name` usually stands for, or "" if it says nothing."""
    word = bare(name)
    return next((role for role, pattern in _USUAL.items() if re.fullmatch(pattern, word)), "")


def listed(names: Iterable[object], most: int = 6) -> str:
    """Join the first few of `names`, for a message."""
    texts = [f"{name!s:.200}" for name in names]
    shown = ", ".join(texts[:most])
    return f"{shown} and {len(texts) - most} more" if len(texts) > most else shown
