"""Run independent tasks on this machine's cores or on a cluster, with the results in order."""

import functools
import math
import os
import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from . import checks, cluster
from .digest import VERSIONS
from .notices import ignoring, warn
from .progress import progress

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_AHEAD = 8  # Results for each thread that may wait for their turn, behind a slow one.


class Executor(Protocol):
    """A Dask client, or anything else that hands out futures."""

    def submit(self, function: Any, /, *arguments: Any) -> Any: ...


@dataclass
class _Task:
    """A running task's line to the caller: how far it is, and whether it is still wanted."""

    is_cancelled: Callable[[], bool] | None
    advance: Callable[[float], object] | None = None  # A task on a cluster has no bar.
    threads: int = 1  # that it may use
    done: float = 0.0

    def report(self, share: float) -> None:
        if self.is_cancelled and self.is_cancelled():
            raise CancelledError
        share = min(share, 1 - self.done)
        self.done += share
        if self.advance:
            self.advance(share)


_task_in_hand: ContextVar[_Task | None] = ContextVar("task", default=None)


def ordered_map(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    description: str,
    executor: Executor | None = None,
    *,
    portable: bool = True,
) -> Iterator[_Result]:
    """Yield `function(item)` for each item, in order, with a bar that bears the `description`.

    Without an `executor`, tasks go to the Dask scheduler that BURGERS_SCHEDULER names, or else to
    threads. Tasks that are not `portable`, such as those that write into shared arrays, stay here.
    A map within a task shares that task's threads. If a task fails or the reader gives up, the
    other tasks stop at their next `checkpoint`.
    """
    parent = _task_in_hand.get()
    if parent is None and executor is None and (is_withdrawn := cluster.cancellation()):
        # Somebody's own Dask task keeps its work: if it waited for others, they might never start.
        parent = _Task(is_withdrawn)
    if parent is not None:
        yield from _here(function, items, parent)
        return
    address = os.environ.get("BURGERS_SCHEDULER")
    if executor is None and portable and address:
        executor = cluster.client(address)
    with progress(description) as bar:
        if executor is None or isinstance(executor, ThreadPoolExecutor):
            whole = _Task(_interruption(), bar.update, thread_count())
            yield from _here(function, items, whole, executor)
            return
        # Dask would take equal tasks of two callers for one, and either could then cancel it.
        guest = functools.partial(_run_as_guest, function, VERSIONS.copy(), uuid.uuid4())
        futures = (executor.submit(functools.partial(guest, item)) for item in items)
        with cluster.naming_loss(executor):
            for result, raised in _in_order(futures, len(items)):
                for warning in raised:
                    warn(warning)
                bar.update(1 / len(items))
                yield result


def checkpoint(share: float = 0.0) -> None:
    """Report `share` of the task in hand as done. Leave the task if its caller has given up."""
    if task := _task_in_hand.get():
        task.report(share)


def thread_count() -> int:
    """Return BURGERS_THREADS, or else the number of cores that this process may use."""
    from joblib import cpu_count  # Its import is slow, and many programs never come here.

    asked = os.environ.get("BURGERS_THREADS") or str(cpu_count())
    return checks.whole("BURGERS_THREADS", int(asked) if asked.isdecimal() else asked)


def _here(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    parent: _Task,
    pool: Executor | None = None,
) -> Iterator[_Result]:
    """Run in this process, as parts of `parent`."""
    stop = threading.Event()

    def run(item: _Item) -> _Result:
        task = _Task(
            is_cancelled=stop.is_set,
            advance=lambda share: parent.report(share / len(items)),
            threads=math.ceil(parent.threads / len(items)),
        )
        return _run(function, item, task)

    if pool is None and min(parent.threads, len(items)) <= 1:
        yield from map(run, items)
        return
    with ThreadPoolExecutor(parent.threads) as own:
        futures = ((pool or own).submit(copy_context().run, run, item) for item in items)
        try:
            yield from _in_order(futures, len(items) if pool else _AHEAD * parent.threads)
        finally:
            stop.set()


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
        for future in pending:
            future.cancel()


def _run(function: Callable[[_Item], _Result], item: _Item, task: _Task) -> _Result:
    token = _task_in_hand.set(task)
    try:
        checkpoint()
        result = function(item)
        checkpoint(1.0)
        return result
    finally:
        _task_in_hand.reset(token)


def _run_as_guest(
    function: Callable[[_Item], _Result], versions: dict[str, str], _caller: uuid.UUID, item: _Item
) -> tuple[_Result, list[Warning]]:
    """Run in another process, and bring its warnings home."""
    # The caller would store the numbers of older code as current.
    if any(VERSIONS.get(name, digest) != digest for name, digest in versions.items()):
        raise ValueError(
            "a worker runs another version of burgers; install this one and restart it"
        )
    with ignoring(Warning) as raised:
        return _run(function, item, _Task(cluster.cancellation())), raised


def _interruption() -> Callable[[], bool]:
    """Return a test for a Ctrl-C that has reached the top level since now.

    One that strikes the reader between two results leaves the map open, held by the traceback.
    """
    before = getattr(sys, "last_value", None)
    is_main = threading.current_thread() is threading.main_thread()

    def is_interrupted() -> bool:
        latest = getattr(sys, "last_value", None)
        return is_main and latest is not before and isinstance(latest, KeyboardInterrupt)

    return is_interrupted
