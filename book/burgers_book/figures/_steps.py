"""The paper's Figures 4 to 6: the reduced models' statistics, and their errors against the step."""

import math

import xarray as xr
from matplotlib.figure import Figure

from ._style import (
    MODES_IN_A_ROW,
    PAPERS_FORMS,
    WIDTH,
    BookFigure,
    Facets,
    band,
    facets,
    gap_axis,
    legend,
    look,
    mark_unstable,
    members,
    mode_axis,
    mode_panels,
    parts,
    percent,
    styled,
)


@styled
def spectrum_by_gap(errors: xr.Dataset) -> Figure:
    """Draw the spectrum's signed error by mode, for each Gap of `studies.step_errors`."""
    figure, drawn = _form_panels(errors, "error of the spectrum")
    for axes, setting in drawn:
        axes.axhline(0, color="black", linewidth=0.8)
        for line, scores in members(setting, "gap"):
            axes.errorbar(scores.k, scores.spectrum_bias, scores.spectrum_bias_se, **line)
        unstable = setting.gap[setting.survival < 1].values
        if len(unstable):
            note = f"× blow-ups at Gap {', '.join(map(str, unstable))}"
            axes.text(0.98, 0.97, note, transform=axes.transAxes, ha="right", va="top", size=8)
        mode_axis(axes)
        axes.yaxis.set_major_formatter(percent)
        axes.margins(0.06, 0.15)
    return legend(figure)


@styled
def error_by_gap(errors: xr.Dataset, measure: str, bound: float | None = None) -> Figure:
    """Draw "spectrum", "ks" or "acf" of `studies.step_errors` against the Gap, for each mode.

    `bound` is drawn as a horizontal line.
    """
    label = {"spectrum": "error of the spectrum", "ks": "K-S distance", "acf": "error of the ACF"}
    figure, drawn = _form_panels(errors, label[measure])
    for axes, setting in drawn:
        for line, mode in members(setting, "k"):
            axes.errorbar(mode.gap, mode[measure], mode[f"{measure}_se"], **line)
        if bound is not None:
            axes.axhline(bound, color="black", linestyle=":", label="the paper's bound")
        mark_unstable(axes, setting.gap[setting.survival < 1])
        gap_axis(axes, setting.gap.values)
        if measure != "ks":
            axes.yaxis.set_major_formatter(percent)
    _, top = figure.axes[0].get_ylim()
    figure.axes[0].set_ylim(0, 1.12 * top)
    return legend(figure, columns=5)


@styled
def marginal_densities(statistics: xr.Dataset) -> Figure:
    """Draw the densities of `studies.marginal_statistics`: a panel for each setting and mode."""
    figure, drawn = _blocks_of_modes(statistics, r"Re $\hat{u}_k$", "density")
    for axes, mode in drawn:
        for name in mode.model.values:
            model = mode.sel(model=name)
            band(axes, model.position, model.density, model.density_se, **look(name))
        # Wide enough to show how Galerkin spreads, while the truth keeps its shape.
        reach = 1.3 * mode.position.sel(model="truth").max().item()
        axes.set(xlim=(-reach, reach), ylim=(0, None))
    return legend(figure)


@styled
def autocorrelations(statistics: xr.Dataset, normalised: bool = False) -> Figure:
    """Draw the autocorrelations of `studies.marginal_statistics`, or those over their first value.

    The axes follow the truth, so a model with far too much energy leaves the panel.
    """
    y_label = "ACF / ACF(0)" if normalised else "ACF"
    figure, drawn = _blocks_of_modes(statistics, r"lag $\tau$", y_label)
    for axes, mode in drawn:
        unit = mode.acf.isel(lag=0) if normalised else 1
        acf = mode.acf / unit
        error = mode.acf_se / unit
        for name in mode.model.values:
            band(axes, acf.lag, acf.sel(model=name), error.sel(model=name), **look(name))
        truth = acf.sel(model="truth").max().item()
        excess = acf.sel(model="galerkin").max().item() / truth
        if excess > 2.5:
            axes.set_ylim(-0.2 * truth, 1.4 * truth)
            color = look("galerkin")["color"]
            axes.set_title(f"from {excess:.0f}×", loc="right", color=color, size=8)
    return legend(figure)


def _form_panels(errors: xr.Dataset, y_label: str) -> Facets:
    """Return panels for the settings in the derived form, and then in the printed one."""
    nar = errors.sel(model=[*PAPERS_FORMS]).dropna("gap", how="all", subset=["survival"])
    figure, drawn = facets(nar, ("model", "modes", "sigma"), height=2.2, sharey=True)
    for axes, _ in drawn:
        place = axes.get_subplotspec()
        if place and place.is_first_col():
            axes.set_ylabel(y_label)
    return figure, drawn


def _blocks_of_modes(statistics: xr.Dataset, x_label: str, y_label: str) -> Facets:
    """Return a block of panels for each setting, with a panel for each mode."""
    settings = parts(statistics, "modes", "sigma")
    rows = [math.ceil(setting.sizes["k"] / MODES_IN_A_ROW) for _, setting in settings]
    heights = [(1.2 * count + 0.5) if count > 1 else 2.0 for count in rows]
    figure = BookFigure(figsize=(WIDTH, sum(heights) + 0.4))
    drawn = []
    blocks = figure.subfigures(len(rows), squeeze=False, height_ratios=heights).flat
    for block, (title, setting) in zip(blocks, settings, strict=True):
        block.suptitle(title, x=0.01, ha="left", size=10)
        grid = mode_panels(block, setting.k.values.tolist(), x_label, y_label)
        drawn += [(axes, setting.isel(k=rank)) for rank, axes in enumerate(grid)]
    return figure, drawn
