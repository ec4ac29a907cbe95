"""Spectra, densities and autocorrelations, and how far one ensemble's are from another's.

One pass over the data (`collector`) leaves a `Summary`: sums over a few independent batches. Every
statistic is a function of those sums (`measures`), and its standard error is the jackknife over
the batches (`jackknife`).

`compare` makes sure that the truth can judge (`reference`, `steadiness`), cuts two summaries to
what they have in common (`matching`), and measures three errors (`errors`). When it is asked for a
verdict, it finds how large sampling noise alone would make them (`chance`). Runs that have no
steady statistics are judged by `replay` instead.

`Means` and `between` give the standard error of a measure of your own::

    ratio = between(np.divide, mean_energy(runs), mean_energy(truth), paired=False)
"""

from .collector import Source, summarize
from .comparison import Comparison, compare
from .jackknife import Means, between
from .measures import (
    Autocorrelation,
    Density,
    autocorrelation,
    energy_spectrum,
    marginal_density,
    mean_energy,
    mean_products,
)
from .reference import require_steady, summarize_reference, was_fitted_on
from .summary import Summary

__all__ = [
    "Autocorrelation",
    "Comparison",
    "Density",
    "Means",
    "Source",
    "Summary",
    "autocorrelation",
    "between",
    "compare",
    "energy_spectrum",
    "marginal_density",
    "mean_energy",
    "mean_products",
    "require_steady",
    "summarize",
    "summarize_reference",
    "was_fitted_on",
]
