"""The register of studies, and their results at the paper's scale in data/."""

import functools
import re
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict
from typing import Any

import xarray as xr

from burgers.runtime import checks

from ...cache import cached
from ...locations import root
from .settings import Settings
from .sweep import in_turn

Study = Callable[..., xr.Dataset]  # Takes `Settings`, and perhaps options of its own by name.
STUDIES: dict[str, Study] = {}
CHAPTERS: dict[str, str] = {}  # The page in book/ of each result that a chapter computes.

_COMPUTING_CELL = re.compile(r"^:tags: \[.*\bcomputation\b.*\]\n((?s:.*?))^```", re.MULTILINE)


def study(function: Study) -> Study:
    """Cache a study, label its result with the settings, and list it among those to be stored."""
    remembered = cached(function)

    @functools.wraps(function)
    def labelled_study(settings: Settings, **options: Any) -> xr.Dataset:
        _require_settings(settings)
        # At the paper's scale one case fills the cores, and several would fill the memory too.
        with in_turn() if settings.scale == "paper" else nullcontext():
            return remembered(settings, **options).assign_attrs(settings.attributes)

    STUDIES[function.__name__] = labelled_study
    return labelled_study


def in_chapter(chapter: str, name: str) -> Study:
    """Return the study whose only code is a chapter's cells with the tag `computation`.

    They are run in order, with the settings as their parameters, until one has assigned `name`.
    """

    def run_cells(settings: Settings) -> xr.Dataset:
        _require_settings(settings)
        page = (root() / "book" / f"{chapter}.md").read_text(encoding="utf-8")
        return _assigned(name, _COMPUTING_CELL.findall(page), settings)

    run_cells.__name__ = name
    run_cells.__doc__ = f"Return `{name}` as the cells of :doc:`/{chapter}` compute it."
    CHAPTERS[name] = chapter
    STUDIES[name] = run_cells
    return run_cells


def stored(wanted: Study | str) -> xr.Dataset:
    """Return the result of a study at the paper's scale and settings, as it is kept in data/.

    Its attributes name the settings, the commit and the versions that made it.
    """
    name = checks.one_of("study", getattr(wanted, "__name__", wanted), STUDIES)
    return xr.load_dataset(root() / "data" / f"{name}.nc", engine="h5netcdf")


def code_links() -> dict[str, str]:
    """Return, for each study, the MyST of a link from a chapter to the code that computes it."""
    links = {name: f"{{py:func}}`{name} <burgers.studies.{name}>`" for name in STUDIES}
    return links | {name: f"{{doc}}`{name} <{page}>`" for name, page in CHAPTERS.items()}


@cached
def _assigned(name: str, cells: list[str], settings: Settings) -> xr.Dataset:
    variables = asdict(settings)
    for cell in cells:
        if name not in variables:
            exec(cell, variables)
    return variables[name]


def _require_settings(settings: object) -> None:
    if not isinstance(settings, Settings):
        raise ValueError(f"settings={settings!r} is not a burgers.studies.Settings")
