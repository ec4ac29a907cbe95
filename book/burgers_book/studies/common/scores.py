"""The one way in which a model is scored: its errors by mode, and those of its worst mode."""

from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr

from burgers import Comparison, compare
from burgers.statistics import Source

from .error_bars import by_mode

LONGEST_LAG = 3.0  # Of the autocorrelations.
ERRORS = "spectrum", "acf", "ks"


def errors_of(
    runs: Source, truth: Source, *, paired: bool, max_lag: float = LONGEST_LAG
) -> xr.Dataset:
    """Return the `errors_by_mode` of some runs, of which any number may have blown up."""
    return errors_by_mode(compare(runs, truth, paired, max_lag=max_lag, check=False))


def errors_by_mode(comparison: Comparison) -> xr.Dataset:
    """Label the errors of `burgers.compare` by mode k, with the share of runs in `survival`.

    Each of `spectrum`, `spectrum_bias`, `ks` and `acf` has its standard error beside it, as
    `spectrum_se` and so on. They are those of the surviving runs, or NaN if there are none.
    """
    errors = {
        "spectrum": comparison.spectrum,
        "spectrum_bias": comparison.spectrum_bias,
        "ks": comparison.ks,
        "acf": comparison.acf,
    }
    survivors = comparison.trajectories - comparison.blown_up
    return by_mode(errors).assign(survival=survivors / comparison.trajectories)


def worst_mode(errors: xr.Dataset, modes: int | None = None) -> xr.Dataset:
    """Return `survival`, and each of the `ERRORS` in its worst mode among the first `modes`."""
    errors = errors.isel(k=slice(modes))
    numbers = {"survival": errors.survival.item()}
    for name in ERRORS:
        largest = worst(errors, name)
        numbers[name] = largest[name].item()
        numbers[f"{name}_se"] = largest[f"{name}_se"].item()
    return xr.Dataset(numbers)


def worst(errors: xr.Dataset, name: str, over: Sequence[str] = ("k",)) -> xr.Dataset:
    """Return the error `name` and its standard error where that error is largest, as in `k`."""
    return errors[[name, f"{name}_se"]].isel(where_largest(errors[name], over))


def where_largest(values: xr.DataArray, over: Sequence[Hashable] = ("k",)) -> Any:
    """Return the positions, for `isel`, of the largest value along the dimensions `over`.

    NaN never wins, since it also stands for the modes beyond a model's K.
    """
    return values.fillna(-float("inf")).argmax(list(over))
