"""The sums that every statistic is computed from, and how those of two ensembles add up."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.agreement import (
    STEP_TOLERANCE,
    require_same_domain,
    require_same_equation,
    require_same_sampling,
)
from ..data.forcing import Forcing
from ..equation import Equation
from ..spectral import Reals
from . import histogram
from .steadiness import MOST_COURSES, Course

FEWEST_BATCHES = 8
MOST_BATCHES = 32
_SUMS = "samples", "energy", "pairs", "products", "counts"


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """What `burgers.summarize` keeps of an ensemble. It stands in for the data in any statistic.

    The sums are taken over at most 32 batches. Trajectory i belongs to batch i mod 32; with fewer
    than 8 trajectories, each is cut into `blocks` batches instead. Runs that blew up add nothing.
    `a + b` is the summary of the trajectories of both, numbered in that order.

    Attributes:
        delta: The time between two states.
        blow_up_time: When each run blew up, (trajectories,); inf if it survived.
        blocks: The number of batches that each trajectory is cut into.
        samples: The number of states, (batches,).
        energy: Σ |ûₖ|², (batches, K).
        pairs: The number of pairs of states at each lag, (batches, lags).
        products: Σ Re ûₖ(t + τ) Re ûₖ(t) over those pairs, (batches, lags, K).
        counts: The histogram of Re ûₖ, in a private layout. Read it with `marginal_density`.
        lowest: Where the bins of `counts` start.
        equation: That of the runs, if they state one.
        length: Of their domain.
        forcing: The law of their force, if the first runs name one.
        courses: How the first runs go, which tells whether they are steady and long enough.
        repeats_training: Whether the runs hold states of a model's training data, if those were
            sought.
    """

    delta: float
    blow_up_time: Reals
    blocks: int
    samples: NDArray[np.int64]
    energy: Reals
    pairs: NDArray[np.int64]
    products: Reals
    counts: histogram.Counts
    lowest: int
    equation: Equation | None
    length: float
    forcing: Forcing | None
    courses: tuple[Course, ...]
    repeats_training: bool

    @property
    def modes(self) -> int:
        """K, the number of modes."""
        return self.energy.shape[1]

    @property
    def lags(self) -> Reals:
        """The lags τ = 0, δ, 2δ, … at which the autocorrelation is known."""
        return self.delta * np.arange(np.count_nonzero(self.pairs.any(axis=0)), dtype=float)

    @property
    def survived(self) -> NDArray[np.bool_]:
        """Which runs did not blow up, (trajectories,)."""
        return np.isinf(self.blow_up_time)

    @property
    def blown_up(self) -> int:
        """The number of runs that blew up, and are left out."""
        return int((~self.survived).sum())

    def losses(self, name: str) -> str:
        """Say how many of these runs, called `name`, blew up."""
        first = self.blow_up_time.min()
        lost = f"{self.blown_up} of the {len(self)} runs of {name} blew up"
        return f"{lost}, the first at t = {first:g}, and are left out"

    def __len__(self) -> int:
        return len(self.blow_up_time)

    def __add__(self, other: "Summary") -> "Summary":
        return _joined(self, other)

    def __repr__(self) -> str:
        losses = f", {self.blown_up} blew up" if self.blown_up else ""
        return (
            f"Summary({self.samples.sum():,} states of {self.modes} modes from {len(self)} runs, "
            f"delta={self.delta:g}, lags to {self.lags.max(initial=0):g}{losses})"
        )


def only(summary: Summary, batches: NDArray[np.bool_]) -> Summary:
    """Return the sums of some batches, for a statistic; they can no longer be merged."""
    return replace(summary, **{name: getattr(summary, name)[batches] for name in _SUMS})


def unblocked(summary: Summary) -> Summary:
    """Return the summary with whole trajectories as its batches."""
    if summary.blocks == 1:
        return summary
    starts = summary.blocks * np.arange(len(summary))
    sums: dict[str, Any] = {name: np.add.reduceat(getattr(summary, name), starts) for name in _SUMS}
    return replace(summary, blocks=1, **sums)


def steps_within(time: float, delta: float) -> int:
    """Return how many whole steps fit in `time`, forgiving a rounded step."""
    return math.floor(time / delta * (1 + STEP_TOLERANCE))


def _joined(first: Summary, second: Summary) -> Summary:
    require_same_sampling(first, second)
    require_same_domain("one part of data", first, "another", second)
    require_same_equation("one part of data", first, "another", second)
    runs = len(first) + len(second)
    needs_blocks = runs < FEWEST_BATCHES and runs * first.blocks <= MOST_BATCHES
    if first.blocks != second.blocks or not needs_blocks:
        first = unblocked(first)
        second = unblocked(second)
    counts, lowest = histogram.aligned((first.counts, first.lowest), (second.counts, second.lowest))
    first = replace(first, counts=counts[0])
    second = replace(second, counts=counts[1])

    batches = min(runs * first.blocks, MOST_BATCHES)
    second_rows = (len(first) * first.blocks + np.arange(len(second.samples))) % MOST_BATCHES
    sums: dict[str, Any] = {
        name: _added(getattr(first, name), getattr(second, name), second_rows, batches)
        for name in _SUMS
    }
    sums["counts"] = histogram.narrowed(sums["counts"])
    return replace(
        first,
        blow_up_time=np.concatenate([first.blow_up_time, second.blow_up_time]),
        lowest=lowest,
        equation=first.equation or second.equation,
        courses=(first.courses + second.courses)[:MOST_COURSES],
        repeats_training=first.repeats_training or second.repeats_training,
        **sums,
    )


def _added(
    first: NDArray[Any], second: NDArray[Any], second_rows: NDArray[np.int64], batches: int
) -> NDArray[Any]:
    """Add two arrays of sums by batch. One may be too short for the other's longest lags."""
    shape = np.maximum(first.shape, second.shape)
    total = np.zeros((batches, *shape[1:]), first.dtype)
    first_place = [slice(size) for size in first.shape]
    second_place: list[Any] = [second_rows, *(slice(size) for size in second.shape[1:])]
    total[*first_place] = first
    total[*second_place] += second
    return total
