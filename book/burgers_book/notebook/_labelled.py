"""Tables and quotations from the labelled results of `burgers.studies`."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from pandas import DataFrame, MultiIndex
from xarray import DataArray, Dataset

from ..studies.common.formatting import entry, formatted, in_percent, largest
from ._filing import file_both, number, text

_HEADINGS = {"modes": "K", "sigma": "σ", "gap": "Gap", "tau": "τ"}


def entries(
    found: Dataset,
    name: str,
    rows: Sequence[str],
    columns: Sequence[str],
    percent: bool | None = None,
) -> DataFrame:
    """Return a table of each `entry` of `name`, by the dimensions in `rows` and in `columns`.

    An entry that rests on the survivors of a blow-up says how many of the runs were lost.
    """
    row_places = _places(found, rows)
    cells = {}
    for column in _places(found, columns):
        selected = [found.sel(row | column) for row in row_places]
        cells[_heading(column)] = [_entry_with_losses(each, name, percent) for each in selected]
    labels = DataFrame(row_places).rename(columns=_HEADINGS)
    return DataFrame(cells, MultiIndex.from_frame(labels))


def error_row(found: Dataset) -> dict[str, str]:
    """Return the `entry` of each of a model's three errors. The first says if runs were lost."""
    spectrum = _entry_with_losses(found, "spectrum")
    return {"spectrum": spectrum, "K-S": entry(found, "ks"), "ACF": entry(found, "acf")}


def quote(
    key: str, found: Dataset, name: str, *, percent: bool | None = None, digits: int | None = None
) -> None:
    """File an `entry` as a number for the prose; with `digits`, rounded and without its error."""
    value, error = largest(found, name)
    percent = in_percent(name, percent)
    if not digits:
        number(key, value, error, percent=percent)
        return
    if abs(value) >= 1:  # `formatted` keeps every digit before the point.
        value = float(f"{value:.{digits}g}")
    number(key, value, percent=percent, digits=digits)


def span(key: str, values: DataArray, *, percent: bool = False, digits: int = 2) -> None:
    """File the range of `values` as "0.12 to 3.4", or as one number if both ends round to it."""
    low = formatted(values.min().item(), percent=percent, digits=digits)
    high = formatted(values.max().item(), percent=percent, digits=digits)
    text(key, low if low == high else f"{low} to {high}")


def sample(
    key: str, fresh: Dataset, stored: Dataset, words: str = "{runs} runs of T = {duration}"
) -> None:
    """File the sample sizes of this build's and the stored result, for a caption or a tab.

    The fields of `words` name attributes or variables of the results.
    """
    file_both(key, _with_sizes(words, fresh), _with_sizes(words, stored), fresh, "From {}.")


def _entry_with_losses(found: Dataset, name: str, percent: bool | None = None) -> str:
    words = entry(found, name, percent=percent)
    lost = 1 - found["survival"].min().item() if "survival" in found else 0
    return f"{words} ({formatted(lost, percent=True, digits=2)} lost)" if lost > 0 else words


def _with_sizes(words: str, result: Dataset) -> str:
    def sizes(field: re.Match[str]) -> str:
        name = field[1]
        values = np.unique(result.attrs[name] if name in result.attrs else result[name])
        return " or ".join(formatted(value, digits=6) for value in values if np.isfinite(value))

    return re.sub(r"{(\w+)}", sizes, words)


def _places(result: Dataset, dimensions: Sequence[str]) -> list[dict[str, Any]]:
    """Return every combination of the labels along `dimensions`."""
    if isinstance(dimensions, str):
        dimensions = [dimensions]
    combinations = itertools.product(*(result[dimension].values for dimension in dimensions))
    return [dict(zip(dimensions, labels, strict=True)) for labels in combinations]


def _heading(place: dict[str, Any]) -> str:
    parts = []
    for dimension, label in place.items():
        symbol = _HEADINGS.get(dimension, dimension)
        parts.append(label if isinstance(label, str) else f"{symbol} = {label:g}")
    return ", ".join(parts)
