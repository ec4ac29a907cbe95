"""The figures of section 4.2: memory, spectra, convergence and sparse regression."""

import itertools

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ._style import (
    Look,
    band,
    facets,
    family,
    legend,
    log_axis,
    look,
    mark_unstable,
    members,
    mode_axis,
    panels,
    styled,
)

_MEASURES = {"spectrum": "spectrum error (%)", "ks": "K-S distance", "acf": "ACF error (%)"}
_COLUMNS: dict[str, Look] = {
    "raw": {"linewidth": 1.2, "linestyle": "--"},
    "scaled": {"linewidth": 2.4, "linestyle": "-"},
}


@styled
def memory_length(result: xr.Dataset, measure: str = "spectrum") -> Figure:
    """Draw an error by mode for each memory length p, in both forms: the paper's Figure 1."""
    figure, drawn = facets(result, height=2.1)
    looks = family(f"derived, $p$ = {p}" for p in result["p"].values)
    printed = look("printed", label="printed, each $p$")
    unit = 1 if measure == "ks" else 100

    def draw(panel: Axes, scores: xr.Dataset, shift: float, line: Look, row: int) -> None:
        k = scores["k"] + shift
        panel.errorbar(k, unit * scores[measure], unit * scores[f"{measure}_se"], **line)
        if scores["survival"] < 1:
            mark_unstable(panel, k, color=line["color"], row=row)

    for panel, setting in drawn:
        for rank, line in enumerate(looks):
            # Side by side, or the error bars would hide each other.
            shift = 0.012 * setting.sizes["k"] * (rank - 1.5)
            draw(panel, setting.sel(form="derived").isel(p=rank), shift, line, rank)
        for rank in range(len(looks)):
            draw(panel, setting.sel(form="printed").isel(p=rank), 0, printed, rank)
        mode_axis(panel)
        panel.set(ylabel=_MEASURES[measure], ylim=(0, None))
    return legend(figure, columns=3)


@styled
def spectra(result: xr.Dataset, nonlinear_galerkin: xr.Dataset | None = None) -> Figure:
    """Draw the energy spectra of the truth and of the reduced models: the paper's Figure 2."""
    figure, drawn = facets(result, height=2.3)
    for panel, setting in drawn:
        k = setting["k"]
        truth = setting["truth"]
        band(panel, k, truth, setting["truth_se"], **look("truth", markers=True))
        scores = {str(name): setting.sel(model=name) for name in setting["model"].values}
        if nonlinear_galerkin is not None:
            place = {name: setting[name] for name in ("modes", "sigma", "k")}
            scores["nonlinear_galerkin"] = nonlinear_galerkin.sel(place)
        for row, (name, score) in enumerate(scores.items()):
            line = look(name, markers=True, fillstyle="none")
            energy = (1 + score["spectrum_bias"]) * truth
            error = score["spectrum_bias_se"] * truth
            band(panel, k, energy, error, **line)
            if score["survival"] < 1:
                mark_unstable(panel, k, color=line["color"], row=row)
        mode_axis(panel)
        log_axis(panel.yaxis)
        panel.set_ylabel(r"$\mathrm{E}\,|\hat u_k|^2$")
    return legend(figure, columns=5)


@styled
def consistency(result: xr.Dataset, form: str = "derived") -> Figure:
    """Draw the last mode's coefficients against T for each M: the paper's Figure 3."""
    labels = [result[name].values for name in ("modes", "sigma", "term")]
    cases = list(itertools.product(*labels))
    titles = [f"$c^{term}_{{{k}}}$, $K$ = {k}, $σ$ = {sigma:g}" for k, sigma, term in cases]
    figure, axes = panels(titles, columns=3, height=1.75, sharex=True)
    durations = result["T"].values
    for (modes, sigma, term), panel in zip(cases, axes, strict=True):
        estimates = result.sel(modes=modes, sigma=sigma, term=term, form=form, k=modes)
        for line, sample in members(estimates, "M"):
            band(panel, durations, sample.coefficient, sample.coefficient_se, **line, markersize=3)
        log_axis(panel.xaxis, durations)
        panel.yaxis.set_major_locator(MaxNLocator(4))
    for panel in axes[-3:]:
        panel.set_xlabel("length $T$ of each run")
    return legend(figure, columns=5)


@styled
def sparse_terms(result: xr.Dataset, algorithm: str = "lasso") -> Figure:
    """Draw the share of the modes that keep the high-mode term, against the algorithm's level."""
    figure, drawn = facets(result.sel(algorithm=algorithm), height=1.9)
    for panel, setting in drawn:
        for form in setting["form"].values:
            for columns, stroke in _COLUMNS.items():
                kept = setting["modes_with"].sel(form=form, columns=columns, term="w")
                line = look(form, label=f"{form}, {columns}", **stroke)
                panel.plot(setting["level"], 100 * np.asarray(kept), drawstyle="steps-mid", **line)
        name = "penalty" if algorithm == "lasso" else "threshold"
        panel.set(xscale="log", xlabel=name, ylabel="modes with $c^w$ (%)", ylim=(-5, 105))
        panel.xaxis.set_major_locator(LogLocator(100))
        panel.xaxis.set_major_formatter(lambda x, _: f"$10^{{{np.log10(x):.0f}}}$")
        panel.xaxis.set_minor_locator(NullLocator())
    return legend(figure)
