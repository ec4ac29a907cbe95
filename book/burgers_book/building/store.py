"""The outputs of notebooks that have run, kept under a hash of all that they depend on."""

import contextlib
import importlib.metadata
import json
import os
import re
from pathlib import Path

import joblib
from llvmlite.binding import get_host_cpu_name

import burgers
from burgers.runtime import replacing

from ..locations import cache_directory
from .chapter import Chapter, Outputs
from .sources import Book, files_in

_CODE = [Path(burgers.__file__).parent, Path(__file__).parents[1]]
_PACKAGES = "llvmlite", "matplotlib", "numba", "numpy", "pandas", "scikit-learn", "scipy", "xarray"
# Other chapters run these cells too, through the studies.
_COMPUTATION = re.compile(r"^:tags: [^\n]*\bcomputation\b.*?^```$", re.DOTALL | re.MULTILINE)
_KEPT_PER_CHAPTER = 8


def fingerprint(book: Book) -> str:
    """Return a hash of the code and the data that any chapter may depend on."""
    groups = [*map(files_in, [*_CODE, book.root / "data"]), book.inputs()]
    contents = [
        (name, joblib.hash(path.read_bytes()))
        for files in groups
        for name, path in files.items()
        if path.suffix != ".md"
    ]
    computations = _COMPUTATION.findall("\n".join(map(book.text, book.pages)))
    versions = list(map(importlib.metadata.version, _PACKAGES))
    # Some chapters time their models, so outputs do not carry over to another CPU.
    return joblib.hash(json.dumps([contents, computations, versions, get_host_cpu_name()]))


class Store:
    """What chapters gave, for the library as it is now. Prose is in no key, so it edits freely.

    A chapter's `part` is "all" for a whole run, or "stored" for the cells with that tag alone.
    """

    def __init__(self, book: Book) -> None:
        self.book = book
        self.fingerprint = fingerprint(book)

    def load(self, chapter: Chapter, part: str = "all") -> Outputs | None:
        """Return what was saved, or None if there is nothing that can be read."""
        try:
            return json.loads(self._path(chapter, part).read_bytes())
        except (OSError, ValueError):
            return None

    def save(self, chapter: Chapter, outputs: Outputs, part: str = "all") -> None:
        if fingerprint(self.book) != self.fingerprint:  # The library was edited during the run.
            return
        path = self._path(chapter, part)
        with contextlib.suppress(OSError):  # A full cache, or another build's tidying, costs time.
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                draft.write_text(json.dumps(outputs))
            for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-_KEPT_PER_CHAPTER]:
                old.unlink()

    def _path(self, chapter: Chapter, part: str) -> Path:
        cells = [(cell.source, "stored" in cell.metadata.tags) for cell in chapter.code]
        key = joblib.hash(json.dumps([self.fingerprint, part, cells]))
        return cache_directory() / "notebooks" / chapter.name / f"{key}.json"
