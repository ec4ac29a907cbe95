"""Standard errors of any function of means, from leaving out one batch at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.estimate import Estimate
from ..spectral import Reals


class Means(NamedTuple):
    """A mean over all batches, (...), and over all but each one in turn, (batches, ...)."""

    whole: Reals
    without: Reals

    @classmethod
    def of(cls, sums: Reals, terms: NDArray[Any]) -> "Means":
        """Take each batch's sums, (batches, ..., K), and how many terms they have, (batches, …)."""
        terms = np.expand_dims(terms, tuple(range(terms.ndim, sums.ndim)))
        total = sums.sum(axis=0)
        count = terms.sum(axis=0)
        other_terms = np.where(terms < count, count - terms, np.nan)
        return cls(total / count, (total - sums) / other_terms)

    def estimate(self) -> Estimate:
        """Return the mean with its standard error."""
        return Estimate(self.whole, np.sqrt(_variance(self.without)))

    def deviations(self) -> Reals:
        """Return each batch's part of the noise in the mean: their squares sum to its variance."""
        batches = len(self.without)
        return np.sqrt((batches - 1) / batches) * (self.without.mean(axis=0) - self.without)


def between(
    measure: Callable[[Reals, Reals], Reals], a: Means, b: Means, *, paired: bool
) -> Estimate:
    """Estimate `measure(a, b)`. Paired batches are left out together, so shared noise cancels."""
    with np.errstate(divide="ignore", invalid="ignore"):  # A mode of the truth may be zero.
        if paired:
            variance = _variance(measure(a.without, b.without))
        else:
            variance = _variance(measure(a.without, b.whole))
            variance += _variance(measure(a.whole, b.without))
        return Estimate(measure(a.whole, b.whole), np.sqrt(variance))


def _variance(replicates: Reals) -> Reals:
    return (len(replicates) - 1) * replicates.var(axis=0)
