"""Run studies at the paper's scale and store their results: `python -m burgers.studies`."""

import argparse
import json
import platform
import subprocess
import tempfile
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import xarray as xr

from burgers.runtime import replacing

from ..locations import root
from .common.scales import SCALES
from .common.settings import Settings
from .common.stored import CHAPTERS, STUDIES

_PACKAGES = "burgers", "numpy", "scipy", "numba", "xarray"
_WORTH_COMPRESSING = 500  # Numbers in a variable.


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m burgers.studies",
        description="Run studies and store their results. A stopped run resumes from the cache.",
    )
    parser.add_argument("names", nargs="*", help=f"all by default: {', '.join(STUDIES)}")
    parser.add_argument("--scale", choices=SCALES, default="paper")
    parser.add_argument("--out", type=Path, default=root() / "data", help="default: data/")
    parser.add_argument("--overwrite", action="store_true", help="replace results that exist")
    arguments = parser.parse_args()
    unknown = set(arguments.names) - set(STUDIES)
    if unknown:
        parser.error(f"no study is called {', '.join(sorted(unknown))}")

    arguments.out.mkdir(parents=True, exist_ok=True)
    settings = Settings(arguments.scale)
    versions = {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}
    provenance = {"commit": _commit(), "versions": json.dumps(versions)}
    # A chapter runs in a kernel of its own, so it goes first, while this process is still small.
    for name in sorted(arguments.names or STUDIES, key=lambda name: name not in CHAPTERS):
        path = arguments.out / f"{name}.nc"
        if path.exists() and not arguments.overwrite:
            print(f"{name}: stored already; --overwrite replaces it", flush=True)
            continue
        result = _from_chapter(name, settings) if name in CHAPTERS else STUDIES[name](settings)
        _write(result.assign_attrs(provenance, study=name), path)
        print(f"{name}: stored", flush=True)


def _from_chapter(name: str, settings: Settings) -> xr.Dataset:
    """Run the cells of a chapter that compute through papermill, and return their result."""
    import jupytext
    import nbformat
    import papermill

    chapter = jupytext.read(root() / "book" / f"{CHAPTERS[name]}.md")
    wanted = {"parameters", "computation"}
    chapter.cells = [cell for cell in chapter.cells if wanted & set(cell.metadata.get("tags", []))]
    with tempfile.TemporaryDirectory() as folder:
        notebook = Path(folder, "chapter.ipynb")
        output = Path(folder, "result.nc")
        saving = f"{name}.to_netcdf({str(output)!r}, engine='h5netcdf')"
        chapter.cells.append(nbformat.v4.new_code_cell(saving))
        nbformat.write(chapter, notebook)
        parameters = json.loads(json.dumps(asdict(settings)))  # papermill takes no tuples.
        papermill.execute_notebook(notebook, None, parameters)
        return xr.load_dataset(output, engine="h5netcdf").drop_encoding()


def _write(result: xr.Dataset, path: Path) -> None:
    large = [name for name, values in result.items() if values.size > _WORTH_COMPRESSING]
    encoding = {name: {"zlib": True} for name in large}
    with replacing(path) as draft:
        result.to_netcdf(draft, engine="h5netcdf", encoding=encoding)


def _commit() -> str:
    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=root(), text=True).strip()

    try:
        commit = git("rev-parse", "HEAD")
        changes = git("status", "--porcelain", "--", "burgers", "book")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
    return f"{commit} with changes" if changes else commit


if __name__ == "__main__":
    main()
