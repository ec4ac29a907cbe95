"""Progress of long work, with the time remaining.

A bar appears where somebody watches: in a terminal, and in a notebook that a person runs. The
variable BURGERS_PROGRESS overrides this. It is "off", or "on" for a bar wherever stderr leads, or
the name of a file to which the bar is appended.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

with warnings.catch_warnings(action="ignore"):  # In a notebook, it advertises ipywidgets.
    from tqdm.auto import tqdm

_BAR = "{l_bar}{bar}| {elapsed} so far, {remaining} left"


@contextmanager
def progress(description: str) -> Iterator[tqdm]:
    """Yield a bar that runs from 0 to 1. It stays hidden if the work is brief."""
    asked = os.environ.get("BURGERS_PROGRESS", "")
    is_file = asked not in ("", "on", "off", "0", "1")
    # With None, tqdm itself asks whether stderr is a terminal.
    is_off = asked in ("off", "0") if asked else _is_unattended_notebook()
    with (
        open(asked, "a", encoding="utf-8") if is_file else nullcontext() as file,
        tqdm(
            desc=description,
            total=1.001,  # Rounding must not carry the bar past its end.
            file=file,
            disable=is_off,
            leave=False,
            delay=2,
            bar_format=_BAR,
        ) as bar,
    ):
        yield bar


def _is_unattended_notebook() -> bool | None:
    """Tell whether the front end takes no input, as papermill and nbval; None outside notebooks."""
    try:
        request = sys.modules["IPython"].get_ipython().kernel.get_parent()
        return not request["content"]["allow_stdin"]
    except (KeyError, AttributeError):
        return None
