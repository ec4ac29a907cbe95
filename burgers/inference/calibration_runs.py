"""The runs by which a calibration sets a model's spectrum beside that of its data."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..data.estimate import Estimate
from ..data.trajectories import Trajectories, force_of
from ..models.function import FunctionModel
from ..models.nar import NARModel
from ..models.simulator import Simulator
from ..models.stream import PART, Stream
from ..statistics import Summary, collect
from ..statistics.jackknife import between
from ..statistics.measures import mean_energy

_FIRST_RUN = 2**30  # These runs share no random numbers with those that will test the model.
_ENOUGH_STEPS = 2**16  # Shorter data are replayed several times, to average the model's noise.
_MOST_REPLAYS = 4
_OWN_STEPS_PER_DATUM = 4  # So that the model's runs add little to the data's sampling error.
_FEWEST_OWN_STEPS = 2**11  # Of each run.
_MOST_OWN_STEPS = 2**17
_SPIN_UP_SHARE = 1 / 16


class TrialRuns(ABC):
    """Runs that draw the same random numbers for every model. Each model costs one round."""

    rounds_spent = 0

    def misfit(self, model: Simulator) -> Estimate:
        """Return log(the data's energy / the model's) by mode, or NaN if a run blows up."""
        self.rounds_spent += 1
        return self._measure(model)

    @abstractmethod
    def _measure(self, model: Simulator) -> Estimate: ...


def trial_runs_for(
    model: NARModel | FunctionModel, groups: Sequence[Trajectories], seed: int
) -> TrialRuns:
    """Return replays of the data if the model can follow their force, and else runs of its own."""
    is_recorded = all(group.force is not None for group in groups)
    is_forced = any(force_of(group).any() for group in groups)
    has_same_step = math.isclose(groups[0].delta, model.step, rel_tol=1e-9)
    if is_recorded and is_forced and has_same_step and model.forcing is not None:
        return _Replays(groups, model.memory, bool(np.any(model.noise_std)), seed)
    return _OwnRuns(groups, model.memory, seed)


class _Replays(TrialRuns):
    """Runs from the data's first states under the data's force, which removes most chance."""

    def __init__(
        self, groups: Sequence[Trajectories], memory: int, is_noisy: bool, seed: int
    ) -> None:
        steps = sum(len(group) * group.u.shape[1] for group in groups)
        replays = min(math.ceil(_ENOUGH_STEPS / steps), _MOST_REPLAYS) if is_noisy else 1
        self.seed = seed
        self.replayed = [group for group in groups for _ in range(replays)]
        self.memory = memory
        self.truth = _summary([group.window(memory - 1) for group in self.replayed])

    def _measure(self, model: Simulator) -> Estimate:
        streams = []
        first = _FIRST_RUN
        for group in self.replayed:
            force = force_of(group.window(self.memory - 1))
            stream = model.stream(
                force.shape[1] * model.step,
                seed=self.seed,
                initial=group.window(0, self.memory),
                force=force,
                first_trajectory=first,
            )
            streams.append(stream)
            first += len(group)
        return _misfit(self.truth, _summary(streams), paired=True)


class _OwnRuns(TrialRuns):
    """Runs under the model's own force or noise, from states that are spread over the data."""

    def __init__(self, groups: Sequence[Trajectories], memory: int, seed: int) -> None:
        self.seed = seed
        self.truth = _summary(groups)
        self.starts = _spread_histories(groups, memory)
        wanted = _OWN_STEPS_PER_DATUM * int(self.truth.samples.sum()) // PART
        self.steps = min(max(wanted, _FEWEST_OWN_STEPS), _MOST_OWN_STEPS)

    def _measure(self, model: Simulator) -> Estimate:
        stream = model.stream(
            self.steps * model.step,
            spin_up=round(_SPIN_UP_SHARE * self.steps) * model.step,
            seed=self.seed,
            initial=self.starts,
            first_trajectory=_FIRST_RUN,
        )
        return _misfit(self.truth, _summary([stream]), paired=False)


def _summary(groups: Sequence[Trajectories | Stream]) -> Summary:
    return collect([collect(group, max_lag=0.0) for group in groups])


@np.errstate(divide="ignore", invalid="ignore")  # A model may leave a mode empty.
def _misfit(truth: Summary, runs: Summary, *, paired: bool) -> Estimate:
    if not runs.survived.all():
        return Estimate(np.full(truth.modes, np.nan), np.full(truth.modes, np.nan))
    return between(lambda a, b: np.log(a / b), mean_energy(truth), mean_energy(runs), paired=paired)


def _spread_histories(groups: Sequence[Trajectories], memory: int) -> Trajectories:
    single_runs = [group[row] for group in groups for row in range(len(group))]
    histories = []
    for number in range(PART):
        run = single_runs[number % len(single_runs)]
        first = number * (run.u.shape[1] - memory) // PART
        histories.append(run.window(first, first + memory))
    u = np.concatenate([history.u for history in histories])
    return Trajectories(u, groups[0].delta)
