"""What a chapter has filed, and how a notebook shows it.

A result is filed as an output of its cell. The output's metadata hold its *details* under the name
"burgers": its `key`, its `kind`, whether it is the `stored` counterpart, and its `heading`.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .markup import escaped, plain

Views = dict[str, str]  # One result, by media type.
Output = dict[str, Any]  # As a notebook's file has it.

PAPER = "At the paper's settings"
STORED = "Stored, paper scale"
MISSING = "…"  # In place of a number that no run has supplied.
FIELD = re.compile(r"\{\{([\w.-]+)\}\}")


class Results:
    """What the cells of one run have filed, by key.

    Attributes:
        outputs: All that was added, in order.
        texts: Words for the prose.
        fresh: The figures, tables and sentences of this run.
        stored: Their counterparts from the stored results.
        headings: For each of this run's results, the settings that it was computed with.
    """

    def __init__(self, outputs: Iterable[Output] = ()) -> None:
        self.outputs: list[Output] = []
        self.texts: dict[str, str] = {}
        self.fresh: dict[str, Views] = {}
        self.stored: dict[str, Views] = {}
        self.headings: dict[str, str] = {}
        for output in outputs:
            self.add(output)

    def add(self, output: Output) -> None:
        self.outputs.append(output)
        match details_of(output):
            case {"kind": "number" | "text", "key": key, "text": text} as details:
                self.texts[key] = text
                self.headings[key] = details.get("heading", "")
                sides = details.get("sides", [text])
                for side, words in zip((self.fresh, self.stored), sides, strict=False):
                    side[key] = markdown(escaped(words), words)
            case {"kind": "figure" | "table", "key": key, "stored": True}:
                self.stored[key] = output["data"]
            case {"kind": "figure" | "table", "key": key} as details:
                self.fresh[key] = output["data"]
                self.headings[key] = details.get("heading", "")

    def displayed(self, keys: Sequence[str]) -> Iterator[Views]:
        """Yield this run's tables and sentences, and then the stored ones, under their headings.

        A figure stays under the cell that draws it, so here it is only pointed to.
        """
        headed = []
        for key in keys:
            if key not in self.fresh:
                raise ValueError(f"nothing is filed under {key!r}; run the cells above first")
            headed.append((self.headings[key], self.fresh[key]))
            if "text/markdown" not in self.fresh[key]:
                yield heading(f"The figure “{key}” is above, under the cell that draws it.")
        headed += [(STORED, self.stored[key]) for key in keys if key in self.stored]

        last = ""
        for words, views in headed:
            if "text/markdown" in views:
                if words and words != last:
                    yield heading(words)
                last = words
                yield markdown(plain(views["text/markdown"]), views["text/plain"])

    def filled(self, template: str) -> Views:
        """Return the Markdown `template` with the filed words in place of each ``{{key}}``."""

        def words(key: re.Match[str]) -> str:
            return self.texts.get(key[1], MISSING)

        source = FIELD.sub(lambda key: escaped(words(key)), template)
        return markdown(source, FIELD.sub(words, template))


# The last of these, if there is one, takes what is filed, and only figures are displayed.
HOLDERS: list[Results] = []


@contextlib.contextmanager
def collected() -> Iterator[Results]:
    """Hold what is filed within the block."""
    HOLDERS.append(Results())
    try:
        yield HOLDERS[-1]
    finally:
        HOLDERS.pop()


def output_of(views: Views, **metadata: Any) -> Output:
    return {"output_type": "display_data", "data": views, "metadata": metadata}


def details_of(output: Output) -> dict[str, Any]:
    """Return the details of a cell's output: nothing, unless it was filed."""
    return output.get("metadata", {}).get("burgers", {})


def markdown(source: str, words: str) -> Views:
    return {"text/markdown": source, "text/plain": words}


def heading(words: str) -> Views:
    return markdown(f"*{escaped(words)}*", words)
