"""What computes no number: checks of arguments, atomic writes, warnings, threads and clusters.

A program that builds on the library can use these to behave as the library does.
"""

from . import checks
from .atomic import replacing, require_writable
from .cluster import client
from .digest import source_digest
from .notices import ignoring, warn
from .parallel import checkpoint, ordered_map
from .typed import like, number

VERSION = "0.1.0"

__all__ = [
    "checkpoint",
    "checks",
    "client",
    "ignoring",
    "like",
    "number",
    "ordered_map",
    "replacing",
    "require_writable",
    "source_digest",
    "warn",
]
