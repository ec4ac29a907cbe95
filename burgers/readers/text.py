"""The table in a text file: its named columns of numbers, and what is stated above its rows."""

import bz2
import csv
import gzip
import itertools
import lzma
import re
import statistics
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..data.files import naming_damage
from ..runtime import checks, number
from .arrays import Array
from .names import NUMBER, usual_role
from .options import Options

Rows = dict[int, list[str]]  # The cells of each line, by its number in the file.

_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_MEMORY_PER_BYTE = 20  # The text, its lines, their cells and the numbers.
_TOP = 200  # So many lines at the top hold the header, and so many at the end show the width.
_PLAIN = str.maketrans("−–\xa0\u202f", "--  ", "\ufeff\u200b\x1a")
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!N/A|[A-Z/0]+[!?])|[%!]|//|```).*")  # #REF! is a cell.
_LEAD_IN = re.compile(r"(?i)^ *[#%!/]* *(?:columns? *:|variables *=)? *")
_NAME = re.compile(r'[^\s,;"(\[]+(?: *[(\[][^)\]]{0,40}.)?')  # With its unit, as in t [s].
# Fortran writes 1.0D-03, and drops the letter before an exponent of three digits.
_FORTRAN = re.compile(r"(?<=[\d.])(?:d|(?=[-+]\d{3}$))")
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_MEND_IT = "mend it, or start the line with # if it is no row of the table"


def read_table(path: Path, options: Options) -> tuple[list[Array], list[Array]]:
    """Return the columns, and the statements. That of the time has an entry for each row."""
    import pandas as pd

    text = _text(path)
    lines = dict(enumerate(text.splitlines(), 1))
    stated = {place: found for place, line in lines.items() if (found := _statements(line))}
    content = {
        place: bare
        for place, line in lines.items()
        if place not in stated and NUMBER.search(bare := _COMMENT.sub("", line))
    }
    separator = _separator(list(content.values()))
    rows = {place: _cells(line, separator) for place, line in content.items()}
    width = statistics.mode(len(_trimmed(cells)) for cells in list(rows.values())[:-_TOP:-1])
    header, names = _header(lines, separator, width, options)
    below = lines.get(header + 1, "")
    units = _cells(below, separator) if header and header + 1 not in rows else []
    rows = _body(rows, header, width, len(names))
    if max(rows) == len(lines) and text[-1] not in "\r\n":
        _require_whole_last_number(rows)
    options.note(f"a table of text, with {separator!r} between its cells")

    if options.columns:
        names = options.columns.split(",")
        if len(names) != width:
            raise ValueError(f"it has {width} columns, and {len(names)} were named")
    columns = _columns(rows, names, units, options)

    statements = []
    times = {}
    for place, found in stated.items():
        for name, value in found if place != header else []:
            if usual_role(name) in ("viscosity", "length", "step"):
                statements.append(Array.holding(name, value))
            elif usual_role(name) == "t" and name != "T":  # T is a duration.
                times[place] = value
    if times:
        by_row = pd.Series(times).reindex(list(rows), method="ffill")
        statements.append(Array.holding("t", by_row, role="t"))
    return columns, statements


def cell_value(cell: str) -> Any:
    """Return the real or complex number in a cell: NaN if it is empty, None if it is a word."""
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip("'").lower()
    if cell in _MISSING:
        return np.nan
    cell = _FORTRAN.sub("e", cell.replace(",", "."))
    with suppress(ValueError):
        return float(cell)
    if re.search(r"\d ?[ij]\)?$", cell):  # Otherwise (0.5), an accountant's −0.5, would pass.
        with suppress(ValueError):
            return complex(cell.replace("i", "j").replace(" ", "").replace("+-", "-"))
    return None


def _text(path: Path) -> str:
    from charset_normalizer import from_bytes

    with naming_damage(path), _OPENERS.get(path.suffix.lower(), open)(path, "rb") as file:
        raw = file.read()
    checks.fits_in_memory(f"reading {path}", _MEMORY_PER_BYTE * len(raw), "store it as HDF5")
    text = from_bytes(raw).best()
    if text is None or "\0" in str(text):
        raise ValueError(
            "its format is not known; expected a table of text, HDF5, or a file whose name ends "
            "in .nc, .npy, .npz or .mat. Export a spreadsheet as CSV"
        )
    return str(text).translate(_PLAIN)


def _statements(line: str) -> list[tuple[str, float]]:
    """Return the pairs of a line that holds nothing but statements `name = number`."""
    if "=" in line:
        before, *parts = re.split(r"\b(\w+) *=", _LEAD_IN.sub("", line.strip('"')))
        with suppress(ValueError):
            values = [number(part.strip(' \t,;|"')) for part in parts[1::2]]
            return [] if before else list(zip(parts[::2], values, strict=True))
    return []


def _separator(lines: list[str]) -> str:
    """Return what parts the cells, by a few lines in the middle. A space means any blanks."""
    from clevercsv import Sniffer

    sample = "\n".join(line.strip(" ") for line in lines[len(lines) // 2 :][:6])
    # The sniffer sees plain numbers, with tabs for blanks, so that it knows a decimal comma.
    shown = re.sub(r'[eEdD][-+]?\d+|["+-]', "", sample)
    shown = re.sub(r"(?<=[\w.]) +(?=[\d.])", "\t", shown)
    dialect = sample and Sniffer().sniff(shown, delimiters=list(",;\t|"))
    if not dialect or not dialect.delimiter:
        raise ValueError("it holds no table of numbers, such as one with the columns t, x and u")
    return dialect.delimiter if dialect.delimiter in sample else " "


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return list(map(str.strip, cells))


def _trimmed(cells: list[str]) -> list[str]:
    """Leave out the empty cells at the end: a row may end with a separator."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _header(
    lines: dict[int, str], separator: str, width: int, options: Options
) -> tuple[int, list[str]]:
    """Return the first line with the most usual names, and these; 0 if there is no header.

    The header may be a comment, with another separator than the table. Headings with a number,
    such as 0.5 or x=0.5, together count as one usual name.
    """
    best = 0, [""] * width
    best_score = 0
    has_rows_above = False
    for place, line in itertools.islice(lines.items(), _TOP):
        line = _LEAD_IN.sub("", line)
        cells = _trimmed(_cells(line, separator))
        is_row = _is_row(cells, width)
        for names in [cells] if is_row else [cells, _NAME.findall(line.replace(" = ", "="))]:
            if len(names) == width - 1:  # R names all but the column of row numbers.
                names = ["", *names]
            # A last column may have a name and few entries, but a title has any number of words.
            may_be_longer = names is cells and separator != " "
            if len(names) < width or (len(names) > width and not may_be_longer):
                continue
            score = sum(bool(options.role_of(name)) for name in names if name.strip("0123456789.-"))
            is_numbered = sum(bool(NUMBER.search(name)) for name in names) > max(width / 2, 2)
            corner = next(filter(None, names), "") if score else names[0]
            if is_numbered and not has_rows_above and not _is_measured(corner):
                score += 1
            if score > best_score:
                best = place, names
                best_score = score
        has_rows_above |= is_row and len(cells) == width
    return best


def _is_measured(cell: str) -> bool:
    value = cell_value(cell)
    return value is not None and bool(np.isfinite(value))


def _is_row(cells: list[str], width: int) -> bool:
    """Tell whether these could be a row of a table of this width: mostly there, mostly numbers."""
    filled = list(filter(None, cells))
    return len(cells) > width / 2 and sum(map(_is_measured, filled)) >= max(2, len(filled) / 2)


def _body(rows: Rows, header: int, width: int, named: int) -> Rows:
    """Return the rows below the header, or else the titles. Each must have `width` cells."""
    body: Rows = {}
    for place, cells in rows.items():
        has_begun = body or (any(map(_is_measured, cells)) if header else _is_row(cells, width))
        if place <= header or cells == rows.get(header) or not has_begun:
            continue
        if len(cells) < width or any(cells[named:]):
            remedy = "the file may be cut off" if place == max(rows) else _MEND_IT
            raise ValueError(
                f"line {place} has {len(cells)} cells, and most have {width}; {remedy}"
            )
        body[place] = cells
    if not body:
        raise ValueError("it holds no table of numbers, such as one with the columns t, x and u")
    return body


def _require_whole_last_number(rows: Rows) -> None:
    """Refuse a file that stops in mid-line, on a number shorter than all those above it."""
    last_cells = [cells[-1] for cells in list(rows.values())[-200:]]
    *above, last = [len(cell.lstrip("+-0123456789")) for cell in last_cells]  # From the point on.
    slack = 0 if len(set(above)) == 1 else 3  # A free format leaves out zeros at the end.
    if len(above) >= 4 and last < min(above) - slack:
        raise ValueError(
            f"it is cut off within the last number of line {max(rows)}; copy it again, or end "
            "that line with a line break if it is whole"
        )


def _columns(rows: Rows, names: list[str], units: list[str], options: Options) -> list[Array]:
    """Return the columns of numbers. One of words may name the runs, and is otherwise left out."""
    import pandas as pd

    columns = []
    marks = set()
    for index, cells in enumerate(itertools.zip_longest(*rows.values(), fillvalue="")):
        name, unit = ("".join(line[index : index + 1]).strip() for line in (names, units))
        role = options.role_of(name)
        values = (
            pd.factorize(np.array(cells))[0].tolist()
            if role == "r"
            else list(map(cell_value, cells))
        )
        if None in values:
            if not (role or NUMBER.search(name) or any(map(_is_measured, cells))):
                continue
            row = values.index(None)
            raise ValueError(
                f"line {list(rows)[row]}, column {index + 1}: {cells[row]!r:.40} is not a number; "
                + _MEND_IT
            )
        marks |= set("".join(cells)) & {".", ","}
        if name or any(cells):  # A table may sit anywhere on a spreadsheet.
            columns.append(Array.holding(name, values, unit=unit))
    if len(marks) > 1:
        raise ValueError("it mixes decimal marks; write one mark, and no thousands separator")
    return columns
