"""What a fit learns of a recorded force, so that its model can draw one like it."""

import math
from dataclasses import dataclass

import numpy as np

from ..data.agreement import FORCE_ROUNDING
from ..data.forcing import Forcing
from ..data.trajectories import Trajectories, force_of
from ..models.collectors import Layout
from ..spectral import Modes, Reals

_CHANCE_SIGMAS = 5  # A white force can seem correlated, or steady, by so many standard errors.
_POWER_RATIO = 1.5  # By which the force of two sets of runs may differ, beyond chance.
_LAGS = 3  # The products of the force are kept at the lags 0, 1 and 2.
_PERSISTENCE = 0.01, 1 - 1e-9  # Its bounds, which keep a correlation time positive and finite.
_SUBSTEPS = 4  # A record holds means over steps, so a coloured force is drawn on finer ones.


@dataclass(frozen=True, eq=False)
class ForceRecord:
    """Sums over the force of some runs. Those of two sets of runs add."""

    sums: Modes  # (1 + lags, K): Σ fⁿ, and then Σ conj(fⁿ⁻ʲ)·fⁿ for each lag j.
    counts: Reals  # The number of terms in each sum; zero beyond the last mode on record.
    forcing: Forcing | None  # If the data name one law for all these runs.

    def __add__(self, other: "ForceRecord") -> "ForceRecord":
        named = self.forcing if self.forcing == other.forcing else None
        return ForceRecord(self.sums + other.sums, self.counts + other.counts, named)

    def require_like(self, other: "ForceRecord", names: str, slack: float = 1.0) -> None:
        """Refuse runs that are surely driven harder than the others, in a mode that both have.

        The message calls them by `names`. Their mean squares may differ by the factor `slack`.
        """
        power, looks = self.strength()
        other_power, other_looks = other.strength()
        chance = np.exp(_CHANCE_SIGMAS * np.sqrt(1 / looks + 1 / other_looks))
        allowed = slack * _POWER_RATIO * chance
        modes = min(len(power), len(other_power))
        weaker, stronger = np.sort([power[:modes], other_power[:modes]], axis=0)
        for k in np.flatnonzero(stronger > allowed * weaker + FORCE_ROUNDING**2 * stronger.max()):
            raise ValueError(
                f"{names} record forces whose mean squares on mode {k + 1} are {power[k]:.3g} and "
                f"{other_power[k]:.3g}; expected one force, since a closure holds only for that of "
                "its data. To go on regardless, pass check=False"
            )

    def strength(self) -> tuple[Reals, float]:
        """Return the mean of |f|² by mode, and how many independent values it rests on."""
        power, next_step = (self.sums.real / self.counts.clip(1))[1:3]
        persistence = next_step.sum() / (power.sum() or 1)
        return power, max(self.counts.max() * (1 - persistence**2) / (1 + persistence**2), 1)

    def law(self, delta: float) -> Forcing:
        """Return the law that the data name, or else the one that has their force's moments."""
        if self.forcing is not None:
            law = self.forcing.on_first(self.sums.shape[1])
            is_empty = self.sums[1, : len(law.sigma)] == 0
            missing = np.flatnonzero(is_empty & np.greater(law.sigma, 0))
            if missing.size:
                raise ValueError(
                    f"data has no record of the force on mode {missing[0] + 1}, where its forcing "
                    "acts, so a model would count that force twice; expected the whole record, or "
                    "forcing=None"
                )
            return law
        is_recorded = self.counts[0] > 0
        steps = self.counts[0, is_recorded]
        means = self.sums[:, is_recorded] / self.counts[:, is_recorded].clip(1)
        mean = means[0]
        variance, next_step, after_next = means[1:].real - abs(mean) ** 2

        # What drives a flow is the force's power at low frequencies: the sum of all covariances.
        power = variance
        correlation_time = 0.0
        if (next_step * np.sqrt(steps)).sum() > _CHANCE_SIGMAS * variance.sum():
            # From lag 1 on, the covariances of means over steps decay as those of the force do.
            persistence = np.clip(after_next.sum() / next_step.sum(), *_PERSISTENCE)
            power = variance + 2 * next_step / (1 - persistence)
            correlation_time = -delta / math.log(persistence)
        power = power.clip(0)

        is_steady = abs(mean) ** 2 > _CHANCE_SIGMAS**2 / 2 * power / steps
        return Forcing(
            sigma=tuple(np.sqrt(2 * delta * power)),
            dt=delta / _SUBSTEPS if correlation_time else delta,
            correlation_time=correlation_time,
            mean=tuple(mean * is_steady) if is_steady.any() else (),
        )


class ForceCollector:
    """Gathers the `ForceRecord` of the runs of one part that survive, or None without a force."""

    def __init__(self, layout: Layout) -> None:
        self.has_force = layout.has_force
        self.sums = np.zeros((layout.count, 1 + _LAGS, layout.modes), complex)
        self.counts = np.zeros(self.sums.shape)

    def add(self, chunk: Trajectories) -> None:
        self.survived = chunk.survived
        self.forcing = chunk.forcing
        force = force_of(chunk)
        _, steps, modes = force.shape
        ends = chunk.lengths[:, None] - 1
        if ends.min() < steps:
            force = np.where((np.arange(steps) < ends)[..., None], force, 0)
        self.sums[:, 0, :modes] += np.einsum("rnk->rk", force)
        self.counts[:, 0, :modes] += ends.clip(0)
        by_mode = force.swapaxes(1, 2)
        for lag in range(min(_LAGS, steps)):
            self.sums[:, 1 + lag, :modes] += np.vecdot(
                by_mode[..., : steps - lag], by_mode[..., lag:]
            )
            self.counts[:, 1 + lag, :modes] += (ends - lag).clip(0)

    def finish(self) -> ForceRecord | None:
        if not self.has_force:
            return None
        sums = self.sums[self.survived].sum(axis=0)
        return ForceRecord(sums, self.counts[self.survived].sum(axis=0), self.forcing)
