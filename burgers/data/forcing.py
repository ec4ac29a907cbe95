"""The law of the stochastic force."""

import json
import math
from dataclasses import asdict, dataclass, replace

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
        mean: A steady part that is added to f̂ₖ, for k = 1, 2, … up to the last forced mode at most.
    """

    sigma: tuple[float, ...]
    dt: float
    correlation_time: float = 0.0
    seed: int | None = None
    mean: tuple[complex, ...] = ()

    def __post_init__(self) -> None:
        checks.require_unmasked("sigma", self.sigma)
        strengths = np.ravel(self.sigma).tolist()
        mean = checks.finite("mean", self.mean, complex, "forced modes")
        if len(mean) > len(strengths):
            raise ValueError(
                f"mean has {len(mean)} modes; expected at most the {len(strengths)} of sigma"
            )
        vars(self).update(
            sigma=tuple(checks.real("sigma", strength, zero=True) for strength in strengths),
            dt=checks.real("dt", self.dt),
            correlation_time=checks.real("correlation_time", self.correlation_time, zero=True),
            seed=None if self.seed is None else checks.whole("seed", self.seed, 0),
            mean=tuple(mean.tolist()),
        )

    def __str__(self) -> str:
        words = f"sigma=[{', '.join(f'{strength:.3g}' for strength in self.sigma)}]"
        if self.correlation_time:
            words += f" with correlation_time={self.correlation_time:.3g}"
        if self.mean:
            words += f" and mean=[{', '.join(f'{part:.3g}' for part in self.mean)}]"
        return words

    def to_json(self) -> str:
        """Return the law as JSON text, with the mean as pairs of a real and an imaginary part."""
        pairs = [[part.real, part.imag] for part in self.mean]
        return json.dumps(asdict(self) | {"mean": pairs})

    @classmethod
    def from_json(cls, text: str) -> "Forcing":
        """Undo `to_json`."""
        fields = json.loads(text)
        mean = tuple(complex(*pair) for pair in fields.pop("mean", ()))
        return cls(**fields, mean=mean)

    def on_first(self, modes: int) -> "Forcing":
        """Return the law of the force on the first `modes` modes."""
        return replace(self, sigma=self.sigma[:modes], mean=self.mean[:modes])

    @property
    def persistence(self) -> float:
        """ρ, the correlation of the force from one step to the next."""
        return math.exp(-self.dt / self.correlation_time) if self.correlation_time else 0.0

    @property
    def amplitude(self) -> NDArray[np.float64]:
        """The standard deviation of one part of the white force, by mode."""
        return np.array(self.sigma) / (2 * math.sqrt(self.dt))
