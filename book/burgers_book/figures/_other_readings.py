"""Which readings of the paper's text are stable, and how accurate they are."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._style import PAPERS_FORMS, Look, legend, log_axis, look, panels, parts, percent, styled

_ROW_HEIGHT = 0.17  # Of one reading, in inches.
_SHIFTS = -0.17, 0.17  # Of the two forms within a row, so that neither hides the other.
_PAPERS_RESULT: Look = {"color": "#F0E442", "alpha": 0.45, "lw": 0, "label": "the paper's result"}
_PAPERS_ERROR = 0.1  # The errors that it gives for its stable models are all below this.
_ERROR_RANGE = 0.005, 100.0
_NO_SURVIVOR = 60.0  # The place of the cross on the axis of the error.


@styled
def readings_side_by_side(
    readings: xr.Dataset, first_unstable: Mapping[tuple[int, float], int] | None = None
) -> Figure:
    """Draw each of `studies.other_readings` as a row: its last stable Gap, and its error.

    The error is that of the spectrum in the worst mode, at the smallest Gap. `first_unstable` gives
    the Gap from which the paper finds instability, by (K, σ). Its result is shaded in those panels.
    """
    settings = []
    titles = []
    for title, setting in parts(readings, "modes", "sigma"):
        settings.append(setting.dropna("gap", subset=["survival"]))
        titles += [f"{title}: stability", f"{title}: accuracy"]
    names = readings.reading.values
    figure, axes = panels(titles, height=_ROW_HEIGHT * len(names) + 0.7, sharey=True)
    for setting, left, right in zip(settings, axes[::2], axes[1::2], strict=True):
        _draw_limits(left, setting)
        _draw_errors(right, setting.isel(gap=0))
        papers_gap = (first_unstable or {}).get((setting.modes.item(), setting.sigma.item()))
        if papers_gap:
            last_stable = np.searchsorted(setting.gap, papers_gap).item()
            left.axvspan(last_stable - 0.5, last_stable + 0.5, **_PAPERS_RESULT)
            right.axvspan(_ERROR_RANGE[0], _PAPERS_ERROR, **_PAPERS_RESULT)
    axes[0].set_yticks(range(len(names)), names)
    axes[0].set_ylim(len(names) - 0.4, -0.6)
    return legend(figure)


def _draw_limits(axes: Axes, setting: xr.Dataset) -> None:
    """The Gaps that were tried stand at the places 1, 2, …, and place 0 is for no stable Gap."""
    rows = np.arange(setting.sizes["reading"])
    for form, shift in zip(PAPERS_FORMS, _SHIFTS, strict=True):
        places = np.searchsorted(setting.gap, setting.limit.sel(model=form), side="right")
        axes.plot(places, rows + shift, **look(form, markers=True, linestyle=""))
    *gaps, largest = setting.gap.values
    labels = ["none", *map(str, gaps), f"≥ {largest}"]
    axes.set_xticks(range(len(labels)), labels)
    axes.set(xlim=(-0.5, len(labels) - 0.5), xlabel="last stable Gap")


def _draw_errors(axes: Axes, at_gap: xr.Dataset) -> None:
    rows = np.arange(at_gap.sizes["reading"])
    worst_mode = abs(at_gap.spectrum_bias).fillna(0).argmax("k")
    for form, shift in zip(PAPERS_FORMS, _SHIFTS, strict=True):
        worst = at_gap.isel(k=worst_mode).sel(model=form)
        points = look(form, markers=True, linestyle="", linewidth=0.8)
        error = abs(worst.spectrum_bias).clip(*_ERROR_RANGE)
        axes.errorbar(error, rows + shift, xerr=worst.spectrum_bias_se, capsize=0, **points)
        lost = rows[worst.survival == 0]
        axes.plot(np.full(len(lost), _NO_SURVIVOR), lost + shift, "x", color=points["color"])
    axes.plot([], [], "x", color="black", label="no run survives")
    log_axis(axes.xaxis, [0.01, 0.1, 1, 10])
    axes.xaxis.set_major_formatter(percent)
    axes.set(xlim=_ERROR_RANGE, xlabel=f"error of the spectrum at Gap {at_gap.gap.item()}")
