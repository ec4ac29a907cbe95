"""One step of a closure: the fields that its terms read, and what it remembers for later steps."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ..language import expressions
from ..language.cores import is_coupling
from ..language.expressions import LAGGED, Expression, at_lag, bands, j, parts
from .arrays import Lanes, Table, loop, when
from .expressions import Tracer
from .tables import Tables
from .triads import each_mode
from .truncation import Truncation
from .values import Complex, Index, Real
from .workspace import Band, Formula, Workspace


class Remembered(NamedTuple):
    """One band of an expression in `j`, which the ring holds for each past step."""

    expression: Expression
    band: int


def remembered(cores: Sequence[Expression]) -> list[Remembered]:
    """Return what the ring holds: past fields, and products within one past state."""
    everything = [entry for core in cores for entry in _to_remember(core, {1})]
    return list(dict.fromkeys(everything))


def _to_remember(a: Expression, needed_bands: set[int]) -> Iterator[Remembered]:
    if a.operation in LAGGED and a.value != LAGGED[a.operation]:
        yield Remembered(Expression(a.operation, value=j), 1)
    elif _is_costly(a) and _reads_only_state_j(a):
        for band in sorted(needed_bands):
            yield Remembered(a, band)
    else:
        for operand in a.operands:
            yield from _to_remember(operand, bands(operand))


def _is_costly(a: Expression) -> bool:
    return any(part.operation in (*expressions.PRODUCTS, "abs") for part in parts(a))


def _reads_only_state_j(a: Expression) -> bool:
    """Tell whether `a` at lag j is what it was at lag 1, j − 1 steps ago."""
    if any(part.operation == "decay" and part.value == j for part in parts(a)):
        return False
    fields = {part for part in parts(a) if not part.operands and part.operation != "number"}
    return bool(fields) and fields <= {expressions.u(j), expressions.R(j)}


class Step:
    """The step from uⁿ⁻¹ to uⁿ. Making one traces the truncation's step, and so gives `end`.

    The caller then fills `residual`, from the data or from the `columns`, and calls `remember`.

    A closure cannot know what a force does in a mode that its data never forced. With
    `confounds_force`, the force on such modes stays *outside* the learnt step: δ·f/2 is added to
    the state before it, and as much, `after`, to its result. No term or residual sees that force.

    Args:
        space: The scratch memory.
        cores: Of the terms, with their numbers as places in `tables.numbers`.
        force_inside: The truncation may take substeps, with the force inside.
        confounds_force: The force may stay outside the step, in the modes that `tables` name.
        tables: The closure's settings.
        truncation: Those of the truncation's step.
        ring: The past, (slot, remembered band, k).
        steps_seen: How many steps went into the ring before this one.
        start: Gives mode k of uⁿ⁻¹.
        force: Gives mode k of this step's force, for k up to `forced_modes`.
    """

    def __init__(
        self,
        space: Workspace,
        cores: Sequence[Expression],
        *,
        force_inside: bool,
        confounds_force: bool,
        tables: Tables,
        truncation: Truncation,
        ring: Lanes,
        steps_seen: Index,
        start: Callable[[Any], Complex],
        force: Callable[[Any], Complex],
        forced_modes: Index,
    ) -> None:
        self.space = space
        self.cores = cores
        self.tables = tables
        self.ring = ring
        self.steps_seen = steps_seen
        self.remembered = remembered(cores)
        self.lag: Any = None  # The value of j, within a loop over it.
        self.tracer = Tracer(space, tables, self._given, self._decay)
        self.residual = space.empty()

        u = space.kept(start)
        f = space.kept(lambda k: 0)
        self.after = space.kept(lambda k: 0) if confounds_force else None
        for k in each_mode(space.modes):
            with when(Index.of(k).below(forced_modes + 1)):
                f[k] = force(k)
                if self.after is not None:
                    self.after[k] = f[k] * tables.halves[k]
                    u[k] = u[k] + self.after[k]
                    f[k] = f[k] * tables.within[k]

        has_slope = any(part.operation == "R" for core in cores for part in parts(core))
        if has_slope or not force_inside:
            middle, unforced = truncation.plain(space, u)
            self.end = space.cheap(lambda k: unforced[k] + f[k] * truncation.step[0])
        if force_inside:
            middle, self.end = truncation.divided(space, u, f)

        self.fields = {
            "u": u,
            "R": Formula(lambda k: (unforced[k] - u[k]) * tables.inverse_step[0]),
            "f": f,
            "r": self.residual,
            "middle": middle,
            "end": self.end,
            "cosines": Formula(lambda k: Complex.of(1)),
            "sines": Formula(lambda k: Complex.of(-1j)),
        }
        self.for_the_ring = []
        for expression, band in self.remembered:
            present = at_lag(expression, _present_lag(expression))
            self.for_the_ring.append(self.tracer.band(present, band))

    def without_residual(self, k: Any) -> Complex:
        """Return mode k of uⁿ, but for the residual."""
        return self.end[k] if self.after is None else self.end[k] + self.after[k]

    def columns(self, *, coupled: bool) -> Iterator[tuple[Index, Band]]:
        """Yield each core at each of its lags, with its place among the coefficients."""
        for rank, core in enumerate(self.cores):
            if is_coupling(core) and not coupled:
                continue
            first = self.tables.first_columns[rank]
            count = self.tables.lag_counts[rank]
            has_lags = expressions.has_lags(core)
            if not has_lags:
                self.tracer.band(core, 1)  # Outside the `when`, later terms can share its parts.
            # Traced apart, lag 1 shares its parts with the present step.
            with when(Index.of(0).below(count)), self.space.scope():
                yield first, self.tracer.band(at_lag(core, 1), 1)
            if has_lags:
                for lag in loop(2, count + 1):
                    self.lag = lag
                    with self.space.scope():
                        yield first + lag - 1, self.tracer.band(core, 1)

    def couple(self, coefficients: Table) -> None:
        """Add the terms that read the residual itself, mode by mode from below."""
        couplings = {
            rank: self.tracer.triangular(core)
            for rank, core in enumerate(self.cores)
            if is_coupling(core)
        }
        if not couplings:
            return
        for k in each_mode(self.space.modes):
            for rank, coupling in couplings.items():
                with when(Index.of(0).below(self.tables.lag_counts[rank])):
                    coefficient = coefficients[k - 1, self.tables.first_columns[rank]]
                    self.residual[k] = self.residual[k].plus_product(coefficient, coupling(k))

    def remember(self) -> None:
        """Put this step in the place of the oldest, once its residual is known."""
        slots = self.ring.shape[0]
        with when(Index.of(1).below(slots)):
            slot = self.steps_seen % slots
            for place, band in enumerate(self.for_the_ring):
                if isinstance(band, Real):  # A mean.
                    self.ring[slot, place, 0] = Complex(band, Real.of(0))
                    continue
                for k in each_mode(self.space.modes):
                    self.ring[slot, place, k] = band[k]

    def _given(self, a: Expression, band: int) -> Any:
        """Return a band of `a` if it is a field of this step or is in the ring, or else None."""
        name = a.operation
        if name in self.fields and a.value == LAGGED.get(name):
            return self.fields[name]
        is_field = name in LAGGED
        wanted = Remembered(Expression(name, value=j) if is_field else a, band)
        if wanted not in self.remembered:
            return None
        lag = a.value if is_field and a.value != j else self.lag
        slots = self.ring.shape[0]
        slot = (self.steps_seen + slots - lag + _present_lag(a)) % slots
        place = self.remembered.index(wanted)
        if band == 0:
            return self.ring[slot, place, 0].real
        return Formula(lambda k: self.ring[slot, place, k])

    def _decay(self, steps: Any) -> Formula:
        return Formula(lambda k: self.tables.decay[self.lag if steps == j else steps, k])


def _present_lag(a: Expression) -> int:
    """Return the lag at which a remembered expression belongs to the present step."""
    return LAGGED.get(a.operation, 1)
