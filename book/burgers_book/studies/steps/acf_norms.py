"""Other things that the paper's error of the autocorrelation in L²[0, 3] may mean.

Each norm takes the autocorrelations of a model and of the truth, (…, lags, K).
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from burgers import Summary
from burgers.spectral import Reals
from burgers.statistics import Means, between, mean_products

from ..common.error_bars import by_mode, unknown
from ..common.scores import LONGEST_LAG


def _mean_square(acf: Reals) -> Reals:
    return np.trapezoid(acf**2, axis=-2) / (acf.shape[-2] - 1)


def _squared(acf: Reals, truth: Reals) -> Reals:
    return _mean_square(acf - truth) / _mean_square(truth)


def _normalised_squared(acf: Reals, truth: Reals) -> Reals:
    return _squared(acf / acf[..., :1, :], truth / truth[..., :1, :])


def _normalised(acf: Reals, truth: Reals) -> Reals:
    return np.sqrt(_normalised_squared(acf, truth))


def _absolute(acf: Reals, truth: Reals) -> Reals:
    return np.sqrt(LONGEST_LAG * _mean_square(acf - truth))


def _over_variance(acf: Reals, truth: Reals) -> Reals:
    return np.sqrt(_mean_square(acf - truth)) / truth[..., 0, :]


ACF_NORMS: dict[str, Callable[[Reals, Reals], Reals]] = {
    "acf_squared": _squared,
    "acf_normalised": _normalised,
    "acf_normalised_squared": _normalised_squared,
    "acf_absolute": _absolute,
    "acf_over_variance": _over_variance,
}


def other_acf_errors(runs: Summary, truth: Summary) -> xr.Dataset:
    """Return the error of the autocorrelations in other norms than that of `burgers.compare`.

    They are `acf_squared`, `acf_normalised`, `acf_normalised_squared`, `acf_absolute` and
    `acf_over_variance`, each by mode with its `_se`, for runs under the truth's force.
    """
    if not runs.survived.any():
        return by_mode(dict.fromkeys(ACF_NORMS, unknown(runs.modes)))
    steps = len(runs.lags) - 1
    stride = round(runs.delta / truth.delta)
    acf = mean_products(runs, slice(steps + 1))
    in_all_modes = mean_products(truth, slice(0, steps * stride + 1, stride))
    true_acf = Means(in_all_modes.whole[..., : runs.modes], in_all_modes.without[..., : runs.modes])
    errors = {name: between(norm, acf, true_acf, paired=True) for name, norm in ACF_NORMS.items()}
    return by_mode(errors)
