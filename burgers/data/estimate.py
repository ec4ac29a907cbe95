"""A measured quantity with its uncertainty."""

from dataclasses import dataclass

import numpy as np

from ..runtime import checks
from ..spectral import Reals


@dataclass(frozen=True, eq=False)
class Estimate:
    """A statistic and its standard error, as arrays of one shape; the last axis is the mode."""

    value: Reals
    standard_error: Reals

    @classmethod
    def mean_of(cls, samples: Reals) -> "Estimate":
        """Return the mean over the first axis of independent samples; one gives no error."""
        checks.require_unmasked("samples", samples)
        mean = samples.mean(axis=0)
        if len(samples) < 2:
            return cls(mean, mean * np.nan)
        return cls(mean, samples.std(axis=0, ddof=1) / np.sqrt(len(samples)))


def unknown(modes: int) -> Estimate:
    """Return a statistic that could not be measured."""
    return Estimate(np.full(modes, np.nan), np.full(modes, np.nan))


def beyond_chance(freedom: float, odds: float = 1e6) -> float:
    """Return how many standard errors chance exceeds less than once in `odds` tries.

    The error is itself estimated, with `freedom` degrees of freedom. This is the quantile of
    Student's law in the plane, which has a closed form and bounds the one on a line.
    """
    if freedom >= 1:
        return np.sqrt(freedom * (odds ** (2 / freedom) - 1))
    return np.inf
