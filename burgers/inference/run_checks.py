"""Faults that show in whole runs, or between them. Each check returns a `Finding`, or None."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..data.forcing import Forcing
from ..data.stationarity import REPLAY_ONLY, Finding
from ..spectral import Reals
from ..statistics.replay import are_brief_and_smooth
from .excerpts import Excerpt

_FEWEST_SHARED = 3  # States of two runs, to call them a repetition.
_FEWEST_LOOKS = 32  # Independent values of a force, to judge its strength.
_POWER_RATIO = 2  # The kicks of two runs may differ so much,
_CHANCE_SIGMAS = 4  # and each by so many standard errors more.
_ROUNDING = 1e-12  # A mode with less of the strongest one's power counts as not driven.
_FIT_APART = "fit each set apart, since a closure holds for one force, and this model gets a blend"


def seam(runs: Sequence[Excerpt]) -> Finding | None:
    for run in runs:
        if run.seam is not None:
            return Finding(
                "seam",
                sign=f"run {run.number} jumps between its states {run.seam} and {run.seam + 1}",
                cause="states are missing or out of place, or two runs were joined",
                remedy="pass those as separate runs",
            )
    return None


def repetition(runs: Sequence[Excerpt]) -> Finding | None:
    owner_of: dict[int, int] = {}  # The last run that had each hash.
    for run in runs:
        own = {*run.hashes.tolist(), *run.first_hashes.tolist()}
        shared = Counter(owner_of[value] for value in own if value in owner_of)
        for other, count in shared.most_common(1):
            if count >= _FEWEST_SHARED:
                return Finding(
                    "repetition",
                    sign=f"runs {other} and {run.number} repeat each other, so the standard "
                    "errors are too small",
                    remedy="simulate each with its own `seed=`",
                )
        owner_of |= dict.fromkeys(own, run.number)
    return None


def too_brief(runs: Sequence[Excerpt]) -> Finding | None:
    """Tell of runs that end before the flow has gone round once, and show no random force."""
    if any(run.named_law is not None and any(run.named_law.sigma) for run in runs):
        return None
    stride = runs[0].longest_stride
    kept = [run for run in runs if run.pieces_by_stride[stride]]
    states = []
    for run in kept:
        pieces = run.pieces_by_stride[stride]
        if run.kept_steps(stride) < run.steps // stride - len(pieces):
            return None  # The excerpts show only the opening of longer runs.
        states.append(np.concatenate([piece.u for piece in pieces]))
    if not are_brief_and_smooth(states):
        return None
    return Finding(
        "decay",
        sign="the data are not stationary: they seem unforced, and are too short to have "
        "statistics",
        remedy=REPLAY_ONLY,
    )


def mixed_forces(runs: Sequence[Excerpt]) -> Finding | None:
    """Go by the laws that the runs name, and where they name none, by how hard they are driven."""
    named = [(run.number, run.named_law) for run in runs if run.named_law is not None]
    for number, law in named[1:]:
        first_number, first_law = named[0]
        if not _is_one_force(first_law, law):
            return Finding(
                "mixture",
                sign=f"the runs are under different forces: run {first_number} has "
                f"{_described(first_law)}, and run {number} has {_described(law)}",
                remedy=_FIT_APART,
            )
    return None if len(named) == len(runs) else _unequal_kicks(runs)


def _is_one_force(first: Forcing, second: Forcing) -> bool:
    """The step on which a force is drawn, and its seed, make no difference to a closure."""
    sigmas = _rows([np.array(first.sigma), np.array(second.sigma)])
    has_same_sigma = np.allclose(sigmas[0], sigmas[1], rtol=1e-6, atol=0)
    return has_same_sigma and np.allclose(first.correlation_time, second.correlation_time, atol=0)


def _described(law: Forcing) -> str:
    if len(set(law.sigma)) == 1:
        words = f"sigma={law.sigma[0]:g} on {len(law.sigma)} modes"
    else:
        words = f"sigma=[{', '.join(f'{sigma:.3g}' for sigma in law.sigma)}]"
    if law.correlation_time:
        words += f" with correlation_time={law.correlation_time:g}"
    return words


def _unequal_kicks(runs: Sequence[Excerpt]) -> Finding | None:
    kicks = {run.number: run.kicks for run in runs if run.kicks is not None}
    if len(kicks) < 2:
        return None
    power = _rows([each.power for each in kicks.values()])
    # A mode beyond the record of a run is known to have no force.
    looks = _rows([each.looks for each in kicks.values()], padding=np.inf)
    doubt = np.exp(_CHANCE_SIGMAS / np.sqrt(looks))
    at_least = np.where(looks >= _FEWEST_LOOKS, power / doubt, 0)
    at_most = np.where(looks >= _FEWEST_LOOKS, power * doubt, np.inf)
    allowed = _POWER_RATIO * at_most.min(axis=0) + _ROUNDING * power.max()
    unequal = np.flatnonzero(at_least.max(axis=0) > allowed)
    if not unequal.size:
        return None
    mode = unequal[0]
    strong = at_least[:, mode].argmax()
    weak = at_most[:, mode].argmin()
    numbers = list(kicks)
    return Finding(
        "mixture",
        sign=f"the runs seem to be under different forces: mode {mode + 1} is driven "
        f"{np.sqrt(power[weak, mode] / power[strong, mode]):.2g} times as hard in run "
        f"{numbers[weak]} as in run {numbers[strong]}",
        remedy=_FIT_APART,
    )


def _rows(by_mode: Sequence[Reals], padding: float = 0.0) -> Reals:
    """Stack arrays by mode, which may differ in length."""
    rows = np.full((len(by_mode), max(map(len, by_mode))), padding)
    for row, values in zip(rows, by_mode, strict=True):
        row[: len(values)] = values
    return rows
