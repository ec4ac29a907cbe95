"""Recovering the high modes by letting the low ones drive them."""

from dataclasses import replace

import numpy as np

from ..data.agreement import require_same_domain, require_same_equation
from ..data.trajectories import BlowUpWarning, Trajectories, require_trajectories
from ..models.full import FullModel
from ..models.steering import SteeredRuns, as_modes, as_rows
from ..models.stream import PART
from ..runtime import checks
from ..runtime.notices import warn
from ..runtime.parallel import ordered_map
from ..spectral import Modes, Reals, resize


def synchronize(full: FullModel, low: Trajectories) -> Trajectories:
    """Return `low` with all the modes of `full`, the high ones driven by the history of `low`.

    The high modes start from zero and obey their own equations, without a force. Each interval is
    run twice: freely, to see by how much the low modes miss their next values, and then under the
    constant force on them that makes up for it. So a state depends on nothing later than itself,
    and the cost is twice that of a full run. If `low` holds all the modes that are forced or
    that the linear term lets grow, the high ones forget their start and approach the true ones.
    """
    if not isinstance(full, FullModel):
        raise ValueError(f"full is a {type(full).__name__}; expected a FullModel")
    runs, times, modes = require_trajectories("low", low).u.shape
    require_same_domain("low", low, "full", full)
    require_same_equation("low", low, "full", full)
    active = full.modes - 1
    if modes > active:
        raise ValueError(f"low has {modes} modes; expected at most the model's {active}")
    steps = checks.steps_in("low.delta", low.delta, full.dt, "the model's steps")
    checks.fits_in_memory("these trajectories", 16 * runs * times * active, "take a window")
    u = resize(low.u, active)
    lengths = np.ones(runs, np.int64)
    # The push takes the place of the force, so no coloured force must be carried in the state.
    model = replace(full, correlation_time=0)

    def drive(rows: slice) -> None:
        start = Trajectories(u[rows, :1], full.dt, length=full.length)
        driven = SteeredRuns(model, start, 2 * steps * times)
        state = driven.read()
        for time in range(1, times):
            state = _steered(driven, state, low.u[rows, time], steps)
            u[rows, time] = np.where(driven.survived[:, None], as_modes(state, active), np.nan)
            lengths[rows] += driven.survived

    parts = [slice(first, first + PART) for first in range(0, runs, PART)]
    list(ordered_map(drive, parts, "synchronizing", portable=False))
    is_lost = lengths < times
    if is_lost.any():
        warn(BlowUpWarning(f"{is_lost.sum()} of {runs} runs blew up; lower dt"))
    return Trajectories(
        u,
        low.delta,
        **full.equation.arguments,
        lengths=lengths,
        blow_up_time=np.where(is_lost, lengths * low.delta, np.inf),
    )


def _steered(runs: SteeredRuns, start: Reals, target: Modes, steps: int) -> Reals:
    """Take `runs` from `start` over one interval, so that their first modes end at `target`."""
    modes = target.shape[1]
    runs.push(np.zeros_like(target), steps)
    miss = target - as_modes(runs.read(), modes)

    runs.write(start)
    runs.push(miss / (steps * runs.step), steps)
    end = runs.read()
    end[: 2 * modes] = as_rows(target)
    runs.write(end)
    return end
