"""What a fit learns of a recorded force, so that its model can draw one like it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..data.forcing import Forcing
from ..data.trajectories import Trajectories
from ..models.collectors import Layout, each_run
from ..spectral import Reals

_CHANCE_SIGMAS = 5  # A white force can seem correlated by so many standard errors.
_MOST_PERSISTENCE = 1 - 1e-9  # That of a steady force, whose correlation time must stay finite.


@dataclass(frozen=True, eq=False)
class ForceRecord:
    """Sums over the force of some runs, each by mode, (K,). Those of two sets of runs add."""

    steps: Reals  # Zero beyond the last mode on record.
    power: Reals  # Σ|fⁿ|²
    lagged: Reals  # Σ Re conj(fⁿ⁻¹)·fⁿ
    named_law: Forcing | None  # If the data name one law for all these runs.

    def __add__(self, other: "ForceRecord") -> "ForceRecord":
        return ForceRecord(
            steps=self.steps + other.steps,
            power=self.power + other.power,
            lagged=self.lagged + other.lagged,
            named_law=self.named_law if self.named_law == other.named_law else None,
        )

    def law(self, delta: float) -> Forcing:
        """Return the law that the data name, or else the one that has their force's moments."""
        if self.named_law is not None:
            modes = len(self.steps)
            return replace(self.named_law, sigma=self.named_law.sigma[:modes])
        steps = self.steps[self.steps > 0]
        power = self.power[self.steps > 0]
        persistence = self._persistence()
        sigma = np.sqrt(2 * delta * power / steps * (1 + persistence) / (1 - persistence))
        correlation_time = -delta / math.log(persistence) if persistence else 0.0
        return Forcing(tuple(sigma), delta, correlation_time)

    def _persistence(self) -> float:
        """Return the force's correlation from step to step, or zero if chance can explain it."""
        if not self.power.any():
            return 0.0
        is_recorded = self.steps > 0
        correlation = self.lagged[is_recorded].sum() / self.power[is_recorded].sum()
        is_significant = correlation * math.sqrt(self.steps.max()) > _CHANCE_SIGMAS
        return min(correlation, _MOST_PERSISTENCE) if is_significant else 0.0


class ForceCollector:
    """Gathers the `ForceRecord` of the runs of one part that survive, or None without a force."""

    def __init__(self, layout: Layout) -> None:
        self.steps = np.zeros((layout.count, layout.modes))
        self.power = np.zeros((layout.count, layout.modes))
        self.lagged = np.zeros((layout.count, layout.modes))

    def add(self, chunk: Trajectories) -> None:
        self.survived = chunk.survived
        self.is_recorded = chunk.force is not None
        self.named_law = chunk.forcing
        for row, _, force in each_run(chunk):
            steps, forced_modes = force.shape
            reals = np.ascontiguousarray(force).view(float)
            self.steps[row, :forced_modes] += steps
            self.power[row, :forced_modes] += _products_by_mode(reals, reals)
            self.lagged[row, :forced_modes] += _products_by_mode(reals[1:], reals[:-1])

    def finish(self) -> ForceRecord | None:
        if not self.is_recorded:
            return None
        return ForceRecord(
            steps=self.steps[self.survived].sum(axis=0),
            power=self.power[self.survived].sum(axis=0),
            lagged=self.lagged[self.survived].sum(axis=0),
            named_law=self.named_law,
        )


def _products_by_mode(first: Reals, second: Reals) -> Reals:
    """Return Σₙ Re conj(aⁿ)·bⁿ, for arrays (steps, 2·modes) of real and imaginary parts in turn."""
    return np.einsum("ni,ni->i", first, second).reshape(-1, 2).sum(axis=1)
