"""Give nbval the tolerances of tolerance.py, and pass what it computed on to the book."""

import functools
import json
import tempfile
from pathlib import Path

import pytest
from nbval.plugin import IPyNbCell

from burgers_book.building.execution import COLLECT_SELDOM, cleaned
from burgers_book.building.sources import Book
from burgers_book.building.store import Store
from burgers_book.locations import root
from tests.baselines.refresh import path_of, smoke_chapters
from tests.baselines.tolerance import agree, agree_within_errors, compared, text_of

BOOK = Book(root())
STORE = Store(BOOK)
_SCRATCH = pytest.StashKey[tempfile.TemporaryDirectory]()
_PASSED = pytest.StashKey[list]()


def pytest_itemcollected(item):
    if isinstance(item, IPyNbCell):
        item.compare_outputs = functools.partial(_compare_with_tolerance, item)
        item.output_timeout = 60  # nbval's five seconds can pass on a busy machine.


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """Move each new kernel to a directory of its own, as the build does: chapters write files."""
    result = yield
    if isinstance(item, IPyNbCell) and _SCRATCH not in item.parent.stash:
        scratch = tempfile.TemporaryDirectory()
        item.parent.stash[_SCRATCH] = scratch
        item.parent.addfinalizer(scratch.cleanup)
        BOOK.copy_inputs(Path(scratch.name))
        item.parent.kernel.kc.execute(COLLECT_SELDOM, silent=True)
        item.parent.kernel.kc.execute(f"__import__('os').chdir({scratch.name!r})", silent=True)
    return result


def _compare_with_tolerance(item, fresh, stored):
    """Let each output that is near enough stand as its baseline; nbval reports the others."""
    fresh = compared(fresh)
    chaotic = item.cell.metadata.get("chaotic", [])
    for position, (old, new) in enumerate(zip(stored, fresh, strict=False)):
        near = agree_within_errors if position in chaotic else agree
        if near(text_of(old), text_of(new)):
            fresh[position] = old
    return IPyNbCell.compare_outputs(item, fresh, stored)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Store the outputs of a notebook that passed, so that the smoke book need not run it again."""
    result = yield
    if isinstance(item, IPyNbCell):
        passed = item.parent.stash.setdefault(_PASSED, [])
        passed.append((item.cell.source, item.test_outputs))
        if len(passed) == len(item.parent.nb.cells):
            _store(item.path, passed)
    return result


def _store(path, passed):
    """Take the source and the outputs of each cell."""
    code, outputs = zip(*json.loads(json.dumps(passed)), strict=True)
    for chapter in smoke_chapters():
        if path_of(chapter) == path and list(code) == [cell.source for cell in chapter.code]:
            STORE.save(chapter, cleaned(outputs))
