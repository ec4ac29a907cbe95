"""The figures of the extended closure: what each of its ingredients buys."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ._league_rows import Series, error_rows
from ._style import family, members, parts, styled

_MEASURES = "spectrum", "acf", "ks"

# The rows of the ablation, in a reader's words, by the study's names for them.
_AT_THE_USUAL_STEP = {
    "complete": "the complete closure",
    "force after the step": "force added after the step",
    "no start, no end": "no eddy viscosity at all",
    "no strain": "no damping by the strain",
    "no steepening": "no steepening",
    "no backscatter": "no backscatter",
    "no shock": "no shock at mid-step",
    "no early_shock": "no shock at the start",
    "no slaved, no slaved_square": "no slaved modes",
    "no echo": "no echo",
    "no echo, no memory": "no echo and no memory",
}
_AT_TWICE_THE_STEP = {
    "": "all its ingredients",
    ", no start": "no viscosity at the start",
    ", no advection": "no correction of advection",
}


@styled
def extended_ablation(result: xr.Dataset) -> Figure:
    """Draw `studies.extended_ablation`, with a marker for each K at its worst σ.

    The terms that matter only at twice the step are shown only there.
    """
    long_step = next(name for name in result.variant.values if name.startswith("Gap"))
    groups = {
        "At the usual step": _AT_THE_USUAL_STEP,
        "At twice the step": {long_step + end: words for end, words in _AT_TWICE_THE_STEP.items()},
    }
    rows = []
    labels: dict[str, str] = {}
    for heading, group in groups.items():
        present = {name: words for name, words in group.items() if name in result.variant}
        rows += [heading, *present.values()]
        labels |= present
    series = [
        Series(style, _at_worst_sigma(part).loc[list(labels)].rename(labels))
        for style, part in members(result, "modes")
    ]
    return error_rows(rows, series, result.attrs)


@styled
def errors_by_row(result: xr.Dataset, dimension: str) -> Figure:
    """Draw the errors against their targets, with a row for each label of `dimension`.

    It suits `studies.force_free` by "recipe", and one Gap of `studies.league_table` by "model".
    """
    titles, settings = zip(*parts(result, "modes", "sigma"), strict=True)
    series = [
        Series(style, setting.to_dataframe())
        for style, setting in zip(family(titles), settings, strict=True)
    ]
    return error_rows(list(result[dimension].values), series, result.attrs)


def _at_worst_sigma(errors: xr.Dataset) -> pd.DataFrame:
    worst = errors[["survival"]].min("sigma")
    for name in _MEASURES:
        at = errors[name].fillna(-1).argmax(["sigma"])
        worst.update(errors[[name, f"{name}_se"]].isel(at).drop_vars("sigma"))
    return worst.to_dataframe()
