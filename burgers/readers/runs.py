"""From whole runs to `Trajectories`: their step, their equation, and a frame with no mean."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import spectral
from ..data.agreement import is_same_step, require_agreement
from ..data.arrays import lengths_without_tail
from ..data.trajectories import Trajectories
from ..spectral import Reals
from . import spacing
from .grids import ROUNDING
from .options import Options
from .transform import AVOID_IT, Piece


def time_step(run: Piece, options: Options) -> float:
    """Return the time between two snapshots."""
    times = run.times
    given = options.delta
    step = spacing.even_step(times)
    # Stamps that jitter, have too few digits or were never set are mended by the true step.
    are_poor = spacing.is_roughly_even(times) or not np.ptp(times)
    if given and (step or are_poor or spacing.has_step(times, given)):
        return given
    if step is None:
        may_help = not given and (are_poor or spacing.has_step(times, np.diff(times).mean()))
        remedy = "give the true step as `delta=`" if may_help else AVOID_IT
        raise ValueError(f"the times are uneven, with {spacing.oddest_gap(times)}; {remedy}")
    if not ((times % 1).any() or run.stated.get("step") == step):
        raise ValueError(
            "its times are whole numbers, and may count steps; give the time between two "
            f"snapshots as `delta=`, which is `delta={step:g}` if they are true times"
        )
    return step


def as_trajectories(run: Piece, delta: float, options: Options) -> Trajectories:
    """Return the runs of a piece in the frame that their mean flow carries along."""
    viscosity = _setting("viscosity", options.viscosity, run, options)
    damping = _setting("damping", options.damping or None, run, options) or {}
    if viscosity is not None and viscosity < 0 and not damping:
        raise ValueError(f"a viscosity of {viscosity:g} needs the `damping=` that goes with it")
    options.note(f"snapshots are {delta:.6g} apart")

    travelled = _travelled(run, delta, damping.get(0, 0), options)[..., None]
    u, *forces = run.modes[..., 1:]
    phase_per_distance = 2j * np.pi / run.length * np.arange(1, u.shape[2] + 1)
    force = None
    for each in forces:
        midway = (travelled[:, :-1] + travelled[:, 1:]) / 2
        force = each[:, :-1] * np.exp(midway * phase_per_distance)
        peaks = np.nanmax(abs(force), axis=(0, 1), initial=0)
        force = force[..., : np.flatnonzero(peaks > ROUNDING * peaks.max()).max(initial=0) + 1]
    if travelled.any():
        u = u * np.exp(travelled * phase_per_distance)
    lengths = lengths_without_tail(np.isnan(u))
    data = Trajectories(
        np.ascontiguousarray(u),
        delta,
        force,
        viscosity,
        lengths=lengths,
        damping=damping,
        length=run.length,
    )
    return data[lengths > 0].coarsen(every=options.every)


def _setting(name: str, given: Any, run: Piece, options: Options) -> Any:
    """Return the value that was given, or else the one that the file states, or None."""
    stated = run.stated.get(name)
    if stated is not None:
        verdict = "" if given is None else f"; {given} is used, as given"
        options.note(f"the file states a {name} of {stated}{verdict}")
    return stated if given is None else given


def _travelled(run: Piece, delta: float, drag: float, options: Options) -> Reals:
    """Return how far the mean flow has carried each run at each time, (runs, times).

    The equation keeps the mean of u, except that a drag wears it down. Any other change is refused.
    """
    from scipy.special import exprel

    mean = np.ma.masked_invalid(run.modes[0, :, :, 0].real)
    times = delta * np.arange(mean.shape[1])
    exponent = np.minimum(-drag * times, 100)  # A negative drag must not overflow.
    decay = np.exp(exponent) + 0 * mean  # With the mask of the mean.
    start = (mean * decay).sum(axis=1) / (decay**2).sum(axis=1)
    scatter = (mean - start[:, None] * decay).std(axis=1)
    if scatter.max() > run.slack:
        raise ValueError(
            f"the mean of u changes in time, by {scatter.max():.2g}, which only a drag can cause; "
            "give that as `damping=`, or check the `axes=`, or store a slope in place of a height"
        )
    # Rounding leaves a small mean, which would turn the phases of a long run.
    is_a_flow = abs(start) > 5 * scatter / np.sqrt(mean.count(axis=1)) + 1e-10 * run.slack
    speed = np.ma.filled(start * is_a_flow, 0)
    if abs(speed).max() > 100 * ROUNDING * run.slack:
        options.note(f"a mean of {speed[abs(speed).argmax()]:.4g} is removed by a moving frame")
    return speed[:, None] * times * exprel(exponent)


def selected(data: Trajectories, options: Options) -> Trajectories:
    """Apply the options to trajectories that the library saved; they may lack a viscosity."""
    options.note("trajectories that burgers saved, with their own step, domain and normalisation")
    for name in "delta", "length":
        stated = getattr(data, name)
        asked = getattr(options, name)
        if asked and not is_same_step(asked, stated):
            raise ValueError(
                f"burgers saved it with a {name} of {stated:.8g}, and {asked:.8g} was given; leave "
                f"out `{name}=`"
            )
    if options.viscosity is not None or options.damping:
        viscosity = data.viscosity if options.viscosity is None else options.viscosity
        given = replace(data, viscosity=viscosity, damping=options.damping or data.damping)
        require_agreement("the file", data, "what was given", given)
        data = given
    rows = options.rows_in_span(data.times)
    if len(rows) < len(data.times):
        if len(rows) < 2:
            raise ValueError(f"its times end at {data.times[-1]:g}; give a wider span")
        data = data.window(rows[0], rows[-1] + 1)
    return data.coarsen(options.kept_modes(data.modes), options.every)


def merged(parts: list[tuple[str, Trajectories]], options: Options) -> Trajectories:
    """Return the runs of all these, by their source. They must be of one flow, with one step."""
    first_source, first = parts[0]
    if len(parts) == 1:
        return first
    for source, part in parts:
        require_agreement(source, part, first_source, first)
        if not is_same_step(part.delta, first.delta):
            raise ValueError(
                f"{source} has a step of {part.delta:.8g}, and {first_source} one of "
                f"{first.delta:.8g}; read them apart"
            )
    ensembles = [part for _, part in parts]
    modes = min(part.modes for part in ensembles)
    forces = [part.force[..., :modes] for part in ensembles if part.force is not None]
    force: Any = None
    if len(forces) == len(parts):
        forced_modes = max(each.shape[2] for each in forces)
        force = [run for each in forces for run in spectral.resize(each, forced_modes)]
    elif forces:
        options.note("only some of the runs record their force, so that of none is used")
    u: Any = [run for part in ensembles for run in part.u[..., :modes]]
    return Trajectories(
        u,
        first.delta,
        force,
        first.viscosity if all(part.equation for part in ensembles) else None,
        lengths=np.concatenate([part.lengths for part in ensembles]),
        blow_up_time=np.concatenate([part.blow_up_time for part in ensembles]),
        forcing=first.forcing if all(part.forcing == first.forcing for part in ensembles) else None,
        damping=first.damping,
        length=first.length,
    )
