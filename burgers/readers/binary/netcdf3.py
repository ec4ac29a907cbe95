"""The variables of a NetCDF-3 file. NetCDF-4 is HDF5."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.files import naming_damage
from ..records import Variable
from .arrays import array_variables, attribute_variables
from .packing import unpacked


def netcdf3_variables(path: Path) -> Iterator[Variable]:
    """Yield the numeric arrays and attributes."""
    with _opened(path) as file:
        yield from attribute_variables("", file.all_attributes)
        for name in file.variables:
            yield from _described(path, name, file.variables[name])


def _described(path: Path, name: str, array: Any) -> list[Variable]:
    """Return variables that do not refer to `array`, whose memory map would keep the file open."""
    if array.typecode() == "c":
        return []
    read = partial(_read, path, name)
    return list(array_variables(name, array.shape, read, array.dimensions, array.all_attributes))


def _read(path: Path, name: str, index: Any) -> NDArray[Any]:
    with _opened(path) as file:
        stored = np.array(file.variables[name].data[index])
        attributes = file.variables[name].all_attributes
    return unpacked(stored, attributes, is_netcdf=True)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from scipy.io import netcdf_file

    class File(netcdf_file):
        def _read_att_array(self) -> dict[str, Any]:
            # SciPy makes members of attributes, so that one named mode or data displaces its own.
            return {"all_attributes": super()._read_att_array()}

    with naming_damage(path), path.open("rb") as stream, File(stream, mmap=True) as file:
        yield file
