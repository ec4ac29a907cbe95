"""One build of the book, from its sources to a directory of HTML."""

import contextlib
import gc
import importlib
import io
import json
import multiprocessing
import re
import signal
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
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
# In a staged notebook, line 30002 is line 2 of cell 3. People edit NAME.md, and not that.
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

    # Sphinx gets a process of its own. Its extension for the table of contents looks at every
    # object there, and fails at a dead weak reference, which any other work may have left.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as renderer:
        if only:  # In a whole build, those seconds are not worth the memory.
            renderer.submit(_import_ahead)
        ran = run(book, chosen)
        others = [chapter for name, chapter in chapters.items() if name not in names]
        kept = _kept(book, others, out, scale)
        missing = [chapter.name for chapter in kept if not chapter.has_run]
        if missing:
            _say(
                f"No earlier build has current results for {', '.join(missing)}. Their pages "
                "have only the stored numbers; `burgers book` without --only runs them."
            )
        chapters |= {chapter.name: chapter for chapter in ran + kept}
        _render(renderer, book, list(chapters.values()), out, write_all=not only)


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


def _render(
    renderer: Executor, book: Book, chapters: list[Chapter], out: Path, *, write_all: bool
) -> None:
    """Stage the pages, do what `jupyter-book build -W --keep-going` does, and publish them."""
    pages = cache_directory() / "pages"
    html = pages / "_build" / "html"
    pages.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(pages.with_suffix(".lock")):  # Builds that share the cache take turns.
        state = staging.stage(book, chapters, pages, html)
        _say("Rendering the pages.")
        faults = renderer.submit(_sphinx_faults, book.root, pages, html, write_all).result()
        if faults is not None:
            faults = faults.replace(str(pages), "book")
            faults = _PLACE_IN_A_NOTEBOOK.sub(r".md, cell \g<cell>:", faults)
            raise BuildError("Jupyter Book found the faults above in the pages", faults)
        destination.publish(html, out)
        (html / staging.SEAL).write_text(state)


def _import_ahead() -> None:
    """Load what Sphinx will need, while the chapters run."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The builder answers Ctrl-C, and ends us.
    for name in "jupyter_book.sphinx", "myst_nb.sphinx_ext", "burgers.figures", "burgers.studies":
        importlib.import_module(name)


def _sphinx_faults(root: Path, pages: Path, html: Path, write_all: bool) -> str | None:
    """Render the pages, and return what Sphinx said if it failed.

    Sphinx reads only those that have changed. Its search forgets the index entries of the pages
    that it does not write, which `write_all` prevents.
    """
    signal.signal(signal.SIGINT, signal.default_int_handler)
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
