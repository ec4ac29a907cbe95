"""How many runs survive, and up to which Gap."""

import numpy as np
import xarray as xr

from burgers.spectral import Reals


def fates(blow_up_time: Reals, duration: float = np.inf) -> xr.Dataset:
    """Return the `survival` rate with Clopper and Pearson's 95% interval, and when runs blew up.

    Those times are the quantiles `first_tenth`, `median_time` and `last_tenth` among the lost runs.
    A run that lasts longer than `duration` has survived.
    """
    from scipy.special import betaincinv

    times = blow_up_time[np.isfinite(blow_up_time) & (blow_up_time <= duration)]
    lost = len(times)
    alive = len(blow_up_time) - lost
    first, median, last = np.quantile(times, [0.1, 0.5, 0.9]) if lost else np.full(3, np.nan)
    return xr.Dataset(
        {
            "survival": alive / (alive + lost),
            "survival_low": betaincinv(alive, lost + 1, 0.025) if alive else 0.0,
            "survival_high": betaincinv(alive + 1, lost, 0.975) if lost else 1.0,
            "first_tenth": first,
            "median_time": median,
            "last_tenth": last,
        }
    )


def largest_gap(holds: xr.DataArray) -> xr.DataArray:
    """Return the largest Gap up to which a condition holds without a break, or zero."""
    is_unbroken = (~holds).cumsum("gap") == 0
    return holds.gap.where(is_unbroken, 0).max("gap")
