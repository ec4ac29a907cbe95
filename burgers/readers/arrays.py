"""What every format gives: named arrays, whose values are read when they are needed."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..spectral import Reals

_PART = re.compile(r"(?i)(?<![a-z])(?:(re)(?:al)?|(im)(?:ag)?)(?![a-z])")  # Re(u), u_imag
# What NetCDF leaves where nothing was written, if a variable names no fill value of its own.
_FILLS = {"i2": -32767, "i4": -2147483647, "u2": 65535, "f4": 9.96921e36, "f8": 9.96921e36}


@dataclass(frozen=True, eq=False)
class Array:
    """An array, an attribute or a table's column.

    Attributes:
        name, group: Where the file has it. An attribute's group is what it is attached to.
        shape: As the file has it.
        read: Returns the values at an index, or all of them for `...`.
        dimensions: The names of the axes, if they have any.
        unit: The unit, if the file states one beside the name.
        chunks: The shape of the parts that are compressed together, if any.
        role: What it stands for, if the layout of a table tells that. Otherwise the name does.
    """

    name: str
    shape: tuple[int, ...]
    read: Callable[[Any], NDArray[Any]]
    group: str = ""
    dimensions: tuple[str, ...] = ()
    unit: str = ""
    chunks: tuple[int, ...] | None = None
    role: str = ""

    @classmethod
    def holding(cls, name: str, values: Any, **labels: Any) -> "Array":
        """Return an array of values that are in memory."""
        return cls(name, np.shape(values), np.asarray(values).__getitem__, **labels)

    def __str__(self) -> str:
        return f"{self.group}/{self.name}".strip("/")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def rank(self) -> int:
        """The number of axes longer than one: a vector may be stored as a row or a column."""
        return sum(length > 1 for length in self.shape)

    def reals(self) -> Reals:
        """Read all of it, as a coordinate or a setting."""
        return self.read(...).real.astype(float)


def decoded(stored: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """Apply the CF conventions: return the numbers that `stored` stands for, NaN where missing.

    xarray's own decoding ignores valid ranges and NetCDF's default fill values, and misses a mark
    that has another precision than the data. Dates and durations become seconds.
    """
    kind = stored.dtype.kind
    if kind in "mM":
        durations = stored - stored.flat[0] if kind == "M" else stored
        return durations / np.timedelta64(1, "s")
    if kind == "c":
        return stored
    fill = attributes.get("_FillValue", _FILLS.get(stored.dtype.str[1:], []))
    marks = np.append(fill, attributes.get("missing_value", []))
    limits = [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    least, most = attributes.get("valid_range", limits)
    with np.errstate(over="ignore"):
        is_missing = np.isin(stored.astype("f4"), marks.astype("f4"))
    if "true" in str(attributes.get("_Unsigned")):
        wrap = 256.0**stored.itemsize
        stored, least, most = (
            np.where((-wrap < part) & (part < 0), part + wrap, part)
            for part in (stored, least, most)
        )
    values = np.where(is_missing | (stored < least) | (stored > most), np.nan, stored.astype(float))
    return values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)


def with_parts_joined(arrays: list[Array]) -> list[Array]:
    """Replace each pair such as u_real and u_imag by one complex array."""
    pairs: dict[object, dict[int | None, Array]] = {}
    for array in arrays:
        part = _PART.search(array.name)
        key = (array.group, _PART.sub("", array.name), array.shape) if part else array
        pairs.setdefault(key, {})[part and part.lastindex] = array
    joined = []
    for pair in pairs.values():
        if len(pair) == 2:
            name = _PART.sub("", pair[1].name).strip("_ .()") or "u"
            joined.append(replace(pair[1], name=name, read=partial(_complex, pair[1], pair[2])))
        else:
            joined.extend(pair.values())
    return joined


def _complex(real: Array, imaginary: Array, index: Any) -> NDArray[Any]:
    return real.read(index) + 1j * imaginary.read(index)
