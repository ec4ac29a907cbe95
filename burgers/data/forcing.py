"""The law of the stochastic force."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..runtime import checks


@dataclass(frozen=True)
class Forcing:
    """A Gaussian force on the first modes, constant over each step of size `dt`.

    A white force is f̂ₖ = (σₖ/2)(ξ + iη)/√dt, with independent standard normals ξ and η.
    A coloured one is that force passed through fⁿ = ρ fⁿ⁻¹ + (1 − ρ)·white, ρ = exp(−dt/τ): an
    Ornstein–Uhlenbeck process with the same power at zero frequency.

    Attributes:
        sigma: σₖ for k = 1, 2, …, one for each forced mode.
        dt: The step on which the force is drawn.
        correlation_time: τ, which is zero for a white force.
        seed: Picks one realisation, for `simulate(force=)`. If None, the run's own seed does.
    """

    sigma: tuple[float, ...]
    dt: float
    correlation_time: float = 0.0
    seed: int | None = None

    def __post_init__(self) -> None:
        checks.require_unmasked("sigma", self.sigma)
        strengths = np.ravel(self.sigma).tolist()
        vars(self).update(
            sigma=tuple(checks.real("sigma", strength, zero=True) for strength in strengths),
            dt=checks.real("dt", self.dt),
            correlation_time=checks.real("correlation_time", self.correlation_time, zero=True),
            seed=None if self.seed is None else checks.whole("seed", self.seed, 0),
        )

    @property
    def persistence(self) -> float:
        """ρ, the correlation of the force from one step to the next."""
        return math.exp(-self.dt / self.correlation_time) if self.correlation_time else 0.0

    @property
    def amplitude(self) -> NDArray[np.float64]:
        """The standard deviation of one part of the white force, by mode."""
        return np.array(self.sigma) / (2 * math.sqrt(self.dt))
