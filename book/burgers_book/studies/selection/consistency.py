"""How much data the estimates need, from the paper's Figure 3."""

import numpy as np
import xarray as xr


def data_needed(result: xr.Dataset, tolerance: float = 0.1) -> xr.Dataset:
    """Return the T·M that is `needed` for cᵛ and cᴿ to settle, by (sigma, modes, form).

    Two standard errors of each are then this share of the largest coefficient of its kind. It
    follows from the errors of the largest data in the `result` of `consistency`, since they fall
    as 1/√(TM).
    """
    last = result.isel(M=-1, T=-1).sel(term=["v", "R"])
    share = (2 * last.coefficient_se.max("k") / abs(last.coefficient).max("k")).max("term")
    needed = (last["M"] * last["T"] * (share / tolerance) ** 2).reset_coords(drop=True)
    batches = 4 * last["M"].item()  # Each run is cut into quarters.
    noise = np.sqrt(2 / (batches - 1))  # Of a variance from so many batches.
    return xr.Dataset({"needed": needed, "needed_se": needed * noise})
