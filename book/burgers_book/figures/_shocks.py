"""Fields that are rebuilt from their low modes, and how near they come to the truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from burgers import Trajectories

from ._style import Look, band, facets, legend, log_axis, look, members, panels, styled

_ESTIMATORS: dict[str, Look] = {
    "truncation": look("galerkin", markers=True, label="truncation"),
    "picard": {"label": "picard", "color": "#0072B2", "linestyle": "--", "marker": "s"},
    "fronts": {"label": "fronts", "color": "#CC79A7", "linestyle": (0, (2, 1)), "marker": "X"},
    "synchronized": {"label": "synchronized", "color": "#009E73", "linestyle": "-", "marker": "o"},
}
_POINTS = 512


@styled
def rebuilt_fields(truth: Trajectories, estimates: Mapping[str, Trajectories]) -> FuncAnimation:
    """Animate the first run of `truth` under each estimate, a frame for each state.

    The estimates are named "truncation", "picard", "fronts" or "synchronized".
    """
    titles = [_ESTIMATORS[name]["label"] for name in estimates]
    figure, drawn = panels(titles, height=1.7, sharex=True, sharey=True)
    x = np.linspace(0, 2 * np.pi, _POINTS, endpoint=False)
    true = truth[0].field(_POINTS)[0]
    top = 1.15 * np.abs(true).max()
    frames_of_line = {}
    for axes, (name, estimate) in zip(drawn, estimates.items(), strict=True):
        field = estimate[0].field(_POINTS)[0]
        (true_line,) = axes.plot(x, true[0], color="0.75", linewidth=3)
        (line,) = axes.plot(x, field[0], color=_ESTIMATORS[name]["color"])
        frames_of_line[true_line] = true
        frames_of_line[line] = field
        axes.set(xlim=(0, 2 * np.pi), ylim=(-top, top), xlabel="$x$", ylabel="$u$")
        axes.set_xticks([0, np.pi, 2 * np.pi], ["0", "π", "2π"])
        axes.label_outer()
    clock = drawn[-1].set_title("t = 0.00", loc="right")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # Laid out once: it is slow, and the frames must not jitter.

    def show(frame: int) -> Any:
        for line, frames in frames_of_line.items():
            line.set_ydata(frames[frame])
        clock.set_text(f"t = {truth.times[frame]:.2f}")

    return FuncAnimation(figure, show, len(true), interval=160)


@styled
def recovery_by_modes(recovery: xr.Dataset) -> Figure:
    """Draw the errors of `studies.shock_recovery` from observed modes, against their number."""
    rows = {
        "error of the field": ("error", "relative error"),
        "shocks in place": ("near", "share of the true shocks"),
    }
    observed = recovery.sel(source="observed").expand_dims(heading=list(rows))
    layout: Look = {"columns": recovery.sizes["sigma"], "sharex": True, "sharey": "row"}
    figure, drawn = facets(observed, ("heading", "sigma"), **layout)
    for axes, part in drawn:
        measure, label = rows[part.heading.item()]
        for name, line in _ESTIMATORS.items():
            scores = part.sel(estimator=name)
            axes.errorbar(scores.modes, scores[measure], scores[f"{measure}_se"], **line)
        axes.axvline(recovery.forced_modes, color="0.5", linewidth=0.8, label="$K = K_0$")
        axes.set(xlabel="observed modes $K$", ylabel=label)
        log_axis(axes.xaxis, recovery.modes.values)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.label_outer()
    for axes in figure.axes:
        axes.set_ylim(bottom=0)
    return legend(figure, columns=5)


@styled
def synchronization(recovery: xr.Dataset) -> Figure:
    """Draw how the driven high modes of `studies.shock_recovery` settle, for each K."""
    driven = recovery.sel(source="observed", estimator="synchronized")
    figure, drawn = facets(driven, ["sigma"], sharey=True)
    for axes, part in drawn:
        for line, case in members(part, "modes"):
            band(axes, case.time, case.settling, case.settling_se, markevery=6, **line)
        axes.set(xlabel="length of the history", ylabel="error of the high modes")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.label_outer()
    axes.set_ylim(bottom=0)
    return legend(figure, columns=5)
