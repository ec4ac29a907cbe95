"""One line of a table: its cells, and the numbers in them."""

import csv
import re
from contextlib import suppress

import numpy as np

from .statements import FORTRAN

# A spreadsheet's #N/A and #DIV/0! are cells, and so is 5%.
_COMMENT = re.compile(r"#(?!N/A|NAME\?|[A-Z/0]+!|INF|IND|QNAN)|(?<!\d)[%!]|//|```")
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "missing", "-", "?"}
_WITH_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")


def without_comment(line: str) -> str:
    """Cut off a comment that starts the line, or follows a space or a number."""
    mark = _COMMENT.search(line)
    if mark is None:
        return line
    before = line[: mark.start()]
    if not before.strip('"'):
        return ""
    return before if before[-1] in " \t0123456789" else line


def split(line: str, separator: str) -> list[str]:
    """Return the cells of a line. A space as the separator stands for any run of blanks."""
    if separator == " ":
        line = " ".join(line.split())
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def number(cell: str) -> float | complex | None:
    """Return the value of a cell: NaN if it is empty, and None if it is not a number."""
    cell = cell.strip(" \t'\"")
    if cell.lower() in _MISSING:
        return np.nan
    if "_" in cell:  # Python would take it for a separator of digits.
        return None
    grouped = _WITH_THOUSANDS.fullmatch(cell)
    if grouped:
        cell = cell.replace(grouped[1], "")
    cell = FORTRAN.sub("e", cell.replace(",", "."))
    with suppress(ValueError):
        return float(cell)
    if re.search(r"\d\s*[ij]\)?$", cell):
        with suppress(ValueError):
            return complex(cell.replace(" ", "").replace("i", "j").replace("+-", "-"))
    return None


def count_numbers(cells: list[str]) -> int:
    """Return how many of the cells hold a number, or a mark for a missing one."""
    return sum(number(cell) is not None for cell in cells if cell)


def has_a_measurement(cells: list[str]) -> bool:
    """Tell whether any cell holds a finite number."""
    return any(value is not None and np.isfinite(value) for value in map(number, cells))


def is_row(cells: list[str], width: int) -> bool:
    """Tell whether these could be a row of a table of this width: mostly there, mostly numbers."""
    filled = sum(cell != "" for cell in cells)
    return len(cells) > width / 2 and count_numbers(cells) >= max(2, filled / 2)
