"""`burgers book` runs the chapters and renders them; `burgers lab` opens them in JupyterLab."""

import argparse
import importlib.util
import os
import signal
import sys
from pathlib import Path

from burgers.runtime import client

from . import locations
from .building import BuildError

_EXTRA = ("ipykernel", "jupyter_book", "jupytext", "papermill", "sphinx-mathjax-offline")
HTML = Path("_build", "html")


def run(arguments: argparse.Namespace) -> int:
    _require(*_EXTRA)
    from .building.build import build
    from .building.parameters import by_name
    from .building.sources import Book

    book = Book(locations.root())
    parameters = by_name(arguments.parameter)
    if arguments.scheduler is not None:
        client(arguments.scheduler).close()
        os.environ["BURGERS_SCHEDULER"] = arguments.scheduler
    out = arguments.out.expanduser().absolute()
    # A batch system's request to stop is met like Ctrl-C, so that no kernel is left running.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        build(book, out, scale=arguments.scale, only=arguments.only, parameters=parameters)
    except BuildError as failure:
        print(failure.detail, f"burgers book: {failure}", sep="\n", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
    print(f"The book is at {(out / 'index.html').as_uri()}")
    return 0


def open_lab(arguments: argparse.Namespace) -> int:
    _require(*_EXTRA, "jupyterlab")
    from jupyterlab.labapp import LabApp

    from .building.build import export
    from .building.sources import Book

    out = arguments.out.expanduser().absolute()
    export(Book(locations.root()), HTML, out, overwrite=arguments.overwrite)
    LabApp.launch_instance([str(out / "introduction.ipynb"), *arguments.options])
    return 0


def _require(*modules: str) -> None:
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    if missing:
        raise ValueError(
            f"this needs the extra `book`, for {missing[0]} is not installed; "
            'in a clone of the project, run: pip install ".[book]"'
        )
