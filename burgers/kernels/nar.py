"""The kernels of closures: one time loop reads data for the regression, the other simulates.

A closure takes the step uⁿ = e + rⁿ. Here e is the step of the truncation, and the residual rⁿ is
a sum of terms, each times a coefficient, plus noise. `regress` knows uⁿ from the data, and writes
down rⁿ and the terms. `simulate` knows the coefficients, and makes rⁿ and uⁿ. Both trace the same
`Step`, so a model runs with exactly the terms that it was fitted with.

**What is compiled.** Only the *cores* of the terms, for one K; see `language/cores.py`. All else
comes as data: the terms' outer factors and derivatives, the numbers within them, their numbers of
lags, δ and the linear term. Many models thus share one kernel.

**The past** is a *ring* with a slot for each step that the closure remembers. It holds the fields
that terms read at a lag, and also their products, so that each is computed only once.

Read from here downwards:

| file | job |
| --- | --- |
| tables.py | the settings that come as data |
| closure.py | `Step`: the fields of one step, the ring, and the loop over terms and lags |
| truncation.py | the step e, with substeps where the state needs them |
| expressions.py | `Tracer`: from a core to its modes, one operation at a time |
| workspace.py | scratch memory, and the products themselves |
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..equation import Equation
from ..language import expressions
from ..language.closures import Closure
from ..language.cores import peeled, with_numbers_apart
from ..language.expressions import Expression
from ..spectral import Modes, Reals
from .arrays import Lanes, Rows, Table, as_table, from_lanes, loop, to_lanes, zeros
from .closure import Remembered, Step, remembered
from .compiler import kernel
from .gaussian import Source
from .recorder import Recorder, Recording
from .tables import Tables
from .triads import each_mode
from .truncation import Truncation
from .values import Index
from .workspace import Workspace


class _Cores(tuple[Expression, ...]):
    """Cores that remember their hash, by which each call of a kernel finds its machine code."""

    @functools.cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash


class _Plan(NamedTuple):
    """A closure, taken apart for its kernels."""

    cores: tuple[Expression, ...]
    force_inside: bool
    confounds_force: bool
    remembered: list[Remembered]
    lag_counts: tuple[int, ...]
    outer_factors: Modes  # (K, columns): a column is its core times this.
    tables: Tables
    truncation: Truncation


@functools.lru_cache(32)
def _plan(
    closure: Closure, equation: Equation, modes: int, delta: float, outside: tuple[int, ...]
) -> _Plan:
    used_terms = [term for _, term, _ in closure.used]
    expressions.require_slaved_modes_decay(used_terms, equation, modes)
    peels = [peeled(term) for term in closure.terms]
    cores, numbers = with_numbers_apart([peel.core for peel in peels])
    by_term = np.zeros((len(peels), modes), complex)
    for rank, peel in enumerate(peels):
        by_term[rank] = peel.factor * (1j * equation.wavenumbers(modes)) ** peel.order
    by_column = by_term.repeat(np.array(closure.counts, int), axis=0)
    return _Plan(
        cores=_Cores(cores),
        force_inside=closure.force_inside,
        confounds_force=closure.confounds_force,
        remembered=remembered(cores),
        lag_counts=closure.counts,
        outer_factors=np.ascontiguousarray(by_column.T),
        tables=Tables.of(closure, numbers, equation, modes, delta, outside),
        truncation=Truncation.of(equation, modes, delta),
    )


class Regressors:
    """The terms and the target along a few trajectories, one in each lane.

    `outside` lists the modes whose force stays outside the step; see `Step`.
    """

    def __init__(
        self,
        closure: Closure,
        equation: Equation,
        modes: int,
        delta: float,
        width: int,
        outside: tuple[int, ...] = (),
    ) -> None:
        self.modes = modes
        self.width = width
        self.delta = delta
        self.columns = sum(closure.counts) + 1  # Of the design, with the target.
        self.plan = _plan(closure, equation, modes, delta, outside)
        self.ring = zeros(closure.memory, len(self.plan.remembered), modes + 1, 2, width)
        self.steps_seen = 0

    def read(self, u: Modes, force: Modes | None, design: Reals | None = None) -> Reals:
        """Take the next steps of `u`, (trajectories, steps + 1, K), and return their design.

        That is a lane array (K, columns, steps), with the terms first and the target last. It is
        written into `design`, if that has the right size.
        """
        steps = u.shape[1] - 1
        if design is None or design.shape[2] != steps:
            design = zeros(self.modes, self.columns, steps, 2, self.width)
        if force is None:
            force = u[:, :, :0]
        regress(
            self.ring,
            self.steps_seen,
            self.plan.tables,
            self.plan.truncation,
            u,
            self.plan.outer_factors,
            force,
            design,
            width=self.width,
            modes=self.modes,
            cores=self.plan.cores,
            force_inside=self.plan.force_inside,
            confounds_force=self.plan.confounds_force,
        )
        self.steps_seen += steps
        return design

    @property
    def residuals(self) -> Reals | None:
        """The past residuals, as a view of the ring, if a term reads them."""
        wanted = Remembered(expressions.r(expressions.j), band=1)
        if wanted not in self.plan.remembered:
            return None
        return self.ring[:, self.plan.remembered.index(wanted)]


class Continuation:
    """The stepper that continues the trajectories which `past` has read, from their states `u`.

    `end_factor`, (K,), adds that multiple of the truncation's step to each mode's residual.
    """

    def __init__(
        self,
        past: Regressors,
        u: Modes,
        coefficients: NDArray[Any],
        noise: Source,
        end_factor: Reals,
    ) -> None:
        plan = past.plan
        self.past = past
        self.noise = noise
        self.u = to_lanes(u, past.width)
        self.coefficients = np.ascontiguousarray(coefficients * plan.outer_factors * past.delta)
        self.end_factor = end_factor
        counts = _counts_in_use(plan.lag_counts, coefficients)
        self.tables = plan.tables._replace(lag_counts=as_table(counts))

    def state(self) -> Modes:
        return from_lanes(self.u)

    def carried(self) -> list[Reals]:
        has_past = len(self.past.ring) > 1
        own = [self.u, self.past.ring] if has_past else [self.u]
        return own + self.noise.carried()

    def advance(self, force: Reals, recording: Recording) -> None:
        self.take(force, self.noise.take(len(force)), recording)

    def take(self, force: Reals, noise: Reals, recording: Recording) -> None:
        """Like `advance`, with the noise given."""
        past = self.past
        simulate(
            past.ring,
            past.steps_seen,
            self.tables,
            past.plan.truncation,
            self.u,
            self.coefficients,
            self.end_factor,
            force,
            noise,
            recording,
            width=past.width,
            modes=past.modes,
            cores=past.plan.cores,
            force_inside=past.plan.force_inside,
            confounds_force=past.plan.confounds_force,
        )
        past.steps_seen += len(force)


def _counts_in_use(lag_counts: tuple[int, ...], coefficients: NDArray[Any]) -> NDArray[np.int64]:
    """Give no lags to a term whose coefficients are all zero, so that it is skipped."""
    counts = np.zeros(len(lag_counts), np.int64)
    first = 0
    for rank, count in enumerate(lag_counts):
        if coefficients[:, first : first + count].any():
            counts[rank] = count
        first += count
    return counts


@kernel
def regress(
    ring: Lanes,
    steps_seen: Index,
    tables: Tables,
    truncation: Truncation,
    u: Rows,
    outer_factors: Table,
    force: Rows,
    design: Lanes,
    *,
    modes: int,
    cores: tuple[Expression, ...],
    force_inside: bool,
    confounds_force: bool,
) -> None:
    """The target is the residual uⁿ − e, over δ."""
    target = design.shape[1] - 1
    with Workspace(modes) as space:
        state = space.kept(lambda k: u[0, k - 1])
        for n in loop(0, design.shape[2]):
            step = Step(
                space,
                cores,
                force_inside=force_inside,
                confounds_force=confounds_force,
                tables=tables,
                truncation=truncation,
                ring=ring,
                steps_seen=steps_seen + n,
                start=lambda k: state[k],
                force=lambda k, n=n: force[n, k - 1],  # type: ignore[misc]
                forced_modes=force.shape[2],
            )
            for k in each_mode(modes):
                state[k] = u[n + 1, k - 1]
                step.residual[k] = state[k] - step.without_residual(k)
                design[k - 1, target, n] = step.residual[k] * tables.inverse_step[0]
            for column, core in step.columns(coupled=True):
                for k in each_mode(modes):
                    design[k - 1, column, n] = outer_factors[k - 1, column] * core[k]
            step.remember()


@kernel
def simulate(
    ring: Lanes,
    steps_seen: Index,
    tables: Tables,
    truncation: Truncation,
    u: Lanes,
    coefficients: Table,
    end_factor: Table,
    force: Lanes,
    noise: Lanes,
    recorder: Recorder,
    *,
    modes: int,
    cores: tuple[Expression, ...],
    force_inside: bool,
    confounds_force: bool,
) -> None:
    """uⁿ = e + rⁿ, with rⁿ = gⁿ + end_factor·e + Σ coefficient·core, for each row of `force`."""
    with Workspace(modes) as space:
        for n in loop(0, force.shape[0]):
            step = Step(
                space,
                cores,
                force_inside=force_inside,
                confounds_force=confounds_force,
                tables=tables,
                truncation=truncation,
                ring=ring,
                steps_seen=steps_seen + n,
                start=lambda k: u[k - 1],
                force=lambda k, n=n: force[n, k - 1],  # type: ignore[misc]
                forced_modes=force.shape[1],
            )
            residual = step.residual
            for k in each_mode(modes):
                residual[k] = noise[n, k - 1] + step.end[k] * end_factor[k - 1]
            for column, core in step.columns(coupled=False):
                for k in each_mode(modes):
                    residual[k] = residual[k].plus_product(coefficients[k - 1, column], core[k])
            step.couple(coefficients)
            step.remember()
            for k in each_mode(modes):
                u[k - 1] = step.without_residual(k) + residual[k]
            recorder.record(n, lambda k: u[k - 1], modes, force)
