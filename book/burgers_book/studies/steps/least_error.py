"""At which Gap a model's spectrum is best, and how sure that is."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from burgers import Summary
from burgers.spectral import Reals

_RESAMPLES = 2000


def least_error(by_gap: Mapping[int, Summary], truth: Summary) -> xr.Dataset:
    """Return the spectrum's error in the `worst` mode by Gap, and how sure each is to be the least.

    `chance_least` is the share of bootstrap samples in which a Gap has the least error, and
    `chance_least_mean` the same for the mean over the modes. Every Gap is resampled on the same
    runs, since they share the force of the `truth`. A Gap with a blow-up takes no part.
    """
    batches = len(truth.samples)
    draws = np.random.default_rng(0).multinomial(batches, np.full(batches, 1 / batches), _RESAMPLES)
    weights = np.vstack([np.ones(batches), draws])  # The first row is the sample itself.

    def resampled_spectra(summary: Summary) -> Reals:
        return weights @ summary.energy / (weights @ summary.samples)[:, None]

    def resampled_errors(runs: Summary) -> Reals:
        if not runs.survived.all():
            return np.full((len(weights), runs.modes), np.nan)
        return abs(resampled_spectra(runs) / resampled_spectra(truth)[:, : runs.modes] - 1)

    errors = np.array([resampled_errors(runs) for runs in by_gap.values()])
    largest = errors.max(axis=-1)
    mean = errors.mean(axis=-1)
    variables = {
        "worst": ("gap", largest[:, 0]),
        "worst_se": ("gap", largest[:, 1:].std(axis=1)),
        "chance_least": ("gap", _share_least(largest[:, 1:])),
        "chance_least_mean": ("gap", _share_least(mean[:, 1:])),
    }
    return xr.Dataset(variables, {"gap": list(by_gap)})


def _share_least(errors: Reals) -> Reals:
    """Return the share of the columns in which each row is the least. NaN never is."""
    return (errors == np.fmin.reduce(errors, axis=0)).mean(axis=1)
