"""The table in a text file: its columns of numbers, and what is stated between its rows."""

import itertools
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..names import Role, usual_role
from ..records import Report, Variable
from .cells import count_numbers, has_a_measurement, is_row, number, split, without_comment
from .decoding import decoded
from .header import Header, find_header, names_in
from .statements import is_heading, statements

Lines = dict[int, str]  # By their number in the file, which counts from 1.

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}
_OCTAVE_MATRIX = re.compile(r"# type: (?:float )?(?:complex )?matrix")
_LEAVE_IT_OUT = "mend it, or start the line with # if it is no row of the table"


class Table(NamedTuple):
    """The columns, and by the index of a row what the lines just above it state."""

    columns: list[Variable]
    stated_above: dict[int, dict[Role, float]]


@dataclass(frozen=True)
class _Body:
    """The lines that hold the numbers."""

    path: Path
    lines: Lines
    separator: str
    width: int


class _Cells(NamedTuple):
    values: NDArray[Any]  # (rows, columns)
    first_words: dict[int, str]  # Of the columns that hold text, whose values only number it.


def read_table(path: Path, report: Report) -> Table:
    """Return the table in a text file."""
    text, encoding = decoded(path)
    lines = text.split("\n")
    _refuse_octave(path, lines)
    body, header = _body_and_header(path, lines)
    has_decimal_commas = _has_decimal_commas(body)
    if max(body.lines) == len(lines):  # The file does not end with a line break.
        _require_whole_last_number(body)
    cells = _cells(body, has_decimal_commas)
    note = f"{encoding} text, separated by {_SEPARATORS[body.separator]}"
    report.note(f"{note}, with decimal commas" if has_decimal_commas else note)

    names = header.names if header else []
    units = []
    if header and header.line + 1 < min(body.lines):
        units = names_in(lines[header.line], body.separator)
    stated_above = {}
    for row, (previous, line) in enumerate(itertools.pairwise([0, *body.lines])):
        if line > previous + 1:
            stated_above[row] = statements(lines[previous : line - 1])
    return Table(_columns(body, cells, names, units), stated_above)


def _refuse_octave(path: Path, lines: list[str]) -> None:
    """Octave's text format is a table only if it holds a single matrix with two axes."""
    if not lines[0].startswith("# Created by Octave"):
        return
    matrices = sum(_OCTAVE_MATRIX.match(line) is not None for line in lines)
    if matrices > 1 or any(line.startswith("# ndims:") for line in lines):
        raise ValueError(f"{path} is in Octave's own format; write it with `save -v7`")


def _body_and_header(path: Path, lines: list[str]) -> tuple[_Body, Header | None]:
    content: Lines = {}
    for line_number, line in enumerate(lines, 1):
        bare = without_comment(line)
        if bare.strip(" \t,;|\"'") and not is_heading(bare):
            content[line_number] = bare
    separator, width = _separator_and_width(path, list(content.values()))
    first_row = _first_row(content, separator, width) or len(lines)
    header = find_header(lines, first_row, separator, width)
    repeated_header = None  # Files that were joined end to end have such.
    if header:
        repeated_header = content.get(header.line)
        # Below the names may come the units, and then every line counts.
        first_row = _first_measurement(content, header.line, separator) or len(lines) + 1
    rows = {n: line for n, line in content.items() if n >= first_row and line != repeated_header}
    if not rows:
        raise ValueError(f"{path} has no rows below its header; copy it or write it again")
    return _Body(path, rows, separator, width), header


def _separator_and_width(path: Path, lines: list[str]) -> tuple[str, int]:
    """Return the first separator that makes rows of most lines in a sample, and their width."""
    sample = lines[len(lines) // 2 :: len(lines) // 16 + 1]
    for separator in _SEPARATORS:
        widths: Counter[int] = Counter()
        for line in sample:
            cells = split(line, separator)
            # Split at its commas, "0,1 0,2 0,3" has a cell "1 0".
            has_two_in_a_cell = any(re.search(r"\d\s+[-+.]?\d", cell) for cell in cells)
            if not has_two_in_a_cell and is_row(cells, len(cells)):
                widths[len(cells)] += 1
        if widths.total() >= max(len(sample) / 2, 1):
            return separator, max(widths, key=lambda width: (widths[width], width))
    raise ValueError(
        f"{path} holds no table of numbers; expected columns t, x and u, or a row for each snapshot"
    )


def _first_row(content: Lines, separator: str, width: int) -> int | None:
    """Return the number of the first line that is mostly numbers."""
    # Above a header with the usual names even a row of numbers, such as the sizes, is a title.
    top = 0
    for line_number, line in itertools.islice(content.items(), 8):
        if {"time", "space"} <= set(map(usual_role, split(line, separator))):
            top = line_number
            break
    for line_number, line in content.items():
        if line_number >= top and is_row(split(line, separator), width):
            return line_number
    return None


def _first_measurement(content: Lines, after: int, separator: str) -> int | None:
    for line_number, line in content.items():
        if line_number > after and has_a_measurement(split(line, separator)):
            return line_number
    return None


def _has_decimal_commas(body: _Body) -> bool:
    is_quoted = body.separator == ","
    comma = re.compile(r'"[-+]?\d*,\d+(?:[eEdD][-+]?\d+)?"' if is_quoted else r"\d,\d")
    if not any(map(comma.search, body.lines.values())):
        return False
    example_of: dict[str, str] = {}
    for line_number, line in body.lines.items():
        if "," in example_of and "." not in line:
            continue
        for cell in split(line, body.separator):
            marks = re.findall("[.,]", cell)
            if marks and number(cell) is not None:
                example_of.setdefault(marks[-1], f"line {line_number} has {cell}")
        if len(example_of) == 2:
            raise ValueError(
                f"{body.path} mixes decimal marks: {example_of['.']} and {example_of[',']}; "
                "write one mark, and no thousands separator"
            )
    return "," in example_of


def _require_whole_last_number(body: _Body) -> None:
    """Refuse a file that stops in mid-line, on a number shorter than all those above it."""
    last_lines = list(body.lines.values())[-200:]
    last_cells = [split(line, body.separator)[-1].lstrip("+-") for line in last_lines]
    *above, last = [len(re.sub(r"^\d*", "", cell)) for cell in last_cells]  # From the point on.
    slack = 0 if len(set(above)) == 1 else 3  # A free format leaves out zeros at the end.
    if len(above) >= 4 and last < min(above) - slack:
        raise ValueError(
            f"{body.path} is cut off within the last number of line {max(body.lines)}, "
            f"{last_cells[-1]!r}; copy it again, or end that line with a line break if it is whole"
        )


def _cells(body: _Body, has_decimal_commas: bool) -> _Cells:
    plain = {"d": "e", "D": "e"}
    if has_decimal_commas and body.separator != ",":
        plain[","] = "."
    translation = str.maketrans(plain)
    delimiter = None if body.separator == " " else body.separator
    with suppress(ValueError):  # NumPy's parser is many times as fast, where all is in order.
        rows = (line.translate(translation) for line in body.lines.values())
        values = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
        if values.shape[1] == body.width:
            return _Cells(values, {})
    return _cells_one_by_one(body)


def _cells_one_by_one(body: _Body) -> _Cells:
    line_numbers = list(body.lines)
    values = np.full((len(line_numbers), body.width), np.nan, dtype=complex)
    words_by_column: dict[int, dict[int, str]] = {}
    for row, line_number in enumerate(line_numbers):
        cells = split(body.lines[line_number], body.separator)
        if len(cells) < body.width or any(cells[body.width :]):
            raise _refusal_of_ragged_line(body, line_number, cells)
        for column, cell in enumerate(cells[: body.width]):
            value = number(cell)
            if value is None:
                words_by_column.setdefault(column, {})[row] = cell
            else:
                values[row, column] = value

    first_words = {}
    for column, words in words_by_column.items():
        row, word = next(iter(words.items()))
        if np.isfinite(values[:, column]).any():
            raise ValueError(
                f"{body.path}, line {line_numbers[row]}, column {column + 1}: {word[:40]!r} is not "
                f"a number; {_LEAVE_IT_OUT}"
            )
        first_words[column] = word
        # A column of words may name the runs; their order of appearance stands for them.
        rank_of: dict[str, int] = {}
        for row, word in words.items():
            values[row, column] = rank_of.setdefault(word, len(rank_of))
    return _Cells(values if values.imag.any() else values.real, first_words)


def _refusal_of_ragged_line(body: _Body, line_number: int, cells: list[str]) -> ValueError:
    cause = (
        f"{body.path}, line {line_number} has {len(cells)} cells where the other rows have "
        f"{body.width}"
    )
    is_last = line_number == max(body.lines)
    if is_last and len(cells) < body.width and count_numbers(cells[:1]):
        remedy = "copy it again, or delete its last snapshot"
        return ValueError(f"{cause}, so the file is cut off; {remedy}")
    return ValueError(f"{cause}; {_LEAVE_IT_OUT}")


def _columns(body: _Body, cells: _Cells, names: list[str], units: list[str]) -> list[Variable]:
    # A table may sit anywhere on a spreadsheet, and a row may end with a separator.
    is_used = ~np.isnan(cells.values).all(axis=0)
    if names:
        is_used |= [name != "" for name in names]
    first = int(is_used.argmax())
    end = body.width - int(is_used[::-1].argmax())
    line_numbers = np.array(list(body.lines))
    columns = []
    for index in range(first, end):
        column = Variable.holding(
            names[index] if names else "",
            cells.values[:, index],
            unit=units[index] if index < len(units) else "",
            cell=partial(_place, line_numbers, index),
        )
        if index in cells.first_words and usual_role(column.name) != "run":
            refuse = partial(_refuse_words, body.path, index, cells.first_words[index])
            column = replace(column, read=refuse)
        columns.append(column)
    return columns


def _place(line_numbers: NDArray[np.int64], column: int, row: int) -> str:
    return f"line {line_numbers[row]}, column {column + 1}"


def _refuse_words(path: Path, column: int, word: str, _: Any) -> NoReturn:
    raise ValueError(
        f"{path}, column {column + 1} holds text such as {word[:40]!r}; expected plain numbers"
    )
