"""Some runs against data, on one page."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from ._style import (
    MODES_IN_A_ROW,
    WIDTH,
    BookFigure,
    band,
    look,
    mode_axis,
    mode_panels,
    percent,
    styled,
)

_MOST_MODES = 8
_LOOKS = {"truth": look("truth"), "runs": look("derived")}
_NOISE_COLOR = "#F5E8C8"  # Not grey, which is the truth's own error band.
_NOISE_LABEL = "range of noise alone (95%)"


class _Curves(NamedTuple):
    """A statistic that is a curve for each mode: its variables, and the labels of its axes."""

    x: str
    y: str
    x_label: str
    y_label: str


_DENSITIES = _Curves("value", "density", r"Re $\hat{u}_k$", "density")
_AUTOCORRELATIONS = _Curves("lag", "acf", r"lag $\tau$", "autocorrelation")


@styled
def comparison(result: xr.Dataset, names: tuple[str, str] = ("model", "data")) -> Figure:
    """Draw `studies.side_by_side`: the spectrum, the errors, then curves of up to eight modes.

    The errors stand in front of the sizes that noise alone gives. `names` are those of the runs
    and of the truth, for the legend.
    """
    places = np.linspace(0, result.sizes["k"] - 1, min(result.sizes["k"], _MOST_MODES))
    shown = result.isel(k=places.round().astype(int))
    sections = [_DENSITIES, _AUTOCORRELATIONS] if result.sizes["step"] > 1 else [_DENSITIES]
    is_judged = "noise_limit" in result
    section_height = 1.4 * math.ceil(shown.sizes["k"] / MODES_IN_A_ROW) + 0.25
    heights = [4.2 if is_judged else 2.5, *(section_height for _ in sections)]
    figure = BookFigure(figsize=(WIDTH, sum(heights) + 0.3))
    top, *below = figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat

    spectrum, bias, *distances = top.subplots(2 if is_judged else 1, 2).flat
    _draw_spectra(spectrum, result)
    _draw_bias(bias, result)
    if is_judged:
        _draw_verdicts(bias, distances, result)
    for block, curves in zip(below, sections, strict=True):
        _draw_curves(block, shown, curves)
    _add_legend(figure, names, is_judged)
    return figure


def _draw_spectra(axes: Axes, result: xr.Dataset) -> None:
    for source, line in _LOOKS.items():
        side = result.sel(source=source)
        band(axes, side.k, side.spectrum, side.spectrum_error, **line | {"marker": "."})
    axes.set(title="Energy spectrum", ylabel=r"E$|\hat{u}_k|^2$", yscale="log")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter("{x:g}")
    if result.spectrum.max() < 100 * result.spectrum.min():
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    mode_axis(axes)


def _draw_bias(axes: Axes, result: xr.Dataset) -> None:
    axes.axhline(0, **look("truth", linewidth=0.8))
    axes.errorbar(result.k, result.bias, result.bias_error, **look("derived", markers=True))
    axes.set_title("Its relative error")
    axes.yaxis.set_major_formatter(percent)
    mode_axis(axes)


def _draw_verdicts(bias: Axes, distances: list[Axes], result: xr.Dataset) -> None:
    """Draw the other two errors, and the noise behind all three."""
    _draw_noise(bias, result.sel(measure="spectrum"), is_signed=True)
    titles = {"ks": "K-S distance of the densities", "acf": "Relative error of the ACF"}
    for axes, (measure, title) in zip(distances, titles.items(), strict=True):
        errors = result.sel(measure=measure)
        if errors.error.isnull().all():
            axes.remove()
            continue
        line = look("derived", markers=True)
        axes.errorbar(errors.k, errors.error, errors.standard_error, **line)
        _draw_noise(axes, errors, is_signed=False)
        axes.set(title=title, ylim=(0, None))
        if measure == "acf":
            axes.yaxis.set_major_formatter(percent)
        mode_axis(axes)


def _draw_noise(axes: Axes, errors: xr.Dataset, *, is_signed: bool) -> None:
    p_value = errors.p_value.item()
    if math.isnan(p_value):
        return
    highest = errors.noise_limit.values
    lowest = -highest if is_signed else np.zeros_like(highest)
    axes.use_sticky_edges = False
    axes.bar(errors.k, highest - lowest, 1, lowest, color=_NOISE_COLOR, linewidth=0, zorder=0)
    axes.set_xlim(errors.k[0] - 0.5, errors.k[-1] + 0.5)
    axes.set_title("p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}", loc="right")


def _draw_curves(block: SubFigure, result: xr.Dataset, curves: _Curves) -> None:
    modes = result.k.values.tolist()
    panels = mode_panels(block, modes, curves.x_label, curves.y_label)
    for k, axes in zip(modes, panels, strict=True):
        for source, line in _LOOKS.items():
            mode = result.sel(source=source, k=k)
            band(axes, mode[curves.x], mode[curves.y], mode[f"{curves.y}_error"], **line)


def _add_legend(figure: Figure, names: tuple[str, str], is_judged: bool) -> None:
    runs_name, truth_name = names
    handles: list[Line2D | Patch] = [Line2D([], [], **line) for line in _LOOKS.values()]
    labels = [truth_name, runs_name]
    if is_judged:
        handles.append(Patch(color=_NOISE_COLOR, label=_NOISE_LABEL))
        labels.append(_NOISE_LABEL)
    legend = figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)  # A file's name is text, whatever is in it.
