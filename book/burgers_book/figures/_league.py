"""The figures of the league: its table, and the closures' response to a push."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ._league_rows import Series, error_rows
from ._style import Look, facets, legend, look, mode_axis, styled

_CALIBRATED = ", calibrated"
_AS_FITTED: Look = {"label": "as fitted", "color": "#D55E00", "marker": "o", "mfc": "white"}
_AS_CALIBRATED: Look = {"label": "calibrated", "color": "#0072B2", "marker": "s"}
_RECIPES = {
    "extended": look("extended", markers=True, label="extended, as fitted"),
    "weak force": {"label": "extended, all forced", "color": "#CC79A7", "marker": "D"},
    "paper's, force inside": look(
        "derived", markers=True, label="paper's, force inside, calibrated"
    ),
}


@styled
def league(table: pd.DataFrame | xr.Dataset) -> Figure:
    """Draw `League.table`, or one setting and Gap of `studies.league_table`.

    Each closure has a row, with one marker as fitted and one as calibrated. The best comes first.
    The row "chance" has the noise limits, and a grey halo marks each entrant that the data cannot
    tell from a perfect model.
    """
    targets = table.attrs
    if isinstance(table, xr.Dataset) and tuple(table.dims) == ("model",):
        table = table.to_dataframe().dropna(subset="survival")
    if not isinstance(table, pd.DataFrame) or "over_target" not in table:
        raise ValueError(
            "table is not a league's; expected League.table(), or studies.league_table at one "
            "K, σ and Gap, such as result.sel(modes=8, sigma=1, gap=80)"
        )
    table = table.sort_values("over_target", kind="stable")
    rows = table.index.str.removesuffix(_CALIBRATED)
    is_calibrated = rows != table.index
    is_chance = rows == "chance"
    table.index = rows
    series = [
        Series(_AS_FITTED, table[~is_calibrated & ~is_chance]),
        Series(_AS_CALIBRATED, table[is_calibrated]),
    ]
    return error_rows(list(rows.unique()), series, targets, table[is_chance])


@styled
def push_response(result: xr.Dataset) -> Figure:
    """Draw `studies.push_response`: each recipe's response over the truth's, by mode."""
    figure, drawn = facets(result, sharey=True)
    target = result.attrs["response_target"]
    for panel, setting in drawn:
        panel.axhspan(1 - target, 1 + target, color="0.9", lw=0, label=f"within {target:.0%}")
        panel.axhline(1, color="black", linewidth=0.8)
        for name, style in _RECIPES.items():
            if name in setting.recipe:
                recipe = setting.sel(recipe=name)
                panel.errorbar(recipe.k, recipe.ratio, recipe.ratio_se, markersize=4, **style)
        mode_axis(panel)
        panel.set_ylabel("response / the truth's")
    return legend(figure, columns=3)
