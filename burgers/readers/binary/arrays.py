"""What the binary formats share: an array with its attributes as variables, and a small cache."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.files import attribute_text, naming_damage
from ...equation import checked_damping
from ...runtime import checks
from ..records import BLOCK, Variable

Reader = Callable[[Any], NDArray[Any]]  # From an index to those values.

# Kinds of NumPy's types.
REAL = "fiu"
NUMERIC = "fiuc"
DATES = "mM"


@lru_cache(maxsize=4)
def kept(load: Callable[[], Any]) -> Any:
    """Return what `load` does. The last few are kept, since a field is read in many parts."""
    return load()


@contextmanager
def keeping_arrays() -> Iterator[None]:
    """Let go of what `kept` holds, at the end of the block."""
    try:
        yield
    finally:
        kept.cache_clear()


def loaded_whole(path: Path, size: int, load: Callable[[], Any]) -> Any:
    """Call `load`, which reads `size` bytes from a format that cannot be read in parts."""
    checks.fits_in_memory(f"reading {path}", size, "store it as HDF5, which is read in pieces")
    with naming_damage(path):
        return load()


def array_variables(
    path: str,
    shape: tuple[int, ...],
    read: Reader,
    dimensions: Iterable[object] = (),
    attributes: Mapping[Any, Any] | None = None,
) -> Iterator[Variable]:
    """Yield an array, and then its attributes. A small array is read whole, which is faster."""
    attributes = attributes or {}
    if math.prod(shape) <= 4 * BLOCK:
        read = partial(_part_of_kept, partial(read, ...))
    group, _, name = path.rpartition("/")
    unit = attribute_text(attributes.get("units", ""))
    yield Variable(name, shape, read, group, tuple(map(str, dimensions)), unit)
    yield from attribute_variables(path, attributes)


def _part_of_kept(load: Callable[[], Any], index: Any) -> NDArray[Any]:
    return kept(load)[index]


def attribute_variables(group: str, attributes: Mapping[Any, Any]) -> Iterator[Variable]:
    """Yield the attributes that are single numbers, and a damping as `simulate_field` writes it."""
    for name, value in attributes.items():
        if np.size(value) == 1 and np.asarray(value).dtype.kind in REAL:
            yield Variable.holding(str(name), value, group=group)
        elif name == "damping":
            with suppress(TypeError, ValueError):  # Another program may mean anything by it.
                pairs = checked_damping(dict(json.loads(attribute_text(value))))
                yield Variable.holding(name, pairs, group=group, role="damping")


def dates_as_numbers(values: NDArray[Any], unit: str = "s") -> NDArray[Any]:
    """Turn durations into numbers of this unit, and dates too, counted from the first."""
    if values.dtype.kind not in DATES:
        return values
    from pandas import Timedelta

    durations = values - values.flat[0] if values.dtype.kind == "M" else values
    return np.asarray(durations / Timedelta(f"1 {unit}").to_numpy())
