"""Memory and control flow inside a kernel, and the NumPy side of lane arrays."""

import copy
import math
import platform
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import ArrayLike, NDArray

from ..spectral import Modes
from .values import DOUBLE, INTEGER, SINGLE, Bits, Complex, Index, Real, call, trace, vector

Position = Index | int
_CACHE_LINE = 64
_FLUSH_TO_ZERO = 0x8040  # The bits of x86's control word for tiny results and tiny operands.


def loop(start: Position, stop: Position) -> Iterator[Index]:
    """Like `range`, but at run time. Values leave the body only through an array."""
    first = Index.of(start).ir
    end = Index.of(stop).ir
    with cgutils.for_range_slice(trace.builder, first, end, INTEGER(1)) as (index, _):
        yield Index(index)


def when(condition: Any) -> AbstractContextManager[None]:
    """Run the body of a `with` block only if the condition holds at run time."""
    return trace.builder.if_then(condition)


def subroutine(name: str, body: Callable[..., None], *arrays: "Lanes") -> None:
    """Run body(*arrays) in a function of its own, which is traced only at the first call of `name`.

    The arrays must be distinct, have one axis and hold doubles.
    """
    function = call(name, ir.VoidType(), *(array.data for array in arrays)).callee
    if not function.is_declaration:
        return
    function.linkage = "internal"
    function.attributes.add("noinline")
    for argument in function.args:
        argument.add_attribute("noalias")
    caller = trace.builder
    trace.builder = ir.IRBuilder(function.append_basic_block())
    body(*(Lanes(argument, [], []) for argument in function.args))
    trace.builder.ret_void()
    trace.builder = caller


@contextmanager
def without_denormals() -> Iterator[None]:
    """Within the block, count the tiniest numbers as zero: x86 is many times slower with them."""
    if platform.machine() not in ("x86_64", "AMD64"):
        yield
        return
    builder = trace.builder
    word = ir.IntType(32)
    memory = cgutils.alloca_once(builder, word)

    def control(value: Any) -> None:
        builder.store(value, memory)
        call("llvm.x86.sse.ldmxcsr", ir.VoidType(), memory)

    call("llvm.x86.sse.stmxcsr", ir.VoidType(), memory)
    before = builder.load(memory)
    control(builder.or_(before, word(_FLUSH_TO_ZERO)))
    yield
    control(before)


class _Array:
    """An argument's memory: where it starts, and its shape and strides in bytes."""

    def __init__(self, data: Any, shape: list[Any], strides: list[Any], dtype: Any = float) -> None:
        self.data = trace.builder.bitcast(data, ir.IntType(8).as_pointer())
        self.shape = shape
        self.strides = strides
        self.kind = np.dtype(dtype).kind
        is_single = dtype == np.float32
        self.element = SINGLE if is_single else DOUBLE
        self.bytes = 4 if is_single else 8  # Of one real number.

    def _pointer(self, offset: Position, pointee: ir.Type) -> Any:
        address = trace.builder.gep(self.data, [Index.of(offset).ir], inbounds=True)
        return trace.builder.bitcast(address, pointee.as_pointer())

    def _rows(self) -> list[Index]:
        """Return the offset of each lane's row. Spare lanes share the last one."""
        return [(self.shape[0] - 1).at_most(lane) * self.strides[0] for lane in range(trace.width)]

    def _offset(self, position: Any, item_size: int) -> Any:
        """Return the offset of an item, if the last of its axes is contiguous."""
        *outer, last = position if isinstance(position, tuple) else (position,)
        row = sum(i * stride for i, stride in zip(outer, self.strides, strict=False))
        return row + last * item_size


class Table(_Array):
    """A contiguous array of constants that all lanes share: real, complex or int64."""

    def __getitem__(self, position: Any) -> Any:
        offset = self._offset(position, 16 if self.kind == "c" else self.bytes)
        if self.kind == "i":
            return Index(trace.builder.load(self._pointer(offset, INTEGER)))
        if self.kind == "c":
            return Complex(self._broadcast(offset), self._broadcast(offset + 8))
        return self._broadcast(offset)

    def consecutive(self, first: Position) -> Real:
        """Return the numbers from `first` on, one in each lane."""
        pointer = self._pointer(self.bytes * first, vector(self.element))
        return Real(trace.builder.load(pointer, align=self.bytes))

    def _broadcast(self, offset: Position) -> Real:
        number = trace.builder.load(self._pointer(offset, self.element))
        return _gathered([number] * trace.width)


class RealLanes(_Array):
    """A contiguous array (..., lane) of floats or of uint64. A store rounds to its precision."""

    def __getitem__(self, position: Any) -> Any:
        value = self._load(self._part(position, 0, of=1))
        return value.as_bits() if self.kind == "u" else value

    def __setitem__(self, position: Any, value: Real | Bits | float) -> None:
        real = value.as_real() if isinstance(value, Bits) else Real.of(value)
        self._store(real, self._part(position, 0, of=1))

    def _load(self, pointer: Any) -> Real:
        return Real(trace.builder.load(pointer, align=8))

    def _store(self, value: Real, pointer: Any) -> None:
        trace.builder.store(value.to(self.element), pointer, align=8)

    def _part(self, position: Any, part: int, *, of: int) -> Any:
        """Return the address of one vector, where an item consists `of` so many."""
        size = self.bytes * trace.width
        offset = self._offset(position, of * size) + part * size
        return self._pointer(offset, vector(self.element))


class Lanes(RealLanes):
    """A contiguous array (..., real or imaginary, lane) of complex numbers."""

    def __getitem__(self, position: Any) -> Complex:
        real = self._load(self._part(position, 0, of=2))
        imag = self._load(self._part(position, 1, of=2))
        return Complex(real, imag)

    def __setitem__(self, position: Any, value: Any) -> None:
        value = Complex.of(value)
        self._store(value.real, self._part(position, 0, of=2))
        self._store(value.imag, self._part(position, 1, of=2))

    def onward(self, position: Position) -> "Lanes":
        """Return the array from `position` on. Fixed offsets from there cost no instruction."""
        view = copy.copy(self)
        view.data = self._pointer(position * 2 * self.bytes * trace.width, ir.IntType(8))
        return view

    def column(self, position: Position, lane: Position) -> Complex:
        """Of an array (row, position), return one lane of each row. Spare lanes as in `Rows`."""

        def gathered(part: int) -> Real:
            pointers = self._column(position, lane, part)
            return _gathered([trace.builder.load(pointer) for pointer in pointers])

        return Complex(gathered(0), gathered(1))

    def set_column(self, position: Position, lane: Position, value: Complex) -> None:
        for i, part in enumerate((value.real, value.imag)):
            for row, pointer in enumerate(self._column(position, lane, i)):
                number = trace.builder.extract_element(part.to(self.element), INTEGER(row))
                trace.builder.store(number, pointer)

    def _column(self, position: Position, lane: Position, part: int) -> list[Any]:
        offset = self.bytes * ((2 * position + part) * trace.width + lane)
        return [self._pointer(row + offset, self.element) for row in self._rows()]


class Rows(_Array):
    """An ordinary complex array (trajectory, ...) of any strides, one row for each lane.

    Spare lanes share the last row. They carry a copy of its trajectory, so their writes agree.
    """

    def __getitem__(self, position: tuple[Any, ...]) -> Complex:
        numbers = [trace.builder.load(pointer, align=8) for pointer in self._items(position)]
        real = [trace.builder.extract_element(z, INTEGER(0)) for z in numbers]
        imag = [trace.builder.extract_element(z, INTEGER(1)) for z in numbers]
        return Complex(_gathered(real), _gathered(imag))

    def __setitem__(self, position: tuple[Any, ...], value: Complex) -> None:
        real = value.real.to(DOUBLE)
        imag = value.imag.to(DOUBLE)
        for lane, pointer in enumerate(self._items(position)):
            picks = ir.VectorType(ir.IntType(32), 2)([lane, lane + trace.width])
            trace.builder.store(trace.builder.shuffle_vector(real, imag, picks), pointer, align=8)

    def _items(self, position: tuple[Any, ...]) -> list[Any]:
        offset = sum(i * stride for i, stride in zip(position, self.strides[1:], strict=True))
        return [self._pointer(row + offset, ir.VectorType(DOUBLE, 2)) for row in self._rows()]


def local(size: int, dtype: Any = float) -> Lanes:
    """Return a short scratch array. If every index is known at compile time, it is registers."""
    kind = ir.ArrayType(vector(SINGLE if dtype == np.float32 else DOUBLE), 2 * size)
    return Lanes(cgutils.alloca_once(trace.builder, kind), [size], [], dtype)


def sum_of_products(
    factors: Callable[[Any], tuple[Complex, Complex]], start: Position, stop: Position
) -> Complex:
    """Return Σ a·b over (a, b) = factors(i), unrolled if the bounds are known at compile time."""
    if isinstance(start, int) and isinstance(stop, int) and start < stop:
        a, b = factors(start)
        total = a * b
        for i in range(start + 1, stop):
            total = total.plus_product(*factors(i))
        return total
    running = local(1)
    running[0] = 0
    for index in loop(start, stop):
        a, b = factors(index)
        running[0] += a * b  # Not fused, so that no product waits for the one before.
    return running[0]


def _gathered(numbers: list[Any]) -> Real:
    result = vector(numbers[0].type)(ir.Undefined)
    for lane, number in enumerate(numbers):
        result = trace.builder.insert_element(result, number, INTEGER(lane))
    return Real(result)


def zeros(*shape: int, dtype: Any = float) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + _CACHE_LINE, dtype)
    start = -buffer.ctypes.data % _CACHE_LINE // buffer.itemsize
    return buffer[start : start + size].reshape(shape)


def as_table(values: ArrayLike) -> Table:
    """Return `values` as an array that a kernel can see as a `Table`, for a field of that type."""
    return cast(Table, np.ascontiguousarray(values))


def to_lanes(rows: Modes, width: int, dtype: Any = float) -> NDArray[Any]:
    """Turn (trajectories, ...) into a lane array. Spare lanes copy the last trajectory."""
    row_of_lane = np.minimum(np.arange(width), len(rows) - 1)
    filled = np.moveaxis(rows[row_of_lane], 0, -1)
    lanes = zeros(*rows.shape[1:], 2, width, dtype=dtype)
    lanes[..., 0, :] = filled.real
    lanes[..., 1, :] = filled.imag
    return lanes


def from_lanes(lanes: NDArray[np.float64]) -> Modes:
    """Turn a lane array into (lanes, ...)."""
    return np.ascontiguousarray(np.moveaxis(lanes, -1, 0), float).view(complex)[..., 0]
