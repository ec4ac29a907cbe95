"""What a user may say about a file, where the file does not say it."""

import math
import numbers
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields
from typing import Any

from ..equation import Damping, Equation, checked_damping
from ..runtime import checks
from .names import Role, usual_role

_ROLE_OF_LETTER: dict[str, Role] = {"r": "run", "t": "time", "x": "space", "k": "wavenumber"}
_LETTER_OF_ROLE = {role: letter for letter, role in _ROLE_OF_LETTER.items()}
_NAMING_OPTION: dict[Role, str] = {
    "field": "variable",
    "time": "time",
    "space": "space",
    "force": "force",
}
_SPECTRAL_TWIN: dict[Role, Role] = {"field": "modes", "space": "wavenumber"}
_QUANTITY = re.compile(
    r"(?P<factor>[^*/pπ]*)\*?(?P<times_pi>pi|π)?(?:/(?:(?P<over_pi>pi|π)|(?P<divisor>.+)))?"
)


@dataclass(frozen=True)
class Options:
    """The arguments of `read_field`, which documents them, and one for the commands."""

    viscosity: float | None = None
    modes: int | None = None
    damping: Damping | None = None
    delta: float | None = None
    length: float | None = None
    axes: str | None = None
    endpoint: bool | None = None
    variable: str | None = None
    time: str | None = None
    space: str | None = None
    force: str | None = None
    columns: str | None = None
    divisor: float | None = None
    start: float | None = None
    stop: float | None = None
    every: int = 1
    most_modes: int | None = None  # Kept where `modes` is not given, if the file has that many.

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Options":
        """Build the options from keywords; a misspelt one is refused with the nearest name."""
        for name in given:
            checks.one_of("option", name, [field.name for field in fields(cls)])
        return cls(**given)

    def __post_init__(self) -> None:
        vars(self).update(damping=dict(checked_damping(self.damping)) or None)
        if isinstance(self.viscosity, numbers.Real) and self.viscosity < 0 and not self.damping:
            raise ValueError(
                f"viscosity={self.viscosity} is negative; give the `damping=` that goes with it"
            )
        if self.viscosity is not None:
            vars(self).update(viscosity=Equation.of(self.viscosity, self.damping).viscosity)
        checks.whole("every", self.every)
        for name, value in self._given("modes", "most_modes"):
            checks.whole(name, value)
        for name, value in self._given("delta", "length", "divisor"):
            checks.real(name, value)
        for name, value in self._given("start", "stop"):
            if not isinstance(value, numbers.Real) or math.isnan(value):
                raise ValueError(f"{name}={value!r} is not a time")
        for name, value in self._given("axes", "columns", *_NAMING_OPTION.values()):
            if not isinstance(value, str):
                raise ValueError(f"{name}={value!r} is not a string")
        if self.endpoint not in (None, True, False):
            raise ValueError(f"endpoint={self.endpoint!r} is not True or False")
        if self.axes and "".join(sorted(self.axes)) not in ("tx", "kt", "rtx", "krt"):
            raise ValueError(
                f"axes={self.axes!r} is not an order of t (time), x (space) or k (wavenumber), "
                "and r (run) if there are several, such as tx or rxt"
            )

    def _given(self, *names: str) -> list[tuple[str, Any]]:
        return [(name, getattr(self, name)) for name in names if getattr(self, name) is not None]

    @property
    def axis_roles(self) -> list[Role]:
        """The role of each axis, if `axes` was given."""
        return [_ROLE_OF_LETTER[letter] for letter in self.axes or ""]

    def kept_modes(self, source: str, held: int, holder: str) -> int:
        """Return how many to keep of the `held` modes. `holder` is such as "its 16 points hold"."""
        if self.modes is None:
            return min(held, self.most_modes or held)
        if self.modes > held:
            raise ValueError(
                f"{source}: {self.modes} modes were asked for, and {holder} only {held}; "
                f"give `modes={held}` or fewer"
            )
        return self.modes

    def require_names(self, paths: Collection[str], source: str, contents: str) -> None:
        """Refuse a name that the user gave and the file lacks."""
        for option, wanted in self._given(*_NAMING_OPTION.values()):
            if wanted and not any(_matches(path, wanted) for path in paths):
                raise ValueError(f"{source} has no {wanted!r} for `{option}=`; it has {contents}")

    def role_of(self, name: str, group: str = "") -> Role | None:
        """Return what `name` stands for. A name given by the user displaces the usual ones."""
        # A bare number takes the name of its group, as in Dedalus's scales/x/1.0.
        is_number = not name.strip("0123456789.")
        usual = usual_role(group.rpartition("/")[2] if is_number else name)
        is_displaced = False
        for role, option in _NAMING_OPTION.items():
            wanted = getattr(self, option)
            if not wanted:
                continue
            is_usual = usual is not None and usual in (role, _SPECTRAL_TWIN.get(role))
            if _matches(f"{group}/{name}", wanted):
                return usual if is_usual else role
            is_displaced = is_displaced or is_usual
        return None if is_displaced else usual

    def names_exactly(self, path: str) -> bool:
        """Tell whether the user gave this very path, which settles between t, T and old/t."""
        return path in (self.variable, self.time, self.space, self.force)


def spelled_axes(roles: Iterable[Role], *, of_modes: bool) -> str:
    """Return the value of the option `axes` that gives these roles."""
    letters = "".join(_LETTER_OF_ROLE[role] for role in roles)
    return letters.replace("x", "k") if of_modes else letters


def quantity(text: str) -> float:
    """Return a number that may hold π, as in 2pi, -pi/2 and 0.01/pi. Nothing is evaluated."""
    parts = _QUANTITY.fullmatch(text.strip().lower())
    if parts is None:
        raise ValueError(f"{text!r} is not a number")
    factor = parts["factor"]
    if parts["times_pi"] and factor in ("", "-", "+"):
        factor += "1"
    numerator = float(factor) * math.pi if parts["times_pi"] else float(factor)
    denominator = math.pi if parts["over_pi"] else float(parts["divisor"] or 1)
    if denominator == 0:
        raise ValueError(f"{text!r} is not a number")
    return numerator / denominator


def _matches(path: str, wanted: str) -> bool:
    """Tell whether `path`, in any group, is the one that the user wants; * stands for any text."""
    literal_parts = wanted.strip("/").split("*")
    pattern = ".*".join(map(re.escape, literal_parts))
    return re.fullmatch(f"(.*/)?{pattern}", path, re.IGNORECASE) is not None
