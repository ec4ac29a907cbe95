"""What a user may say about a file, and the notes of what was understood."""

import numbers
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..equation import Damping, checked_damping
from ..runtime import checks
from ..spectral import Reals
from .names import usual_role

NAMING_OPTION = {"u": "variable", "t": "time", "x": "space", "force": "force"}
ON_THE_GRID = {"modes": "u", "k": "x"}  # One option names either of such a pair.


@dataclass
class Options:
    """The arguments of `read_field`, which documents them, and one for the commands.

    Attributes:
        most_modes: How many modes are kept where `modes` is not given, if the file has that many.
        understood: The notes that the reading leaves.
    """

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
    most_modes: int | None = None
    understood: dict[str, None] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Options":
        """Build the options from keywords; a misspelt one is refused with the nearest name."""
        for name in given:
            checks.one_of("option", name, cls.__match_args__)
        return cls(**given)

    def __post_init__(self) -> None:
        self.damping = dict(checked_damping(self.damping))
        checks.whole("every", self.every)
        checks.instance("endpoint", self.endpoint, bool, optional=True)
        for name, value in vars(self).items():
            if value is None:
                continue
            if name == "modes":
                checks.whole(name, value)
            elif name in ("delta", "length", "divisor"):
                checks.real(name, value)
            elif name in ("start", "stop"):
                checks.instance(name, value, numbers.Real)
            elif name in ("axes", "columns", *NAMING_OPTION.values()):
                checks.instance(name, value, str)
        if self.axes and "".join(sorted(self.axes)) not in ("tx", "kt", "rtx", "krt"):
            raise ValueError(
                f"axes={self.axes!r} is not an order of t (time), x (space) or k (wavenumber), "
                "and r (run) if there are several, such as tx or rxt"
            )

    def note(self, sentence: str) -> None:
        """Record what was understood, once however many files share it."""
        self.understood[sentence] = None

    def role_of(self, name: str, group: str = "") -> str:
        """Return what `name` stands for. A name that the user gave displaces the usual ones."""
        usual = usual_role(name)
        found = usual
        for role, option in NAMING_OPTION.items():
            wanted = getattr(self, option)
            is_usual = ON_THE_GRID.get(usual, usual) == role
            # Only * is special: a name may hold a unit in square brackets.
            if wanted and fnmatchcase(f"/{group}/{name}", f"*/{wanted}".replace("[", "[[]")):
                return usual if is_usual else role
            if wanted and is_usual:
                found = ""
        return found

    def kept_modes(self, held: int) -> int:
        """Return how many to keep of the `held` modes."""
        if self.modes and self.modes > held:
            raise ValueError(f"it holds only {held} modes; give `modes={held}` or fewer")
        return self.modes or min(held, self.most_modes or held)

    def rows_in_span(self, times: Reals) -> NDArray[np.intp]:
        """Return the rows from `start` to `stop`; 0.30000000000000004 counts as 0.3."""
        slack = 2e-7 * abs(times)  # Single precision.
        is_outside = np.zeros(len(times), bool)
        if self.start is not None:
            is_outside |= times + slack < self.start
        if self.stop is not None:
            is_outside |= times - slack > self.stop
        return np.flatnonzero(~is_outside)
