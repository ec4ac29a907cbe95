"""Warnings that point at the user's line, and that one thread can hold back.

`warnings.catch_warnings` changes the filters of the whole process. Where threads overlap, it loses
the warnings of the others, and can leave its filter behind for good.
"""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_OUR_PACKAGES = "burgers", "burgers_book"
# The categories and the list of each open block of `ignoring`, the innermost first.
_blocks: ContextVar[tuple[tuple[tuple[type[Warning], ...], list[Warning]], ...]]
_blocks = ContextVar("blocks", default=())


def warn(warning: Warning) -> None:
    """Issue `warning` at the line that called the library, unless `ignoring` holds it back."""
    for categories, held in _blocks.get():
        if isinstance(warning, categories):
            held.append(warning)
            return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def ignoring(*categories: type[Warning]) -> Iterator[list[Warning]]:
    """Hold back the library's warnings of these kinds, and yield the list that receives them.

    It applies to this thread, and to the tasks that the block starts through `ordered_map`.
    """
    held: list[Warning] = []
    token = _blocks.set(((categories, held), *_blocks.get()))
    try:
        yield held
    finally:
        _blocks.reset(token)
