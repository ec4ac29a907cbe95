"""How often a fit refuses sound data, or a model that works.

Run `python -m benchmarks.false_refusals`. It prints the table of the manual's page on limits. Each
flow is simulated once, and fitted in several sizes, steps and numbers of modes, with and without
the record of its force. A model that fails its trial is judged again by long runs.
"""

import itertools
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import burgers
from burgers import FullModel, Trajectories
from burgers.inference.checking import require_working

OUTCOMES = "fits", "data refused", "called unsteady", "model failed", "failed, yet works"
STATES = 2**13
_K = np.arange(1, 33)
_SMALL = FullModel(viscosity=0.05, modes=64, dt=0.002)
_STARTS = [[0.25j, 0, 0], [0, 0.25j, 0], [0.2, 0.1j, 0.1], [0.1j, 0.3, 0], [0.1, 0.1, 0.2j]]


class Flow(NamedTuple):
    """A solver, its shortest step of data in its own steps, and the numbers of modes to fit."""

    full: FullModel
    gap: int
    modes: tuple[int, ...] = (2, 8)
    transient: int = 0  # If the runs start from smooth fields, their number of steps.


FLOWS = {
    "the paper's strong force": Flow(FullModel(sigma=1), 5),
    "the paper's weak force": Flow(FullModel(sigma=0.2), 5),
    "drag": Flow(replace(_SMALL, damping={0: 0.3}), 2),
    "hyperviscosity": Flow(replace(_SMALL, viscosity=0, damping={4: 1e-4}), 2),
    "a force on 32 modes": Flow(FullModel(0.05, list(1 / _K), 64, dt=0.002), 2),
    "a coloured force": Flow(replace(_SMALL, correlation_time=0.5), 5),
    "a slow force": Flow(FullModel(0.05, 2, 64, dt=0.002, correlation_time=10), 10),
    "Kuramoto–Sivashinsky, length 22": Flow(burgers.kuramoto_sivashinsky(22, dt=0.025), 4, (5, 8)),
    "the same from smooth starts": Flow(
        burgers.kuramoto_sivashinsky(22, dt=0.025), 2, (5, 8), 2048
    ),
    "those at the length 32π": Flow(
        burgers.kuramoto_sivashinsky(32 * np.pi, dt=0.05), 1, (24,), 2048
    ),
    "a decay without a force": Flow(FullModel(0.02, 0, 128), 5, (2, 8), 2048),
}


def samples(runs: Trajectories) -> Iterator[Trajectories]:
    """Yield several long runs, one long run, a few short runs, and a single short one."""
    yield runs[:4]
    yield runs[4]
    yield runs[1:4].window(0, 1536)
    yield runs[0].window(0, 1536)


def works(model: burgers.NARModel, truth: Trajectories) -> bool:
    """Judge a model by long runs under its own force: no blow-up, and each energy within half."""
    runs = model.simulate(2**15 * model.delta, 8, gap=16, seed=1)
    if not runs.survived.all():
        return False
    errors = burgers.compare(runs, truth, max_lag=0, check=False)
    return bool(errors.spectrum.value.max() < 0.5)


def outcomes(flow: Flow, strides: tuple[int, ...] = (1, 4, 16), trial: bool = True) -> Counter[str]:
    """Count the `OUTCOMES` of all fits to one flow."""
    step = flow.gap * flow.full.dt
    start = {"initial": _STARTS} if flow.transient else {"spin_up": STATES * step}
    duration = (flow.transient or STATES) * step
    runs = flow.full.simulate(duration, 5, gap=flow.gap, keep=max(flow.modes), seed=11, **start)
    counts: Counter[str] = Counter()
    for sample, modes, every in itertools.product(samples(runs), flow.modes, strides):
        recorded = sample.coarsen(modes, every)
        withheld = replace(recorded, force=None, forcing=None)
        for data in [recorded, withheld] if any(flow.full.forcing.sigma) else [withheld]:
            counts["fits"] += 1
            try:
                sums = burgers.regression(data)
                model = sums.solve()
            except ValueError:
                counts["data refused"] += 1
                continue
            counts["called unsteady"] += not sums.excerpts.is_steady
            try:
                if trial:
                    require_working(model, sums.excerpts)
            except ValueError:
                counts["model failed"] += 1
                counts["failed, yet works"] += not flow.transient and works(model, runs)
    return counts


def main() -> None:
    os.environ["BURGERS_PROGRESS"] = "off"
    print("| flow |", " | ".join(OUTCOMES), "|")
    print("| --- " * (len(OUTCOMES) + 1) + "|")
    for name, flow in FLOWS.items():
        counts = outcomes(flow)
        print(f"| {name} |", " | ".join(str(counts[each]) for each in OUTCOMES), "|", flush=True)


if __name__ == "__main__":
    main()
