"""One build of the book, from its sources to a directory of HTML."""

import contextlib
import gc
import io
import json
import multiprocessing
import re
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from filelock import FileLock

from burgers.runtime import checks, replacing

from ..locations import cache_directory
from . import BuildError, destination, downloads, execution, staging
from .chapter import Chapter, Outputs
from .links import Links
from .parameters import parse_parameters, refuse_impossible
from .sources import Book
from .store import Store
from .stored_cells import stored_outputs

_WARNING = re.compile(r"^\w*Warning: (.*)$", re.MULTILINE)
# In a staged notebook, line 30002 is line 2 of cell 3.
_PLACE_IN_A_NOTEBOOK = re.compile(r"\.ipynb(?:\.rst)?:(?P<cell>\d+)\d{4}:")


def build(
    book: Book, out: Path, *, scale: str, only: Sequence[str], parameters: Mapping[str, str]
) -> None:
    """Run the chapters in `only`, or all, and render the book into `out`."""
    chapters = {chapter.name: chapter for chapter in book.chapters()}
    names = [name.removeprefix("book/").removesuffix(".md") for name in only] or list(chapters)
    chosen = [chapters[checks.one_of("--only", name, chapters)] for name in dict.fromkeys(names)]
    values = parse_parameters(parameters, chosen) | {"scale": scale}
    chosen = [chapter.given(values) for chapter in chosen]
    for chapter in chosen:
        if chapter.changed:
            refuse_impossible(chapter)
    destination.check(out, [f"{page}.html" for page in book.pages])

    ran = run(book, chosen)
    others = [chapter for name, chapter in chapters.items() if name not in names]
    kept = _kept(book, others, out, scale)
    missing = [chapter.name for chapter in kept if not chapter.has_run]
    if missing:
        _say(
            f"No earlier build has current results for {', '.join(missing)}. Their pages have "
            "only the stored numbers; `burgers book` without --only runs them."
        )
    chapters |= {chapter.name: chapter for chapter in ran + kept}

    pages = cache_directory() / "pages"
    html = pages / "_build" / "html"
    pages.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(pages.with_suffix(".lock")):  # Builds that share the cache take turns.
        state = staging.stage(book, list(chapters.values()), pages, html)
        _render(book, pages, html, write_all=not only)
        destination.publish(html, out)
        (html / staging.SEAL).write_text(state)


def run(book: Book, chapters: list[Chapter]) -> list[Chapter]:
    """Return the chapters with their outputs, running only those that the store lacks."""
    store = Store(book)
    outputs = {each.name: found for each in chapters if (found := store.load(each)) is not None}
    if outputs:
        _say(f"Unchanged since they last ran: {', '.join(outputs)}.")

    def keep(chapter: Chapter, fresh: Outputs) -> None:
        outputs[chapter.name] = fresh
        store.save(chapter, fresh)

    waiting = [chapter for chapter in chapters if chapter.name not in outputs]
    # The table of claims comes first in the book, but draws on the studies of all the others.
    execution.execute(book, sorted(waiting, key=lambda chapter: chapter.name == "claims"), keep)
    for chapter in chapters:
        if chapter.changed:  # At its defaults a chapter warns on purpose.
            said = [output.get("text", "") for cell in outputs[chapter.name] for output in cell]
            for message in _WARNING.findall("\n".join(said)):
                _say(f"{chapter.name}: warning: {message}")
    return [chapter.with_outputs(outputs[chapter.name]) for chapter in chapters]


def export(book: Book, built: Path, out: Path, *, overwrite: bool) -> None:
    """Write the plain notebooks into `out`, with the outputs of the book in `built` if current."""
    chapters = _kept(book, book.chapters(), built, "standard")
    notebooks = downloads.files(chapters, Links(book, chapters, repository=None))
    left_alone = [name for name in notebooks if (out / name).exists() and not overwrite]
    for name in notebooks.keys() - left_alone:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(out / name) as draft:
            draft.write_text(notebooks[name], encoding="utf-8")
    if out.resolve() != (book.root / "book").resolve():
        book.copy_inputs(out, overwrite=overwrite)
    if left_alone:
        _say(f"Kept {len(left_alone)} notebooks in {out}; --overwrite writes them anew.")


def _kept(book: Book, chapters: list[Chapter], built: Path, scale: str) -> list[Chapter]:
    """Return chapters as the book in `built` ran them, or else with their stored numbers alone."""
    store = Store(book)
    record = built / staging.PARAMETERS
    last = json.loads(record.read_bytes()) if record.is_file() else {}
    kept = []
    for chapter in chapters:
        as_last = chapter.given(last.get(chapter.name, {"scale": scale}))
        if (outputs := store.load(as_last)) is not None:
            kept.append(as_last.with_outputs(outputs))
            continue
        if (outputs := store.load(chapter, "stored")) is None:
            outputs = stored_outputs(chapter)
            store.save(chapter, outputs, "stored")
        kept.append(chapter.with_outputs(outputs, has_run=False))
    return kept


def _render(book: Book, pages: Path, html: Path, *, write_all: bool) -> None:
    """Do what `jupyter-book build -W --keep-going` does with the staged pages.

    Sphinx gets a new process. Its extension for the table of contents looks at every object of its
    process, and fails at a dead weak reference, which any other work may have left there.
    """
    _say("Rendering the pages.")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        faults = pool.submit(_sphinx_faults, book.root, pages, html, write_all).result()
    if faults is not None:
        faults = faults.replace(str(pages), "book")
        faults = _PLACE_IN_A_NOTEBOOK.sub(r".md, cell \g<cell>:", faults)  # People edit NAME.md.
        raise BuildError("Jupyter Book found the faults above in the pages", faults)


def _sphinx_faults(root: Path, pages: Path, html: Path, write_all: bool) -> str | None:
    """Render the pages, and return what Sphinx said if it failed.

    Sphinx reads only those that have changed. Its search forgets the index entries of the pages
    that it does not write, which `write_all` prevents.
    """
    gc.set_threshold(100_000)  # Nearly all that Sphinx makes stays alive, and it ends soon.
    from jupyter_book.sphinx import build_sphinx  # Only this process needs it.

    with contextlib.redirect_stderr(io.StringIO()) as said:
        status = build_sphinx(
            root,
            html,
            noconfig=True,
            path_config=root / "_config.yml",
            confoverrides={"burgers_pages": str(pages), "latex_individualpages": False},
            force_all=write_all,
            quiet=True,
            warningiserror=True,
            keep_going=True,
        )
    if isinstance(status, KeyboardInterrupt):
        raise status
    return said.getvalue() if status else None


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
