"""How often sampling noise alone would give an error as large as the one that was measured.

The noise in a difference of means is a sum of independent *deviations*, one from each batch. Each
mode's error is divided by its *scale*, the root of the sum of their squared norms, and the test
takes the largest of these ratios.

Sums of the same deviations with random Gaussian weights imitate a perfect model. They keep the
correlations between lags, between the points of a distribution and between modes. The scale is
itself estimated from a few batches, so each imitation is divided by a scale that is estimated from
as few others. For the mean of one number, this is Student's test.

The measures of a comparison share the level equally, after Bonferroni. They are nearly independent,
so that gives away little.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..data.agreement import is_same_step
from ..spectral import Reals
from .matching import Matched, Side

LEVEL = 0.05
_IMITATIONS = 2999  # With the data themselves, p-values of three measures are multiples of 0.001.
_SEED = 0
_ROUNDING = 1e-12  # A smaller error counts as none.


class Noise(NamedTuple):
    """The sampling noise in one error."""

    sources: list[Reals]  # Independent sets of deviations, each (batches, points, K).
    norm: Callable[[Reals, Reals], Reals]  # Of weighted sums of deviations, over the points.


class Verdict(NamedTuple):
    """The test of one error. Some mode exceeds its `limit` exactly if `p_value` ≤ `LEVEL`."""

    p_value: float
    limit: Reals

    @classmethod
    def unknown(cls, modes: int) -> "Verdict":
        return cls(np.nan, np.full(modes, np.nan))


def verdict(error: Reals, noise: Noise, measures: int = 1) -> Verdict:
    """Test `error`, (K,), as one of some `measures`. Modes with NaN take no part."""
    deviations = np.concatenate(noise.sources)
    each_alone = np.eye(len(deviations))
    scale = np.linalg.norm(noise.norm(each_alone, deviations), axis=0)
    is_tested = np.isfinite(error) & np.isfinite(scale)
    if not is_tested.any():
        return Verdict.unknown(len(error))

    ratios = np.where(error > _ROUNDING, error / scale, 0)
    by_chance = np.sort(_imitated_ratios(noise)[:, is_tested].max(axis=1))
    as_large = int((by_chance >= ratios[is_tested].max()).sum())
    p_value = min(measures * (1 + as_large) / (1 + _IMITATIONS), 1.0)

    critical_ratio = by_chance[-round(LEVEL / measures * (1 + _IMITATIONS))]
    limit = np.maximum(critical_ratio * scale, _ROUNDING)
    return Verdict(p_value, np.where(is_tested, limit, np.nan))


def sources(matched: Matched, runs: Reals, truth: Reals, size_ratio: float | Reals) -> list[Reals]:
    """Turn the deviations of both sides into independent sources of noise in their difference.

    `size_ratio` is the number of terms in the runs' mean over that in the truth's.
    """
    if matched.paired:
        return [_widened(runs - truth, matched.truth)]
    runs = _widened(runs, matched.runs)
    truth = _widened(truth, matched.truth)
    if not is_same_step(matched.runs.sums.delta, matched.truth.sums.delta):
        return [runs, truth]
    # A perfect model, sampled at the same step, is as noisy as the truth for each term of a mean.
    # So either side estimates the variance of the difference. They count by their degrees of
    # freedom, which lets long runs of a model make up for short data.
    runs_share = (len(runs) - 1) / max(len(runs) + len(truth) - 2, 1)
    return [
        runs * np.sqrt(runs_share * (1 + size_ratio)),
        truth * np.sqrt((1 - runs_share) * (1 + 1 / size_ratio)),
    ]


def euclidean_norm(weights: Reals, deviations: Reals) -> Reals:
    """Return that norm of the sum of `deviations` with each row of `weights`, (rows, K)."""
    by_mode = deviations.transpose(2, 0, 1)
    grams = by_mode @ by_mode.swapaxes(1, 2)
    squares = [np.einsum("rb,rb->r", weights @ gram, weights) for gram in grams]
    return np.sqrt(np.maximum(np.column_stack(squares), 0))


def maximum_norm(weights: Reals, deviations: Reals) -> Reals:
    """Return that norm of the sum of `deviations` with each row of `weights`, (rows, K)."""
    columns = weights.T.astype(np.float32)  # Twice as fast, and far finer than the test.
    by_mode = np.ascontiguousarray(deviations.T, np.float32)
    return np.column_stack([abs(mode @ columns).max(axis=0) for mode in by_mode]).astype(float)


def _imitated_ratios(noise: Noise) -> Reals:
    """Return the errors of imitations of a perfect model over their scales, (imitations, K)."""
    random = np.random.default_rng(_SEED)
    all_weights = []
    squared_scales = np.zeros((_IMITATIONS, noise.sources[0].shape[-1]))
    for source in noise.sources:
        batches = len(source)
        weights = random.standard_normal((_IMITATIONS, batches))
        all_weights.append(weights)
        squares = noise.norm(weights, source) ** 2
        others = random.integers(_IMITATIONS, size=(batches - 1, _IMITATIONS))
        squared_scales += squares[others].mean(axis=0)
    errors = noise.norm(np.hstack(all_weights), np.concatenate(noise.sources))
    return np.where(squared_scales > 0, errors / np.sqrt(squared_scales), 0)


def _widened(deviations: Reals, side: Side) -> Reals:
    """Add the covariance between neighbouring blocks of a run, in the modes where it is positive.

    Blocks that are not much longer than the correlation time would understate the noise.
    """
    earlier = np.flatnonzero(np.diff(side.run_of_batch) == 0)
    if not len(earlier):
        return deviations
    variance = (deviations**2).sum(axis=(0, 1))
    covariance = (deviations[earlier] * deviations[earlier + 1]).sum(axis=(0, 1))
    # Deviations add up to zero, which makes even independent ones look opposed by this much.
    batches = len(deviations)
    from_centring = len(earlier) / (batches * (batches - 1))
    correlation = covariance / np.where(variance > 0, variance, 1) + from_centring
    return deviations * np.sqrt(1 + 2 * np.maximum(correlation, 0))
