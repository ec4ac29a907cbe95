"""The viscosity and the force, as inferred from single records."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ._style import Look, legend, look, panels, styled

_ESTIMATES: dict[str, Look] = {
    "synthetic": look("coarse", label="synthetic likelihood", marker="x", linestyle=""),
    "closure": look("extended", label="closure", marker=".", linestyle=""),
}
_POSTERIORS: dict[str, Look] = {
    "plain": {"label": "plain posterior", "color": "#D55E00", "linestyle": "-"},
    "mended": {"label": "mended posterior", "color": "#0072B2", "linestyle": "--"},
}
_RADIUS = np.sqrt(-2 * np.log(0.1))  # Of the circle that holds 90% of a standard normal pair.


@styled
def posteriors(estimates: xr.Dataset) -> Figure:
    """Draw each record's peak in `studies.parameter_estimates`, and the first one's posteriors."""
    figure, drawn = panels(estimates.case.values)
    angles = np.linspace(0, 2 * np.pi, 100)
    circle = _RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])

    def draw(points: xr.DataArray, line: Look) -> None:
        viscosity, log_sigma = points.T
        axes.plot(viscosity, np.exp(log_sigma), **line)

    for rank, axes in enumerate(drawn):
        case = estimates.isel(case=rank)
        for name, line in _ESTIMATES.items():
            draw(case.estimate.sel(model=name), line | {"markersize": 3})
        first = case.sel(model="closure", record=0)
        for name, line in _POSTERIORS.items():
            # At the edge of the prior a peak need not curve down in every direction.
            variances, directions = np.linalg.eigh(first.covariance.sel(posterior=name).values)
            draw(first.estimate.values + circle * np.sqrt(variances.clip(0)) @ directions.T, line)
        draw(first.truth, look("truth", label="truth", marker="*", markersize=9, linestyle=""))
        axes.set(xlabel="$ν$", ylabel="$σ$")
        axes.locator_params("x", nbins=4)  # Viscosities have many digits.
    return legend(figure, columns=5)
