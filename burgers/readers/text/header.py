"""The names of a table's columns, among the titles and comments above its numbers."""

import re
from typing import NamedTuple

from ..names import usual_role
from .cells import count_numbers, split, without_comment
from .statements import is_heading

_LEAD_IN = re.compile(r"(?i)^ *(?:[#%!]+|//) *(?:columns? *:)?|^ *variables *=")


class Header(NamedTuple):
    """A name for each column, and the number of their line, which counts from 1."""

    names: list[str]
    line: int


def find_header(lines: list[str], first_row: int, separator: str, width: int) -> Header | None:
    """Return the header, which is above the first line of mostly numbers, or is that line."""
    cells = split(without_comment(lines[first_row - 1]), separator)
    later_lines = map(without_comment, lines[first_row : first_row + 99])
    beneath = split(next(filter(str.strip, later_lines), ""), separator)
    filled = [column for column, cell in enumerate(beneath) if cell] or [width - 1]

    header = _best_line_of_names(lines[: first_row - 1], separator, width, filled[-1])
    if header:
        return header
    if len(cells) == width - 1 and filled[-1] == width - 1:
        return Header(["", *cells], first_row)
    # Coordinates are numbers too; only the corner tells them from a row of the body.
    corner = slice(filled[0], filled[0] + 1)
    has_a_label = count_numbers(cells[corner]) < count_numbers(beneath[corner])
    if len(cells) == width and (has_a_label or "time" in map(usual_role, cells)):
        return Header(cells, first_row)
    return None


def _best_line_of_names(
    lines: list[str], separator: str, width: int, last_filled: int
) -> Header | None:
    """Return the line with the most usual names, and of several such the last."""
    best = None
    best_score = 1
    for number, line in enumerate(lines, 1):
        names = [] if is_heading(line) else names_in(line, separator)
        if len(names) == width - 1 and last_filled == width - 1 and all(map(usual_role, names)):
            names = ["", *names]  # R names all but the column of row numbers.
        if len(names) <= last_filled or any(names[width:]):
            continue
        score = sum(usual_role(name) is not None for name in names)
        numbered = sum(re.search(r"\d", name) is not None for name in names)
        if numbered >= max(3, last_filled - 2):  # Such as u0, u1, u2, which count as one name.
            score += 1
        if score >= best_score:
            unnamed = ["" for _ in range(len(names), width)]
            best = Header(names[:width] + unnamed, number)
            best_score = score
    return best


def names_in(line: str, separator: str) -> list[str]:
    """Return the names in a line, which may be a comment."""
    line = _LEAD_IN.sub("", line)
    if separator != " " and separator in line:
        return split(line, separator)
    # A comment may use another separator than the table, and a unit belongs to the name before it.
    line = re.sub(r"\s+(?=[(\[=])|(?<==)\s+", "", line)
    line = re.sub(r"[;,](?!\d|[^(]*\))", " ", line)
    return split(line, " ")
