"""The outputs of notebooks that have run, kept under a hash of all that they depend on."""

import contextlib
import gzip
import hashlib
import importlib.metadata
import json
import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import burgers

from ..cache import VERSION
from ..internals import machine, replacing
from ..locations import cache_directory
from .chapter import Chapter
from .sources import Book

_PACKAGE = Path(burgers.__file__).resolve().parent
_BOOKS_CODE = Path(__file__).resolve().parents[1]
_KEPT_PER_CHAPTER = 8


def fingerprint(book: Book) -> str:
    """Return a hash of the library's source, its dependencies' versions and the book's data."""
    versions = [VERSION, importlib.metadata.version("matplotlib")]
    # Some chapters time their models, so outputs do not carry over to another CPU.
    digest = hashlib.sha256(repr([versions, machine.cpu_name()]).encode())
    groups = [
        _files(_PACKAGE, "*.py"),
        _files(_BOOKS_CODE, "*.py"),
        _files(_BOOKS_CODE, "*.mplstyle"),
        _files(book.root / "data", "*"),
        book.inputs(),
    ]
    for files in groups:
        for name, path in files.items():
            digest.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


@dataclass(frozen=True)
class Store:
    """What chapters gave, for one state of the library. Prose is in no key, so it edits freely.

    Attributes:
        fingerprint: That state.
        shelf: The folder of the cache: by default, the one for the `Outputs` of whole runs.
    """

    fingerprint: str
    shelf: str = "notebooks"

    def key(self, chapter: Chapter) -> str:
        inputs = [self.fingerprint, *(cell.source for cell in chapter.code)]
        return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:32]

    def __contains__(self, chapter: Chapter) -> bool:
        return os.path.isfile(self._path(chapter))

    def load(self, chapter: Chapter) -> Any:
        """Return what was saved, or None if there is nothing or its checksum fails."""
        try:
            return json.loads(gzip.decompress(self._path(chapter).read_bytes()))
        except (OSError, EOFError, ValueError, zlib.error):
            return None

    def save(self, chapter: Chapter, content: Any) -> None:
        path = self._path(chapter)
        # The cache may be full or read-only, or another build may be tidying: that costs only time.
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                draft.write_bytes(gzip.compress(json.dumps(content).encode(), compresslevel=1))
            entries = sorted(path.parent.iterdir(), key=lambda entry: entry.stat().st_mtime)
            for old in entries[:-_KEPT_PER_CHAPTER]:
                old.unlink()

    def _path(self, chapter: Chapter) -> Path:
        return cache_directory() / self.shelf / chapter.name / f"{self.key(chapter)}.json.gz"


def _files(directory: Path, pattern: str) -> dict[str, Path]:
    files = {}
    for path in sorted(directory.rglob(pattern)):
        if path.is_file() and path.suffix != ".md" and not path.name.startswith("."):
            files[path.relative_to(directory).as_posix()] = path
    return files
