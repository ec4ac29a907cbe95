"""One full model with its training data and its truth, by which reduced models are judged."""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

import burgers
from burgers import FullModel, NARModel, Regression, Simulator, Stream, Summary, Trajectories
from burgers.runtime import checks, ordered_map
from burgers.spectral import Modes

from ...cache import cached
from .blow_ups import require_survival
from .scales import PART, SCALES, Sample, Scale, rounded_up
from .scores import LONGEST_LAG, errors_of

Label = TypeVar("Label")

BASE_GAP = 5
_SEED_PURPOSES = "origin", "training", "validation", "noise"
_STATES_TO_DRAW_FROM = 8  # For each initial state that is drawn.
_LONGEST_SPIN_UP = 50.0
# At the paper's scale eight training runs take up to 0.7 GB, so only two such parts are held.
_ROOM_FOR_A_PART = threading.Semaphore(2)


@dataclass(frozen=True)
class Candidate:
    """A closure to be fitted on an experiment's training runs.

    Attributes:
        modes: K, the modes of the runs that it sees.
        gap: Its step, in steps of the full model.
        lags: As in `burgers.regression`, and so are `form`, `terms` and `force_inside`.
        with_force: Whether it is shown the force.
        duration: It sees the runs up to this time; by default, all of each.
    """

    modes: int
    gap: int = BASE_GAP
    lags: Any = None
    form: str = "derived"
    terms: Any = None
    force_inside: bool | None = None
    with_force: bool = True
    duration: float | None = None


@dataclass(frozen=True)
class Experiment:
    """Training and validation runs of `full`, from different states and with different forces.

    The runs are made eight at a time, and what each eight give is kept in the cache. So asking
    twice costs nothing, a stopped computation resumes, and more runs take no more memory.

    Attributes:
        full: The model that stands for the truth.
        scale: "smoke", "quick", "standard" or "paper": how many runs there are, and how long.
        seed: Picks the initial states, the forces and the reduced models' noise.
        keep: The most modes that a reduced model may have.
        gap: The runs are stored at this Gap, and coarsened to its multiples.
    """

    full: FullModel
    scale: str = "standard"
    seed: int = 0
    keep: int = 16
    gap: int = BASE_GAP

    def __post_init__(self) -> None:
        checks.one_of("scale", self.scale, SCALES)
        checks.whole("gap", self.gap)
        keep = min(checks.whole("keep", self.keep), self.full.modes - 1)
        vars(self).update(seed=checks.whole("seed", self.seed, 0), keep=keep)

    @property
    def sizes(self) -> Scale:
        """The numbers and lengths of the runs."""
        return SCALES[self.scale]

    def initial_states(self) -> Modes:
        """Return states drawn uniformly from runs begun at sin x + 2 cos x, (states, N − 1)."""
        return _drawn_states(self.full, self.sizes.states, self.sizes.origin, self._seed("origin"))

    def training(self, runs: int | None = None, duration: float | None = None) -> Stream:
        """Return the runs that models are fitted on. Fewer or shorter ones are a part of more."""
        runs = runs or self.sizes.training.runs
        duration = duration or self.sizes.training.duration
        states = starting_states(self, held_out=False)
        initial = states[np.arange(runs) % len(states)]
        return self._stream(self.full, duration, initial=initial, seed=self._seed("training"))

    def validation(self, model: Simulator | None = None, runs: int | None = None) -> Stream:
        """Return the truth's runs, or those of `model` from the same states, with the same force.

        Sharing the force removes most of the sampling noise from their differences. Both draw it
        from one seed, so that the truth need not be held in memory, as it is for `model.replay`.
        """
        model = model or self.full
        runs = runs or self.sizes.validation.runs
        states = starting_states(self, held_out=True)[:, : model.active_modes]
        force = replace(self.full.forcing, seed=self._seed("validation"))
        return self._stream(
            model,
            self.sizes.validation.duration,
            initial=states[np.arange(runs) % len(states)],
            force=None if model.forcing is None else force,
            seed=self._seed("noise"),
        )

    def regressions(
        self, candidates: Mapping[Label, Candidate], runs: int | None = None
    ) -> dict[Label, Regression]:
        """Return each candidate's `burgers.regression`, from one pass over the `training` runs."""
        first, *others = self.regressions_by_part(candidates, runs)
        return {label: sum((part[label] for part in others), first[label]) for label in candidates}

    def regressions_by_part(
        self,
        candidates: Mapping[Label, Candidate],
        runs: int | None = None,
        duration: float | None = None,
    ) -> list[dict[Label, Regression]]:
        """Return the `regressions` on each eight of the training runs."""
        for candidate in candidates.values():
            checks.whole("modes", candidate.modes, 1, self.keep)
            if checks.whole("gap", candidate.gap) % self.gap:
                raise ValueError(
                    f"gap={candidate.gap} is not a multiple of {self.gap}, the Gap of the data"
                )
        parts = self.training(runs, duration).parts()
        return list(ordered_map(partial(_regressions, candidates), parts, "fitting"))

    def fit(self, candidates: Sequence[Candidate], **options: Any) -> list[NARModel]:
        """Fit all the candidates in one pass. `options` are those of `Regression.solve`."""
        regressions = self.regressions(dict(enumerate(candidates)))
        return [sums.solve(**options) for sums in regressions.values()]

    def summary(self, model: Simulator | None = None, runs: int | None = None) -> Summary:
        """Return `burgers.summarize` of `validation(model, runs)`, for `burgers.compare`."""
        parts = self.validation(model, runs).parts()
        return burgers.summarize(list(ordered_map(_summary, parts, "validating")))

    def score(self, model: Simulator, runs: int | None = None) -> xr.Dataset:
        """Return the `errors_by_mode` of `model` against the truth, and each `blow_up_time`."""
        summary = self.summary(model, runs)
        errors = errors_of(summary, self.summary(runs=runs), paired=True)
        errors["blow_up_time"] = "run", summary.blow_up_time
        return errors.assign_coords(run=np.arange(len(summary)))

    def _stream(self, model: Simulator, duration: float, **arguments: Any) -> Stream:
        """Store at the least multiple of the data's Gap that the model's step allows."""
        own_gap = max(round(model.step / self.full.dt), 1)
        gap = math.lcm(own_gap, self.gap) // own_gap
        duration = rounded_up(duration, gap * model.step)
        return model.stream(duration, gap=gap, keep=min(self.keep, model.active_modes), **arguments)

    def _seed(self, purpose: str) -> int:
        """Return a seed that no other purpose has, and no experiment with another `seed`."""
        return len(_SEED_PURPOSES) * self.seed + _SEED_PURPOSES.index(purpose)


def starting_states(experiment: Experiment, held_out: bool) -> Modes:
    """Return the initial states for training, or the last quarter, which is held out."""
    states = experiment.initial_states()
    boundary = 3 * len(states) // 4
    return states[boundary:] if held_out else states[:boundary]


def training_data(experiment: Experiment, sample: Sample, modes: int, gap: int) -> Trajectories:
    """Return this sample of the training runs in memory, on these modes and at this Gap."""
    stream = experiment.training(sample.runs, sample.duration)
    usual = experiment.training(PART)
    every = gap // experiment.gap
    if sample.runs <= PART and stream.steps <= usual.steps:
        runs = _training_runs(usual)[: sample.runs]
        return runs.window(0, stream.steps + 1).coarsen(modes, every)
    return replace(stream, gap=gap, steps=stream.steps // every, keep=modes).collect()


def sample_sizes(experiment: Experiment, runs: int | None = None) -> dict[str, Any]:
    """Return the attributes that say how much data stands behind a result."""
    sizes = experiment.sizes
    attributes = {
        "training_runs": sizes.training.runs,
        "training_duration": sizes.training.duration,
        # Stored results know the length of the validation runs by either name.
        "duration": sizes.validation.duration,
        "validation_duration": sizes.validation.duration,
    }
    if runs is not None:
        attributes["runs"] = runs
    return attributes


@dataclass(frozen=True)
class _Part:
    """Up to eight training runs, which are made only if the cache lacks a result from them."""

    stream: Stream

    @property
    def runs(self) -> Trajectories:
        # Before Python 3.12, `cached_property` would let only one part run at a time.
        if "made" not in vars(self):
            vars(self)["made"] = _training_runs(self.stream)
        return vars(self)["made"]


def _training_runs(stream: Stream) -> Trajectories:
    """Runs in single precision, those of the smaller scales, are few enough to be kept on disk."""
    if stream.model.precision == "double":
        return stream.collect()
    start, u, force = _in_single_precision(stream)
    return replace(start, u=u, force=force, lengths=start.lengths + stream.steps)


@cached
def _in_single_precision(stream: Stream) -> tuple[Trajectories, Modes, Modes]:
    """Return the first state, which describes the runs, and their numbers at half the size."""
    runs = stream.collect()
    require_survival(cast(FullModel, stream.model), runs)
    assert runs.force is not None
    return runs.window(0, 1), runs.u.astype(np.complex64), runs.force.astype(np.complex64)


def _regressions(candidates: Mapping[Label, Candidate], stream: Stream) -> dict[Label, Regression]:
    with _ROOM_FOR_A_PART:
        part = _Part(stream)
        return {label: _regression(part, candidate) for label, candidate in candidates.items()}


@cached
def _regression(part: _Part, candidate: Candidate) -> Regression:
    runs = part.runs
    if candidate.duration is not None:
        runs = runs.window(0, round(candidate.duration / runs.delta) + 1)
    runs = runs.coarsen(candidate.modes, candidate.gap // part.stream.gap)
    if not candidate.with_force:
        runs = replace(runs, force=None, forcing=None)
    return burgers.regression(
        runs,
        candidate.lags,
        candidate.form,
        terms=candidate.terms,
        force_inside=candidate.force_inside,
        steady=False,
        check=False,
    )


@cached
def _summary(stream: Stream) -> Summary:
    return burgers.summarize(stream, LONGEST_LAG)


@cached
def _drawn_states(full: FullModel, count: int, origin: Sample, seed: int) -> Modes:
    steps = round(origin.duration / full.dt)
    gap = max(steps * origin.runs // (_STATES_TO_DRAW_FROM * count), 1)
    duration = steps // gap * gap * full.dt
    spin_up = min(5 * steps, round(_LONGEST_SPIN_UP / full.dt)) * full.dt
    runs = full.simulate(duration, origin.runs, gap=gap, spin_up=spin_up, seed=seed)
    require_survival(full, runs)
    states = runs.u.reshape(-1, runs.modes)
    return np.random.default_rng(seed).choice(states, count, replace=False)
