"""The linear term of the equation, by which mode k decays at the rate νk² + Σ c·kᵖ."""

import math
import numbers
import sys
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .runtime import checks

Damping = Mapping[float, float]  # The coefficient c of each power p.
_ROUNDING = 1e-12  # Terms that cancel to this share of their size leave a neutral mode.


@dataclass(frozen=True)
class Equation:
    """A viscosity and further dampings on [0, 2π). `of` makes one from a user's arguments."""

    viscosity: float
    terms: tuple[tuple[float, float], ...] = ()  # (p, c), by rising power, and with no c = 0.

    @classmethod
    def of(cls, viscosity: float, damping: Damping | None = None) -> "Equation":
        """Check the arguments. Any coefficient may be negative, but that of the highest power."""
        terms = checked_damping(damping)
        if not terms:
            return cls(checks.real("viscosity", viscosity, zero=True))
        linear = cls(_finite("viscosity", viscosity), terms)
        linear._require_decay_at_fine_scales()
        return linear

    @property
    def damping(self) -> dict[float, float] | None:
        """The argument `damping` that gives this term, or None if there is only a viscosity."""
        return dict(self.terms) or None

    def rates(self, modes: int) -> NDArray[np.float64]:
        """Return the rate of decay of k = 1 … `modes`. A mode with a negative rate grows."""
        return self.viscosities(modes) * np.arange(1.0, modes + 1) ** 2

    def viscosities(self, modes: int) -> NDArray[np.float64]:
        """Return the viscosity that each of k = 1 … `modes` feels: its rate of decay over k²."""
        k = np.arange(1.0, modes + 1)
        viscosities = self.viscosity * np.ones(modes)
        for power, coefficient in self.terms:
            if power * math.log10(max(modes, 1)) + max(math.log10(abs(coefficient)), 0) > 300:
                raise ValueError(
                    f"damping={self.damping} overflows at mode {modes}; expected a lower power or "
                    "a smaller coefficient"
                )
            viscosities += coefficient * k ** (power - 2)
        return viscosities

    def lifetimes(self, modes: int) -> NDArray[np.float64]:
        """Return 1 over the rate of decay of k = 1 … `modes`, or 0 where a mode does not decay."""
        rates = self.rates(modes)
        return np.divide(1, rates, out=np.zeros(modes), where=rates > 0)

    def require_damped(self, first: int, last: int, needed_by: str) -> None:
        """Refuse unless the modes `first` … `last` decay, as a slaved mode must."""
        positive_terms = tuple((power, abs(coefficient)) for power, coefficient in self.terms)
        sizes = Equation(abs(self.viscosity), positive_terms).rates(last)
        rates = self.rates(last)
        for k in range(first, last + 1):
            if rates[k - 1] <= _ROUNDING * sizes[k - 1]:
                with_damping = f" and damping={self.damping}" if self.terms else ""
                raise ValueError(
                    f"mode {k} does not decay with viscosity={self.viscosity:g}{with_damping}, so "
                    f"it cannot be slaved; {needed_by} needs a rate of decay above zero in the "
                    f"modes {first} … {last}"
                )

    def _require_decay_at_fine_scales(self) -> None:
        by_power = dict(self.terms)
        by_power[2] = by_power.get(2, 0.0) + self.viscosity
        highest = max((power for power in by_power if by_power[power] != 0), default=None)
        if highest is not None and by_power[highest] < 0:
            raise ValueError(
                f"viscosity={self.viscosity:g} with damping={self.damping} makes the finest scales "
                f"grow; expected a positive coefficient of the highest power, k^{highest:g}"
            )


def checked_damping(damping: Damping | None) -> tuple[tuple[float, float], ...]:
    """Return the pairs (p, c) of `damping` by rising power, without those that have no effect."""
    if damping is None:
        return ()
    if not isinstance(damping, Mapping):
        raise ValueError(
            f"damping={damping!r:.60} is not a coefficient for each power of k, "
            "such as {0: 0.1, 4: 1e-6}"
        )
    terms = []
    for given_power, given_coefficient in damping.items():
        power = _finite("a power in damping", given_power)
        coefficient = _finite(f"damping[{power:g}]", given_coefficient)
        if coefficient != 0:
            terms.append((int(power) if power.is_integer() else power, coefficient))
    return tuple(sorted(terms))


def _finite(name: str, value: object) -> float:
    # A number from a file comes as an array without axes.
    if getattr(value, "shape", None) == () and not np.ma.is_masked(value):
        value = np.asarray(value).item()
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_real and abs(value) <= sys.float_info.max:  # type: ignore[arg-type]
        return float(value)  # type: ignore[arg-type]
    raise ValueError(f"{name}={value!r:.60} is not a finite real number")
