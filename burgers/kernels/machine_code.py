"""Numba's cache on disk, kept sound and small.

Numba would run damaged machine code, and never removes any. It chooses the folder: __pycache__, or
the user's cache for a read-only installation. Each variant of a kernel has three files there: two
of Numba's, and our *seal*, which holds their checksum and is touched at each use.
"""

import hashlib
import os
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

MOST_BYTES = 32_000_000  # For the variants of one kernel. That of a closure takes about 200 kB.
_DIGITS = 12


def compiled(entry: Any, signature: Any, name: str, source: str, variant: str) -> Any:
    """Compile `entry`, or load it.

    `source` tells a version of the kernel `name`'s code, and `variant` all else that it depends on.
    """
    version = f"{name}.{_digest(source)}"
    stem = f"{version}.{_digest(variant)}"
    entry.__qualname__ = stem  # Numba names its files after this.
    try:
        dispatcher = numba.njit(nogil=True, cache=True)(entry)
    except RuntimeError:  # No folder can be written.
        return numba.njit(signature, nogil=True)(entry)
    folder = Path(str(dispatcher.stats.cache_path))
    seal = folder / f"checksum.{stem}"
    try:
        if not seal.exists() or seal.read_bytes() != _checksum(folder, stem):
            for path in _numbas_files(folder, stem):
                path.unlink()
        dispatcher.compile(signature)
    except OSError:  # A full disk, or another process at the same files.
        return numba.njit(signature, nogil=True)(entry)
    with suppress(OSError):
        if dispatcher.stats.cache_misses:
            seal.write_bytes(_checksum(folder, stem))
            _remove_older_versions(folder, name, version)
            _remove_least_used(folder, version)
        else:
            os.utime(seal)
    dispatcher.disable_compile()
    return dispatcher


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]


def _numbas_files(folder: Path, stem: str) -> list[Path]:
    return sorted(folder.glob(f"*.{stem}-*.nb[ic]"))


def _checksum(folder: Path, stem: str) -> bytes:
    contents = b"".join(path.read_bytes() for path in _numbas_files(folder, stem))
    return hashlib.sha256(contents).digest()


def _remove_older_versions(folder: Path, name: str, version: str) -> None:
    for path in list(folder.glob(f"*.{name}.*")):
        if f".{version}." not in path.name:
            path.unlink(missing_ok=True)


def _remove_least_used(folder: Path, version: str) -> None:
    """Keep the variants that were used last, as many as fit into `MOST_BYTES`, and at least one."""
    variants: dict[str, dict[Path, os.stat_result]] = defaultdict(dict)
    for path in folder.glob(f"*.{version}.*"):
        variant = path.name.partition(f".{version}.")[2][:_DIGITS]
        variants[variant][path] = path.stat()

    def last_use(files: dict[Path, os.stat_result]) -> int:
        return max(status.st_mtime_ns for status in files.values())

    total = 0
    for rank, files in enumerate(sorted(variants.values(), key=last_use, reverse=True)):
        total += sum(status.st_size for status in files.values())
        if total > MOST_BYTES and rank > 0:
            for path in files:
                path.unlink(missing_ok=True)
