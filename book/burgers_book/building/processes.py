"""Child processes that run this very library, and that end at once when the build does."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from ..locations import cache_directory, is_checkout, root


@contextlib.contextmanager
def python(arguments: list[str], log: Path, **settings: str) -> Iterator[subprocess.Popen[bytes]]:
    """Start Python with `settings` in its environment; on leaving, kill it and what it started."""
    with (
        log.open("wb") as output,
        subprocess.Popen(
            [sys.executable, "-P", *arguments],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=_environment() | settings,
            start_new_session=True,  # Ctrl-C goes to the builder alone, which then ends the rest.
        ) as process,
    ):
        try:
            yield process
        finally:
            if process.poll() is None:
                _kill_with_descendants(process)


def _environment() -> dict[str, str]:
    environment = dict(os.environ)
    # The library's own threads fill the cores; those of BLAS would only spin beside them.
    environment.setdefault("OPENBLAS_NUM_THREADS", "1")
    environment |= {"PYTHONUTF8": "1", "NO_COLOR": "1"}
    if environment.get("BURGERS_CACHE"):  # It may be relative, and the kernels start elsewhere.
        environment["BURGERS_CACHE"] = str(cache_directory().parent)
    if is_checkout():  # It need not be the copy that is installed.
        paths = [str(root()), str(root() / "book"), os.environ.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return environment


def _kill_with_descendants(process: subprocess.Popen[bytes]) -> None:
    descendants = []
    with contextlib.suppress(psutil.NoSuchProcess):
        descendants = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for descendant in descendants:
        with contextlib.suppress(psutil.NoSuchProcess):
            descendant.kill()
