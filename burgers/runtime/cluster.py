"""What is particular to Dask, which is imported only by those who use it."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .notices import warn

_SECONDS_TO_CONNECT = 10
_clients: dict[str, Any] = {}


def client(address: str) -> Any:
    """Return this process's connection to the Dask scheduler at `address`."""
    if address in _clients and _clients[address].status == "running":
        return _clients[address]
    try:
        from distributed import Client

        connection = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except ImportError:
        raise ValueError("a scheduler needs Dask; run `pip install distributed`") from None
    except (OSError, TypeError, ValueError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {address!r} ({error}); "
            "give the address that `dask scheduler` printed"
        ) from None
    _clients[address] = connection
    if not connection.nthreads():
        warn(UserWarning(f"the Dask scheduler at {address} has no workers yet; waiting for one"))
    return connection


@contextmanager
def naming_loss(executor: Any) -> Iterator[None]:
    """Turn the many errors of a Dask client that has lost its scheduler into one line."""
    try:
        yield
    except (CancelledError, OSError, RuntimeError, TypeError) as error:
        is_lost = "scheduler" in str(getattr(error, "reason", ""))
        if is_lost or getattr(executor, "status", "running") != "running":
            raise ConnectionError(
                "the Dask cluster closed before the work was done; start it and run this again"
            ) from None
        raise


def cancellation() -> Callable[[], bool] | None:
    """In a Dask task, return a test of whether it has been withdrawn. Dask cannot stop a thread."""
    try:
        worker = sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return None
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state == "cancelled" or worker.status.name in ("closing", "closed")
