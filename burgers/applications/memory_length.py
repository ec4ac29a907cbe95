"""How long the past of the low modes stays useful to a closure."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..data.estimate import Estimate
from ..data.trajectories import Trajectories, require_trajectories
from ..kernels.arrays import from_lanes
from ..kernels.compiler import vector_width
from ..kernels.nar import Regressors
from ..language.closures import closure_for
from ..runtime import checks
from ..spectral import Modes, Reals
from ..statistics.jackknife import Means


@dataclass(frozen=True, eq=False)
class Memory:
    """What one old step adds to the NAR model with p = 1; see `measure_memory`.

    Attributes:
        ages: Of the old step, in units of time.
        gain: The share of the model's squared one-step error that it removes, by age.
        length: The age at which the gain has fallen to half its peak. NaN if that lies beyond the
            ages, or if the peak is within three standard errors of zero.
    """

    ages: Reals
    gain: Estimate
    length: Estimate


def measure_memory(data: Trajectories, max_age: float = 5.0) -> Memory:
    """Measure how much a step of each age helps to predict the closure term, on held-out runs.

    The NAR model with p = 1 regresses the closure term yⁿ on u, R and W. Here it is also given
    those three, and y, from one earlier step. Each run is predicted with coefficients fitted to
    all the others, and standard errors come from leaving each run's errors out in turn.

    Args:
        data: At least three runs of the low modes.
        max_age: Ages grow from one step up to this, by factors of about √2.
    """
    runs, times, _ = require_trajectories("data", data).u.shape
    oldest = int(checks.real("max_age", max_age) / data.delta + 1e-9)
    if data.viscosity is None:
        raise ValueError("data has viscosity=None; the closure term needs it, so pass viscosity=")
    if runs < 3:
        raise ValueError(f"data has {runs} runs; expected at least 3, to hold each one out")
    if not 2 <= oldest <= times // 2:
        raise ValueError(
            f"max_age={max_age:g} is not between two steps, {2 * data.delta:g}, and half the "
            f"length of the runs, {times // 2 * data.delta:g}"
        )
    steps = _ages_in_steps(oldest)
    grams = np.array([_grams(design, steps) for design in _designs(data)])
    present = slice(grams.shape[-1] // 2, None)
    with_past = _held_out_squares(grams)
    without_past = _held_out_squares(grams[:, :1, :, present, present])
    errors = Means.of(np.hstack([without_past, with_past]), np.ones(runs))
    gains = Means(_gain(errors.whole), _gain(errors.without))
    ages = steps.astype(float) * data.delta
    return Memory(ages, gains.estimate(), _length(ages, gains))


def _ages_in_steps(oldest: int) -> NDArray[np.int64]:
    count = round(2 * np.log2(oldest)) + 1
    return np.unique(np.round(np.geomspace(1, oldest, count))).astype(int)


def _designs(data: Trajectories) -> Iterator[Modes]:
    """Yield for each run the terms and then the target of each step, (K, columns, steps)."""
    assert data.equation is not None
    closure = closure_for(lags=1)
    width = vector_width()
    for first in range(0, len(data), width):
        group = data[first : first + width]
        reader = Regressors(closure, data.equation, data.modes, data.delta, width)
        yield from from_lanes(reader.read(group.u, group.force))[: len(group)]


def _grams(design: Modes, ages: NDArray[np.int64]) -> Reals:
    """Return the real products of an old step's columns and the present's, (ages, K, 2c, 2c)."""
    oldest = ages[-1]
    present = design[..., oldest:]
    grams = []
    for age in ages:
        old = design[..., oldest - age : -age]
        parts = np.concatenate([old, present], axis=1).view(float)
        grams.append(parts @ parts.swapaxes(1, 2))
    return np.array(grams)


def _held_out_squares(grams: Reals) -> Reals:
    """Fit the last column without each run in turn. Return that run's errors, (runs, ages)."""
    others = grams.sum(axis=0) - grams
    scale = np.sqrt(np.einsum("...ii->...i", others))[..., :-1, None]
    scale[scale == 0] = 1
    matrix = others[..., :-1, :-1] / scale / scale.swapaxes(-1, -2)
    target = others[..., :-1, -1:] / scale
    fitted = (np.linalg.pinv(matrix, 1e-13, hermitian=True) @ target / scale)[..., 0]
    # The residual is the columns' sum with these weights, so its square follows from the products.
    weights = np.concatenate([-fitted, np.ones_like(fitted[..., :1])], axis=-1)
    return np.einsum("raki,rakij,rakj->ra", weights, grams, weights)


def _gain(errors: Reals) -> Reals:
    """Return the share of the first error, that without a past, which each of the others lacks."""
    with np.errstate(divide="ignore", invalid="ignore"):  # The model may be exact.
        return 1 - errors[..., 1:] / errors[..., :1]


def _length(ages: Reals, gains: Means) -> Estimate:
    """Return the age of half the gain, or NaN if chance could explain its peak."""
    lengths = np.array([_half_age(ages, gain) for gain in (gains.whole, *gains.without)])
    peak = gains.whole.argmax()
    if not gains.whole[peak] > 3 * gains.estimate().standard_error[peak]:
        lengths[:] = np.nan
    return Means(lengths[0], lengths[1:]).estimate()


def _half_age(ages: Reals, gain: Reals) -> float:
    """Return the age at which `gain` first falls to half its peak, by interpolation."""
    peak = gain.argmax()
    below = peak + np.flatnonzero(gain[peak:] < gain[peak] / 2)
    if not gain[peak] > 0 or not below.size:
        return np.nan
    around = [below[0], below[0] - 1]
    return float(np.interp(gain[peak] / 2, gain[around], ages[around]))
