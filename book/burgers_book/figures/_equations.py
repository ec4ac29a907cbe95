"""The closures of the Kuramoto–Sivashinsky equation, beside the truth."""

import xarray as xr
from matplotlib.figure import Figure

from ._style import Look, band, legend, log_axis, look, mode_axis, panels, styled

_OWN_LOOKS: dict[str, Look] = {
    "derived": look("derived", label="the paper's terms"),
    "slaved": {"label": "slaved terms", "color": "#7B68C8", "linestyle": ":", "marker": ""},
    "extended": look("extended", label="extended closure"),
}


@styled
def chaotic_flow(result: xr.Dataset, tuning: str = "fitted") -> Figure:
    """Draw the spectrum, the last mode's ACF and the forecasts of `studies.chaotic_flow`.

    A model that blows up has only its forecasts.
    """
    last_mode = result.k.values[-1]
    titles = ["spectrum", f"ACF of mode {last_mode}", "forecasts"]
    figure, (spectrum, acf, forecasts) = panels(titles, columns=3, height=2.7)
    for name in result.model.values:
        model = result.sel(model=name, tuning="fitted" if name == "truth" else tuning)
        line = _OWN_LOOKS.get(name) or look(name)
        band(spectrum, model.k, model.energy, model.energy_se, **line)
        last = model.sel(k=last_mode)
        band(acf, last.tau, last.covariance, last.covariance_se, **line)
        band(forecasts, model.lead, model.correlation, model.correlation_se, **line)
    mode_axis(spectrum)
    log_axis(spectrum.yaxis)
    spectrum.set_ylabel(r"$\mathbb{E}\,|\hat{u}_k|^2$")
    acf.set(xlabel=r"lag $\tau$", ylabel="autocorrelation")
    forecasts.axhline(0.9, color="0.6", linewidth=0.8)
    forecasts.set(xlabel="lead time", ylabel="anomaly correlation")
    return legend(figure, columns=3)
