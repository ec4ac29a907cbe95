"""The statistics of some runs beside those of the data that they should reproduce."""

import numpy as np
import xarray as xr

from burgers import (
    Comparison,
    Summary,
    autocorrelation,
    compare,
    energy_spectrum,
    marginal_density,
    summarize,
)
from burgers.statistics import Source


def side_by_side(
    runs: Source, truth: Source, *, max_lag: float = 3.0, check: bool = True
) -> xr.Dataset:
    """Return the spectrum, the densities and the autocorrelations of both, on their common modes.

    Each variable has the dimension `source`, "runs" or "truth", and a twin NAME_error with its
    standard error. `bias` is the relative error of the runs' spectrum. A source's `lag` is NaN
    beyond its last.

    `error`, `standard_error`, `noise_limit` and `p_value` are those of `burgers.compare`, for each
    `measure`: "spectrum", "ks" and "acf". The last is NaN if the two steps share no lags.

    Args:
        runs: `Trajectories`, a list of them, a `Stream` or a `Summary`.
        truth: The same.
        max_lag: The longest lag of the autocorrelations.
        check: As in `burgers.compare`.
    """
    runs_summary = summarize(runs, max_lag)
    truth_summary = summarize(truth, max_lag)
    errors = _errors(_compared(runs_summary, truth_summary, max_lag, check))
    sides = [
        _statistics(summary, max_lag).sel(k=errors.k) for summary in (runs_summary, truth_summary)
    ]
    both = xr.concat(sides, "source", join="outer").assign_coords(source=["runs", "truth"])
    return both.assign(errors)


def _compared(runs: Summary, truth: Summary, max_lag: float, check: bool) -> Comparison:
    try:
        return compare(runs, truth, max_lag=max_lag, check=check)
    except ValueError:  # The steps share no lags. Each side's ACF can still be drawn.
        return compare(runs, truth, max_lag=0, check=check)


def _errors(comparison: Comparison) -> xr.Dataset:
    measures = list(comparison.p_value)
    errors = [getattr(comparison, name) for name in measures]
    bias = comparison.spectrum_bias
    by_mode = ("measure", "k")
    variables = {
        "bias": ("k", bias.value),
        "bias_error": ("k", bias.standard_error),
        "error": (by_mode, [error.value for error in errors]),
        "standard_error": (by_mode, [error.standard_error for error in errors]),
        "noise_limit": (by_mode, list(comparison.noise_limit.values())),
        "p_value": ("measure", list(comparison.p_value.values())),
    }
    return xr.Dataset(variables, {"measure": measures, "k": np.arange(len(bias.value)) + 1})


def _statistics(summary: Summary, max_lag: float) -> xr.Dataset:
    spectrum = energy_spectrum(summary)
    density = marginal_density(summary, points=41)
    acf = autocorrelation(summary, max_lag)
    variables = {
        "value": (("cell", "k"), density.points),
        "lag": ("step", acf.lags),
        "spectrum": ("k", spectrum.value),
        "spectrum_error": ("k", spectrum.standard_error),
        "density": (("cell", "k"), density.value),
        "density_error": (("cell", "k"), density.standard_error),
        "acf": (("step", "k"), acf.value),
        "acf_error": (("step", "k"), acf.standard_error),
    }
    labels = {"k": np.arange(summary.modes) + 1, "step": np.arange(len(acf.lags))}
    return xr.Dataset(variables, labels)
