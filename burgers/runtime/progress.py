"""Progress of long work, with the time remaining.

A terminal and a notebook show a bar, which goes when the work is done. A redirected stderr gets one
line a minute. The variable BURGERS_PROGRESS overrides this: it is "off", "on" for a bar on stderr
wherever that leads, or the name of a file. The file is how a chapter's progress reaches the
terminal of `burgers book`, and not the page.
"""

import os
import sys
from pathlib import Path
from typing import Any

from tqdm import tqdm

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} left"
_LINE = "{desc}: {percentage:.0f}%, {elapsed} so far, {remaining} left"
_SECONDS_BEFORE_A_BAR = 2
_SECONDS_BETWEEN_LINES = 60
_OFF = ("off", "0", "false", "no")
_ON = ("on", "1", "true", "yes")


def progress(total: float, description: str) -> tqdm:
    """Return a bar, which stays hidden if the work is brief."""
    options: dict[str, Any] = {"bar_format": _BAR, "delay": _SECONDS_BEFORE_A_BAR}
    destination = _destination()
    if isinstance(destination, _Appender | _NotebookLine | _Log):
        # With a fixed position, tqdm sends no codes that move a terminal's cursor.
        options.update(mininterval=1, ncols=80, position=0)
    if isinstance(destination, _Log):
        seconds = _SECONDS_BETWEEN_LINES
        options.update(bar_format=_LINE, delay=seconds, mininterval=seconds, maxinterval=seconds)
    is_off = destination is None
    return tqdm(
        total=total, desc=description, file=destination, disable=is_off, leave=False, **options
    )


def say(line: str) -> None:
    """Tell the user why there is no progress, where the bar would be."""
    destination = _destination()
    if destination is not None:
        destination.write(f"{line}\n")


def _destination() -> Any:
    """Return what a bar is written to, or None."""
    asked = os.environ.get("BURGERS_PROGRESS", "")
    if asked.lower() in _OFF:
        return None
    if asked.lower() in _ON:
        return sys.stderr
    if asked:
        return _Appender(Path(asked))
    if _is_in_a_notebook():
        return _NotebookLine()
    if sys.stderr is None or sys.stderr.isatty():  # A windowed Python has no stderr.
        return sys.stderr
    return _Log()


def _is_in_a_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Appender:
    """A file that is open only while it is written, so that no bar has to close it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def write(self, text: str) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(text)


class _Log:
    """Whole lines on stderr, without the blanks by which a bar rubs itself out."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)


class _NotebookLine:
    """An output that is replaced in place. On stderr, even an erased bar leaves a pink strip."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self.output: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        content = {"text/plain": text.strip()} if text.strip() else {}
        if self.output is not None:
            self.output.update(content, raw=True)
        elif content:
            self.output = display(content, raw=True, display_id=True)
