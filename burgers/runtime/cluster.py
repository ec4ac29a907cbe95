"""What is particular to Dask, which is imported only by those who use it."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from .code import SOURCES
from .progress import say

_SECONDS_TO_CONNECT = 10
_clients: dict[str, Any] = {}


def client(address: str) -> Any:
    """Return this process's connection to the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler needs Dask; run `pip install distributed`") from None
    if address not in _clients or _clients[address].status != "running":
        try:
            _clients[address] = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, TypeError, ValueError) as error:
            raise ValueError(
                f"no Dask scheduler answers at {address!r} ({error}); "
                "give the address that `dask scheduler` printed"
            ) from None
        if not _clients[address].nthreads():
            say(f"The Dask scheduler at {address} has no workers yet; waiting for one.")
    return _clients[address]


@contextmanager
def naming_loss(executor: Any) -> Iterator[None]:
    """Turn the many errors of a Dask client that has lost its scheduler into one line."""
    try:
        yield
    except (CancelledError, OSError, RuntimeError, TypeError) as error:
        is_lost = "scheduler" in str(getattr(error, "reason", ""))
        if _is_dask(executor, "Client") and (is_lost or executor.status != "running"):
            raise ConnectionError(
                "the Dask cluster closed before the work was done; start it and run this again"
            ) from None
        raise


def submitter(executor: Any) -> Callable[[Callable[[], Any]], Any]:
    """Return the function that hands `executor` a task."""
    # Dask would take equal tasks of two callers for one, and either could then cancel it.
    if _is_dask(executor, "Client"):
        return partial(executor.submit, pure=False)
    return executor.submit


def cancel(futures: list[Any]) -> None:
    """Withdraw tasks; Dask's in one message, however many there are."""
    if futures and _is_dask(futures[0], "Future"):
        if futures[0].client.status == "running":
            futures[0].client.cancel(futures)
    else:
        for future in futures:
            future.cancel()


def cancellation() -> Callable[[], bool] | None:
    """In a Dask task, return a test of whether it has been withdrawn. Dask cannot stop a thread."""
    if "distributed" not in sys.modules:
        return None
    from distributed import get_worker

    try:
        worker = get_worker()
    except ValueError:
        return None
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state == "cancelled" or worker.status.name in ("closing", "closed")


def code_digest(function: Any) -> str:
    """Return a digest of the core library, and of the module of `function` if that is ours."""
    while isinstance(function, partial):
        function = function.func
    library = __name__.partition(".")[0]
    own_module = getattr(function, "__module__", None) or library
    return SOURCES.digest(module for module in (library, own_module) if module in SOURCES)


def _is_dask(thing: object, kind: str) -> bool:
    """Nothing can be Dask's unless Dask has been imported."""
    distributed = sys.modules.get("distributed")
    return hasattr(distributed, kind) and isinstance(thing, getattr(distributed, kind))
