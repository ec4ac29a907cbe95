"""All that a regression needs from its data, gathered in one pass whose parts add."""

import functools
import operator
from dataclasses import dataclass, replace

import numpy as np

from ..data.trajectories import Trajectories, force_of
from ..equation import Equation
from ..kernels.nar import Regressors
from ..language.closures import Closure, Column
from ..models.collectors import Data, Layout, collect_by_part, each_run
from ..runtime import checks
from ..spectral import resize
from .block_products import BATCHES, COMPLEX_BYTES, DesignOfWidth, EquationsCollector
from .force_record import ForceCollector, ForceRecord
from .normal_equations import NormalEquations

_MOST_ENDINGS = 32
_COPIES_OF_THE_SUMS = 16  # That a fit may hold at once, in its threads and as it solves.


@dataclass(frozen=True, eq=False)
class Evidence:
    """The sums over some runs. Those of two sets of runs add."""

    equations: NormalEquations
    columns: tuple[Column, ...]  # Of the equations, but for the last, which is the target.
    endings: tuple[Trajectories, ...]  # The last states of some runs, to start a model from.
    force: ForceRecord | None  # None if the force was not recorded.
    runs: int
    blown_up: int  # Of these runs. They are in none of the sums.
    layout: Layout  # Of the first part. Its step, modes and equation are those of all.

    @property
    def equation(self) -> Equation:
        return _linear_term(self.layout)

    @property
    def samples(self) -> int:
        return int(self.equations.samples.sum())

    def __add__(self, other: "Evidence") -> "Evidence":
        if self.force is None and other.force is None:
            force = None
        elif self.force is not None and other.force is not None:
            force = self.force + other.force
        else:
            raise ValueError("data has the force for some runs only; expected all or none")
        return replace(
            self,
            equations=self.equations + other.equations,
            endings=(self.endings + other.endings)[:_MOST_ENDINGS],
            force=force,
            runs=self.runs + other.runs,
            blown_up=self.blown_up + other.blown_up,
        )

    def narrowed(self, closure: Closure) -> "Evidence":
        """Return the evidence for `closure`, whose terms and lags must be among those gathered."""
        if closure.columns == self.columns:
            return self
        kept = [self.columns.index(column) for column in closure.columns]
        return replace(self, equations=self.equations.select(kept), columns=closure.columns)

    def starting_states(self, memory: int) -> Trajectories:
        """Return the last `memory` states of some of the runs, with the force between them."""
        endings = [ending.window(-memory) for ending in self.endings]
        u = np.concatenate([ending.u for ending in endings])
        forces = [force_of(ending) for ending in endings]
        forced_modes = max(force.shape[2] for force in forces)
        force = np.concatenate([resize(force, forced_modes) for force in forces])
        return Trajectories(
            u,
            self.layout.delta,
            force if force.size else None,
            self.equation.viscosity,
            damping=self.equation.damping,
        )


def gather_evidence(closure: Closure, data: Data) -> Evidence:
    """Read `data` once, for `closure` or any that has only some of its terms and lags.

    This is for regressions that need no diagnosis. `fit` calls `gathering.gather` instead.
    """
    by_part = collect_by_part(data, functools.partial(evidence_collector, closure), "fitting")
    return functools.reduce(operator.add, by_part)


def evidence_collector(
    closure: Closure, layout: Layout, noise_lags: int = 0
) -> "EvidenceCollector":
    """Return the collector for one part, unless its runs are too short for these lags.

    If the data hold no force, it gathers for the wider closure. Whether there are samples enough
    to fit that one is known only after the pass; if not, `solve` drops the further columns.
    """
    _require_room(layout, closure.memory + noise_lags, sum(closure.counts) + noise_lags)
    if closure.wider_if_no_force is None or layout.has_force:
        return EvidenceCollector(closure, closure.memory, layout)
    # The wider closure looks further back, but takes the same samples: residuals from before the
    # start of a run count as zero, as they do in a simulation.
    return EvidenceCollector(closure.wider_if_no_force, closure.memory, layout)


def regressors_for(closure: Closure, layout: Layout) -> DesignOfWidth:
    """Return what computes the terms of `closure`, and the target, along data of this layout."""
    return functools.partial(Regressors, closure, _linear_term(layout), layout.modes, layout.delta)


class EvidenceCollector:
    """Gathers the `Evidence` of one part, from the steps that have `memory` states before them."""

    def __init__(self, closure: Closure, memory: int, layout: Layout) -> None:
        self.columns = closure.columns
        self.layout = layout
        self.equations_collector = EquationsCollector(
            regressors_for(closure, layout), memory, layout
        )
        self.ending_collector = _EndingCollector(memory)
        self.force_collector = ForceCollector(layout)

    def add(self, chunk: Trajectories) -> None:
        self.survived = chunk.survived
        self.equations_collector.add(chunk)
        self.ending_collector.add(chunk)
        self.force_collector.add(chunk)

    def finish(self) -> Evidence:
        used_runs = np.flatnonzero(self.survived & self.equations_collector.has_samples)
        return Evidence(
            equations=self.equations_collector.finish(),
            columns=self.columns,
            endings=tuple(self.ending_collector.of_run[row] for row in used_runs.tolist()),
            force=self.force_collector.finish(),
            runs=self.layout.count,
            blown_up=int((~self.survived).sum()),
            layout=self.layout,
        )


class _EndingCollector:
    """Keeps the last `memory` states of each run, with the force between them."""

    def __init__(self, memory: int) -> None:
        self.memory = memory
        self.of_run: dict[int, Trajectories] = {}

    def add(self, chunk: Trajectories) -> None:
        for row, u, force in each_run(chunk):
            if len(u) < self.memory and row in self.of_run:
                before = self.of_run[row]
                u = np.vstack([before.u[0, :-1], u])
                force = np.vstack([force_of(before)[0], force])
            start = max(len(u) - self.memory, 0)
            self.of_run[row] = Trajectories(u[start:].copy(), chunk.delta, force[start:].copy())


def _linear_term(layout: Layout) -> Equation:
    if layout.equation is None:
        raise ValueError("data has viscosity=None; fitting needs it, so pass viscosity=")
    return layout.equation


def _require_room(layout: Layout, memory: int, unknowns: int) -> None:
    """Refuse, before any work, data that a regression on `memory` states cannot use."""
    if layout.states <= memory:
        raise ValueError(
            f"data has at most {layout.states} states in a run, too few samples for these "
            f"lags; expected more than {memory}"
        )
    size = _COPIES_OF_THE_SUMS * COMPLEX_BYTES * BATCHES * layout.modes * (unknowns + 1) ** 2
    checks.fits_in_memory("a fit with these lags", size, "take fewer lags or modes")
