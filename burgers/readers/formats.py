"""The arrays in a file or a dataset. `h5py.is_hdf5` or the suffix tells the format."""

import json
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.files import attribute_text, naming_damage, open_hdf5
from ..runtime import checks
from .arrays import Array, decoded
from .names import usual_role
from .options import Options
from .tables import table_arrays

_GROWTH = 4  # By about so much a compressed file grows in memory.
_DEDALUS_GRID = re.compile(r"(?<=^scales/x)/.*|_hash_\w+$")  # What follows the name of a grid.
# SciPy lets a NetCDF attribute of such a name overwrite a field of its own. We need none of them.
_SCIPYS_FIELDS = "data", "dimensions", "fp", "mode", "variables"


def file_arrays(path: Path, open_files: ExitStack, options: Options) -> list[Array]:
    """Return the numeric arrays and attributes. They can be read until `open_files` is closed."""
    import h5py

    suffix = path.suffix.lower()
    if suffix in (".mat", ".npz"):
        size = _GROWTH * path.stat().st_size
        checks.fits_in_memory(f"loading {path}", size, "store it as HDF5, which is read in blocks")
    if suffix == ".mat":
        arrays = _of_matlab(path)
    elif h5py.is_hdf5(path):
        arrays = _of_hdf5(path, open_files)
    elif suffix in (".nc", ".cdf"):
        arrays = _of_netcdf3(path)
    elif suffix in (".npy", ".npz"):
        arrays = _of_numpy(path, open_files)
    else:
        return table_arrays(path, options)
    with naming_damage(path):
        return list(arrays)


def dataset_arrays(dataset: Any) -> Iterator[Array]:
    """Yield the arrays and the attributes of an xarray Dataset."""
    yield from _of_attributes("", dataset.attrs)
    for name, variable in dataset.variables.items():
        # A valid range is in packed units, so it no longer holds once xarray has unpacked the data.
        attributes = {} if "scale_factor" in variable.encoding else variable.attrs
        unit = variable.encoding.get("units", "")
        yield from _of_array(str(name), variable, {"units": unit} | attributes, variable.dims)


def _of_netcdf3(path: Path) -> Iterator[Array]:
    from scipy.io import netcdf_file

    class Contents(netcdf_file):
        def _read_att_array(self) -> dict[str, Any]:
            attributes = super()._read_att_array()
            return {name: attributes[name] for name in attributes if name not in _SCIPYS_FIELDS}

    # SciPy cannot close a map that is in use. So we close the file alone, and the map lasts as long
    # as its arrays do, like that of a .npy file.
    with path.open("rb") as file:
        contents = Contents(file, mmap=True)
    yield from _of_attributes("", contents._attributes)  # noqa: SLF001
    for name, variable in contents.variables.items():
        attributes = variable._attributes  # noqa: SLF001
        yield from _of_array(name, variable.data, attributes, variable.dimensions)


def _of_numpy(path: Path, open_files: ExitStack) -> Iterator[Array]:
    contents = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(contents, np.ndarray):
        yield from _of_array("u", contents, {})
        return
    for name in open_files.enter_context(contents):
        try:
            yield from _of_array(name, contents[name], {})
        except ValueError:  # It holds Python objects, such as the solver's settings.
            if usual_role(name) == "u":
                raise


def _of_matlab(path: Path) -> Iterator[Array]:
    from pymatreader import read_mat

    with warnings.catch_warnings(action="ignore"):  # Of strings and tables, which are not used.
        contents = read_mat(path)
    yield from _of_nested("", contents)


def _of_nested(path: str, value: Any) -> Iterator[Array]:
    """Name the fields of a struct s/u, and the cells of u 1/u, 2/u, as groups would."""
    if isinstance(value, dict):
        for name in sorted(value):
            if not name.startswith("__"):
                yield from _of_nested(f"{path}/{name}", value[name])
    elif isinstance(value, list):
        for number, cell in enumerate(value, 1):
            yield from _of_nested(f"/{number}{path}", cell)
    else:
        yield from _of_array(path[1:], np.asarray(value), {})


def _of_hdf5(path: Path, open_files: ExitStack) -> Iterator[Array]:
    """Walk through the groups, and follow links. NetCDF-4 is HDF5 too."""
    import h5py

    seen = set()
    waiting = [("", open_files.enter_context(open_hdf5(path))["/"])]
    for name, node in waiting:
        if node is None:
            raise OSError(f"{name} is a link to something that is missing")
        if isinstance(node, h5py.Group) and node not in seen:
            seen.add(node)
            waiting.extend((f"{name}/{key}".strip("/"), node.get(key)) for key in node)
            yield from _of_attributes(name, node.attrs)
        elif isinstance(node, h5py.Dataset) and "not a netCDF" not in str(node.attrs.get("NAME")):
            _require_sources(node)
            labels = [axis.label or (axis[0].name if len(axis) else "") for axis in node.dims]
            dimensions = tuple(label.rpartition("/")[2] for label in labels)
            yield from _of_array(_DEDALUS_GRID.sub("", name), node, dict(node.attrs), dimensions)


def _require_sources(dataset: Any) -> None:
    """Refuse a virtual dataset that lacks a part, which HDF5 would silently read as zeros."""
    own = Path(dataset.file.filename)
    for source in dataset.virtual_sources() if dataset.is_virtual else []:
        path = own if source.file_name == "." else own.parent / source.file_name
        with suppress(OSError), open_hdf5(path) as file:
            if source.dset_name in file:
                continue
        raise OSError(f"its part {source.dset_name} in {source.file_name} is missing")


def _of_array(
    path: str, values: Any, attributes: Mapping[str, Any], dimensions: tuple[str, ...] = ()
) -> Iterator[Array]:
    """Yield anything that is indexed as an array is, and its attributes, or a record's columns."""
    group, _, name = path.rpartition("/")

    def read(index: Any) -> NDArray[Any]:
        with naming_damage(path):
            return decoded(np.array(values[index]), attributes)

    for column in values.dtype.names or []:
        yield from _of_array(f"{path}/{column}", np.asarray(values)[column], {})
    if values.dtype.kind in "fiucmM" and values.size:
        unit = attribute_text(attributes.get("units", ""))
        chunks = values.chunks if hasattr(values, "iter_chunks") else None
        yield Array(name, values.shape, read, group, dimensions, unit, chunks)
        yield from _of_attributes(path, attributes)


def _of_attributes(group: str, attributes: Mapping[str, Any]) -> Iterator[Array]:
    """Yield the attributes that are single numbers, and a damping as `simulate_field` writes it."""
    for name, value in attributes.items():
        array = Array.holding(name, value, group=group)
        if array.size == 1 and np.asarray(value).dtype.kind in "fiu":
            yield array
        elif name == "damping":
            with suppress(TypeError, ValueError):  # Another program may mean anything by it.
                pairs = np.array(json.loads(attribute_text(value)), float).reshape(-1, 2)
                yield replace(array, shape=pairs.shape, read=pairs.__getitem__)
