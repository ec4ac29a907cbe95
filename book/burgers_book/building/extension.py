"""The book's side of Sphinx: it reads the staged pages, and knows `{show}` and `{paper}`."""

import json
import re
import shutil
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from myst_nb.core.variables import VariableOutput, render_variable_outputs
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError
from sphinx.util.docutils import SphinxDirective
from sphinx_design.shared import create_component

from ..filing.markup import MACROS
from ..filing.results import PAPER, STORED, Views
from . import BuildError, anchors, build, destination, repeats, staging
from .sources import Book, files_in

_CODE_OR_BAR = re.compile(r"(?P<code>``.*?``|`.*?`)|\|")
_FIRST = 0  # Sphinx calls its listeners by priority, and 500 is the usual one.
# What staging.py writes into a chapter's metadata, for a page that is no chapter.
_WITHOUT_CODE = {"has_run": True, "changed": "", "fresh": {}}


class Show(SphinxDirective):
    """Figures and tables with their caption, in two tabs if they have stored counterparts."""

    required_arguments = 1
    final_argument_whitespace = True
    has_content = True
    option_spec: ClassVar = {"alt": directives.unchanged, "name": directives.unchanged}

    def run(self) -> list[nodes.Node]:
        page = self.env.temp_data["burgers"]
        keys = self.arguments[0].split()
        missing = [key for key in keys if key not in page["fresh"]]
        if missing and page["has_run"]:
            raise self.error(f"this chapter files nothing under {missing}")

        figure = nodes.figure(classes=["result"])
        self.set_source_info(figure)
        self.add_name(figure)
        if not missing:
            figure += self._results(page, keys)
        if self.content:
            caption, *rest = self.parse_content_to_nodes()
            figure += nodes.caption("", "", *caption.children)
            if rest:
                figure += nodes.legend("", *rest)
        return [figure]

    def _results(self, page: dict[str, Any], keys: list[str]) -> list[nodes.Node]:
        # The chapter's alt text tells what the paper's settings give, which another run may not.
        caveat = f"This run, with {page['changed']}. {PAPER}: " if page["changed"] else ""
        fresh: list[nodes.Node] = []
        stored: list[nodes.Node] = []
        for key in keys:
            fresh += self._rendered(page["fresh"][key], caveat)
            if key in page["stored"]:
                stored += self._rendered(page["stored"][key], "")
        if not stored:
            return fresh

        label = f"This build, {page['scale']} scale"
        # The first tab is open. It is the reader's own run, or else the one that the text quotes.
        if page["changed"]:
            changes = nodes.paragraph(text=f"With {page['changed']}.")  # It goes with a repeat.
            return [_tabs({label: [changes, *fresh], STORED: stored})]
        return [_tabs({STORED: stored, label: fresh})]

    def _rendered(self, views: Views, caveat: str) -> list[nodes.Node]:
        if "text/markdown" in views:
            return self.parse_text_to_nodes(views["text/markdown"])
        if not self.options.get("alt"):
            raise self.error(f"the figure {self.arguments[0]!r} needs an :alt: text")
        document = self.state.document
        source, line = self.get_source_info()
        output = VariableOutput(views, {}, document["nb_renderer"], "show")
        # Sphinx makes an image that has a width a link to its full size.
        options = {"image": {"alt": caveat + self.options["alt"], "width": "100%"}}
        return render_variable_outputs([output], document, line, source, render=options)


class Paper(SphinxDirective):
    """Prose that holds only at the paper's settings, folded if the chapter ran with others."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        state = "" if self.env.temp_data["burgers"]["changed"] else " open"
        opening = f'<details class="paper"{state}><summary>{PAPER}</summary>'
        start = nodes.raw("", opening, format="html")
        end = nodes.raw("", "</details>", format="html")
        return [start, *self.parse_content_to_nodes(), end]


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("burgers_pages", "", "")
    app.add_directive("show", Show)
    app.add_directive("paper", Paper)
    app.add_directive("repeat", repeats.Repeat)
    app.add_post_transform(repeats.FillPlaceholders)
    app.add_role("anchor", anchors.Anchor())
    app.connect("config-inited", _read_the_staged_pages, priority=_FIRST)
    app.connect("build-finished", _add_the_extra_files)
    app.connect("source-read", _note_the_results)
    app.connect("autodoc-process-docstring", _escape_bars)
    return {"parallel_read_safe": True}


def _read_the_staged_pages(app: Any, config: Config) -> None:
    """Turn Sphinx from the repository to the pages that `burgers book` names, or stage them now."""
    pages = Path(config.burgers_pages or _run_and_stage(app))
    app.srcdir = app.confdir = type(app.srcdir)(pages)
    config.external_toc_path = str(pages / "_toc.yml")
    config.html_theme_options |= json.loads((pages / staging.THEME).read_bytes())
    macros = {name: [tex, tex.count("#1")] for name, tex in MACROS.items()}
    config.mathjax3_config = {"tex": {"macros": macros}}


def _run_and_stage(app: Sphinx) -> Path:
    """Do for a plain `jupyter-book build .` what `burgers book` does before it renders."""
    book = Book(Path(app.srcdir))
    html = Path(app.outdir)
    pages = Path(app.doctreedir, "pages")
    try:
        state = staging.stage(book, build.run(book, book.chapters()), pages, html)
    except BuildError as failure:
        raise ConfigError(f"{failure.detail}\n{failure}") from None

    def finish(app: Sphinx, failure: Exception | None) -> None:
        if not failure:
            (html / staging.SEAL).write_text(state)
        destination.record(html, files_in(html))  # So `burgers book` may replace this book.

    app.connect("build-finished", finish)
    return pages


def _add_the_extra_files(app: Sphinx, failure: Exception | None) -> None:
    """They come last, since the downloads replace Sphinx's copies of the staged notebooks."""
    shutil.copytree(app.srcdir / "_extra", app.outdir, dirs_exist_ok=True)


def _note_the_results(app: Sphinx, page: str, source: list[str]) -> None:
    is_chapter = str(app.env.doc2path(page)).endswith(".ipynb")
    record = json.loads(source[0])["metadata"]["burgers"] if is_chapter else _WITHOUT_CODE
    app.env.temp_data["burgers"] = record


def _tabs(contents: dict[str, list[nodes.Node]]) -> nodes.Node:
    tabs = create_component("tab-set", classes=["sd-tab-set"])
    for label, children in contents.items():
        title = nodes.rubric(label, label, classes=["sd-tab-label"])
        content = create_component("tab-content", classes=["sd-tab-content"], children=children)
        tabs += create_component(
            "tab-item", classes=["sd-tab-item"], children=[title, content], selected=False
        )
    return tabs


def _escape_bars(*event: Any) -> None:
    """In docstrings |u| is a modulus, where reStructuredText would see a substitution."""
    lines = event[-1]
    for number, line in enumerate(lines):
        lines[number] = _CODE_OR_BAR.sub(lambda match: match["code"] or r"\|", line)
