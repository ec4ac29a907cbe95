"""The variables of MATLAB's files up to v7. Those of v7.3 are HDF5."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..records import Variable
from .arrays import NUMERIC, kept, loaded_whole

_GROWTH = 4  # By about so much a compressed file grows in memory.


def matlab_variables(path: Path) -> Iterator[Variable]:
    """Yield the numeric arrays, also those in structs and cells."""
    load = partial(loaded_whole, path, _GROWTH * path.stat().st_size, partial(_arrays, path))
    for full_name, array in kept(load).items():
        group, _, name = full_name.rpartition("/")
        yield Variable(name, array.shape, partial(_read, load, full_name), group)


def _read(load: Callable[[], Any], name: str, index: Any) -> NDArray[Any]:
    return kept(load)[name][index]


def _arrays(path: Path) -> dict[str, NDArray[Any]]:
    from scipy.io.matlab import loadmat

    with warnings.catch_warnings(action="ignore"):  # Strings and tables all get one name.
        contents = loadmat(path, appendmat=False)
    arrays: dict[str, NDArray[Any]] = {}
    for name, value in contents.items():
        if not name.startswith("__"):
            arrays.update(_unnested(name, value))
    return arrays


def _unnested(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """Name the fields of a struct s/u, and the cells of u 1/u, 2/u, as groups would."""
    if type(value) is not np.ndarray:  # A string, a table, a function or a sparse matrix.
        return
    if not value.dtype.hasobject:
        is_logical = value.dtype == np.uint8 and min(value.shape) > 1 and value.max() < 2
        if value.dtype.kind in NUMERIC and not is_logical:
            yield name, value
        return
    for number, entry in enumerate(value.flat, 1):
        if value.dtype.names is None:
            yield from _unnested(f"{number}/{name}", entry)
            continue
        struct = f"{name}{number}" if value.size > 1 else name
        for member in value.dtype.names:
            yield from _unnested(f"{struct}/{member}", entry[member])
