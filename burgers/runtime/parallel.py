"""Run independent tasks on this machine's cores or on a cluster, with the results in order."""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from . import checks, cluster, machine
from .notices import recording, warn
from .progress import progress

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_current = threading.local()
_AHEAD = 8  # Results for each thread that may wait for their turn, behind a slow one.


class Executor(Protocol):
    """A Dask client, or anything else that hands out futures."""

    def submit(self, function: Any, /, *arguments: Any) -> Any: ...


def _never() -> bool:
    return False


def _tell_nobody(share: float) -> None:
    """A task on a cluster has no bar."""


@dataclass
class _Task:
    """A running task's line to the caller: how far it is, and whether it is still wanted."""

    is_cancelled: Callable[[], bool]
    advance: Callable[[float], object] = _tell_nobody
    threads: int = 1  # that it may use
    done: float = 0.0

    def report(self, share: float) -> None:
        if self.is_cancelled():
            raise CancelledError
        share = max(min(share, 1 - self.done), 0)
        self.done += share
        self.advance(share)


def ordered_map(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    description: str,
    executor: Executor | None = None,
    *,
    portable: bool = True,
) -> Iterator[_Result]:
    """Yield `function(item)` for each item. A map within a task shares that task's threads.

    Without an `executor`, tasks go to the Dask scheduler that BURGERS_SCHEDULER names, or else to
    threads. Tasks that are not `portable`, such as those that write into shared arrays, stay here.
    """
    parent = _task_in_hand()
    if parent is None and executor is None:
        parent = _foreign_dask_task()
    if parent is not None:
        yield from _here(function, items, parent)
        return
    address = os.environ.get("BURGERS_SCHEDULER")
    if executor is None and portable and address:
        executor = cluster.client(address)
    with progress(len(items), description) as bar:
        if executor is None or isinstance(executor, ThreadPoolExecutor):
            scale = 0.999 * len(items)  # Rounding must not carry the bar past its end.
            whole = _Task(_interruption(), lambda share: bar.update(share * scale), thread_count())
            yield from _here(function, items, whole, executor)
            return
        for result, raised in _elsewhere(function, items, executor):
            for warning in raised:
                warn(warning)
            bar.update()
            yield result


def checkpoint(share: float = 0.0) -> None:
    """Report `share` of the task in hand as done. Leave the task if its caller has given up."""
    task = _task_in_hand()
    if task is not None:
        task.report(share)


def thread_count() -> int:
    """Return BURGERS_THREADS, or else the number of cores that this process may use."""
    asked = os.environ.get("BURGERS_THREADS")
    if asked:
        return checks.whole("BURGERS_THREADS", int(asked) if asked.isdecimal() else asked)
    return machine.cores()


def _task_in_hand() -> _Task | None:
    return getattr(_current, "task", None)


def _foreign_dask_task() -> _Task | None:
    """Somebody's own Dask task keeps its work: if it waited for others, they might never start."""
    is_cancelled = cluster.cancellation()
    return None if is_cancelled is None else _Task(is_cancelled)


def _here(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    parent: _Task,
    pool: Executor | None = None,
) -> Iterator[_Result]:
    """Run in this process, as parts of `parent`."""
    stop = threading.Event()

    def part() -> _Task:
        return _Task(
            is_cancelled=lambda: stop.is_set() or parent.is_cancelled(),
            advance=lambda share: parent.report(share / len(items)),
            threads=math.ceil(parent.threads / len(items)),
        )

    if pool is None and min(parent.threads, len(items)) <= 1:
        yield from (_run(function, item, part()) for item in items)
        return
    with ThreadPoolExecutor(parent.threads) as own:
        submit = (pool or own).submit
        futures = (submit(copy_context().run, _run, function, item, part()) for item in items)
        try:
            yield from _in_order(futures, len(items) if pool else _AHEAD * parent.threads)
        finally:
            stop.set()


def _elsewhere(
    function: Callable[[_Item], _Result], items: Sequence[_Item], executor: Executor
) -> Iterator[tuple[_Result, list[Warning]]]:
    """Run in other processes."""
    submit = cluster.submitter(executor)
    code = cluster.code_digest(function)
    futures = (submit(partial(_run_as_guest, function, item, code)) for item in items)
    with cluster.naming_loss(executor):
        yield from _in_order(futures, len(items))


def _in_order(futures: Iterable[Any], ahead: int) -> Iterator[Any]:
    """Yield the results, with up to `ahead` more under way. Cancel those that are left unread."""
    pending: deque[Any] = deque()
    try:
        for future in futures:
            pending.append(future)
            if len(pending) > ahead:
                yield pending[0].result()
                pending.popleft()
        while pending:
            yield pending[0].result()
            pending.popleft()
    finally:
        cluster.cancel(list(pending))


def _run(function: Callable[[_Item], _Result], item: _Item, task: _Task) -> _Result:
    outer = _task_in_hand()
    _current.task = task
    try:
        checkpoint()
        result = function(item)
        checkpoint(1.0)
        return result
    finally:
        _current.task = outer


def _run_as_guest(
    function: Callable[[_Item], _Result], item: _Item, code: str
) -> tuple[_Result, list[Warning]]:
    if code != cluster.code_digest(function):  # The caller would cache its numbers as current.
        raise ValueError(
            "a worker runs another version of burgers; install this one and restart it"
        )
    with recording(silent=True) as raised:
        result = _run(function, item, _Task(cluster.cancellation() or _never))
    return result, raised


def _interruption() -> Callable[[], bool]:
    """Return a test for a Ctrl-C that has reached the top level since now.

    One that strikes the reader between two results leaves the map open, held by the traceback.
    """
    if threading.current_thread() is not threading.main_thread():
        return _never
    before = getattr(sys, "last_value", None)

    def is_interrupted() -> bool:
        latest = getattr(sys, "last_value", None)
        return latest is not before and isinstance(latest, KeyboardInterrupt)

    return is_interrupted
