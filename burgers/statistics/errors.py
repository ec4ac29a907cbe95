"""The three errors of a comparison, and the sampling noise in each.

Each is the norm of a difference between two means. The means are taken at one point for the
spectrum, at many values of Re ûₖ for the K-S distance, and at many lags for the ACF.
"""

import numpy as np

from ..data.estimate import Estimate, unknown
from ..spectral import Reals
from . import chance, histogram
from .chance import Noise
from .jackknife import Means, between
from .matching import Mask, Matched
from .measures import mean_energy, mean_products

_QUANTILES = 256  # Where the noise of a distribution function is followed: as fine as its bins.
_MOST_LEVEL_RATIO = 4.0


def spectrum_bias(matched: Matched) -> Estimate:
    """Return the relative error of E|ûₖ|², with its sign."""
    runs = mean_energy(matched.runs.sums)
    truth = mean_energy(matched.truth.sums)
    bias = between(lambda ours, true: ours / true - 1, runs, truth, paired=matched.paired)
    return _where(matched.has_energy, bias)


def ks_distance(matched: Matched) -> Estimate:
    """Return the widest gap between the distribution functions of Re ûₖ.

    The standard error is that of the gap at its place, since the jackknife fails on a maximum.
    """
    runs = matched.runs.sums
    truth = matched.truth.sums
    runs_below, truth_below = _counts_below(matched)
    runs_share = runs_below.sum(axis=0) / runs.samples.sum()
    truth_share = truth_below.sum(axis=0) / truth.samples.sum()
    modes = np.arange(runs.modes)
    widest = abs(runs_share - truth_share).argmax(axis=-1)
    gap = between(
        np.subtract,
        Means.of(runs_below[:, modes, widest], runs.samples),
        Means.of(truth_below[:, modes, widest], truth.samples),
        paired=matched.paired,
    )
    return _where(matched.has_real_part, Estimate(abs(gap.value), gap.standard_error))


def acf_error(matched: Matched) -> Estimate:
    """Return the relative error of the autocorrelation in L², or NaN if there are no lags."""
    if not matched.max_lag:
        return unknown(matched.runs.sums.modes)

    def relative_error(ours: Reals, true: Reals) -> Reals:
        return np.sqrt(np.trapezoid((ours - true) ** 2, axis=-2) / np.trapezoid(true**2, axis=-2))

    runs = mean_products(matched.runs.sums, slice(None))
    truth = mean_products(matched.truth.sums, slice(None))
    error = between(relative_error, runs, truth, paired=matched.paired)
    return _where(matched.has_real_part, error)


def spectrum_noise(matched: Matched) -> Noise:
    """Return the sampling noise in `spectrum_bias`."""
    runs = matched.runs.sums
    truth = matched.truth.sums
    deviations = _relative_deviations(
        Means.of(runs.energy[:, None], runs.samples),
        Means.of(truth.energy[:, None], truth.samples),
    )
    sources = chance.sources(matched, *deviations, runs.samples.sum() / truth.samples.sum())
    return Noise(sources, chance.euclidean_norm)


def ks_noise(matched: Matched) -> Noise:
    """Return the sampling noise in `ks_distance`."""
    runs = matched.runs.sums
    truth = matched.truth.sums
    runs_below, truth_below = _counts_below(matched)
    shares = np.linspace(0, 1, _QUANTILES, endpoint=False)
    both_below = runs_below.sum(axis=0) + truth_below.sum(axis=0)
    edges = np.column_stack([np.searchsorted(below, shares * below[-1]) for below in both_below])
    modes = np.arange(runs.modes)
    sources = chance.sources(
        matched,
        Means.of(runs_below[:, modes, edges], runs.samples).deviations(),
        Means.of(truth_below[:, modes, edges], truth.samples).deviations(),
        runs.samples.sum() / truth.samples.sum(),
    )
    return Noise(sources, chance.maximum_norm)


def acf_noise(matched: Matched) -> Noise:
    """Return the sampling noise in `acf_error`."""
    runs = matched.runs.sums
    truth = matched.truth.sums
    true_acf = mean_products(truth, slice(None))
    deviations = _relative_deviations(mean_products(runs, slice(None)), true_acf)
    size_ratio = runs.pairs.sum(axis=0) / truth.pairs.sum(axis=0)
    sources = chance.sources(matched, *deviations, size_ratio[:, None])
    # With these factors, the Euclidean norm over the lags is that of `acf_error`.
    trapezoid = np.ones((len(size_ratio), 1))
    trapezoid[[0, -1]] = 0.5
    normalised = true_acf.whole / true_acf.whole[0]
    factors = np.sqrt(trapezoid / np.trapezoid(normalised**2, axis=0))
    return Noise([factors * source for source in sources], chance.euclidean_norm)


def _counts_below(matched: Matched) -> tuple[Reals, Reals]:
    """Return how many values of each side lie below common edges, (batches, K, edges)."""
    runs = matched.runs.sums
    truth = matched.truth.sums
    counts, _ = histogram.aligned((runs.counts, runs.lowest), (truth.counts, truth.lowest))
    return histogram.cumulative(counts[0]), histogram.cumulative(counts[1])


def _relative_deviations(runs: Means, truth: Means) -> tuple[Reals, Reals]:
    """Return the deviations of two second moments, (batches, points, K), over the truth's first.

    The noise of a second moment is in proportion to its level, so a sample that came out low would
    also claim too small a noise. Both sides are therefore brought to the geometric mean of their
    levels. The bound keeps a model that is far off from stretching the noise with it.
    """
    runs_level = runs.whole[0]
    truth_level = truth.whole[0]
    ratio = np.clip(runs_level / truth_level, 1 / _MOST_LEVEL_RATIO, _MOST_LEVEL_RATIO)
    runs_deviations = runs.deviations() / np.where(runs_level > 0, runs_level, np.inf)
    truth_deviations = truth.deviations() / truth_level
    return np.sqrt(ratio) * runs_deviations, np.sqrt(ratio) * truth_deviations


def _where(is_measured: Mask, estimate: Estimate) -> Estimate:
    value = np.where(is_measured, estimate.value, np.nan)
    standard_error = np.where(is_measured, estimate.standard_error, np.nan)
    return Estimate(value, standard_error)
