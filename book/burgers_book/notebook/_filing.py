"""Filing a result under a key: it is displayed with that key in its metadata, or else held."""

import json
import re
from collections.abc import Callable
from typing import Any

from pandas import DataFrame

from ..filing.results import HOLDERS, STORED, Views, heading, output_of
from ..studies.common.formatting import formatted
from ..studies.common.settings import Settings
from ._pictures import Drawn, picture
from ._tables import table_views


def number(
    key: str, value: float, error: float | None = None, *, percent: bool = False, digits: int = 3
) -> None:
    """File a number for the prose, with its standard error if it has one; see `formatted`."""
    shown = formatted(value, error, percent=percent, digits=digits)
    _file_words(key, "number", shown, exact=repr(float(value)))


def text(key: str, words: str) -> None:
    """File words for the prose, such as a conclusion that was derived from the results."""
    _file_words(key, "text", " ".join(str(words).split()))


def table(key: str, frame: DataFrame, *, stored: DataFrame | None = None) -> None:
    """File a table; with `stored`, the same table at the paper's scale goes in a second tab.

    Numbers are passed through `formatted`. The levels of the index that have a name are shown.
    """
    _file_pair(key, frame, stored, frame)


def figure(key: str, drawn: Drawn, *, stored: Drawn | None = None) -> None:
    """File a figure or an animation; `stored` is the same figure at the paper's scale."""
    _file_pair(key, drawn, stored, drawn)


def tabs(key: str, make: Callable[..., Any], fresh: Any, stored: Any, *options: Any) -> None:
    """File the figure, table or sentence ``make(result, *options)`` of each of the two results.

    That of `fresh` is headed by the settings in its attributes that are not the paper's. It was
    computed with those, whatever the notebook's parameters have become since. A list or a tuple
    of results is headed by the settings of each.
    """
    made = make(fresh, *options)
    counterpart = make(stored, *options)
    if isinstance(made, str):
        file_both(key, made, counterpart, fresh)
    else:
        _file_pair(key, made, counterpart, fresh)


def publish(name: str, content: Any) -> None:
    """Have the build write `content` as the JSON file `name`, beside the book's index.html."""
    if not re.fullmatch(r"\w[\w-]*\.json", name):
        raise ValueError(f"name={name!r} is not a plain file name that ends in .json")
    document = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    _file(name, "file", {"text/plain": f"<file {name}>"}, text=document)


def file_both(key: str, fresh: str, stored: str, result: Any, sentence: str = "{}") -> None:
    """File words for each tab, where they stand in `sentence`. The prose quotes them as one."""
    sides = [sentence.format(fresh), sentence.format(stored)]
    _file_words(key, "text", f"{fresh} (stored: {stored})", sides=sides, heading=_heading(result))


def display(views: Views, **metadata: Any) -> None:
    import IPython.display  # It is no dependency of the library.

    IPython.display.display(views, raw=True, metadata=metadata)


def _heading(result: Any) -> str:
    """Return words such as "This run, scale = quick, viscosity = 0.1"."""
    # A skipped cell may have left one of several results with other settings.
    results = result if isinstance(result, list | tuple) else [result]
    listed = "; and ".join(dict.fromkeys(map(_listed_settings, results)))
    return f"This run, {listed}" if listed else "This run"


def _listed_settings(result: Any) -> str:
    """Name those that are not the paper's, so that they stand out."""
    settings = json.loads(getattr(result, "attrs", {}).get("settings", "{}"))
    papers = json.loads(Settings("paper").attributes["settings"])
    return ", ".join(f"{name} = {got}" for name, got in settings.items() if got != papers[name])


def _file_words(key: str, kind: str, words: str, **details: Any) -> None:
    _file(key, kind, {"text/plain": f"{key}: {words}"}, text=words, **details)


def _file_pair(key: str, fresh: Any, stored: Any, result: Any) -> None:
    if stored is None:  # It may itself be made from stored results.
        _file_shown(key, fresh, "")
    else:
        _file_shown(key, fresh, _heading(result))
        _file_shown(key, stored, STORED)


def _file_shown(key: str, made: DataFrame | Drawn, words: str) -> None:
    """File a table or a figure, under a heading of these `words`."""
    details = {"stored": words == STORED, "heading": words}
    if isinstance(made, DataFrame):
        if words and not HOLDERS:
            display(heading(words), burgers={"kind": "label"})
        _file(key, "table", table_views(made), **details)
        return
    views, checksum = picture(key, made)
    display(heading(f"Figure “{key}”. {words}".strip()), burgers={"kind": "figure label"})
    _file(key, "figure", views, exact=repr(checksum), **details)


def _file(key: str, kind: str, views: Views, **details: Any) -> None:
    """Hold `views`, or display them with what the book's builder needs in the output's metadata."""
    if not re.fullmatch(r"\w[\w.-]*", key):
        raise ValueError(f"key={key!r} is not made of letters, digits, '_', '-' and '.'")
    details |= {"key": key, "kind": kind}
    if HOLDERS:
        HOLDERS[-1].add(output_of(views, burgers=details))
    if kind == "figure" or not HOLDERS:
        display(views, burgers=details)
