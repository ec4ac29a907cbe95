"""The flux of energy through the resolved modes, a statistic of third order."""

import math

import numpy as np
import xarray as xr

from burgers import Trajectories
from burgers.spectral import Modes, Reals, advection
from burgers.statistics import Means, between

from ..common.error_bars import by_mode, unknown

_LEAST_BATCHES = 8  # Fewer runs are cut into stretches, whose scatter gives the standard error.


def energy_flux(u_hat: Modes, length: float) -> Reals:
    """Return the rate at which modes 1 … k lose mean(u²)/2 to modes k + 1 … K, (..., K).

    Advection conserves energy, so the last entry is zero.
    """
    gain = 2 * (u_hat.conj() * advection(u_hat, length)).real
    return -gain.cumsum(axis=-1)


def flux_errors(runs: Trajectories, truth: Trajectories, *, paired: bool) -> xr.Dataset:
    """Return the error of the `flux` through each k, as a share of the truth's largest flux.

    It is NaN if a run blew up, and for a single mode, which has no flux.
    """
    if truth.modes == 1 or not runs.survived.all():
        return by_mode({"flux": unknown(truth.modes)})

    def difference(model: Reals, true: Reals) -> Reals:
        return (model - true) / abs(true).max(axis=-1, keepdims=True)

    signed = between(difference, _mean_flux(runs), _mean_flux(truth), paired=paired)
    return abs(by_mode({"flux": signed}))


def _mean_flux(runs: Trajectories) -> Means:
    count = math.ceil(_LEAST_BATCHES / len(runs))
    stretches = np.array_split(energy_flux(runs.u, runs.length), count, axis=1)
    batches = np.concatenate([stretch.mean(axis=1) for stretch in stretches])
    return Means.of(batches, np.ones(len(batches)))
