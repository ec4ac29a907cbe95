"""The equation that data and models carry: its linear term and its domain, in the user's units."""

import math
import numbers
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .runtime import checks

Damping = Mapping[float, float]  # The coefficient c of each power p.
TWO_PI = 2 * math.pi
_ROUNDING = 1e-12  # Terms that cancel to this share of their size leave a neutral mode.
_FINEST_MODE = 4096  # Up to which growing modes are sought.


@dataclass(frozen=True, repr=False)
class Equation:
    """uₜ + u uₓ = −Λu + f on a periodic domain, where Λ damps each wave at its own rate.

    Mode k has the wavenumber q = 2πk/length, and decays at the rate νq² + Σ c·qᵖ. `of` makes an
    equation from a user's arguments.
    """

    viscosity: float
    terms: tuple[tuple[float, float], ...] = ()  # (p, c), by rising power, and with no c = 0.
    length: float = TWO_PI

    @classmethod
    def of(
        cls, viscosity: float, damping: Damping | None = None, length: float = TWO_PI
    ) -> "Equation":
        """Check the arguments. Any coefficient may be negative, but that of the highest power."""
        terms = checked_damping(damping)
        length = checks.real("length", length)
        if not terms:
            return cls(checks.real("viscosity", viscosity, zero=True), terms, length)
        equation = cls(_finite("viscosity", viscosity), terms, length)
        equation._require_decay_at_fine_scales()
        return equation

    @property
    def damping(self) -> dict[float, float] | None:
        """The argument `damping` that gives this equation, or None if there is only a viscosity."""
        return dict(self.terms) or None

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords with which a model, or data, take this equation."""
        return {"viscosity": self.viscosity, "damping": self.damping, "length": self.length}

    def __repr__(self) -> str:
        words = [f"viscosity={self.viscosity:g}"]
        if self.terms:
            terms = [f"{power:g}: {coefficient:g}" for power, coefficient in self.terms]
            words.append(f"damping={{{', '.join(terms)}}}")
        if self.length != TWO_PI:
            words.append(f"length={self.length:g}")
        return ", ".join(words)

    def wavenumbers(self, modes: int) -> NDArray[np.float64]:
        """Return q = 2πk/length for k = 1 … `modes`."""
        return TWO_PI / self.length * np.arange(1.0, modes + 1)

    def rates(self, modes: int) -> NDArray[np.float64]:
        """Return the rate of decay of k = 1 … `modes`. A mode with a negative rate grows."""
        q = self.wavenumbers(modes)
        rates = self.viscosity * q**2
        with np.errstate(over="ignore", invalid="ignore"):
            for power, coefficient in self.terms:
                rates += coefficient * q**power
        if not (abs(rates) < 1e300).all():
            raise ValueError(
                f"damping={self.damping} overflows at mode {modes}; expected a lower power or "
                "a smaller coefficient"
            )
        return rates

    def growing_modes(self) -> NDArray[np.intp]:
        """Return the k that the linear term makes grow, beyond rounding, in rising order."""
        rates = self.rates(_FINEST_MODE)
        return 1 + np.flatnonzero(rates < 1e-9 * min(rates.min(), 0))

    def lifetimes(self, modes: int) -> NDArray[np.float64]:
        """Return 1 over the rate of decay of k = 1 … `modes`, or 0 where a mode does not decay."""
        rates = self.rates(modes)
        return np.divide(1, rates, out=np.zeros(modes), where=rates > 0)

    def require_damped(self, first: int, last: int, needed_by: str) -> None:
        """Refuse unless the modes `first` … `last` decay, as a slaved mode must."""
        positive_terms = tuple((power, abs(coefficient)) for power, coefficient in self.terms)
        sizes = Equation(abs(self.viscosity), positive_terms, self.length).rates(last)
        rates = self.rates(last)
        for k in range(first, last + 1):
            if rates[k - 1] <= _ROUNDING * sizes[k - 1]:
                raise ValueError(
                    f"mode {k} does not decay with {self}, so it cannot be slaved; {needed_by} "
                    f"needs a rate of decay above zero in the modes {first} … {last}"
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
    value = checks.unwrapped(value)
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_real and abs(value) <= sys.float_info.max:  # type: ignore[arg-type]
        return float(value)  # type: ignore[arg-type]
    raise ValueError(f"{name}={value!r:.60} is not a finite real number")
