"""The variables of an HDF5 file, which NetCDF-4 and MATLAB v7.3 are too."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.files import open_hdf5
from ..records import Variable
from .arrays import NUMERIC, REAL, array_variables, attribute_variables
from .packing import unpacked

_DEEPEST_CELL = 4
_COMPLEX_PARTS = (("real", "imag"), ("r", "i"), ("re", "im"))


def hdf5_variables(path: Path, *, matlab: bool) -> Iterator[Variable]:
    """Yield the numeric arrays and attributes of every group."""
    missing_parts = []
    with open_hdf5(path) as file:
        names = [""]
        file.visit(names.append)
        for name in names:
            node = file[name or "/"]
            missing_parts += _missing_parts(path, node)
            yield from _of_node(path, name, node, matlab=matlab)
    if missing_parts:
        raise ValueError(
            f"{path} keeps its values in other files, and {missing_parts[0]} is missing; "
            "copy those along with it, with the same relative paths"
        )


def _missing_parts(path: Path, node: Any) -> list[str]:
    """Return the absent files of a virtual dataset, which HDF5 would silently read as blank."""
    if not getattr(node, "is_virtual", False):
        return []
    folders = [path.parent, path.resolve().parent, Path()]
    if node.id.get_access_plist().get_virtual_prefix():  # HDF5_VDS_PREFIX says where to look.
        return []
    missing = []
    for source in node.virtual_sources():
        name = source.file_name
        is_pattern = "%" in name
        places = [folder / name for folder in folders] + [path.parent / Path(name).name]
        if not is_pattern and not any(place.exists() for place in places):
            missing.append(name)
    return missing


def _of_node(
    path: Path, name: str, node: Any, *, matlab: bool, depth: int = 0
) -> Iterator[Variable]:
    """Yield the variables of a group or a dataset, which lies `depth` deep in MATLAB's cells."""
    import h5py

    if name.startswith("#"):  # MATLAB's store of what the cells refer to.
        return
    inner = partial(_of_node, path, matlab=matlab, depth=depth + 1)
    if isinstance(node, h5py.Group):
        yield from attribute_variables(name, node.attrs)
        if 0 < depth < _DEEPEST_CELL:  # A struct in a cell, which no walk of the file meets.
            for key in node:
                yield from inner(f"{name}/{key}", node[key])
    elif not isinstance(node, h5py.Dataset) or not node.size:
        return
    elif matlab and h5py.check_ref_dtype(node.dtype):
        if depth < _DEEPEST_CELL:
            for number, reference in enumerate(node[()].flat, 1):
                yield from inner(f"{number}/{name}", node.file[reference])
    else:
        yield from _of_dataset(path, name, node, matlab=matlab)


def _of_dataset(path: Path, name: str, dataset: Any, *, matlab: bool) -> Iterator[Variable]:
    read = partial(_read, path, dataset.name, matlab=matlab)
    is_table = dataset.dtype.names not in (None, *_COMPLEX_PARTS)
    if is_table:
        for column in dataset.dtype.names:
            if dataset.dtype[column].kind in REAL:
                read_column = partial(read, column=column, attributes={})
                yield from array_variables(f"{name}/{column}", dataset.shape, read_column)
    elif _holds_numbers(dataset):
        attributes = dict(dataset.attrs)
        shape = dataset.shape[::-1] if matlab else dataset.shape
        dimensions = [_name_of_axis(axis) for axis in dataset.dims]
        read_all = partial(read, column=None, attributes=attributes)
        yield from array_variables(name, shape, read_all, dimensions, attributes)


def _holds_numbers(dataset: Any) -> bool:
    is_bare_dimension = "not a netCDF variable" in str(dataset.attrs.get("NAME"))
    is_text = "char" in str(dataset.attrs.get("MATLAB_class"))
    is_stand_in = {"MATLAB_empty", "MATLAB_object_decode"} & set(dataset.attrs)
    if is_bare_dimension or is_text or is_stand_in:
        return False
    return dataset.dtype.kind in NUMERIC or dataset.dtype.names is not None


def _name_of_axis(axis: Any) -> str:
    """Return the label of an axis, or else the name of the first scale that is attached to it."""
    if axis.label or len(axis) == 0:
        return axis.label
    return axis[0].name.rpartition("/")[2]


def _read(
    path: Path, name: str, index: Any, *, column: str | None, attributes: Any, matlab: bool
) -> NDArray[Any]:
    # MATLAB writes its arrays transposed; the user knows them by their shape in MATLAB.
    if matlab and index is not ...:
        index = index[::-1]
    with open_hdf5(path) as file:
        dataset = file[name].fields(column) if column else file[name]
        values = np.asarray(dataset[index])
    if values.dtype.names:
        real, imaginary = values.dtype.names
        values = values[real] + 1j * values[imaginary]
    if matlab:
        return values.T
    is_netcdf = "DIMENSION_LIST" in attributes or "_Netcdf4Dimid" in attributes
    return unpacked(values, attributes, is_netcdf=is_netcdf)
