"""Noticing data whose statistics change with time, and the form in which any fault is told."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..equation import Equation
from ..spectral import Reals
from .estimate import beyond_chance

# The energy of each run is averaged over equal shares of its time, the bins.
_FEWEST_BINS = 8
_MOST_BINS = 64
_FEWEST_VALUES = 32  # Of all runs together, to know how far the energy wanders.
_AMPLITUDE_TOLERANCE = 0.11  # A smaller change is no drift: it is about a quarter of the energy.
# Against a false alarm. A share of a run wanders far more often than a Gaussian would.
_ODDS_AT_THE_START = 500.0
_ODDS_IN_A_SHARE = 3e6

REPLAY_ONLY = "a closure can replay such runs, but has no steady statistics to match"


class DataWarning(UserWarning):
    """Data do not seem to be what a fit, a run or a comparison takes them for."""


class NotStationaryWarning(DataWarning):
    """The energy of the data drifts, and a closure assumes a statistically steady state."""


@dataclass(frozen=True)
class Finding:
    """A fault of some data, or of their model. `str` gives the sentence that the user reads.

    Attributes:
        kind: Its key in a model's `findings`.
        sign: What was seen.
        cause: The likely reason, if the sign does not say it.
        remedy: What to do.
    """

    kind: str
    sign: str
    cause: str = ""
    remedy: str = ""

    def __str__(self) -> str:
        return "; ".join(part for part in (self.sign, self.cause, self.remedy) if part)


def drift(energies: list[Reals], *, forced: bool = False) -> Finding | None:
    """Say how the energy of these runs drifts, or return None if chance can explain it.

    If the runs are known to be `forced`, a steady fall is no sign: a smooth force can cause one.
    """
    bins = _binned(energies)
    if not bins.size:
        return None
    if not forced and decays(energies):
        sign = (
            f"the data are not stationary: the energy only falls, by {1 - _share_left(bins):.0%}, "
            "as in an unforced run"
        )
        return Finding("decay", sign, remedy=REPLAY_ONLY)
    for split in _splits(bins):
        if _differs(np.sqrt(split.part), np.sqrt(split.rest), split.odds):
            return Finding(
                "drift",
                sign=f"the data are not stationary: the energy is {split.part.mean():.3g} "
                f"{split.where} and {split.rest.mean():.3g} in the rest",
                remedy="leave out what is not steady, with `start=` or `stop=` when reading, or "
                "with Trajectories.window",
            )
    return None


def feeds_itself(equation: Equation | None, modes: int) -> bool:
    """Tell whether one of the first `modes` modes grows, which drives a flow as a force would."""
    return equation is not None and bool((equation.rates(modes) < 0).any())


def decays(energies: list[Reals]) -> bool:
    """Return whether the energy of these runs nearly always falls, and ends over 1% lower."""
    bins = _binned(energies)
    if not bins.size:
        return False
    changes = np.diff(bins)
    changes = changes[abs(changes) > 1e-9 * bins[:, :1]]  # A run may end in rounding noise.
    left = _share_left(bins)
    is_plain = len(changes) >= 20 or left < 1e-6  # A few falls in a row may be chance.
    return bool(left < 0.99 and is_plain and np.mean(changes < 0) > 0.9)


def _binned(energies: list[Reals]) -> Reals:
    """Return the mean energy in equal shares of each run, (runs, bins)."""
    runs = [energy for energy in energies if len(energy) >= _FEWEST_BINS and energy.any()]
    count = min([_MOST_BINS, *map(len, runs)])
    means = []
    for run in runs:
        edges = len(run) * np.arange(count + 1) // count
        means.append(np.add.reduceat(run, edges[:-1]) / np.diff(edges))
    return np.array(means)


def _share_left(bins: Reals) -> float:
    """Return the last energy over the first, or NaN for runs from rest."""
    first = bins[:, 0].sum()
    return bins[:, -1].sum() / first if first else np.nan


class _Split(NamedTuple):
    """Some of the bins, to be set against others."""

    where: str
    part: Reals
    rest: Reals
    odds: float


def _splits(bins: Reals) -> list[_Split]:
    count = bins.shape[1]
    # A spin-up is brief, and shows most in the first bin.
    splits = [_Split("at the start", bins[:, :1], bins[:, count // 8 :], _ODDS_AT_THE_START)]
    for end, ordered in ("first", bins), ("last", bins[:, ::-1]):
        for share in 8, 4, 2:
            part, rest = np.split(ordered, [count // share], axis=1)
            splits.append(_Split(f"in the {end} 1/{share}", part, rest, _ODDS_IN_A_SHARE))
    return splits


def _differs(part: Reals, rest: Reals, odds: float) -> bool:
    """Return whether the mean amplitude in `part` is further from `rest` than that wanders."""
    gap = abs(part.mean() - rest.mean())
    if rest.size < _FEWEST_VALUES or gap <= _AMPLITUDE_TOLERANCE * rest.mean():
        return False
    if np.ptp(rest) == 0:
        return True
    persistence = _persistence(rest)
    looks_at_part = _independent_values(part, persistence)
    looks_at_rest = _independent_values(rest, persistence)
    standard_error = np.sqrt(rest.var() * (1 / looks_at_part + 1 / looks_at_rest))
    return gap > beyond_chance(looks_at_rest - 1, odds) * standard_error


def _persistence(bins: Reals) -> float:
    """Return the correlation from bin to bin, raised since a short series understates it."""
    seen = max(1 - np.mean(np.diff(bins) ** 2) / (2 * bins.var()), 0)
    return min(seen + 3 * (1 + 3 * seen) / bins.size, 1)


def _independent_values(bins: Reals, persistence: float) -> float:
    """Each run gives at least one."""
    return max(len(bins), bins.size * (1 - persistence) / (1 + persistence))
