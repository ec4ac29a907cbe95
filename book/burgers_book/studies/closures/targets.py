"""What a closure is asked to achieve, and how the scores of several fits or cases are joined."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..common.scores import ERRORS

# The largest errors that are allowed in the worst mode. Results carry them as attributes.
TARGETS = {"spectrum_target": 0.03, "acf_target": 0.08, "ks_target": 0.015}
RESPONSE_TARGET = {"response_target": 0.15}


def over_target(scores: xr.Dataset) -> xr.DataArray:
    """Return the largest of the three errors as a multiple of its target; NaN after a blow-up."""
    multiples = [scores[name] / TARGETS[f"{name}_target"] for name in ERRORS]
    largest = xr.concat(multiples, "measure").max("measure")
    return largest.where(scores.survival == 1)


def over_fits(scores: Sequence[xr.Dataset]) -> xr.Dataset:
    """Average the scores of fits on independent data, and add their scatter to the errors."""
    each = xr.concat(scores, "fit")
    mean = each.mean("fit")
    freedom = max(len(scores) - 1, 1)
    for name in each.data_vars:
        if f"{name}_se" in each:
            scatter = ((each[name] - mean[name]) ** 2).sum("fit") / freedom
            mean[f"{name}_se"] = np.sqrt(mean[f"{name}_se"] ** 2 + scatter)
    return mean


def mean_over(rounds: xr.Dataset, dimension: str) -> xr.Dataset:
    """Return the mean of independent rounds. With several, an error is that of this mean."""
    mean = rounds.mean(dimension, skipna=False)
    count = rounds.sizes[dimension]
    for name in rounds:
        if count > 1 and f"{name}_se" in rounds:
            mean[f"{name}_se"] = rounds[name].std(dimension, skipna=False, ddof=1) / np.sqrt(count)
    return mean


def by_case(cases: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join the errors of some cases along `case`. Their labels are their scalar coordinates."""
    result = xr.concat(cases, "case", coords="all")
    return result.assign_coords(case=range(len(cases))).assign_attrs(TARGETS)
