"""Running chapters with papermill, two at a time, each in a kernel of its own."""

import contextlib
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import joblib
import papermill
from ipykernel.kernelspec import get_kernel_dict
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from tqdm import tqdm

from ..locations import cache_directory, is_checkout, root
from . import BuildError
from .chapter import Chapter, Outputs
from .sources import Book

# Python heads a warning with its place, and follows it with the line at fault.
_WARNING = re.compile(r"^.*:\d+: (?P<warning>\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)
_FONT_CACHE = re.compile(r"^Matplotlib is building the font cache.*\n", re.MULTILINE)
# Imports and compilers make many objects that stay alive, which the collector would sift in vain.
COLLECT_SELDOM = "__import__('gc').set_threshold(20_000)"
_KERNEL_OPTIONS = ["--log-level=ERROR", f"--InteractiveShellApp.exec_lines={COLLECT_SELDOM}"]


def execute(book: Book, chapters: list[Chapter], keep: Callable[[Chapter, Outputs], None]) -> None:
    """Run the chapters, and hand each to `keep` as it ends. A failure or Ctrl-C ends them all."""
    # A second chapter fills the core that imports and drawing leave idle. At the paper's scale
    # the simulations fill every core, and it would only add its memory.
    is_heavy = any(chapter.scale == "paper" for chapter in chapters)
    at_once = 1 if is_heavy else min(2, joblib.cpu_count())
    stop = threading.Event()
    cells = sum(len(chapter.code) for chapter in chapters)
    with (
        tqdm(total=cells, unit="cell", leave=False, disable=None) as bar,
        ThreadPoolExecutor(at_once) as pool,
    ):
        try:
            runs = {pool.submit(_run, book, chapter, stop, bar): chapter for chapter in chapters}
            for run in as_completed(runs):
                keep(runs[run], run.result())
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def cleaned(outputs: Outputs) -> Outputs:
    """Return `outputs` with each warning only once, and with no path of this machine in a text."""
    places = {root(), cache_directory(), Path.home(), sys.prefix, sys.base_prefix}
    starts = [re.escape(str(place)) for place in (*places, tempfile.gettempdir())]
    longest_first = "|".join(sorted(starts, key=len, reverse=True))
    folders = re.compile(rf"(?<![\w/])(?:{longest_first})(?:[/\\][^\s/\\'\"]+)*[/\\]")
    heard = set()

    def once(raw: re.Match[str]) -> str:
        is_new = raw["warning"] not in heard
        heard.add(raw["warning"])
        return raw["warning"] if is_new else ""

    def clean(output: dict[str, Any]) -> dict[str, Any] | None:
        if "data" in output and "text/plain" in output["data"]:
            output["data"]["text/plain"] = folders.sub("", output["data"]["text/plain"])
        if "text" not in output:
            return output
        text = folders.sub("", _WARNING.sub(once, _FONT_CACHE.sub("", output["text"])))
        return output | {"text": text} if text else None

    return [list(filter(None, map(clean, cell))) for cell in outputs]


def _run(book: Book, chapter: Chapter, stop: threading.Event, bar: tqdm) -> Outputs:
    started = time.monotonic()
    begun = []

    def count(cell: Any, **_: Any) -> None:
        begun.append(cell.source.partition("\n")[0])
        bar.set_description(chapter.name)
        bar.update()

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book.copy_inputs(Path(scratch))
        beside = Path(scratch, chapter.name).parent
        beside.mkdir(exist_ok=True)
        try:
            executed = papermill.execute_notebook(
                chapter.notebook,
                None,
                progress_bar=False,
                kernel_manager_class=_kernel_in(beside, stop, bar),
                shutdown_kernel="immediate",
                on_cell_execute=count,
            )
        except (papermill.PapermillExecutionError, RuntimeError) as error:
            raise _failure(chapter, begun, error) from None
    bar.write(f"{chapter.name}: ran in {time.monotonic() - started:.0f} s", file=sys.stderr)
    return cleaned([cell.outputs for cell in Chapter(chapter.name, executed).code])


def _kernel_in(directory: Path, stop: threading.Event, bar: tqdm) -> type[AsyncKernelManager]:
    """Return the manager of a kernel that runs this very library, and that ends at `stop`."""
    progress = directory / ".progress"  # A simulation's bar goes beside ours, and not on the page.
    # The library's own threads fill the cores; those of BLAS would only spin beside them.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    environment |= {"PYTHONUTF8": "1", "NO_COLOR": "1", "BURGERS_PROGRESS": str(progress)}
    environment["IPYTHONDIR"] = str(directory / ".ipython")  # Without a user's start-up files.
    if environment.get("BURGERS_CACHE"):  # It may be relative.
        environment["BURGERS_CACHE"] = str(cache_directory().parent)
    if is_checkout():  # It need not be the copy that is installed.
        paths = [str(root()), str(root() / "book"), os.environ.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))

    def watch(process: Any) -> None:
        while process.poll() is None:
            if stop.wait(0.5):
                process.kill()  # Compiled code would not heed an interrupt.
                return
            with contextlib.suppress(OSError):  # No simulation has begun, or the chapter has ended.
                latest = progress.read_text("utf-8", "replace").rpartition("\n")[2]
                bar.set_postfix_str(re.sub(r"\|.*\||\x1b\[A", "", latest).strip())

    class Kernel(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec:
            """This Python, whichever kernels are registered, if any."""
            return KernelSpec(**get_kernel_dict(_KERNEL_OPTIONS))

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options | {"cwd": directory, "env": environment})
            process = self.provisioner.process  # type: ignore[union-attr]
            threading.Thread(target=watch, args=[process], daemon=True).start()

    return Kernel


def _failure(chapter: Chapter, begun: list[str], error: Exception) -> Exception:
    """Return the error for a cell that raised one, or whose kernel died."""
    kind = getattr(error, "ename", type(error).__name__)
    message = getattr(error, "evalue", None) or str(error)
    if kind == "ConnectionError":  # The cluster's fault, and not the cell's.
        return ConnectionError(message)
    named = chapter.parameters.keys() & re.findall(r"\w+", message)
    if kind == "ValueError" and named - {"scale"}:  # The request's fault.
        return ValueError(f"{chapter.name}: {message}")
    given = f", with {chapter.changed}," if chapter.changed else ""
    place = f" in code cell {len(begun)} (`{begun[-1]}`)" if begun else ""
    summary = f"chapter {chapter.name}{given} failed{place}: {kind}: {message}"
    return BuildError(summary, "\n".join(getattr(error, "traceback", [])))
