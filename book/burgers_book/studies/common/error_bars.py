"""Estimates from independent runs, and as the variables of a dataset."""

import numpy as np
import xarray as xr

from burgers import Estimate
from burgers.spectral import Reals
from burgers.statistics import Means


def with_errors(dimensions: tuple[str, ...], **estimates: Estimate) -> xr.Dataset:
    """Label estimates; each has its standard error beside it, as `name_se`."""
    variables = {}
    for name, estimate in estimates.items():
        variables[name] = dimensions, estimate.value
        variables[f"{name}_se"] = dimensions, estimate.standard_error
    return xr.Dataset(variables)


def by_mode(estimates: dict[str, Estimate], *dimensions: str) -> xr.Dataset:
    """Label estimates whose last dimension is the mode k."""
    result = with_errors((*dimensions, "k"), **estimates)
    return result.assign_coords(k=np.arange(1, result.sizes["k"] + 1))


def unknown(size: int) -> Estimate:
    """Return `size` values of NaN, in place of an estimate that has no data."""
    return Estimate(np.full(size, np.nan), np.full(size, np.nan))


def ratio(above: Reals, below: Reals | None = None, power: float = 1.0) -> Estimate:
    """Return (mean of `above` / mean of `below`) ** power, over independent runs on axis 0."""
    if below is None:
        below = np.ones(above.shape)
    weights = np.ones(len(above))
    with np.errstate(divide="ignore", invalid="ignore"):
        top = Means.of(above, weights)
        bottom = Means.of(below, weights)
        from_all_runs = (top.whole / bottom.whole) ** power
        without_each_run = (top.without / bottom.without) ** power
        return Means(from_all_runs, without_each_run).estimate()
