"""The names that people give to a field, its coordinates and its parameters."""

import re
import unicodedata
from typing import Literal

Role = Literal[
    "field", "modes", "force",
    "time", "space", "wavenumber", "run", "counter",
    "viscosity", "damping", "length", "step",
]  # fmt: skip

_USUAL: dict[Role, str] = {
    "field": "u+|us|usol|uxt|utx|v|vel|velocity|solution|sol|field|snapshots?|tensor|values?",
    "modes": "u?hat|uh|uk|uhatk|û|u?modes|u?coeff(icient)?s?|u?fft|fourier",
    "force": "f|force|forcing|fhat|forcehat",
    "time": "t+|ts|times?|tout|tspan|simtime|t(vec|grid|coord(inate)?s?|values?)|zeit|temps|tiempo",
    "space": "x+|xs|xc|space|pos(itions?)?|points0|grid|x(vec|grid|coord(inate)?s?|values?|hash.*)",
    "wavenumber": "k|kk|ks|kx|mode|wavenumbers?",
    "run": "(runs?|traj(ectory|ectories)?|members?|ensemble|reali[sz]ations?|batch|seed)(id)?",
    "counter": "steps?|timestep|iter(ation)?|index|idx|id|i|j|n|row|unnamed0",
    "viscosity": "nu|ν|visc|(kinematic)?viscosity",
    "length": "l|lx|length|domainlength",
    "step": "dt|δt|deltat",
}
_UNIT = re.compile(r"(?<=\S)\s*(\(.*\)|\[.*\]|/(?![aA]$).*)\s*$")  # Not n/a.
_PART_FIRST = re.compile(r"(?i)(?P<part>real|imag|re|im)(?![a-z])[ _.(]*(?P<whole>.*?)\)?")  # Re(u)
_PART_LAST = re.compile(r"(?i)(?P<whole>.+?)[ _.(]+(?P<part>real|imag|re|im)\)?")  # u_real


def usual_role(name: str) -> Role | None:
    """Return what `name` usually stands for, whatever its case, punctuation or unit."""
    without_unit = _UNIT.sub("", unicodedata.normalize("NFKC", name))
    bare = re.sub(r"[\W_]", "", without_unit).casefold()
    for role, pattern in _USUAL.items():
        if re.fullmatch(pattern, bare):
            return role
    return None


def complex_part(name: str) -> tuple[str, str]:
    """Return the quantity that `name` is a part of, and "re" or "im"; or else `name` and ""."""
    match = _PART_FIRST.fullmatch(name) or _PART_LAST.fullmatch(name)
    if match is None:
        return name, ""
    return match["whole"] or "u", match["part"][:2].lower()
