"""Making one `Trajectories` of the runs in one file or several."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.forcing import Forcing
from ..data.trajectories import Trajectories
from ..equation import Damping
from ..spectral import Modes, resize
from . import spacing
from .conversion import Run
from .options import Options
from .records import ROUNDING, Report


def assembled(runs: list[Run], options: Options, report: Report) -> Trajectories:
    """Put the runs on [0, 2π): u stays, and x and t are multiplied by 2π/L."""
    longest = max(runs, key=lambda run: len(run.times))  # It knows the step best.
    for run in runs:
        step = longest.delta if spacing.has_step(run.times, longest.delta) else run.delta
        sources = (run.source, longest.source)
        _require_same("time step", sources, step, longest.delta)
        _require_same("length", sources, run.length, longest.length)
        _require_same("viscosity", sources, run.viscosity, longest.viscosity)
        _require_same_damping(sources, run.damping, longest.damping)
    report.note(f"snapshots are {longest.delta:.6g} apart")
    modes = min(run.u.shape[1] for run in runs)
    u: Any = [run.u[:, :modes] for run in runs]
    force: Any = _forces(runs, modes, report)
    delta = longest.delta * options.every
    return Trajectories(
        u, delta, force, longest.viscosity, damping=longest.damping, length=longest.length
    )


def _forces(runs: list[Run], modes: int, report: Report) -> list[Modes] | None:
    """Return the force of each run, up to the last mode in which it is more than rounding."""
    forces = [run.force[:, :modes] for run in runs if run.force is not None]
    if not _all_have_a_force(len(forces), len(runs), report):
        return None
    peaks = np.max([np.abs(force).max(axis=0) for force in forces], axis=0)
    forced_modes = np.flatnonzero(peaks > ROUNDING * peaks.max()).max(initial=0) + 1
    return [force[:, :forced_modes] for force in forces]


def joined(by_source: dict[str, Trajectories], report: Report) -> Trajectories:
    """Return the runs of all these, which must agree in their step and their equation."""
    parts = list(by_source.values())
    first = parts[0]
    if len(parts) == 1:
        return first
    _require_one_equation(by_source)
    modes = min(part.modes for part in parts)
    u: Any = []
    for part in parts:
        u.extend(part.u[..., :modes])

    force: Any = None
    forces = [part.force[..., :modes] for part in parts if part.force is not None]
    if _all_have_a_force(len(forces), len(parts), report):
        forced_modes = max(each.shape[2] for each in forces)
        force = []
        for each in forces:
            force.extend(resize(each, forced_modes))

    return Trajectories(
        u,
        first.delta,
        force,
        first.viscosity,
        lengths=np.concatenate([part.lengths for part in parts]),
        blow_up_time=np.concatenate([part.blow_up_time for part in parts]),
        forcing=_common_forcing(by_source, report),
        length=first.length,
        damping=first.damping,
    )


def _all_have_a_force(forced: int, total: int, report: Report) -> bool:
    if 0 < forced < total:
        report.note("only some of the runs record their force, so that of none is used")
    return forced == total


def _common_forcing(by_source: dict[str, Trajectories], report: Report) -> Forcing | None:
    """Return the law of the force if all have the same, and doubt laws that differ."""
    forcings = {part.forcing for part in by_source.values()}
    if len(forcings) == 1:
        return forcings.pop()
    source_of_law: dict[Forcing, str] = {}
    for source, part in by_source.items():
        if part.forcing is not None:
            # Neither the seed nor the step on which it is drawn changes what a force does.
            source_of_law.setdefault(replace(part.forcing, seed=None, dt=1.0), source)
    if len(source_of_law) > 1:
        one, other, *_ = source_of_law.values()
        report.doubt(
            "forcing",
            f"{one} and {other} hold runs under different forces, and their statistics would be "
            "pooled; read them apart, unless that is meant",
        )
    return None


def _require_one_equation(by_source: dict[str, Trajectories]) -> None:
    first_source, first = next(iter(by_source.items()))
    for source, part in by_source.items():
        sources = (source, first_source)
        _require_same("time step", sources, part.delta, first.delta)
        _require_same("viscosity", sources, part.viscosity, first.viscosity)
        _require_same_damping(sources, part.damping or {}, first.damping or {})


def _require_same_damping(sources: tuple[str, str], damping: Damping, expected: Damping) -> None:
    for power in sorted(damping.keys() | expected.keys()):
        _require_same(f"damping of k^{power:g}", sources, damping.get(power), expected.get(power))


def _require_same(
    quantity: str, sources: tuple[str, str], value: float | None, expected: float | None
) -> None:
    if math.isclose(value or 0, expected or 0, rel_tol=1e-6):
        return
    shown = ["none" if number is None else f"{number:.8g}" for number in (value, expected)]
    raise ValueError(
        f"the runs differ in their {quantity}: {sources[0]} has {shown[0]} and {sources[1]} has "
        f"{shown[1]}; read them apart"
    )
