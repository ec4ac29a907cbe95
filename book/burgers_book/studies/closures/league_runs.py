"""The runs of the book's own league, and the coarse grid that is chosen on them."""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from burgers import FullModel, Galerkin, Trajectories

from ...cache import cached
from ..common.blow_ups import require_survival
from ..common.scales import PART, by_scale, rounded_up
from ..common.settings import Settings, chosen_gaps
from .judge import Judge
from .targets import over_target


class LeagueSizes(NamedTuple):
    training: float  # The length of each of the eight training runs,
    held_out: float  # of the eight held-out ones,
    pushed: float  # and of the eight for each push.
    epoch: int  # The examples in an epoch of the network.
    timed_steps: int
    fits: int  # The training samples over which `league_table` averages.

    @property
    def attributes(self) -> dict[str, float]:
        """How a result records these sizes."""
        return {
            "training_duration": self.training,
            "duration": self.held_out,
            "push_duration": self.pushed,
            "runs": PART,
            "fits": self.fits,
        }


SIZES = by_scale(
    smoke=LeagueSizes(training=8, held_out=8, pushed=0.8, epoch=250, timed_steps=2**9, fits=1),
    quick=LeagueSizes(80, 80, pushed=8, epoch=5000, timed_steps=2**13, fits=1),
    standard=LeagueSizes(120, 120, pushed=12, epoch=10_000, timed_steps=2**13, fits=1),
    paper=LeagueSizes(480, 800, pushed=120, epoch=50_000, timed_steps=2**15, fits=3),
)
SHORT_GAP = 20
LONG_GAP = 80
_LEAST_SPIN_UP = 4.0
_GRIDS = 16, 32, 64
_GRID_STEPS = 1, 2, 4  # In steps of the runs.


def long_gap(settings: Settings) -> int:
    """Return 80, or else the largest of the Gaps that were asked for."""
    return chosen_gaps(settings, [LONG_GAP])[-1]


def fast(full: FullModel, scale: str) -> FullModel:
    """Return the model in single precision, but for the smoke scale."""
    return replace(full, precision="double" if scale == "smoke" else "single")


@cached
def eight_runs(
    full: FullModel, length: float, gap: int, keep: int, seed: int, group: int
) -> Trajectories:
    """Return the `group`-th eight runs, at a step that divides both `gap` and the short Gap."""
    runs = full.simulate(
        rounded_up(length, gap * full.dt),
        PART,
        gap=math.gcd(SHORT_GAP, gap),
        keep=max(keep, full.forced_modes),  # A grid feels the force beyond K too.
        spin_up=rounded_up(max(length / 20, _LEAST_SPIN_UP), full.dt),
        seed=seed,
        first_trajectory=PART * group,
    )
    require_survival(full, runs)
    return runs


def coarse_grid(full: FullModel, judge: Judge) -> Galerkin:
    """Return the cheapest grid and step that meet the targets, or else the nearest to them."""
    grids = [grid for grid in _GRIDS if judge.modes < grid < full.modes] or [full.modes]
    gaps = [every * round(judge.truth.delta / full.dt) for every in _GRID_STEPS]
    candidates = [full.galerkin(grid - 1, gap) for grid, gap in product(grids, gaps)]
    candidates.sort(key=lambda model: (model.modes + 1) / model.gap)
    misses = []
    for model in candidates:
        misses.append(over_target(judge.errors(model)).fillna(np.inf).item())
        if misses[-1] <= 1:
            break
    return candidates[np.argmin(misses)]
