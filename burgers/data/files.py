"""Trajectories as NetCDF files, and telling our files from others. Nothing is pickled."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..runtime import VERSION, checks
from ..runtime.atomic import require_writable, write
from . import xarray_form
from .trajectories import Trajectories

_IN_USE = re.compile("unable to lock file|already open for write")
_NO_FILTER = re.compile("plugin|filter.* not registered|can't open directory")


def save_trajectories(data: Trajectories, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    require_writable(path, overwrite=overwrite)
    size = data.u.nbytes + (0 if data.force is None else data.force.nbytes)
    require_room_to_save(size, "save a few runs or a window at a time, as in data[:8].save(...)")
    dataset = xarray_form.split_complex(xarray_form.to_dataset(data))
    dataset.attrs["burgers_version"] = VERSION
    checked = {name: {"fletcher32": True} for name in dataset if dataset[name].size}
    # HDF5 does not recover from a full disk, so it writes to memory and Python to the disk.
    write(path, dataset.to_netcdf(engine="h5netcdf", encoding=checked), overwrite=overwrite)


def require_room_to_save(size: float, remedy: str) -> None:
    """Refuse trajectories of `size` bytes if they, a padded copy and their file do not fit."""
    checks.fits_in_memory("saving these trajectories", 3 * size, remedy)


def holds_model(path: str | os.PathLike[str]) -> bool:
    """Tell whether the file starts as a JSON object does."""
    with open(path, "rb") as file:
        return file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def holds_trajectories(path: str | os.PathLike[str]) -> bool:
    """Tell whether the file is marked as trajectories that `save` wrote."""
    import h5py

    if not h5py.is_hdf5(path):
        return False
    with naming_damage(path), open_hdf5(path) as file:
        mark = file.attrs.get("format")
    return attribute_text(mark) == xarray_form.FORMAT


def attribute_text(value: object) -> str:
    """Return an attribute as text: HDF5 and NetCDF-3 may give it as bytes."""
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


@contextmanager
def naming_damage(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever a parser raises into one line that names the file and the cause."""
    try:
        yield
    except (PermissionError, Warning):
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        if _NO_FILTER.search(detail):
            verdict = "uses a compression that h5py lacks, such as zstd; `pip install hdf5plugin`"
        elif _IN_USE.search(detail):
            verdict = "is open in the program that writes it, or that did not close it; let it end"
        else:
            verdict = f"is cut off, damaged or in another format ({detail}); copy or write it again"
        raise ValueError(f"{path} {verdict}") from error


def open_hdf5(path: str | os.PathLike[str]) -> Any:
    """Open a file to read it, also while its writer holds the lock."""
    import h5py

    with suppress(ImportError):
        import hdf5plugin  # noqa: F401 (importing it registers its filters)
    try:
        return h5py.File(path)
    except OSError as error:
        if not _IN_USE.search(str(error)):
            raise
    return h5py.File(path, locking=False, swmr=True)


def load_trajectories(path: Path) -> Trajectories:
    """Return the content of a file that `save_trajectories` wrote."""
    import h5py

    with naming_damage(path), open_hdf5(path) as file:
        # `to_xarray` once gave this layout without a version.
        version = np.ravel(file.attrs.get("format_version", 1))[0]
        size = sum(item.nbytes for item in file.values() if isinstance(item, h5py.Dataset))
    require_known_version(path, version, xarray_form.NEWEST_VERSION)
    remedy = "open it with xarray, and pass a part of it to Trajectories.from_xarray"
    checks.fits_in_memory(f"loading {path}", 2 * size, remedy)
    import xarray as xr

    with naming_damage(path):
        dataset = xr.load_dataset(path, engine="h5netcdf")
    try:
        return xarray_form.from_dataset(dataset)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} does not hold valid trajectories: {error}") from None


def require_known_version(path: Path | str, stated: object, newest: int) -> None:
    """Refuse a file whose format is newer than this release."""
    version = checks.whole(f"{path}: format_version", stated)
    if version > newest:
        raise ValueError(
            f"{path} has format version {version}, from a newer burgers; this one reads up to "
            f"version {newest}, so get a later one from the repository that this one came from"
        )
