"""The values of `-p NAME VALUE`, as they were typed."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from burgers.runtime import checks, like

from .chapter import Chapter


def by_name(options: Sequence[Sequence[str]]) -> dict[str, str]:
    """Return the words of each `-p` by their first, which is the name."""
    texts: dict[str, str] = {}
    for name, *words in options:
        if not words:
            raise ValueError(f"-p {name} has no value; write -p NAME VALUE, with a space between")
        if name in texts:
            raise ValueError(
                f"-p {name} is given twice; give it once, as in -p gaps 10 40 if it is a list"
            )
        texts[name] = " ".join(words)
    return texts


def parse_parameters(texts: Mapping[str, str], chapters: list[Chapter]) -> dict[str, Any]:
    """Return each value, of the kind that its default is."""
    defaults: dict[str, Any] = {}
    for chapter in chapters:
        defaults |= chapter.defaults

    values = {}
    for name, text in texts.items():
        if name == "scale":
            raise ValueError("the scale is set with --scale, not with -p")
        default = defaults[checks.one_of("-p", name, defaults)]
        with_commas = re.sub(r"(?<=[\d.]) +(?=[\d.])", ", ", text)  # `10 40` is a list too.
        values[name] = like(with_commas if isinstance(default, list) else text, default)
        if not _is_like(values[name], default):
            raise ValueError(
                f'{name}={text!r} is not of the same kind as its default, "{default!r}"; '
                'arithmetic is written as in "1/(2*pi)"'
            )
    return values


def refuse_impossible(chapter: Chapter) -> None:
    """Raise the ValueError that the chapter's settings would, so that it comes before any work."""
    from ..studies import Settings  # Slow to import, and Sphinx's process has no use for it.

    values = chapter.defaults | chapter.parameters
    names = [field.name for field in dataclasses.fields(Settings)]
    Settings(**{name: values[name] for name in names if name in values})


def _is_like(value: Any, default: Any) -> bool:
    match default, value:
        case [first, *_], [_, *_]:
            return all(_is_like(item, first) for item in value)
        case float(), _:
            return type(value) in (int, float) and abs(value) < math.inf
        case None, _:
            return True
    return type(value) is type(default) and value != []
