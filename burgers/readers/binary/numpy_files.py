"""The variables of NumPy's .npy and .npz files. Nothing is unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...data.files import naming_damage
from ..records import Variable
from .arrays import DATES, NUMERIC, array_variables, dates_as_numbers, kept, loaded_whole

_Opener = Callable[[], IO[bytes]]


def numpy_variables(path: Path, *, zipped: bool) -> Iterator[Variable]:
    """Yield each array, and each column of a record array. A bare array is named u."""
    sizes = _member_sizes(path) if zipped else {"u.npy": path.stat().st_size}
    has_objects = False
    has_a_matrix = False
    for member, size in sizes.items():
        opener = partial(_open, path, member if zipped else None)
        with naming_damage(path):
            shape, dtype = _header(opener, size)
        if dtype.hasobject:
            has_objects = True
            continue
        if zipped:
            whole = partial(kept, partial(loaded_whole, path, size, partial(_load, opener)))
        else:
            whole = partial(np.load, path, mmap_mode="r")
        for column in dtype.names or [None]:
            entry_type = dtype if column is None else dtype[column]
            if entry_type.base.kind in NUMERIC + DATES:
                name = column or member.removesuffix(".npy")
                full_shape = shape + entry_type.shape
                has_a_matrix = has_a_matrix or len(full_shape) >= 2
                yield from array_variables(name, full_shape, partial(_read, whole, column))
    if has_objects and not has_a_matrix:
        raise ValueError(
            f"{path} holds Python objects, which are never unpickled; store each run as a plain "
            "numeric array"
        )


def _member_sizes(path: Path) -> dict[str, int]:
    with naming_damage(path), zipfile.ZipFile(path) as archive:
        arrays = [member for member in archive.filelist if member.filename.endswith(".npy")]
    if not arrays:
        raise ValueError(f"{path} is a spreadsheet or another zip file; export or unpack it")
    return {member.filename: member.file_size for member in arrays}


def _open(path: Path, member: str | None) -> IO[bytes]:
    return path.open("rb") if member is None else zipfile.Path(path, member).open("rb")


def _header(opener: _Opener, size: int) -> tuple[tuple[int, ...], np.dtype]:
    """Return the shape and the type of an array, if `size` bytes can hold it."""
    with opener() as file:
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if not dtype.hasobject and size < file.tell() + math.prod(shape) * dtype.itemsize:
            raise EOFError(f"{size:,} bytes do not hold an array of shape {shape}")
    return shape, dtype


def _load(opener: _Opener) -> NDArray[Any]:
    with opener() as file:
        return npy.read_array(file, allow_pickle=False)


def _read(whole: Callable[[], Any], column: str | None, index: Any) -> NDArray[Any]:
    array = whole() if column is None else whole()[column]
    return dates_as_numbers(np.array(array[index]))
