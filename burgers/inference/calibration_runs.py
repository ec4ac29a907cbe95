"""The runs by which a calibration sets a model's spectrum beside that of its data."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.agreement import is_same_step
from ..data.estimate import Estimate, unknown
from ..data.trajectories import Trajectories, force_of
from ..models.collectors import Data, require_data
from ..models.simulator import Simulator
from ..models.stream import PART, Stream
from ..runtime import checks
from ..spectral import Reals
from ..statistics import Summary, between, mean_energy, summarize

_FIRST_RUN = 2**30  # These runs share no random numbers with those that will test the model.
_ENOUGH_STEPS = 2**16  # Shorter data are replayed several times, to average the model's noise.
_MOST_REPLAYS = 4
_OWN_STEPS_PER_DATUM = 4  # So that the model's runs add little to the data's sampling error.
_OWN_STEPS = 2**11, 2**17  # The fewest and the most, of each run.
_SPIN_UP_SHARE = 1 / 16
_FEWEST_STEPS = 16  # Of a run of the data, beyond the states that the model starts from.
_HELD_VALUES = 2**21  # Of the states of a stream, which is 32 megabytes.

# Gives log(the data's energy / a model's) by mode, or NaN if a run blows up.
Misfit = Callable[[Simulator], Estimate]


class Reference(NamedTuple):
    """What a calibration keeps of its data.

    Attributes:
        groups: The runs that survived, in groups of one length, on the model's modes.
        is_intact: Whether all survived.
        stream: The whole data, on those modes, if the groups hold only the opening of a stream.
    """

    groups: list[Trajectories]
    is_intact: bool
    stream: Stream | None

    @classmethod
    def of(cls, data: Data, model: Simulator) -> "Reference":
        require_data("data", data)
        stream = None
        if isinstance(data, Stream):
            stream = _thinned(data, model)
            opening = _opening(stream)
            data = opening.collect()
            if (opening.runs, opening.steps) == (stream.runs, stream.steps):
                stream = None
        pieces = [data] if isinstance(data, Trajectories) else list(data)
        for piece in pieces:
            checks.instance("an item of data", piece, Trajectories)
        is_intact = all(piece.survived.all() for piece in pieces)
        return cls(_groups_of(pieces, model), is_intact, stream)


def _thinned(stream: Stream, model: Simulator) -> Stream:
    """Return the stream without the modes and the states that the model has no use for."""
    every = min(_stride(stream.delta, model), stream.steps)
    keep = min(stream.keep, model.active_modes)
    return replace(stream, gap=every * stream.gap, steps=stream.steps // every, keep=keep)


def _opening(stream: Stream) -> Stream:
    """Return as many of the first runs as can be held, or else the start of the first eight."""
    states = _HELD_VALUES // stream.keep
    runs = stream.runs[: max(states // stream.steps, PART)]
    force = stream.force[: len(runs)] if isinstance(stream.force, np.ndarray) else stream.force
    return replace(stream, runs=runs, steps=min(stream.steps, states // len(runs)), force=force)


def _stride(delta: float, model: Simulator) -> int:
    """Return how many steps of `delta` make one of the model, or 1 if no whole number does."""
    every = round(model.step / delta)
    return every if is_same_step(every * delta, model.step) else 1


def _groups_of(pieces: list[Trajectories], model: Simulator) -> list[Trajectories]:
    """Return the runs that survived, in groups of one length, on the model's modes.

    They come at the model's step, if that is a multiple of theirs.
    """
    groups = []
    for piece in pieces:
        if piece.modes < model.active_modes:
            raise ValueError(
                f"data has {piece.modes} modes; expected at least the model's {model.active_modes}"
            )
        every = _stride(piece.delta, model)
        is_usable = piece.survived & (piece.lengths > every * (model.memory + _FEWEST_STEPS))
        for length in np.unique(piece.lengths[is_usable]):
            group = piece[is_usable & (piece.lengths == length)].window(0, length)
            groups.append(group.coarsen(model.active_modes, every))
    if not groups:
        raise ValueError(
            f"data has no run that survives {model.memory + _FEWEST_STEPS} steps of the model; "
            "expected runs that are long enough to have a spectrum"
        )
    return groups


def misfit_on(reference: Reference, model: Simulator, is_noisy: bool, seed: int) -> Misfit:
    """Judge by replays if the model can follow the data's force, and else by runs of its own.

    Every model that is judged draws the same random numbers.
    """
    groups = reference.groups
    is_forced = all(force_of(group).any() for group in groups)
    has_same_step = is_same_step(groups[0].delta, model.step)
    is_paired = is_forced and has_same_step and model.forcing is not None

    if is_paired:
        steps = sum(len(group) * group.u.shape[1] for group in groups)
        replays = min(math.ceil(_ENOUGH_STEPS / steps), _MOST_REPLAYS) if is_noisy else 1
        replayed = [group for group in groups for _ in range(replays)]
        firsts = _FIRST_RUN + np.cumsum([0, *map(len, replayed)])
        truth = _summary([group.window(model.memory - 1) for group in replayed])
    else:
        truth = _summary([reference.stream] if reference.stream else groups)
        own_steps = int(np.clip(_OWN_STEPS_PER_DATUM * truth.samples.sum() // PART, *_OWN_STEPS))
        starts = _spread_histories(groups, model.memory)
        # States at another step make no history, so the runs then start from the last alone.
        initial = starts if has_same_step else starts.u[:, -1]

    def streams_of(model: Simulator) -> list[Stream]:
        if is_paired:
            pairs = zip(replayed, firsts, strict=False)
            return [model.replay(group, seed=seed, first_trajectory=n) for group, n in pairs]
        stream = model.stream(
            own_steps * model.step,
            spin_up=round(_SPIN_UP_SHARE * own_steps) * model.step,
            seed=seed,
            initial=initial,
            first_trajectory=_FIRST_RUN,
        )
        return [stream]

    def misfit(model: Simulator) -> Estimate:
        runs = _summary(streams_of(model))
        if not runs.survived.all():
            return unknown(truth.modes)
        energies = mean_energy(truth), mean_energy(runs)
        return between(lambda wanted, got: np.log(wanted / got), *energies, paired=is_paired)

    return misfit


def correlation_steps(groups: list[Trajectories]) -> Reals:
    """Return about how many steps of the data each mode takes to forget its state, (K,).

    A change of the damping acts on the energy for about so long.
    """
    u = max(groups, key=lambda group: group.u.shape[1]).u
    energy = (abs(u) ** 2).mean(axis=(0, 1))
    steps = np.full(u.shape[2], 1.0)
    remembers = energy > 0
    lag = 1
    while lag < u.shape[1] // 4 and remembers.any():
        covariance = (u[:, lag:] * u[:, :-lag].conj()).real.mean(axis=(0, 1))
        remembers &= covariance > energy / 2
        steps[remembers] = lag
        lag = math.ceil(1.5 * lag)
    return steps


def _summary(groups: list[Trajectories] | list[Stream]) -> Summary:
    return summarize([summarize(group, max_lag=0) for group in groups])


def _spread_histories(groups: list[Trajectories], memory: int) -> Trajectories:
    """Return eight histories, from different runs and times."""
    single_runs = [group[row] for group in groups for row in range(min(len(group), PART))]
    histories = []
    for number in range(PART):
        run = single_runs[number % len(single_runs)]
        first = number * (run.u.shape[1] - memory) // PART
        histories.append(run.u[0, first : first + memory])
    return Trajectories(np.array(histories), groups[0].delta, length=groups[0].length)
