"""Pictures of the solution, and of what its first modes keep and lose."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from burgers import Estimate
from burgers.spectral import Reals

from ._style import WIDTH, BookFigure, band, legend, look, panels, styled


@styled
def space_time(times: Reals, fields: Mapping[str, Reals], length: float = 2 * np.pi) -> Figure:
    """Draw each field, (times, points), over t and x, with its last profile beside the first's."""
    figure = BookFigure(figsize=(WIDTH, 1.5 * len(fields) + 0.5))
    rows = figure.subplots(
        len(fields), 2, sharex="col", sharey=True, squeeze=False, width_ratios=(5.5, 1)
    )
    first_field = next(iter(fields.values()))
    limit = np.quantile(abs(first_field), 0.998)
    extent = (times[0], times[-1], 0, length)
    labels = ["0", "$π$", "$2π$"] if length == 2 * np.pi else ["0", "$L/2$", "$L$"]
    for (picture, profile), (title, field) in zip(rows, fields.items(), strict=True):
        image = picture.imshow(
            field.T, origin="lower", aspect="auto", extent=extent, vmin=-limit, vmax=limit
        )
        picture.set(title=title, ylabel="$x$")
        picture.set_yticks([0, length / 2, length], labels)
        picture.spines[:].set_visible(False)
        picture.grid(False)
        x = np.linspace(0, length, field.shape[1], endpoint=False)
        profile.plot(first_field[-1], x, color="0.75", linewidth=2.2)
        profile.plot(field[-1], x, color="black", linewidth=1)
    rows[0, 1].set_title(f"$t$ = {times[-1]:g}")
    rows[-1, 0].set_xlabel("$t$")
    rows[-1, 1].set_xlabel("$u$")
    rows[-1, 1].locator_params(axis="x", nbins=3, symmetric=True, integer=True)
    bar = figure.colorbar(image, ax=rows, label="$u$", aspect=45, pad=0.02)
    bar.outline.set_visible(False)
    return figure


@styled
def truncated_spectra(truth: Estimate, truncations: Mapping[int, Estimate]) -> Figure:
    """Draw the full model's spectrum, and that of the Galerkin system for each K."""
    figure, axes = panels([f"$K$ = {modes}" for modes in truncations], sharey=True)
    for panel, (modes, truncated) in zip(axes, truncations.items(), strict=True):
        k = np.arange(1, len(truth.value) + 1)
        band(panel, k, truth.value, truth.standard_error, **look("truth"))
        line = look("galerkin", markers=True)
        band(panel, k[:modes], truncated.value, truncated.standard_error, **line)
        panel.axvspan(modes + 0.5, k[-1], color="0.94", zorder=0, label="modes that are cut")
        panel.set(xscale="log", yscale="log", xlabel="$k$", xlim=(0.9, k[-1]))
    axes[0].set_ylabel(r"$\mathbb{E}\,|\hat{u}_k|^2$")
    return legend(figure)


@styled
def high_mode_terms(missing: Reals, terms: Mapping[str, Reals]) -> Figure:
    """Plot samples of the truncation error against the term W, in each of its forms."""
    figure, axes = panels([f"{form} form" for form in terms], height=2.6, sharey=True)
    for panel, (form, term) in zip(axes, terms.items(), strict=True):
        color = look(form)["color"]
        panel.scatter(np.ravel(term), np.ravel(missing), s=4, color=color, alpha=0.35, lw=0)
        panel.set_xlabel(r"$\mathrm{Re}\,W_k$")
    axes[0].set_ylabel(r"truncation error, $\mathrm{Re}\,\mathcal{T}_k$")
    return figure
