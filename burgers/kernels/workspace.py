"""A closure's scratch memory, and its products of bands: by triads, or by transforms.

A *band* is anything indexed by k = 1 … K. It stands for the one-sided field Σ aₖeⁱᵏˣ, and the
product of two real fields is a sum of *pairs*, a·b or a·conj(b), of their bands.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from . import fourier
from .arrays import Lanes, Table, local, loop, subroutine, sum_of_products
from .layouts import Across
from .triads import UNROLLED, each_mode
from .values import DOUBLE, INTEGER, Complex, Index, Real, call, trace

Band = Any
_ADDRESS = ir.IntType(8).as_pointer()
_MOST_WRITTEN_OUT = 30_000  # Instructions. The paper's closure takes up to 24,000 at K = 8.


@dataclass(eq=False)
class Formula:
    """Values that are worked out wherever they are read."""

    at: Callable[[Any], Any]

    def __getitem__(self, position: Any) -> Any:
        return self.at(position)


class Pair(NamedTuple):
    """The product a·b, or a·conj(b)."""

    a: Band
    b: Band
    is_conjugate: bool


class Workspace:
    """A kernel's scratch arrays, and what it has computed so far. Trace within `with`.

    For a few modes, each step is written out mode by mode, and arrays live in registers or on the
    stack. That code is the fastest, but a long term would make more of it than compiles in good
    time. Past a budget, the same arithmetic therefore goes into loops and shared subroutines.

    Arrays of many modes, or of a long term, would overflow a thread's stack. They share one block
    of the heap.
    """

    def __init__(self, modes: int) -> None:
        self.modes = modes
        self.is_few = modes <= UNROLLED
        self._is_long = False
        self._known: dict[Hashable, Any] = {}
        self._used = 0  # Complex vectors of the block that are taken now,
        self._most_used = 0  # and the most that ever were.

    def __enter__(self) -> "Workspace":
        builder = trace.builder
        self._bytes = cgutils.alloca_once(builder, INTEGER)
        self._block = call("malloc", _ADDRESS, builder.load(self._bytes))
        address = Index(builder.ptrtoint(self._block, INTEGER))
        vector_bytes = 8 * trace.width
        to_alignment = vector_bytes - address % vector_bytes
        self._start = builder.gep(self._block, [to_alignment.ir])
        return self

    def __exit__(self, *_: object) -> None:
        call("free", ir.VoidType(), self._block)
        with trace.builder.goto_entry_block():  # Only now is the size known.
            trace.builder.store(INTEGER(16 * trace.width * (self._most_used + 1)), self._bytes)

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Forget afterwards what the block computes, as a `loop` or a `when` requires."""
        known = dict(self._known)
        used = self._used
        yield
        self._known = known
        self._used = used

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """Return make(), or what it gave for the same `key` before."""
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def empty(self) -> Lanes:
        """Return an array for the modes k = 1 … K."""
        return local(self.modes + 1) if self._writes_out() else self._array(self.modes + 1)

    def kept(self, value: Callable[[Any], Any]) -> Lanes:
        """Return an array that holds value(k) at each k."""
        values = self.empty()
        for k in self._each_mode():
            values[k] = value(k)
        return values

    def cheap(self, value: Callable[[Any], Complex]) -> Band:
        """Return the band of value(k), which for many modes costs less than a trip to memory."""
        return self.kept(value) if self.is_few else Formula(value)

    def joined(self, bands: Sequence[Band | None], size: int) -> Lanes:
        """Return an array of `size` that holds `bands` by wavenumber; None stands for zeros."""
        values = self._array(size)
        for rank, band in enumerate(bands):
            for k in self._each_mode():
                values[rank * self.modes + k] = 0 if band is None else band[k]
        return values

    def product(self, pairs: Sequence[Pair], shift: int) -> Band:
        """Return the modes k + shift·K of the sum of `pairs`."""
        if self.is_few:
            return self._product_by_triads(pairs, shift)
        size = fourier.grid_size(self.modes - 1)
        modes = self.once(tuple(pairs), partial(self._product_by_transforms, pairs, size))
        return Formula(lambda k: modes[(k + shift * self.modes) & (size - 1)])

    def absolute(self, mean: Real | float, bands: Sequence[Band | None]) -> Lanes:
        """Return |u| by wavenumber, where u has this mean and these bands."""
        size = fourier.grid_size(len(bands) * self.modes)
        grid = self._grid(bands, size)
        for x in loop(0, size):
            grid[x] = Complex(abs(2 * grid[x].real + mean) * (1 / size), Real.of(0))
        _transform(grid, size, -1)
        return grid

    def _writes_out(self) -> bool:
        if self.is_few and not self._is_long:
            blocks = trace.builder.function.blocks
            self._is_long = sum(len(block.instructions) for block in blocks) > _MOST_WRITTEN_OUT
        return self.is_few and not self._is_long

    def _each_mode(self) -> Iterable[Any]:
        return each_mode(self.modes) if self._writes_out() else loop(1, self.modes + 1)

    def _product_by_triads(self, pairs: Sequence[Pair], shift: int) -> Lanes:
        modes = self.modes

        def write(pairs: Sequence[Pair], result: Lanes) -> None:
            for k in each_mode(modes):
                result[k] = _sum_over_triads(pairs, k + shift * modes, modes)

        result = self.empty()
        if self._writes_out():
            write(pairs, result)
            return result

        # Products that pair their factors in the same pattern share a subroutine.
        factors = _factors(pairs)
        pattern = [Pair(factors.index(a), factors.index(b), conj) for a, b, conj in pairs]

        def body(result: Lanes, *factors: Lanes) -> None:
            write([Pair(factors[a], factors[b], conj) for a, b, conj in pattern], result)

        arrays = [band if isinstance(band, Lanes) else self.kept(band.at) for band in factors]
        words = [f"{a}{'c' if conj else 'x'}{b}" for a, b, conj in pattern]
        subroutine(f"triads_{'_'.join(words)}_shift_{shift + 1}", body, result, *arrays)
        return result

    def _product_by_transforms(self, pairs: Sequence[Pair], size: int) -> Lanes:
        """The modes of a pair span less than 2K, so on 2K points none aliases onto another."""
        grids = {a: self.once(a, partial(self._grid, [a], size)) for a in _factors(pairs)}
        total = self._array(size)
        for x in loop(0, size):
            at_x = {a: grid[x] for a, grid in grids.items()}
            total[x] = sum(
                at_x[a] * (at_x[b].conjugate() if is_conjugate else at_x[b]) * (count / size)
                for (a, b, is_conjugate), count in _counted(pairs).items()
            )
        _transform(total, size, -1)
        return total

    def _grid(self, bands: Sequence[Band | None], size: int) -> Lanes:
        grid = self.joined(bands, size)
        grid[0] = 0
        for k in loop(len(bands) * self.modes + 1, size):
            grid[k] = 0
        _transform(grid, size, +1)
        return grid

    def _array(self, size: int) -> Lanes:
        start = trace.builder.gep(self._start, [INTEGER(16 * trace.width * self._used)])
        self._used += size | 1  # Strides of a power of two would fight over the same cache lines.
        self._most_used = max(self._most_used, self._used)
        return Lanes(start, [size], [])


def _factors(pairs: Sequence[Pair]) -> list[Band]:
    """Return the bands in `pairs`, each once."""
    return list(dict.fromkeys(band for pair in pairs for band in (pair.a, pair.b)))


def _counted(pairs: Iterable[Pair]) -> Counter[Pair]:
    """Count a·b and b·a as the same."""
    counts: Counter[Pair] = Counter()
    for pair in pairs:
        swapped = Pair(pair.b, pair.a, is_conjugate=False)
        if swapped in counts and not pair.is_conjugate:
            counts[swapped] += 1
        else:
            counts[pair] += 1
    return counts


def _sum_over_triads(pairs: Sequence[Pair], n: int, modes: int) -> Complex | int:
    """Return mode n of the sum of `pairs`. A triad that comes several times is multiplied once."""
    triads = []  # Each is a pair of (band, wavenumber).
    for a, b, is_conjugate in pairs:
        for p in range(1, modes + 1):
            q = p - n if is_conjugate else n - p
            if 1 <= q <= modes:
                triads.append(Pair((a, p), (b, q), is_conjugate))
    counts = _counted(triads)
    total: Complex | int = 0
    for count in sorted(set(counts.values())):
        alike = [triad for triad in counts if counts[triad] == count]
        factors = [(a[p], b[q].conjugate() if conj else b[q]) for (a, p), (b, q), conj in alike]
        total = total + sum_of_products(factors.__getitem__, 0, len(factors)) * count
    return total


def _transform(work: Lanes, size: int, sign: int) -> None:
    """Take `work` to the grid (+1) or back. Each size is one subroutine, which keeps code short."""
    name = f"transform_{size}_{'out' if sign > 0 else 'home'}"

    def body(work: Lanes) -> None:
        factors = fourier.twiddle_factors(size).tolist()
        constant = ir.ArrayType(DOUBLE, len(factors))(factors)
        address = cgutils.global_constant(trace.builder.module, f"{name}_table", constant)
        fourier.Transform(work, Table(address, [], []), size, Across(trace.width)).whole(sign)

    subroutine(name, body, work)
