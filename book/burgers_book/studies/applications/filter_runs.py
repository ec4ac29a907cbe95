"""Running the ensemble Kalman filter on a task: its data, its tuning and its scores."""

import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from burgers import BlowUpWarning, ResolutionWarning, Simulator, Trajectories, assimilate
from burgers.runtime import ignoring
from burgers.spectral import Modes, Reals

from ...cache import cached
from ..common.experiment import Experiment, starting_states
from ..common.scales import by_scale
from .forecast_models import TESTING, TUNING, Purpose, kept_runs, mode_energies, seed_for

CYCLE = 320  # The Gap between observations.
RANK_BINS = 11
# The two ladders of the tuning, from none upwards.
_INFLATIONS = 1.0, 1.1, 1.2, 1.4, 1.7, 2.0
_ADDED_NOISES = 0.0, 0.15, 0.3, 0.6, 1.2


class FilterSizes(NamedTuple):
    tuning_runs: int
    runs: int
    cycles: int
    settling: int  # Cycles that are not scored.
    members: tuple[int, ...]  # The full model gets only the first.
    rungs: int  # of each ladder


SIZES = by_scale(
    smoke=FilterSizes(tuning_runs=1, runs=2, cycles=3, settling=1, members=(10,), rungs=2),
    quick=FilterSizes(tuning_runs=1, runs=4, cycles=12, settling=4, members=(21,), rungs=3),
    standard=FilterSizes(tuning_runs=1, runs=4, cycles=16, settling=4, members=(32, 120), rungs=4),
    paper=FilterSizes(tuning_runs=2, runs=8, cycles=135, settling=10, members=(32, 120), rungs=6),
)


class Tuning(NamedTuple):
    inflation: float = 1.0
    added_noise: float = 0.0  # in units of the observations' noise


class FilterScores(NamedTuple):
    """The first three are means over time, (runs, K), with each mode scaled by its own size."""

    squared_error: Reals
    squared_spread: Reals
    crps: Reals
    ranks: Reals  # (runs, bins): the shares of the truth's ranks
    seconds: float  # of CPU time
    tuning: Tuning


@dataclass(frozen=True)
class Task:
    """Estimate the first `modes` modes from noisy observations of the first `observed`."""

    experiment: Experiment
    modes: int
    observed: int

    @property
    def sizes(self) -> FilterSizes:
        return SIZES[self.experiment.scale]

    @property
    def noise_std(self) -> float:
        """The observations' error, which scales with σ as the velocity does."""
        return 0.15 * self.experiment.full.forcing.sigma[0] ** (2 / 3)

    @property
    def energy(self) -> Reals:
        return mode_energies(self.experiment)[: self.modes]

    def seed(self, purpose: Purpose) -> int:
        return seed_for(self.experiment, 500 + 100 * purpose.number)

    def data(self, purpose: Purpose) -> tuple[Trajectories, Modes]:
        """Return the true runs, and what is seen of them."""
        runs = self.sizes.runs if purpose.held_out else self.sizes.tuning_runs
        duration = self.sizes.cycles * CYCLE * self.experiment.full.dt
        truth = kept_runs(self.experiment, purpose, runs, duration, CYCLE)
        truth = truth.coarsen(self.modes)
        random = np.random.default_rng(self.seed(purpose))
        noise = random.normal(0, self.noise_std, (*truth.u.shape, 2)).view(complex)[..., 0]
        return truth, (truth.u + noise)[..., : self.observed]


def tested(task: Task, models: tuple[Simulator, ...], members: int) -> FilterScores:
    """Tune the filter on some runs, and return its scores on others."""
    return filter_scores(task, models, members, TESTING, tuned(task, models, members))


def tuned(task: Task, models: tuple[Simulator, ...], members: int) -> Tuning:
    """Climb each ladder for as long as the CRPS falls, and return the better of the two ends."""

    @functools.cache
    def loss(tuning: Tuning) -> float:
        crps = filter_scores(task, models, members, TUNING, tuning).crps.mean()
        return np.nan_to_num(crps, nan=np.inf)

    rungs = task.sizes.rungs
    inflated = [Tuning(inflation=factor) for factor in _INFLATIONS[:rungs]]
    noisy = [Tuning(added_noise=share) for share in _ADDED_NOISES[:rungs]]
    return min(_climbed(inflated, loss), _climbed(noisy, loss), key=loss)


def _climbed(ladder: Sequence[Tuning], loss: Callable[[Tuning], float]) -> Tuning:
    best = ladder[0]
    for rung in ladder[1:]:
        if loss(rung) > loss(best):
            break
        best = rung
    return best


@cached
def filter_scores(
    task: Task, models: tuple[Simulator, ...], members: int, purpose: Purpose, tuning: Tuning
) -> FilterScores:
    """Filter each run, with the `models` in turn."""
    truth, seen = task.data(purpose)
    scored = slice(task.sizes.settling + 1, None)
    options: dict[str, Any] = {
        "noise_std": task.noise_std,
        "members": members,
        "inflation": tuning.inflation,
        "added_noise": tuning.added_noise * task.noise_std,
        "keep": task.modes,
        "initial": starting_states(task.experiment, held_out=False)[:, : models[0].active_modes],
    }
    seconds = 0.0
    errors = []
    spreads = []
    crps = []
    ranks = []
    for run in range(len(seen)):
        model = models[run % len(models)]
        observations = Trajectories(seen[run], truth.delta)
        with ignoring(BlowUpWarning, ResolutionWarning):  # A blow-up shows as NaN.
            if run == 0:  # Loads the compiled code, which is no part of the cost.
                assimilate(model, observations.window(0, 2), seed=0, **options)
            start = time.thread_time()  # A single case runs on this thread.
            ensemble = assimilate(model, observations, seed=task.seed(purpose) + run, **options)
            seconds += time.thread_time() - start
        errors.append(ensemble.squared_error(truth[run])[0, scored].mean(axis=0))
        spreads.append(ensemble.squared_spread()[0, scored].mean(axis=0))
        crps.append(ensemble.crps(truth[run])[0, scored].mean(axis=0))
        ranks.append(_shares_of_bins(ensemble.rank(truth[run])[0, scored], members))

    energy = task.energy
    return FilterScores(
        squared_error=np.array(errors) / energy,
        squared_spread=np.array(spreads) / energy,
        crps=np.array(crps) / np.sqrt(energy),
        ranks=np.array(ranks),
        seconds=seconds,
        tuning=tuning,
    )


def _shares_of_bins(ranks: Reals, members: int) -> list[float]:
    bins = ranks * RANK_BINS // (members + 1)
    return [np.mean(bins == number) for number in range(RANK_BINS)]
