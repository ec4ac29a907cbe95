"""The one pass over the data, which leaves the sums of a regression."""

import itertools
import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from ..data.trajectories import Trajectories
from ..equation import Equation
from ..kernels.nar import Regressors
from ..language.closures import (
    STEADY,
    Closure,
    Drive,
    closure_for,
)
from ..language.expressions import Expression
from ..models.collectors import Data, Layout, RunInChunk, collect_by_part, each_run
from ..runtime import checks
from .block_products import EquationsCollector
from .checking import ExcerptCollector, require_sound
from .force_record import ForceCollector
from .sums import COLOUR, MOST_ENDINGS, Regression


def regression(
    data: Data,
    lags: int | Mapping[str, int] | None = None,
    form: str = "derived",
    *,
    terms: Mapping[str, Expression | str] | None = None,
    force_inside: bool | None = None,
    steady: bool | None = None,
    check: bool = True,
) -> Regression:
    """Read `data` once, and return the sums from which closures with these terms are solved.

    The arguments are those of `fit`. Sums over different runs add, so a long stream can serve many
    closures in one pass::

        sums = {every: 0 for every in (1, 4, 16)}
        for part in stream.parts():
            runs = part.collect()
            for every in sums:
                sums[every] += burgers.regression(runs.coarsen(every=every), lags=5)
        models = [sums[every].narrow(lags).solve() for every in sums for lags in (1, 5)]
    """
    checks.instance("steady", steady, bool, optional=True)
    checks.instance("check", check, bool)
    closure_under = partial(closure_for, lags, form, terms, force_inside)
    closure_under("recorded")  # Bad arguments are refused before any work.
    collector = partial(_Collector, closure_under, steady, check)
    sums = reduce(operator.add, collect_by_part(data, collector, "fitting", wide=True))
    if not check:
        return sums

    assert sums.excerpts is not None
    if sums.blown_up:
        raise ValueError(
            f"{sums.blown_up} of the runs in data blew up; expected none, since the others are no "
            "fair sample. With check=False they are left out"
        )
    require_sound(sums.excerpts)
    is_random = not sums.excerpts.is_unforced
    if sums.force is not None:
        is_random = any(sums.force.law(sums.delta).sigma)
    if not is_random:
        sums = replace(sums, drive="none").narrow(closure_under("none").lags)
    return sums


class _Collector:
    """Gathers the `Regression` of one part."""

    def __init__(
        self,
        closure_under: Callable[[Drive], Closure],
        steady: bool | None,
        check: bool,
        layout: Layout,
    ) -> None:
        if layout.equation is None:
            raise ValueError("data has viscosity=None; fitting needs it, so pass viscosity=")
        self.layout = layout
        self.equation = layout.equation
        self.drive = _drive_of(layout, layout.equation)
        closure = closure_under(self.drive)
        if layout.states <= closure.memory:
            raise ValueError(
                f"data has at most {layout.states} states in a run, too few samples for these "
                f"lags; expected more than {closure.memory}"
            )
        self.steady = STEADY if steady else {}
        self.spare: dict[str, Expression] = {}
        is_force_known = layout.has_force and layout.forcing is not None
        if check and not is_force_known and self.drive != "none":
            if steady is None and not closure.fields & {"cosines", "sines"}:
                self.spare |= STEADY
            if self.drive == "hidden" and "r" not in closure.fields and layout.states > 2:
                self.spare |= COLOUR
        self.closure = closure.with_terms({**self.steady, **self.spare})

        design = partial(Regressors, self.closure, self.equation, layout.modes, layout.delta)
        columns = sum(self.closure.counts) + 1
        self.products = EquationsCollector(design, columns, self.closure.memory, layout)
        self.force = ForceCollector(layout)
        self.excerpts = ExcerptCollector(layout) if check else None
        self.endings: dict[int, RunInChunk] = {}

    def add(self, chunk: Trajectories) -> None:
        self.survived = chunk.survived
        self.products.add(chunk)
        self.force.add(chunk)
        if self.excerpts is not None:
            self.excerpts.add(chunk)
        for run in itertools.islice(each_run(chunk), MOST_ENDINGS):
            self._keep_ending(run)

    def _keep_ending(self, run: RunInChunk) -> None:
        """Keep as many of the run's last states as the closure remembers."""
        memory = self.closure.memory
        row, u, force = run
        if len(u) < memory and row in self.endings:
            before = self.endings[row]
            u = np.vstack([before.u[:-1], u])
            force = np.vstack([before.force, force])
        start = max(len(u) - memory, 0)
        self.endings[row] = RunInChunk(row, u[start:].copy(), force[start:].copy())

    def finish(self) -> Regression:
        whole_endings = [run for run in self.endings.values() if len(run.u) == self.closure.memory]
        return Regression(
            closure=self.closure,
            spare=tuple(self.spare),
            steady=tuple(self.steady),
            equations=self.products.finish(),
            equation=self.equation,
            delta=self.layout.delta,
            modes=self.layout.modes,
            drive=self.drive,
            force=self.force.finish(),
            endings=tuple(run for run in whole_endings if self.survived[run.row]),
            blown_up=int((~self.survived).sum()),
            excerpts=None if self.excerpts is None else self.excerpts.finish(),
        )


def _drive_of(layout: Layout, equation: Equation) -> Drive:
    """Data without a record count as unforced if their flow feeds itself."""
    if layout.forcing is not None and not any(layout.forcing.sigma):
        return "none"
    if layout.has_force:
        return "recorded"
    return "none" if (equation.rates(layout.modes) < 0).any() else "hidden"
