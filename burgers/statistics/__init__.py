"""Spectra, densities and autocorrelations, and how far one ensemble's are from another's.

One pass over the data (`collector`) leaves a `Summary`: sums over a few independent batches. Every
statistic is a function of those sums (`measures`), and its standard error is the jackknife over
the batches (`jackknife`).

`compare` cuts two summaries to what they have in common (`matching`), and measures three errors
(`errors`). When it is asked for a verdict, it finds how large sampling noise alone would make them
(`chance`). Runs that have no steady statistics are judged by `replay` instead.
"""

from .collector import BlowUpWarning, SummaryCollector, collect, summarize
from .comparison import Comparison, compare, compare_survivors
from .measures import Autocorrelation, Density, autocorrelation, energy_spectrum, marginal_density
from .summary import Summary, merge

__all__ = [
    "Autocorrelation",
    "BlowUpWarning",
    "Comparison",
    "Density",
    "Summary",
    "SummaryCollector",
    "autocorrelation",
    "collect",
    "compare",
    "compare_survivors",
    "energy_spectrum",
    "marginal_density",
    "merge",
    "summarize",
]
