"""How often `compare` finds a fault in a perfect model, and how often it finds a planted one.

Run `python -m benchmarks.false_alarms`. It prints the two tables of the manual's page on comparing.
A model makes the data as well as the runs, so it is perfect by construction. No two trials share a
run.
"""

import argparse
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import burgers
from burgers import Comparison, FullModel, Trajectories
from burgers.statistics import require_steady

LEVEL = 0.05
MEASURES = ("spectrum", "ks", "acf")
DATA = {"four runs": 4, "one run": 1}
RIVALS = ("longer", "paired")
EXCESSES = (0.02, 0.1, 0.3)  # Of the energy, in the models that are not perfect.
LONGER_RUNS = 16  # With four times the data in all, as `burgers compare` takes them.
_TRIALS_AT_A_TIME = 20


@dataclass(frozen=True)
class Flow:
    """A model, and how it is sampled. The data of one trial last `duration` in all."""

    model: Any
    duration: float
    spin_up: float
    gap: int = 1
    keep: int | None = None
    max_lag: float = 3.0

    def runs(self, duration: float, count: int, seed: int) -> Trajectories:
        return self.model.simulate(
            duration, count, gap=self.gap, keep=self.keep, spin_up=self.spin_up, seed=seed
        )

    @property
    def can_be_paired(self) -> bool:
        return self.model.forcing is not None and any(self.model.forcing.sigma)


def closure_of(full: FullModel, modes: int, gap: int) -> burgers.NARModel:
    return burgers.fit(full.simulate(100, 8, gap=gap, keep=modes, spin_up=20, seed=7), check=False)


def flows() -> dict[str, Flow]:
    papers = closure_of(FullModel(), 8, 25)
    strong = FullModel(0.05, 2.0, 128, forced_modes=2)
    weak = FullModel(0.05, 0.3, 64, dt=0.005, correlation_time=0.5)
    chaotic = burgers.kuramoto_sivashinsky(21.55, dt=0.05)
    return {
        "the paper's": Flow(papers, duration=120, spin_up=20),
        "the paper's, brief": Flow(papers, duration=12, spin_up=20, max_lag=1),
        "strong force": Flow(closure_of(strong, 4, 25), duration=40, spin_up=10),
        "weak, coloured": Flow(closure_of(weak, 6, 10), duration=160, spin_up=40),
        "chaotic": Flow(chaotic, duration=4000, spin_up=200, gap=20, keep=5, max_lag=50),
        "chaotic, brief": Flow(chaotic, duration=400, spin_up=200, gap=20, keep=5, max_lag=20),
    }


def trials(
    flow: Flow, runs: int, rival: str, count: int, seed: int
) -> Iterator[tuple[Trajectories, Trajectories]]:
    """Yield the model's runs and the data of each trial. The data are so many `runs`."""
    duration = flow.duration / runs
    own_runs = LONGER_RUNS if rival == "longer" else runs
    random = np.random.default_rng([seed, runs, RIVALS.index(rival)])
    for first in range(0, count, _TRIALS_AT_A_TIME):
        size = min(_TRIALS_AT_A_TIME, count - first)
        data_seed, own_seed = random.integers(2**31, size=2).tolist()
        data = flow.runs(duration, size * runs, data_seed)
        if rival == "paired":
            own = flow.model.simulate(
                duration, initial=data.u[:, 0], force=data.force, seed=own_seed
            )
        else:
            own = flow.runs(4 * flow.duration / LONGER_RUNS, size * own_runs, own_seed)
        for trial in range(size):
            yield own[_rows(trial, own_runs)], data[_rows(trial, runs)]


def alarms(comparison: Comparison) -> list[bool]:
    """Tell for each measure and for the last line whether it shows a difference, or no verdict."""
    p_values = np.array([comparison.p_value[name] for name in MEASURES])
    return [*(p_values <= LEVEL), comparison.differs, np.isnan(p_values).all()]


def is_steady(data: Trajectories) -> bool:
    """Tell whether `compare` would take these data as the truth."""
    try:
        require_steady("data", data)
    except ValueError:
        return False
    return True


def shares(flow: Flow, runs: int, rival: str, excess: float, count: int, seed: int) -> list[str]:
    """Return the shares of trials with `alarms`, for a model with this `excess` of energy."""
    outcomes = []
    for own, data in trials(flow, runs, rival, count, seed):
        if excess:
            own = replace(own, u=math.sqrt(1 + excess) * own.u)
        comparison = burgers.compare(
            own, data, rival == "paired", max_lag=flow.max_lag, check=False
        )
        outcomes.append([*alarms(comparison), not is_steady(data)])
    means = np.mean(outcomes, axis=0)
    return [f"{100 * mean:.0f}" for mean in means]


def print_false_alarms(name: str, flow: Flow, count: int, seed: int) -> None:
    rivals = RIVALS if flow.can_be_paired else RIVALS[:-1]
    for data, runs in DATA.items():
        for rival in rivals:
            _print_row(name, data, rival, *shares(flow, runs, rival, 0.0, count, seed))


def print_power(flow: Flow, count: int, seed: int) -> None:
    for excess in EXCESSES:
        for rival in "longer", "paired":
            cells = shares(flow, DATA["four runs"], rival, excess, count, seed)
            _print_row(f"{excess:.0%}", rival, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="for each row; half for the power")
    parser.add_argument("--seed", type=int, default=2021)
    arguments = parser.parse_args()
    os.environ["BURGERS_PROGRESS"] = "off"
    by_name = flows()
    print("False alarms, in per cent of the trials:\n")
    _print_head("flow", "data", "the model's runs")
    for name, flow in by_name.items():
        print_false_alarms(name, flow, arguments.trials, arguments.seed)
    print("\nFaults found in the paper's flow from four runs, in per cent of the trials:\n")
    _print_head("excess of energy", "the model's runs")
    print_power(by_name["the paper's"], max(arguments.trials // 2, 1), arguments.seed)


def _rows(trial: int, runs: int) -> slice:
    return slice(trial * runs, (trial + 1) * runs)


def _print_head(*labels: str) -> None:
    titles = [*labels, "spectrum", "K-S", "ACF", "last line", "too short", "refused"]
    _print_row(*titles)
    _print_row(*("---" for _ in titles))


def _print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
