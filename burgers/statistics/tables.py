"""Errors by mode as lines of text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..data.estimate import Estimate
from ..runtime.text import aligned
from .chance import LEVEL, Verdict

_MISSING = "–"
_IN_WORDS = {"spectrum": "spectrum", "ks": "densities", "acf": "ACF"}
_LEGEND = f"noise: a perfect model stays below all these in {1 - LEVEL:.0%} of trials; * is above."


class Column(NamedTuple):
    """An error by mode, with the formats of its values and of other sizes in the same unit."""

    title: str
    error: Estimate
    value_format: str = ".2%"
    size_format: str = ".2%"

    def cells(self) -> list[str]:
        """Return the title, and then each value ± its standard error."""
        values = [_number(value, self.value_format) for value in self.error.value]
        spreads = [_number(spread, self.size_format) for spread in self.error.standard_error]
        width = max(map(len, spreads))
        cells = [self.title]
        for value, spread in zip(values, spreads, strict=True):
            cells.append(value if spread == _MISSING else f"{value} ± {spread:>{width}}")
        return cells


def table(modes: Iterable[str], columns: Iterable[Column]) -> list[str]:
    """Return the lines of a table with a row for each of `modes`."""
    return aligned([["k", *modes], *(column.cells() for column in columns)], "   ")


def judged_table(columns: Mapping[str, Column], verdicts: Mapping[str, Verdict]) -> list[str]:
    """Return a table by mode, with each error beside its noise limit, and the p-values below."""
    modes = range(1, len(columns["spectrum"].error.value) + 1)
    cells = [["k", *map(str, modes), ""]]
    for name, column in columns.items():
        p_value, limits = verdicts[name]
        errors = [*column.cells(), f"p = {_number(p_value, '.3f')}"]
        is_beyond = [False, *(abs(column.error.value) > limits), False]
        marks = ["*" if beyond else " " for beyond in is_beyond]
        cells.append([f" {error}{mark}" for error, mark in zip(errors, marks, strict=True)])
        cells.append(["noise", *(_number(limit, column.size_format) for limit in limits), ""])
    lines = [line.rstrip() for line in aligned(cells, " ")]
    return [*lines, _LEGEND]


def listed(measures: Sequence[str]) -> str:
    """Name some measures in words."""
    *others, last = (_IN_WORDS[name] for name in measures)
    return f"{', '.join(others)} and {last}" if others else last


def _number(value: float, form: str) -> str:
    return _MISSING if math.isnan(value) else format(value, form)
