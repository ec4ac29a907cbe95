"""The limits of stability, the paper's Figure 7, and the test of its conjecture."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from burgers.spectral import Reals

from ._style import (
    PAPERS_FORMS,
    Look,
    band,
    facets,
    gap_axis,
    legend,
    log_axis,
    look,
    mark_unstable,
    members,
    percent,
    styled,
)

_TICKS = np.array([5, 10, 20, 50, 100, 200, 500, 1000, 2000])


@styled
def survival_rates(limits: xr.Dataset) -> Figure:
    """Draw the survival rates of `studies.stability_limits`, with their 95% intervals."""
    figure = _ranges(limits, "survival", "survival_low", "survival_high")
    for axes in figure.axes:
        axes.set(ylabel="runs that survive", ylim=(-0.05, 1.05))
        axes.yaxis.set_major_formatter(percent)
    return figure


@styled
def blow_up_times(limits: xr.Dataset) -> Figure:
    """Draw when the lost runs of `studies.stability_limits` blew up: the median, and 10% to 90%."""
    figure = _ranges(limits, "median_time", "first_tenth", "last_tenth")
    for axes in figure.axes:
        axes.set(ylim=(0.3, 1.5 * limits.duration), yscale="log", ylabel="time of the blow-up")
    return figure


@styled
def cfl_numbers(limits: xr.Dataset) -> Figure:
    """Draw the mean CFL numbers of `studies.stability_limits` against the Gap."""
    figure, drawn = facets(limits.sel(grid="fine"), sharey=True)
    for axes, setting in drawn:
        galerkin = setting.sel(model="galerkin")
        alive = galerkin.where(galerkin.gap <= galerkin.limit)
        full = np.full(2, setting.full_cfl)
        band(axes, _TICKS[[0, -1]], full, setting.full_cfl_se, **look("truth"))
        axes.axhline(1, color="0.5", linewidth=0.8)
        line = look("galerkin", markers=True, markersize=2.5)
        axes.errorbar(alive.gap, alive.cfl, alive.cfl_se, capsize=0, **line)
        mark_unstable(axes, galerkin.gap[galerkin.gap > galerkin.limit], color=line["color"])
        _mark_matching_gap(axes, setting)
        _mark_last_stable_gaps(axes, setting)
        axes.set(yscale="log", ylabel="mean CFL number", ylim=(0.007, 12))
        axes.yaxis.set_major_formatter("{x:g}")
        gap_axis(axes, _TICKS)
    return legend(figure, columns=3)


@styled
def error_and_matching_gap(conjecture: xr.Dataset) -> Figure:
    """Draw the errors of `studies.cfl_conjecture` against the Gap, and where CFL numbers match."""
    columns = min(conjecture.sizes["sigma"], 3)
    layout: Look = {"columns": columns, "height": 1.7, "sharex": True, "sharey": True}
    figure, drawn = facets(conjecture.sel(grid="fine"), **layout)
    for axes, setting in drawn:
        for row, form in enumerate(PAPERS_FORMS):
            model = setting.sel(model=form)
            line = look(form, markers=True, markersize=3)
            axes.errorbar(model.gap, model.worst, model.worst_se, **line)
            lost = model.worst.isnull() & model.chance_least.notnull()  # The rest was not tried.
            mark_unstable(axes, model.gap[lost], color=line["color"], row=row)
        gap = setting.matching_gap.item()
        error = setting.matching_gap_se.item()
        color = look("galerkin")["color"]
        axes.axvline(gap, color=color, linewidth=1, label="equal CFL numbers")
        axes.axvspan(gap - error, gap + error, color=color, alpha=0.2, lw=0)
        gap_axis(axes, _octaves(setting.gap.values))
        log_axis(axes.yaxis, subs=(1, 3))
        axes.yaxis.set_major_formatter(percent)
        axes.set_ylabel("worst error")
        axes.label_outer()
    return legend(figure)


@styled
def best_against_matching_gap(conjecture: xr.Dataset) -> Figure:
    """Draw the `best_gap` of `studies.cfl_conjecture` against the one that each Δx predicts."""
    figure, drawn = facets(conjecture.sel(grid="fine"), ["spacing"], sharex=True, sharey=True)
    ends = np.array([0.3, 120])
    gaps = conjecture.gap.values
    for axes, spaced in drawn:
        axes.plot(ends, ends, color="black", linewidth=0.8, label="the conjecture")
        axes.fill_between(ends, ends / 1.5, ends * 1.5, color="0.88", lw=0)
        for line, by_sigma in members(spaced, "modes"):
            filled = line | {"linestyle": "", "linewidth": 0.7, "capsize": 0}
            hollow = filled | {"markerfacecolor": "white", "label": None}
            _draw_best_gaps(axes, by_sigma, "derived", 0.95, filled)
            _draw_best_gaps(axes, by_sigma, "printed", 1.05, hollow)
        log_axis(axes.xaxis, [0.5, 1, 2, 5, 10, 20, 50, 100])
        log_axis(axes.yaxis, _octaves(gaps))
        axes.set(xlim=ends, ylim=(0.6 * gaps[0], 1.25 * gaps[-1]))
        axes.set(xlabel="Gap of equal CFL numbers", ylabel="Gap of least error")
        axes.label_outer()
    return legend(figure, columns=5)


def _mark_matching_gap(axes: Axes, setting: xr.Dataset) -> None:
    square: Look = {"marker": "s", "markersize": 7, "linestyle": "", "fillstyle": "none"}
    axes.errorbar(
        setting.matching_gap,
        setting.full_cfl,
        xerr=setting.matching_gap_se,
        color="black",
        label="equal CFL numbers",
        **square,
    )


def _mark_last_stable_gaps(axes: Axes, setting: xr.Dataset) -> None:
    """Each star sits on Galerkin's line, which goes on past Galerkin's own limit."""
    for form, size in zip(PAPERS_FORMS, (13, 7), strict=True):
        limit = setting.limit.sel(model=form)
        height = setting.full_cfl * limit / setting.matching_gap
        star = look(form, marker="*", markersize=size, linestyle="")
        star["label"] = f"last stable Gap: {star['label']}"
        axes.plot(limit, height, **star)


def _draw_best_gaps(axes: Axes, cases: xr.Dataset, form: str, shift: float, points: Look) -> None:
    """The factor `shift` keeps the points of the two forms from hiding each other."""
    predicted = cases.matching_gap * cases.widening
    predicted_error = cases.matching_gap_se * cases.widening
    model = cases.sel(model=form)
    below = model.best_gap - model.best_gap_low
    above = model.best_gap_high - model.best_gap
    spread = np.clip([below, above], 0, None)
    axes.errorbar(predicted, shift * model.best_gap, shift * spread, predicted_error, **points)


def _ranges(limits: xr.Dataset, middle: str, low: str, high: str) -> Figure:
    """Draw a variable against the Gap for each model, in a band between two others."""
    figure, drawn = facets(limits, height=2.1)
    for axes, setting in drawn:
        for name in limits.model.values:
            model = setting.sel(model=name)
            line = look(name, markers=True)
            axes.plot(model.gap, model[middle], markersize=2.5, **line)
            axes.fill_between(model.gap, model[low], model[high], fc=line["color"], alpha=0.2)
        gap_axis(axes, _TICKS[1:])
        axes.set_xlim(8, 2500)
    return legend(figure)


def _octaves(gaps: ArrayLike) -> Reals:
    """Return ticks that double from the least Gap up to the largest."""
    doublings = int(np.log2(np.max(gaps) / np.min(gaps)))
    return np.min(gaps) * 2.0 ** np.arange(doublings + 1)
