"""Numba's cache on disk, kept sound and current.

Numba would run damaged machine code, and never removes any. It chooses the folder: __pycache__, or
the user's cache for a read-only installation. Each variant of a kernel has three files there: two
of Numba's, and our *seal*, which holds their checksum.
"""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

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
    if dispatcher.stats.cache_misses:
        with suppress(OSError):
            seal.write_bytes(_checksum(folder, stem))
            for outdated in set(folder.glob(f"*.{name}.*")) - set(folder.glob(f"*.{version}.*")):
                outdated.unlink()
    dispatcher.disable_compile()
    return dispatcher


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]


def _numbas_files(folder: Path, stem: str) -> list[Path]:
    return sorted(folder.glob(f"*.{stem}-*.nb[ic]"))


def _checksum(folder: Path, stem: str) -> bytes:
    contents = b"".join(path.read_bytes() for path in _numbas_files(folder, stem))
    return hashlib.sha256(contents).digest()
