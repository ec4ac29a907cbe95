"""The chapters as notebooks of plain Markdown and code, for Jupyter, Colab and GitHub.

Numbers from cells tagged `stored` are written into the text, since no rerun can change them. All
that depends on the run is a cell's output, so nothing stale is left after one.
"""

import ast
import os
import re
import textwrap
from collections.abc import Iterable
from typing import Any

import nbformat
from papermill.translators import PythonTranslator

from ..filing.markup import escaped, plain
from ..filing.results import FIELD, MISSING, PAPER, Output, Views, details_of, output_of
from .chapter import Chapter
from .links import Links, beside

# A fenced block or a paragraph. The line of a label is neither.
_BLOCK = re.compile(
    r"^(?P<fence>```+|:::+)(?:\{(?P<kind>[\w-]+)\})? *(?P<title>[^\n]*)\n"
    r"(?::[\w-]+:[^\n]*\n)*(?P<body>.*?)^(?P=fence)$"
    r"|^(?!\([\w-]+\)=$)[^\n]+(?:\n(?!```|:::)[^\n]+)*",
    re.DOTALL | re.MULTILINE,
)
_END_OF_NUMBERED_EQUATION = re.compile(r"\$\$ \((?P<label>[\w-]+)\)$", re.MULTILINE)
_UNCHECKED = "nbval-ignore-output"

# JupyterLab folds a cell by `source_hidden`, and Colab by `cellView`. Nbconvert's HTML knows
# neither, but it keeps this style, which the others drop: a folded cell opens when it is clicked.
_ABOUT = """*Change the parameters below, and run all cells. The outputs then follow your run. \
Numbers in the text, and whatever is marked "At the paper's settings" or "Stored", come from \
results that are stored with the library, and stay as they are.*

<style>
.celltag_hide-input:not(:focus-within) .jp-InputArea .highlight { max-height: 1.7em; \
overflow: hidden; cursor: pointer }
.celltag_hide-output:not(:focus-within) .jp-Cell-outputWrapper { display: none }
</style>"""
_INSTALL = """import importlib.util

installed = importlib.util.find_spec("burgers")
if installed is None or installed.origin is None:  # As on Colab. An empty folder has no origin.
    %pip install --quiet "{}"
    importlib.invalidate_caches()"""
_HOLD = """from burgers import notebook

notebook.hold()  # Numbers and tables wait for their place in the text."""
_SAVE_TO = '\nsave_to = ""  # a folder, if the last cell is to save the datasets of this run'
_FOLDED = {
    "solution": "Solution",
    "stored": "Reads the stored results",
    "hide-input": "Lays out the results",
    "remove-cell": "Lays out the results",
}


def files(chapters: list[Chapter], links: Links) -> dict[str, str]:
    """Return the notebooks by their file names; with a known repository, Binder's lists too."""
    texts = {}
    requirement = ""
    if links.repository:
        requirement = f"burgers @ git+https://github.com/{links.repository}"
        if commit := os.environ.get("GITHUB_SHA"):  # That of a clone may never be pushed.
            requirement += f"@{commit}"
        texts = {"requirements.txt": requirement, "runtime.txt": "python-3.12"}
    for chapter in chapters:
        texts[f"{chapter.name}.ipynb"] = _Download(chapter, links).text(requirement)
    return texts


class _Download:
    """Turns the cells of one chapter into those of its download, in order."""

    def __init__(self, chapter: Chapter, links: Links) -> None:
        self.chapter = chapter
        self.links = links
        self.results = chapter.results()
        self.stored = chapter.results("stored").texts
        self.varying = chapter.results(_UNCHECKED).fresh.keys()  # Such as timings.
        self.cells: list[dict[str, Any]] = []

    def text(self, requirement: str) -> str:
        for cell in self.chapter.notebook.cells:
            if cell.cell_type != "code":
                for block in _BLOCK.finditer(cell.source):
                    self._add_block(block)
                continue
            if cell is self.chapter.code[0]:
                self._add_prose(_ABOUT)
                if requirement:
                    self._add_code(_INSTALL.format(requirement))
                self._add_code(_HOLD, title="Sets up the notebook")
            if "parameters" in cell.metadata.tags:
                self._add_code(self._with_values(cell.source) + _SAVE_TO, tags=["parameters"])
            elif "injected-parameters" not in cell.metadata.tags:
                self._add_own(cell)
        self._add_code("notebook.save(globals(), save_to)", title="Saves the datasets, if asked to")

        for position, cell in enumerate(self.cells):
            cell["id"] = f"cell-{position}"
        metadata = {"kernelspec": self.chapter.notebook.metadata.kernelspec}
        notebook = {"cells": self.cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
        return nbformat.v4.writes(nbformat.from_dict(notebook))

    def _with_values(self, source: str) -> str:
        """Put this build's values into the parameters cell itself, so that an edit of it counts."""
        edited = source
        for name, line in self.chapter.assignments():
            if name in self.chapter.parameters:
                value = PythonTranslator.translate(self.chapter.parameters[name])
                old = f"\n{ast.get_source_segment(source, line)}"
                edited = f"\n{edited}".replace(old, f"\n{name} = {value}")[1:]
        return edited

    def _add_own(self, cell: Any) -> None:
        """Add a chapter's cell with the outputs that are not held, and folded as on the page."""
        kinds = (None, "figure", "figure label")
        outputs = [output for output in cell.outputs if details_of(output).get("kind") in kinds]
        tags = cell.metadata.tags
        # A rerun has a warning with its place, or finds the result in the cache and has none.
        varies = _UNCHECKED in tags or any(output.get("name") == "stderr" for output in outputs)
        own_tags = [_UNCHECKED] * varies + ["hide-output"] * ("solution" in tags)
        title = next((_FOLDED[tag] for tag in _FOLDED if tag in tags), "")
        self._add_code(cell.source, outputs, own_tags, title)

    def _add_block(self, block: re.Match[str]) -> None:
        if block["kind"] == "show":
            keys = block["title"].split()
            is_filed = self.results.fresh.keys() >= set(keys)
            shown = self.results.displayed(keys) if is_filed else []
            self._add_live(f"notebook.show({', '.join(map(repr, keys))})", keys, shown)
        text = self._markdown(block)
        if keys := FIELD.findall(text):
            self._add_live(f'notebook.say(r"""\n{text}\n""")', keys, [self.results.filled(text)])
        elif text:
            self._add_prose(text)

    def _add_live(self, call: str, keys: list[str], shown: Iterable[Views]) -> None:
        tags = [] if self.varying.isdisjoint(keys) else [_UNCHECKED]
        self._add_code(call, map(output_of, shown), tags, "Shows the results")

    def _add_code(
        self, source: str, outputs: Iterable[Output] = (), tags: Iterable[str] = (), title: str = ""
    ) -> None:
        """Add a cell of code. With a `title`, it is folded to that line."""
        metadata: dict[str, Any] = {"tags": list(tags)}
        if title:
            source = f"# @title {title}\n{source}"
            is_secret = "hide-output" in tags
            metadata["tags"].append("hide-input")
            metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": is_secret}
            metadata |= {"cellView": "form", "collapsed": is_secret}
        cell = {"cell_type": "code", "metadata": metadata, "source": source}
        if self.chapter.has_run:
            count = 1 + sum("outputs" in earlier for earlier in self.cells)
            self.cells.append(cell | {"outputs": list(outputs), "execution_count": count})
        else:
            self.cells.append(cell | {"outputs": [], "execution_count": None})

    def _add_prose(self, text: str) -> None:
        if self.cells and self.cells[-1]["cell_type"] == "markdown" and not text.startswith("#"):
            self.cells[-1]["source"] += f"\n\n{text}"
        else:
            self.cells.append({"cell_type": "markdown", "metadata": {}, "source": text})

    def _markdown(self, block: re.Match[str]) -> str:
        if not block["fence"]:
            return plain(_END_OF_NUMBERED_EQUATION.sub(self._numbered, block[0]), self._role)
        kind = block["kind"]
        if not kind:
            return block[0]
        title = plain(block["title"], self._role)
        body = "\n\n".join(map(self._markdown, _BLOCK.finditer(block["body"])))
        match kind:
            case "show" | "figure":
                return body
            case "index":  # It serves the book's search.
                return ""
            case "table":
                return f"{body}\n\n{title}"
            case "dropdown":
                return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"
        heading = PAPER if kind == "paper" else title or kind.capitalize()
        return textwrap.indent(f"**{heading}**\n\n{body}", "> ", lambda line: True)

    def _numbered(self, end: re.Match[str]) -> str:
        return rf"\tag*{{{self.links.targets['eq', end['label']].words}}} $$"

    def _role(self, role: str, target: str, title: str | None) -> str:
        page = self.chapter.name
        if role != "glue:text":
            return self.links.role(page, role, target, title)
        other, _, formatted_key = target.rpartition("::")
        key = formatted_key.partition(":")[0]
        if other:
            return escaped(self.links.words.get(beside(page, other), {}).get(key, MISSING))
        return escaped(self.stored[key]) if key in self.stored else "{{" + key + "}}"
