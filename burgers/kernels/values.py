"""Symbolic numbers. Arithmetic on them emits LLVM instructions into the kernel being traced."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE = ir.DoubleType()
SINGLE = ir.FloatType()
INTEGER = ir.IntType(64)


class _Trace:
    """Where instructions go. Numba compiles under a global lock, so one is enough."""

    builder: Any
    width: int  # The number of lanes.
    is_avx: bool  # The CPU has sixteen registers of 256 bits.


trace = _Trace()


def vector(element: ir.Type) -> ir.VectorType:
    """Return the type that has one `element` in each lane."""
    return ir.VectorType(element, trace.width)


def _instruction(name: str, *, reflected: bool = False) -> Callable[[Any, Any], Any]:
    """Return the operator that emits one binary instruction."""

    def operator(self: Any, other: Any) -> Any:
        if isinstance(self, Real):
            own, others = _alike(self, other)
        else:
            own = self.ir
            others = self.of(other).ir
        emit = getattr(trace.builder, name)
        return type(self)(emit(others, own) if reflected else emit(own, others))

    return operator


def _alike(*numbers: Real | float) -> list[ir.Value]:
    """Promote as NumPy does: singles stay single among themselves and with Python's numbers."""
    is_single = all(x.ir.type.element == SINGLE for x in numbers if isinstance(x, Real))
    return [Real.of(x).to(SINGLE if is_single else DOUBLE) for x in numbers]


def call(name: str, result: ir.Type, *arguments: ir.Value) -> Any:
    """Emit a call to a function of LLVM or of C, declaring it if need be."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(trace.builder.module, signature, name)
    return trace.builder.call(function, arguments)


def _intrinsic(name: str, *numbers: Real) -> ir.Value:
    operands = _alike(*numbers)
    kind = operands[0].type
    return call(f"llvm.{name}.v{trace.width}{kind.element.intrinsic_name}", kind, *operands)


@dataclass
class Index:
    """An integer that is known only at run time, the same in all lanes."""

    ir: Any

    @staticmethod
    def of(value: Index | int) -> Index:
        return value if isinstance(value, Index) else Index(INTEGER(value))

    __add__ = __radd__ = _instruction("add")
    __mul__ = __rmul__ = _instruction("mul")
    __sub__ = _instruction("sub")
    __rsub__ = _instruction("sub", reflected=True)
    __floordiv__ = _instruction("udiv")
    __mod__ = _instruction("urem")
    __and__ = _instruction("and_")

    def below(self, other: Index | int) -> Any:
        """Return the condition `self < other`, for `when`."""
        return trace.builder.icmp_signed("<", self.ir, self.of(other).ir)

    def at_most(self, other: Index | int) -> Index:
        return Index(trace.builder.select(self.below(other), self.ir, self.of(other).ir))


@dataclass
class Bits:
    """A 64-bit unsigned integer in each lane."""

    ir: Any

    @staticmethod
    def of(value: Bits | int) -> Bits:
        return value if isinstance(value, Bits) else Bits(vector(INTEGER)([value] * trace.width))

    __add__ = _instruction("add")
    __and__ = _instruction("and_")
    __or__ = _instruction("or_")
    __xor__ = _instruction("xor")
    __lshift__ = _instruction("shl")
    __rshift__ = _instruction("lshr")

    def as_real(self) -> Real:
        return Real(trace.builder.bitcast(self.ir, vector(DOUBLE)))


@dataclass
class Real:
    """A float in each lane. A product remembers its factors, so that a sum can fuse with it."""

    ir: Any
    factors: tuple[Real, Real] | None = None

    @staticmethod
    def of(value: Real | float) -> Real:
        if isinstance(value, Real):
            return value
        return Real(vector(DOUBLE)([float(value)] * trace.width))

    def to(self, element: ir.Type) -> ir.Value:
        """Return the vector in the precision of `element`."""
        convert = trace.builder.fpext if element == DOUBLE else trace.builder.fptrunc
        return convert(self.ir, vector(element))  # No instruction, if it has that precision.

    def __add__(self, other: Real | float) -> Real:
        if not isinstance(other, Real):
            _, constant = _alike(self, other)
            other = Real(constant)
        if other.factors:
            return Real(_intrinsic("fmuladd", *other.factors, self))
        if self.factors:
            return Real(_intrinsic("fmuladd", *self.factors, other))
        return Real(trace.builder.fadd(*_alike(self, other)))

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Complex):
            return other * self
        left, right = _alike(self, other)
        return Real(trace.builder.fmul(left, right), (Real(left), Real(right)))

    def __neg__(self) -> Real:
        if self.factors is None:
            return Real(trace.builder.fneg(self.ir))
        left, right = self.factors
        factors = (-left, right)
        return Real(trace.builder.fneg(self.ir), factors)

    def __sub__(self, other: Real | float) -> Real:
        return self + -other

    def __rsub__(self, other: float) -> Real:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__
    __truediv__ = _instruction("fdiv")
    __rtruediv__ = _instruction("fdiv", reflected=True)

    def __abs__(self) -> Real:
        return Real(_intrinsic("fabs", self))

    def sqrt(self) -> Real:
        return Real(_intrinsic("sqrt", self))

    def below(self, other: Real | float) -> Real:
        """Return one in the lanes where `self < other`, and zero elsewhere (NaN included)."""
        less = trace.builder.fcmp_ordered("<", *_alike(self, other))
        return Real(trace.builder.select(less, self.of(1).ir, self.of(0).ir))

    def pinned(self) -> Real:
        """Return the same number, computed here and no later. LLVM's own order spills on AVX2."""
        fills_register = trace.width == (8 if self.ir.type.element == SINGLE else 4)
        if self.factors or not (trace.is_avx and fills_register):
            return self
        signature = ir.FunctionType(self.ir.type, [self.ir.type])
        return Real(trace.builder.asm(signature, "", "=x,0", [self.ir], side_effect=True))

    def as_bits(self) -> Bits:
        return Bits(trace.builder.bitcast(self.ir, vector(INTEGER)))


@dataclass
class Complex:
    """A complex number in each lane. Adding 0 and multiplying by ±1 or ±i cost nothing."""

    real: Real
    imag: Real

    @staticmethod
    def of(value: Complex | complex) -> Complex:
        return Complex(Real.of(value.real), Real.of(value.imag))

    def __add__(self, other: Complex | complex) -> Complex:
        return self if other == 0 else Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Complex | complex) -> Complex:
        return self + -other

    def __rsub__(self, other: complex) -> Complex:
        return -self + other

    def __neg__(self) -> Complex:
        return Complex(-self.real, -self.imag)

    def __mul__(self, other: Complex | Real | complex) -> Complex:
        if other in (1, -1):
            return self if other == 1 else -self
        if isinstance(other, Real | float | int):
            return Complex(self.real * other, self.imag * other)
        if other.real == 0:
            return Complex(-self.imag, self.real) * other.imag
        return Complex(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def plus_product(self, a: Complex, b: Complex) -> Complex:
        """Return self + a·b, in four fused operations."""
        return self + a * b.real + 1j * a * b.imag

    def conjugate(self) -> Complex:
        return Complex(self.real, -self.imag)

    def squares(self) -> Complex:
        """Return the square of each part. Summed apart, neither waits for the other."""
        return Complex(self.real * self.real, self.imag * self.imag)
