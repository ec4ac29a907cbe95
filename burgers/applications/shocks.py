"""Finding shocks, and measuring how far from them an estimate puts its own."""

from typing import NamedTuple

import numpy as np

from ..data.agreement import require_same_domain
from ..data.trajectories import Trajectories, require_trajectories
from ..runtime import checks
from ..spectral import Reals, to_grid, wavenumbers


class ShockMatch(NamedTuple):
    """Each field is (runs, times, shocks), steepest first, and NaN where a state has fewer.

    Attributes:
        position: Of each true shock, from 0 up to the length of the domain.
        distance: From there to the nearest of the estimate's, around the circle.
        steepness: The slope of that one, divided by the true slope.
    """

    position: Reals
    distance: Reals
    steepness: Reals


class _Descents(NamedTuple):
    """The negative local minima of uₓ, (runs, times, minima), lowest first; then slopes of zero."""

    position: Reals
    slope: Reals

    def steepest(self, count: int) -> "_Descents":
        return _Descents(self.position[..., :count], self.slope[..., :count])


def match_shocks(estimate: Trajectories, truth: Trajectories, slope: float) -> ShockMatch:
    """Find the shocks of `truth`, the local minima of uₓ below −`slope`, in `estimate`.

    A smooth estimate never gets that steep. So where the truth has n shocks, the estimate's are
    its n lowest minima of uₓ, however shallow; one with none is half the domain away.
    """
    shape = require_trajectories("estimate", estimate).u.shape
    true_shape = require_trajectories("truth", truth).u.shape
    if shape[:2] != true_shape[:2]:
        raise ValueError(
            f"estimate has shape {shape}; expected the runs and times of truth, {true_shape}"
        )
    require_same_domain("estimate", estimate, "truth", truth)
    slope = checks.real("slope", slope)
    points = 4 * (max(estimate.modes, truth.modes, 63) + 1)
    true = _descents(truth, points)
    most_shocks = max((true.slope < -slope).sum(axis=-1).max(), 1)
    true = true.steepest(most_shocks)
    estimated = _descents(estimate, points, most_shocks).steepest(most_shocks)

    is_shock = true.slope < -slope
    is_candidate = is_shock & (estimated.slope < 0)  # As many as the truth has shocks.
    half = truth.length / 2
    difference = true.position[..., None] - estimated.position[..., None, :]
    around_the_circle = np.abs((difference + half) % truth.length - half)
    apart = np.where(is_candidate[..., None, :], around_the_circle, half)
    nearest_slope = np.take_along_axis(estimated.slope, apart.argmin(axis=-1), axis=-1)
    steepness = nearest_slope / np.minimum(true.slope, -slope)
    return ShockMatch(
        position=np.where(is_shock, true.position, np.nan),
        distance=np.where(is_shock, apart.min(axis=-1), np.nan),
        steepness=np.where(is_shock, steepness, np.nan),
    )


def _descents(runs: Trajectories, points: int, least: int = 1) -> _Descents:
    """Find them on a grid of `points`, with room for at `least` so many in each state."""
    slope = to_grid(1j * wavenumbers(runs.modes, runs.length) * runs.u, points)
    is_minimum = (slope < np.roll(slope, 1, axis=-1)) & (slope <= np.roll(slope, -1, axis=-1))
    depth = np.where(is_minimum, np.minimum(slope, 0), 0)
    most = max((depth < 0).sum(axis=-1).max(), least)
    at = np.argsort(depth, axis=-1)[..., :most]
    is_descent = np.take_along_axis(depth, at, axis=-1) < 0

    # The vertex of a parabola through three points places a minimum between the grid's.
    left = np.take_along_axis(slope, (at - 1) % points, axis=-1)
    middle = np.take_along_axis(slope, at, axis=-1)
    right = np.take_along_axis(slope, (at + 1) % points, axis=-1)
    curvature = np.where(is_descent, left - 2 * middle + right, np.inf)
    shift = (left - right) / (2 * curvature)
    lowest = middle - shift * (left - right) / 4
    position = (at + shift) * runs.length / points % runs.length
    return _Descents(position, np.where(is_descent, lowest, 0))
