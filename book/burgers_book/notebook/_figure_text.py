"""A figure in words: statistics by which the tests can see it."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

from burgers.spectral import Reals

_CAPS_OF_ERROR_BARS = ("_", "|")


def panel_statistics(figure: Figure) -> list[dict[str, float]]:
    """Return the statistics of each panel, by their names."""
    return [_statistics(axes) for axes in figure.axes if axes.get_label() != "<colorbar>"]


def figure_text(key: str, figure: Figure, panels: list[dict[str, float]]) -> str:
    """Return a line with the figure's key and size, and a line of statistics for each panel."""
    width, height = figure.get_size_inches()
    lines = [f"<figure {key}, {width:.3g} by {height:.3g} inches>"]
    for panel in panels:
        lines.append(" | ".join(f"{name} {_rounded(value)}" for name, value in panel.items()))
    return "\n".join(lines)


def _statistics(axes: Axes) -> dict[str, float]:
    points = np.concatenate([np.empty((0, 2)), *_plotted(axes)])
    x, y = points[np.isfinite(points).all(axis=1)].T
    bottom, top = axes.get_ylim()
    frame = {"points": len(y), "bottom": bottom, "top": top}
    if len(y) == 0:
        return frame
    lower, upper = np.quantile(y, [0.25, 0.75])
    return frame | {
        "mean x": x.mean(),
        "mean y": y.mean(),
        "lower quartile": lower,
        "upper quartile": upper,
        "rise": _rise(x, y),
    }


def _plotted(axes: Axes) -> Iterator[Reals]:
    """Yield the (x, y) of each line, scatter and row of bars, and each image's (column, value)."""
    for line in axes.lines:
        is_data = line.get_transform() is axes.transData  # Guides and marks are placed otherwise.
        if is_data and line.get_marker() not in _CAPS_OF_ERROR_BARS:
            yield np.asarray(line.get_xydata())
    for collection in axes.collections:
        if isinstance(collection, PathCollection):
            yield np.ma.filled(collection.get_offsets(), np.nan)
    for container in axes.containers:
        if isinstance(container, BarContainer):
            yield np.reshape([bar.get_bbox().p1 for bar in container], (-1, 2))
    for image in axes.images:
        values: Reals = np.ma.filled(np.ma.asarray(image.get_array(), dtype=float), np.nan)
        columns = np.indices(values.shape)[1]
        yield np.column_stack([columns.ravel(), values.ravel()])


def _rise(x: Reals, y: Reals) -> float:
    """Return by how much the line of least squares rises over one standard deviation of x."""
    if np.ptp(x) == 0:
        return 0.0
    return float(np.mean((x - x.mean()) * (y - y.mean())) / x.std())


def _rounded(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:z#.3g}"
