"""Warnings that reach the user from a thread, from another machine or out of the cache."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

_OUR_PACKAGES = "burgers", "burgers_book"


class _Recording(NamedTuple):
    heard: list[Warning]
    filters: list[Any]  # Python's, as they were when the recording began.
    is_silent: bool


class _Ignoring(NamedTuple):
    categories: tuple[type[Warning], ...]


# The blocks that are open, the innermost first. A warning passes through them in that order.
_blocks: ContextVar[tuple[_Recording | _Ignoring, ...]] = ContextVar("blocks", default=())


def warn(warning: Warning) -> None:
    """Issue `warning` at the line that called the library, and add it to each open recording."""
    is_silenced = False
    for block in _blocks.get():
        if isinstance(block, _Ignoring):
            if isinstance(warning, block.categories):
                return
            continue
        is_silenced = is_silenced or block.is_silent
        if not _is_filtered_within(block, warning):
            block.heard.append(warning)
    if not is_silenced:
        warnings.warn(warning, stacklevel=_callers_level())


@contextmanager
def recording(*, silent: bool = False) -> Iterator[list[Warning]]:
    """Collect what `warn` is given within the block; if `silent`, to be issued elsewhere."""
    block = _Recording([], list(warnings.filters), silent)
    with _opened(block):
        yield block.heard


@contextmanager
def ignoring(*categories: type[Warning]) -> Iterator[None]:
    """Keep these warnings of ours within the block. Unlike Python's filters, it suits threads."""
    with _opened(_Ignoring(categories)):
        yield


@contextmanager
def _opened(block: _Recording | _Ignoring) -> Iterator[None]:
    token = _blocks.set((block, *_blocks.get()))
    try:
        yield
    finally:
        _blocks.reset(token)


def _is_filtered_within(block: _Recording, warning: Warning) -> bool:
    """Tell whether the recorded code itself chose to ignore the warning."""
    for entry in warnings.filters:
        action, _, category, *_ = entry
        if action == "ignore" and isinstance(warning, category) and entry not in block.filters:
            return True
    return False


def _callers_level() -> int:
    """Return the `stacklevel`, as seen from `warn`, of the first frame that is not ours."""
    frame = inspect.currentframe()
    level = 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        frame = frame.f_back
        level += 1
    return level
