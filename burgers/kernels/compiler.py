"""Turn a traced function into machine code, through Numba."""

import functools
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.core import cgutils, codegen
from numba.extending import intrinsic

from ..runtime import source_digest
from .arrays import RealLanes, Rows, loop
from .machine_code import compiled
from .values import Index, trace

_LIBRARY = Path(__file__).parents[1]
# Numba sees only `_entry`, and would not notice a change to the code that is traced.
_TRACED_SOURCE = source_digest(
    *(_LIBRARY / part for part in ("kernels", "language", "equation.py", "spectral.py"))
)
_compiling = threading.Lock()
_config: Any = numba.config  # Filled from the environment at run time.


@functools.cache
def vector_width() -> int:
    """Return how many doubles fill a vector register of the CPU that Numba compiles for."""
    features = _cpu_features()
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def _cpu_features() -> str:
    chosen = _config.CPU_FEATURES
    return codegen.get_host_cpu_features() if chosen is None else chosen


class ManyVectors(int):
    """A number of lanes that fills several whole vectors, which a kernel then takes in turn.

    A call from Python costs as much as hundreds of steps of a closure, so short runs share one.
    The price is a copy of each lane array, to and fro. Long runs therefore go vector by vector.
    """


class kernel:
    """Decorate a function to be traced and compiled on first use. It runs without the GIL.

    The annotation of each positional parameter says how to see the array or integer that comes:
    as `Table`, `Lanes`, `RealLanes`, `Rows` or `Index`, or as a NamedTuple of those. Keyword
    arguments, and the number of lanes `width`, are constants: each set has its own machine code.
    A width of `ManyVectors` uses the code of one vector.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        self.compiled: dict[Any, Any] = {}
        parameters = inspect.signature(function).parameters.values()
        self.kinds = [each.annotation for each in parameters if each.kind is not each.KEYWORD_ONLY]

    def __call__(self, *arguments: Any, width: int, **constants: Any) -> None:
        flat: list[Any] = []
        for argument in arguments:
            if isinstance(argument, tuple):
                flat.extend(argument)
            else:
                flat.append(argument)
        if isinstance(width, ManyVectors):
            self._run_in_turn(flat, width, constants)
        else:
            self._code(flat, width, constants)(1, *flat)

    def _run_in_turn(self, flat: list[Any], lanes: int, constants: dict[str, Any]) -> None:
        """Give each vector a contiguous copy of its lanes, run them all, and copy them back."""
        places = self._places_of_lane_arrays
        width = 8 * vector_width() // flat[places[0]].itemsize
        vectors = lanes // width
        copies = []
        for place in places:
            array = flat[place]
            # With a whole vector as one item, NumPy copies several times as fast.
            items = array.view(f"V{width * array.itemsize}").reshape(-1, vectors).T
            copy = items.copy()
            copies.append((items, copy))
            flat[place] = copy[0].view(array.dtype).reshape(*array.shape[:-1], width)
        self._code(flat, width, constants)(vectors, *flat)
        for items, copy in copies:
            items[:] = copy

    @functools.cached_property
    def _places_of_lane_arrays(self) -> list[int]:
        kinds: list[Any] = []
        for kind in self.kinds:
            kinds += kind.__annotations__.values() if issubclass(kind, tuple) else [kind]
        return [place for place, kind in enumerate(kinds) if issubclass(kind, RealLanes)]

    def _code(self, flat: list[Any], width: int, constants: dict[str, Any]) -> Any:
        key = (width, *constants.items())
        code = self.compiled.get(key)
        if code is None:
            with _compiling:
                if key not in self.compiled:  # Another thread may have come first.
                    self.compiled[key] = _compile(self.function, self.kinds, flat, width, constants)
            code = self.compiled[key]
        return code


def _entry(*arguments: Any) -> None:
    body(arguments)  # type: ignore[name-defined]  # noqa: F821  # `_compile` supplies it.


def _compile(
    function: Any, kinds: list[Any], examples: list[Any], width: int, constants: dict[str, Any]
) -> Any:
    """Return machine code that takes a number of vectors, and then the arguments of the first."""
    if _config.DISABLE_JIT:
        raise ValueError("NUMBA_DISABLE_JIT is set, and the solver runs only compiled; unset it")
    types = [numba.int64, *map(_numba_type, examples)]

    def emit(context: Any, builder: Any, _signature: Any, packed: Any) -> Any:
        trace.builder = builder
        trace.width = width
        trace.is_avx = vector_width() == 4
        values = zip(types, cgutils.unpack_tuple(builder, packed[0]), strict=True)
        _, vectors = next(values)
        for vector in loop(0, Index(vectors)):
            symbols = [_symbol(kind, values, context, vector) for kind in kinds]
            function(*symbols, **constants)
        return context.get_dummy_value()

    body = intrinsic(lambda _context, arguments: (numba.void(arguments), emit))
    entry = FunctionType(_entry.__code__, {"body": body, "__name__": __name__})
    cpu = (_config.CPU_NAME or binding.get_host_cpu_name(), _cpu_features())
    module = function.__module__.rpartition(".")[2]
    return compiled(
        entry,
        signature=numba.void(numba.types.Tuple(types)),
        name=f"{module}_{function.__name__}",
        source=_TRACED_SOURCE + source_digest(Path(inspect.getfile(function))),
        variant=repr((width, constants, types, cpu, sys.version)),
    )


def _numba_type(example: Any) -> Any:
    if isinstance(example, np.ndarray):
        return numba.types.Array(numba.from_dtype(example.dtype), example.ndim, "A", readonly=True)
    return numba.int64


def _symbol(kind: Any, values: Iterator[tuple[Any, Any]], context: Any, vector: Index) -> Any:
    """Take as many of the flat arguments as a parameter of this `kind` needs, and wrap them."""
    if issubclass(kind, tuple):
        fields = kind.__annotations__.values()
        return kind(*(_symbol(field, values, context, vector) for field in fields))
    numba_type, value = next(values)
    if kind is Index:
        return Index(value)
    array = context.make_array(numba_type)(context, trace.builder, value)
    shape = [Index(size) for size in cgutils.unpack_tuple(trace.builder, array.shape)]
    strides = [Index(size) for size in cgutils.unpack_tuple(trace.builder, array.strides)]
    offset = Index.of(0)  # In bytes, to the part of the array that belongs to this vector.
    if issubclass(kind, RealLanes):
        offset = vector * Index(array.nitems) * Index(array.itemsize)
    elif kind is Rows:
        first_row = (shape[0] - 1).at_most(vector * trace.width)
        offset = first_row * strides[0]
        shape[0] = shape[0] - first_row
    start = trace.builder.gep(trace.builder.bitcast(array.data, cgutils.voidptr_t), [offset.ir])
    return kind(start, shape, strides, np.dtype(numba_type.dtype.name))
