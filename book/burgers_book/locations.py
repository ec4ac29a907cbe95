"""Where the book's sources, the stored results and the cache are."""

import functools
import os
from pathlib import Path


@functools.cache
def root() -> Path:
    """Return the directory that holds book/ and data/: the wheel's copy, or else the checkout."""
    package = Path(__file__).resolve().parent
    packed = package / "_packed"
    return packed if packed.is_dir() else package.parents[1]


def is_checkout() -> bool:
    return (root() / "pyproject.toml").is_file()


def cache_directory() -> Path:
    """Return the cache, a folder that holds only our own files. It may not exist yet.

    BURGERS_CACHE may name a folder that is in use, so the cache is a folder within it. Without
    that variable it is in a checkout's _build/, or else among the user's caches.
    """
    chosen = os.environ.get("BURGERS_CACHE")
    if chosen:
        return Path(chosen, "burgers_book_cache").expanduser().absolute()
    if is_checkout() and os.access(root(), os.W_OK):
        return root() / "_build" / "cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "burgers").expanduser().absolute()
