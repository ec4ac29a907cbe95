"""Cutting two summaries to the modes, the lags and the batches on which they can be compared."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..data.agreement import is_same_step
from .summary import MOST_BATCHES, Summary, only, steps_within, unblocked

Mask = NDArray[np.bool_]
_FEWEST_LOOKS = 30  # Independent states in all the runs of one side, to know its sampling noise.


@dataclass(frozen=True, eq=False)
class Side:
    """The runs or the truth, on the common modes and lags."""

    sums: Summary
    run_of_batch: NDArray[np.intp]  # Batches with one number here are blocks of one run, in order.


@dataclass(frozen=True, eq=False)
class Matched:
    """Both sides of a comparison. If they are `paired`, so are their batches, row by row."""

    runs: Side
    truth: Side
    paired: bool
    max_lag: float  # The longest lag that both have.
    has_energy: Mask  # The truth's modes that a symmetry has not reduced to rounding noise,
    has_real_part: Mask  # and those whose real parts it has not.
    is_too_short: bool  # Whether a side is too short for a verdict.


def match(runs: Summary, truth: Summary, paired: bool, max_lag: float) -> Matched:
    """Return what the two summaries have in common."""
    if paired:
        _require_pairs(len(runs), len(truth))
        if runs.blocks != truth.blocks:
            runs = unblocked(runs)
            truth = unblocked(truth)
    intact_pairs = _intact_pairs(runs, truth) if paired else None

    longer_step = max(runs.delta, truth.delta)
    steps = steps_within(min(max_lag, runs.lags[-1], truth.lags[-1]), longer_step)
    if steps:
        _require_common_lags(runs.delta, truth.delta)
    modes = min(runs.modes, truth.modes)

    def side(summary: Summary) -> Side:
        batches = summary.samples > 0 if intact_pairs is None else intact_pairs
        stride = round(longer_step / summary.delta)
        lags = slice(0, steps * stride + 1, stride)
        cut = replace(
            summary,
            energy=summary.energy[:, :modes],
            pairs=summary.pairs[:, lags],
            products=summary.products[:, lags, :modes],
            counts=summary.counts[:, :modes],
        )
        return Side(only(cut, batches), np.flatnonzero(batches) // summary.blocks)

    has_energy = _has_energy(truth)[:modes]
    return Matched(
        runs=side(runs),
        truth=side(truth),
        paired=intact_pairs is not None,
        max_lag=steps * longer_step if steps else 0.0,
        has_energy=has_energy,
        has_real_part=has_energy & _has_real_parts(truth),
        is_too_short=min(_looks(runs), _looks(truth)) < _FEWEST_LOOKS,
    )


def _require_pairs(runs: int, truth: int) -> None:
    """Refuse to pair unequal numbers of trajectories."""
    if runs != truth:
        raise ValueError(
            f"paired=True, but runs has {runs} trajectories and truth has {truth}; "
            "expected one run for each trajectory of the truth"
        )


def _require_common_lags(runs_step: float, truth_step: float) -> None:
    """Refuse two steps of which neither is a multiple of the other."""
    shorter, longer = sorted([runs_step, truth_step])
    if not is_same_step(round(longer / shorter) * shorter, longer):
        raise ValueError(
            f"runs has delta={runs_step:.12g} and truth has delta={truth_step:.12g}; "
            "autocorrelations need one step to be a multiple of the other "
            "(max_lag=0, or --max-lag 0, compares without them)"
        )


def _intact_pairs(runs: Summary, truth: Summary) -> Mask | None:
    """Return the batches that hold the same trajectories on both sides, or None if too few do."""
    intact = (runs.samples > 0) & (truth.samples > 0)
    lost_on_one_side = np.flatnonzero(runs.survived != truth.survived)
    their_batches = lost_on_one_side[:, None] * runs.blocks + np.arange(runs.blocks)
    intact[their_batches % MOST_BATCHES] = False
    return intact if intact.sum() >= 2 or not len(lost_on_one_side) else None


def _looks(summary: Summary) -> float:
    """Return how many independent states the runs are worth. Each counts for one at least."""
    if not summary.energy.any():
        return math.inf  # A model that stays at rest has no noise to know.
    return max(sum(course.looks for course in summary.courses), summary.survived.sum())


def _has_energy(truth: Summary) -> Mask:
    """A mode that a symmetry keeps empty lies many orders below the two beside it."""
    energy = truth.energy.sum(axis=0)
    of_neighbours = np.convolve(energy, [1, 0, 1])[1:-1]
    return energy > 1e-10 * of_neighbours + 1e-30 * energy.sum()


def _has_real_parts(truth: Summary) -> bool:
    """An odd field has none."""
    real_squares = truth.products[:, 0].sum()
    return bool(real_squares > 1e-9 * truth.energy.sum())
