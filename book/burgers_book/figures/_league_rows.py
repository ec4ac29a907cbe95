"""Errors with a row for each model and a panel for each measure, as the closures' figures show."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._style import Look, legend, log_axis, panels, percent

TITLES = {
    "spectrum": "spectrum",
    "acf": "ACF",
    "ks": "K-S distance",
    "flux": "flux of energy",
    "response": "response to a push",
}
_COMPARED = "spectrum", "acf", "ks"  # The measures that `compare` tests.
_TARGET: Look = {"color": "black", "linewidth": 0.8, "linestyle": ":", "label": "target"}
_CHANCE: Look = {"color": "0.7", "label": "noise limit"}
_HALO: Look = {"color": "0.7", "marker": "o", "markersize": 9, "linestyle": "", "zorder": 1}
_LINE_HEIGHT = 0.105  # In inches. Each marker has a line of its own, so that none hides another.


class Series(NamedTuple):
    """One kind of marker, and its errors with a row for each label; it may lack some rows."""

    look: Look
    errors: pd.DataFrame


def error_rows(
    rows: Sequence[str],
    series: Sequence[Series],
    targets: Mapping[Any, Any],
    chance: pd.DataFrame | None = None,
) -> Figure:
    """Draw each error that the `series` have, beside its entry such as `acf_target` in `targets`.

    A row that no series has is a heading. The rows in `chance` get a bar up to their errors.
    """
    names = [name for name in TITLES if name in series[0].errors]
    row_height = _LINE_HEIGHT * max(len(series), 2)
    figure, axes = panels(
        [TITLES[name] for name in names],
        columns=3,
        height=row_height * len(rows) + 0.9,
        sharey=True,
    )
    for panel, name in zip(axes, names, strict=True):
        for rank, (look, errors) in enumerate(series):
            offset = 0.9 * ((rank + 0.5) / len(series) - 0.5)
            _markers(panel, np.arange(len(rows)) + offset, errors.reindex(rows), name, look)
        if f"{name}_target" in targets:
            panel.axvline(targets[f"{name}_target"], **_TARGET)
        shown = [*(each.errors[name] for each in series), [targets.get(f"{name}_target", np.nan)]]
        if chance is not None and chance[name].notna().any():
            shown.append(chance[name])
            panel.barh(range(len(rows)), chance[name].reindex(rows), 0.5, **_CHANCE)
        _error_axis(panel, np.concatenate(shown), in_percent=name != "ks")
        for row in range(0, len(rows), 2):
            panel.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)

    axes[0].set_yticks(range(len(rows)), rows)
    axes[0].set_ylim(len(rows) - 0.5, -0.5)
    for label in axes[0].get_yticklabels():
        if not any(label.get_text() in each.errors.index for each in series):
            label.set_fontweight("bold")
    return legend(figure, columns=4 if len(series) < 3 else 3)


def _markers(panel: Axes, heights: Any, errors: pd.DataFrame, name: str, look: Look) -> None:
    """Draw the errors of the models that survive, and a cross for each of the others."""
    is_lost = (errors.survival < 1).to_numpy()
    values = errors[name].mask(is_lost)
    bars = errors[f"{name}_se"]
    panel.errorbar(values, heights, xerr=bars, linestyle="", markersize=4, **look)
    if "within_chance" in errors and name in _COMPARED:
        is_marked = (errors.within_chance > 0.5).to_numpy()
        panel.plot(values[is_marked], heights[is_marked], label="within chance", **_HALO)
    if is_lost.any():
        at_the_edge: Look = {"transform": panel.get_yaxis_transform(), "color": look["color"]}
        panel.plot(np.full(is_lost.sum(), 0.96), heights[is_lost], "x", ms=4, **at_the_edge)
        panel.plot([], [], "kx", ms=4, label="runs blew up")


def _error_axis(panel: Axes, values: Any, in_percent: bool) -> None:
    positive = values[np.isfinite(values) & (values > 0)]
    low = positive.min() / 1.6 if positive.size else 0.01
    high = positive.max() * 2 if positive.size else 1
    log_axis(panel.xaxis, subs=(1, 3) if high < 100 * low else (1,))
    if in_percent:
        panel.xaxis.set_major_formatter(percent)
    panel.set(xlim=(low, high), xlabel="error in the worst mode")
    panel.grid(visible=False, axis="y")
