"""In a downloaded notebook, numbers and tables are held until the text asks for them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xarray import Dataset

from ..filing.results import HOLDERS, Results
from ._filing import display


def hold() -> None:
    """From now on, keep numbers, sentences and tables until `show` or `say` asks for them.

    A figure still appears under the cell that draws it.
    """
    HOLDERS[:] = [Results()]


def show(*keys: str) -> None:
    """Show the tables and sentences that are held under `keys`."""
    for views in _held().displayed(keys):
        display(views)


def say(template: str) -> None:
    """Show Markdown in which each ``{{key}}`` is the number or the words held under that key."""
    display(_held().filled(template.strip()))


def save(variables: Mapping[str, Any], folder: str | Path) -> None:
    """Write each dataset among a notebook's `variables` to ``folder/NAME.nc``.

    Called as ``save(globals(), "results")``. An empty `folder` saves nothing. The stored results,
    which name the commit that made them, are left out, and so are their parts.
    """
    for name, value in variables.items():
        is_computed = isinstance(value, Dataset) and "commit" not in value.attrs
        if folder and is_computed and not name.startswith("_"):
            os.makedirs(folder, exist_ok=True)
            value.to_netcdf(Path(folder, f"{name}.nc"))


def _held() -> Results:
    if not HOLDERS:
        raise ValueError("nothing is held: run the cell with notebook.hold() and those after it")
    return HOLDERS[-1]
