"""What Sphinx reads: a folder of pages that hold all the results that they show, even another's.

A file is written only if it has changed, so Sphinx's own incremental build knows what to render.
"""

import copy
import json
import re
import shutil
from pathlib import Path
from typing import Any

import joblib

from ..filing.markup import escaped
from ..filing.results import MISSING, details_of
from . import downloads
from .chapter import Chapter
from .links import Links, beside, repository
from .sources import Book
from .store import fingerprint

PARAMETERS = "_sources/parameters.json"  # In the book: what each of its chapters was run with.
THEME = "theme.json"  # Among the pages: the theme's options for this build.
SEAL = "_sources/state.txt"  # In a book that Sphinx has finished: the state that `stage` gave.

_QUOTATION = re.compile(r"\{glue:text\}`(?:(?P<page>[^`]*)::)?(?P<key>[^`:]*)[^`]*`")
_HIDING = {"stored": "remove-cell", "solution": "hide-cell"}
_SOLUTION = {"code_prompt_show": "Show the solution", "code_prompt_hide": "Hide the solution"}
_LAUNCH_BUTTONS = {
    "binderhub_url": "https://mybinder.org",
    "colab_url": "https://colab.research.google.com",
    "notebook_interface": "jupyterlab",
}
_SMOKE_NOTICE = "Built at smoke scale{}, to test the code: the samples are too small to believe."
_NOT_RUN = """
```{{warning}}
This build did not run this chapter, so its figures and most tables are missing. The numbers in its
text are stored ones. `burgers book` runs all chapters, and `burgers book --only {}` adds this one.
```
"""
_CHANGED = """
```{{note}}
This chapter was run with {}, as in the cell "Set for this build". Of two tabs, this run's is
open. What holds only at the paper's settings is folded away, or is called stored.
```
"""


def stage(book: Book, chapters: list[Chapter], pages: Path, html: Path) -> str:
    """Lay out the book in `pages`, for Sphinx to render into `html`, and return its state.

    Sphinx does not notice a change of the library, or of a title or number that one page shows of
    another, and it reports a page's faults only once. So `pages` is begun anew unless `html` has a
    `SEAL` with the same state, which the caller writes after a success.
    """
    links = Links(book, chapters, repository(book.root))
    files = _files(book, chapters, links)
    state = joblib.hash(repr([pages, fingerprint(book), book.toc, sorted(files), links.targets]))
    seal = html / SEAL
    if pages.exists() and not (seal.is_file() and seal.read_text() == state):
        shutil.rmtree(pages)
    seal.unlink(missing_ok=True)
    for name, content in files.items():
        path = pages / name
        if not path.is_file() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    return state


def _files(book: Book, chapters: list[Chapter], links: Links) -> dict[str, bytes]:
    """Return the contents of the staged files. Those in _extra/ go into the book as they are."""
    not_run = {chapter.name for chapter in chapters if not chapter.has_run}

    def filled(text: str, page: str) -> str:
        def replaced(role: re.Match[str]) -> str:
            owner = beside(page, role["page"]) if role["page"] else page
            words = links.words.get(owner, {}).get(role["key"])
            if words is not None:
                return f'<span class="pasted-text">{escaped(words)}</span>'
            return MISSING if owner in not_run else role[0]  # Sphinx reports a wrong key.

        return _QUOTATION.sub(replaced, text)

    texts = {f"{page}.md": filled(book.text(page), page) for page in book.pages}
    for chapter in chapters:
        notebook = _notebook(chapter)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = filled(cell.source, chapter.name)
        del texts[f"{chapter.name}.md"]
        texts[f"{chapter.name}.ipynb"] = json.dumps(notebook, sort_keys=True)
        for details in map(details_of, chapter.results().outputs):
            if details.get("kind") == "file":
                texts[f"_extra/{details['key']}"] = details["text"]
    for name, text in downloads.files(chapters, links).items():
        texts[f"_extra/_sources/{name}"] = text  # The download buttons lead there.
    parameters = {chapter.name: chapter.parameters for chapter in chapters if chapter.has_run}
    texts[f"_extra/{PARAMETERS}"] = json.dumps(parameters)
    texts[THEME] = json.dumps(_theme_options(chapters, links.repository))
    texts["_toc.yml"] = book.toc

    beside_the_pages = {
        name: path.read_bytes()
        for name, path in book.files().items()
        if path.suffix not in (".md", ".ipynb")
    }
    return beside_the_pages | {name: text.encode() for name, text in texts.items()}


def _notebook(chapter: Chapter) -> Any:
    """Return a chapter with its results in its metadata, where `{show}` finds them."""
    notebook = copy.deepcopy(chapter.notebook)
    results = chapter.results()
    notebook.metadata.burgers = {
        "has_run": chapter.has_run,
        "scale": chapter.scale,
        "changed": chapter.changed,
        "fresh": results.fresh,
        "stored": results.stored,
    }
    for cell in Chapter(chapter.name, notebook).code:
        cell.outputs = [output for output in cell.outputs if not details_of(output)]
        cell.metadata.tags += [_HIDING[tag] for tag in cell.metadata.tags if tag in _HIDING]
        if "solution" in cell.metadata.tags:
            cell.metadata.mystnb = _SOLUTION

    notice = "" if chapter.has_run else _NOT_RUN.format(chapter.name)
    if chapter.changed:
        notice = _CHANGED.format(escaped(chapter.changed))
    first = notebook.cells[0]
    first.source = re.sub(
        r"(?m)^# .*", lambda title: f"{title[0]}\n{notice}", first.source, count=1
    )
    return notebook


def _theme_options(chapters: list[Chapter], repository: str | None) -> dict[str, Any]:
    options: dict[str, Any] = {}
    smoke = [chapter.name for chapter in chapters if chapter.scale == "smoke"]
    if smoke:
        which = "" if len(smoke) == len(chapters) else f" ({', '.join(smoke)})"
        options["announcement"] = _SMOKE_NOTICE.format(which)
    if repository:
        options["repository_url"] = f"https://github.com/{repository}"
        options["repository_branch"] = "notebooks"  # The workflow puts the downloads there.
        options["launch_buttons"] = _LAUNCH_BUTTONS
    return options
