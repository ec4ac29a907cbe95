"""The statistics of one ensemble: its spectrum, marginal densities and autocorrelations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..data.estimate import Estimate
from ..data.trajectories import BlowUpWarning
from ..runtime import checks, warn
from ..spectral import Reals
from . import histogram
from .collector import Source, summarize
from .jackknife import Means
from .summary import Summary, only, steps_within

_TAIL = 1e-4  # The share of values that may lie beyond each end of a density's own grid.
_MOST_POINTS = 10**5  # Far more than the histograms resolve.


@dataclass(frozen=True, eq=False)
class Density(Estimate):
    """The mean density of Re ûₖ in each cell, (points, K), between `edges`, (points + 1, K)."""

    edges: Reals

    @property
    def points(self) -> Reals:
        """The middle of each cell, (points, K)."""
        return (self.edges[:-1] + self.edges[1:]) / 2


@dataclass(frozen=True, eq=False)
class Autocorrelation(Estimate):
    """E[Re ûₖ(t + τ) Re ûₖ(t)], (lags, K), at the times τ in `lags`."""

    lags: Reals


def energy_spectrum(data: Source) -> Estimate:
    """Return E|ûₖ|², (K,).

    Standard errors, here and in the other statistics, come from the scatter between trajectories.
    Fewer than 8 are cut into up to 8 blocks each, which must then be much longer than the
    correlation time.

    Args:
        data: `Trajectories`, a list of them, a `Stream` or a `Summary`.
    """
    return mean_energy(_of_survivors(data, 0.0)).estimate()


def marginal_density(data: Source, points: int = 81, *, edges: ArrayLike | None = None) -> Density:
    """Return the probability density of Re ûₖ, (points, K).

    Args:
        data: `Trajectories`, a list of them, a `Stream` or a `Summary`.
        points: The number of equal cells. Each mode has its own grid, symmetric about zero and
            wide enough for all but 0.02% of its values.
        edges: Cells of your own instead: rising edges for all modes, (points + 1,), or for each,
            (points + 1, K), such as the `edges` of another density.
    """
    points = checks.whole("points", points, 1, _MOST_POINTS)
    grid = None if edges is None else _rising(edges)
    summary = _of_survivors(data, 0.0)
    knots = histogram.edges(summary.counts.shape[-1], summary.lowest)
    below = histogram.cumulative(summary.counts)
    if grid is None:
        shares = below.sum(axis=0) / summary.samples.sum()
        grid = _symmetric_grid(knots, shares, points)
    elif grid.shape[1] not in (1, summary.modes):
        raise ValueError(f"edges has shape {grid.shape}; expected (points + 1, {summary.modes})")
    grid = np.broadcast_to(grid, (len(grid), summary.modes)).copy()
    per_width = _counts_in_cells(grid, knots, below) / np.diff(grid, axis=0)
    density = Means.of(per_width, summary.samples).estimate()
    return Density(density.value, density.standard_error, grid)


def autocorrelation(data: Source, max_lag: float = 3.0) -> Autocorrelation:
    """Return E[Re ûₖ(t + τ) Re ûₖ(t)], not normalised, at τ = 0, δ, 2δ, …, (lags, K).

    Args:
        data: `Trajectories`, a list of them, a `Stream` or a `Summary`.
        max_lag: The longest lag. Shorter data gives the lags that it has.
    """
    summary = _of_survivors(data, max_lag)
    lags = summary.lags[: steps_within(max_lag, summary.delta) + 1]
    products = mean_products(summary, slice(len(lags))).estimate()
    return Autocorrelation(products.value, products.standard_error, lags)


def mean_energy(summary: Summary) -> Means:
    """Return the means of |ûₖ|², (K,)."""
    return Means.of(summary.energy, summary.samples)


def mean_products(summary: Summary, lags: slice) -> Means:
    """Return the means of Re ûₖ(t + τ) Re ûₖ(t) at some of the summary's lags, (lags, K)."""
    return Means.of(summary.products[:, lags], summary.pairs[:, lags])


def _of_survivors(data: Source, max_lag: float) -> Summary:
    """Return the batches that hold states, and tell of the runs that are left out."""
    summary = summarize(data, max_lag)
    if not summary.survived.any():
        raise ValueError(f"{summary.losses('data')}; statistics need one that survived")
    if summary.blown_up:
        warn(BlowUpWarning(summary.losses("data")))
    return only(summary, summary.samples > 0)


def _symmetric_grid(knots: Reals, shares: Reals, points: int) -> Reals:
    """Return each mode's edges, (points + 1, K), from its `shares` of values below the `knots`."""
    negative_knots = len(knots) // 2
    heavier_tail = np.maximum(shares, 1 - shares[:, ::-1])[:, :negative_knots]
    left_end = knots[(heavier_tail <= _TAIL).sum(axis=1) - 1]
    return np.linspace(1, -1, points + 1)[:, None] * left_end


def _counts_in_cells(grid: Reals, knots: Reals, below: Reals) -> Reals:
    """Turn the counts `below` the knots, (batches, K, knots), into (batches, cells, K)."""
    from scipy.interpolate import PchipInterpolator

    below_edges = []
    for k, edges in enumerate(grid.clip(knots[0], knots[-1]).T):
        # A smooth, rising curve through the counts: straight lines would show the bins as steps.
        curve = PchipInterpolator(knots, below[:, k], axis=1)
        below_edges.append(curve(edges))
    return np.diff(np.stack(below_edges, axis=-1), axis=1).clip(0)


def _rising(edges: ArrayLike) -> Reals:
    expected = "expected at least two finite, rising numbers, (points + 1,) or (points + 1, K)"
    grid = checks.array("edges", edges, float)
    if grid.ndim not in (1, 2) or len(grid) < 2:
        raise ValueError(f"edges has shape {grid.shape}; {expected}")
    if not (np.isfinite(grid).all() and (np.diff(grid, axis=0) > 0).all()):
        raise ValueError(f"edges does not rise in finite steps; {expected}")
    return grid.reshape(len(grid), -1)
