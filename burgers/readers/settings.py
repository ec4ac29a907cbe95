"""A run's linear term, length and time step: what the user gave, or else what the file says."""

import math
from typing import Literal

import numpy as np

from ..equation import Damping
from . import spacing
from .options import Options
from .records import Record, Report

AVOID_IT = "read a stretch without it, with `stop=` before it or `start=` after it"


def setting(
    name: Literal["viscosity", "length"], record: Record, options: Options, report: Report
) -> float | None:
    """Return the value that was given, or else the one that the file states, or None."""
    given = getattr(options, name)
    stated = record.stated.get(name)
    if stated is None:
        return given
    if given is not None:
        if not math.isclose(given, stated, rel_tol=1e-4):
            report.doubt(name, f"{record.source} states a {name} of {stated:g}; {given:g} is used")
        return given
    cause = f"{record.source} states a {name} of {stated:g}"
    if not math.isfinite(stated) or (name == "length" and stated <= 0):
        raise ValueError(f"{cause}; give `{name}=`")
    if stated < 0 and not damping_of(record, options, report):
        raise ValueError(f"{cause}; give the `damping=` that goes with it, or another `viscosity=`")
    report.note(f"the {name} is {stated:g}, as the file states")
    return stated


def damping_of(record: Record, options: Options, report: Report) -> Damping:
    """Return the damping that was given, or else the one that the file states, which may be {}."""
    given = options.damping
    stated = record.stated.get("damping")
    if stated and not given:
        report.note(f"the damping is {_shown(stated)}, as the file states")
    elif stated and given and _shown(given) != _shown(stated):
        cause = f"{record.source} states a damping of {_shown(stated)}"
        report.doubt("damping", f"{cause}; {_shown(given)} is used")
    return given or stated or {}


def _shown(damping: Damping) -> str:
    return ",".join(f"{power:g}={coefficient:.5g}" for power, coefficient in damping.items())


def time_step(record: Record, options: Options, report: Report) -> float:
    """Return the time between two snapshots."""
    times = record.times
    given = options.delta
    if given and (spacing.has_step(times, given) or not np.ptp(times)):
        return given
    gaps = np.diff(times)
    step = spacing.even_step(times) if gaps.all() else None
    if given and (step or spacing.is_roughly_even(times)):
        stamps = f"{step:g}" if step else f"{gaps.min():.4g} to {gaps.max():.4g}"
        report.note(f"the step is {given:g} as given; the file's times are {stamps} apart")
        return given
    if step is None:
        raise _refusal_of_times(record, options)
    _doubt_counted_steps(record, step, report)
    return step


def _refusal_of_times(record: Record, options: Options) -> ValueError:
    times = record.times
    gaps = np.diff(times)
    row = spacing.end_of_oddest_gap(times) if gaps.all() else int(gaps.argmin()) + 1
    example = f"with {times[row]:.10g} after {times[row - 1]:.10g}"
    if gaps.all():
        fault = f"uneven, {example} where the usual step is {spacing.usual_gap(times):.6g}"
    else:
        fault = f"repeated, {example}"
    # Stamps that jitter, have too few digits or were never set are mended by the true step.
    are_poor = spacing.is_roughly_even(times) or spacing.has_step(times, spacing.slope(times))
    remedy = "give the true step with `delta=`" if are_poor and not options.delta else AVOID_IT
    return ValueError(f"{record.source}, {record.place(row, 0)}: the times are {fault}; {remedy}")


def _doubt_counted_steps(record: Record, step: float, report: Report) -> None:
    """Notice times that may only count the solver's steps."""
    solver_step = record.stated.get("step", 1)
    if solver_step == 1 or (record.times % 1).any():
        return
    choice = (
        f"{record.source} has whole numbers for times and states a step of {solver_step:g}; give "
        f"`delta={step * solver_step:.10g}` if they count steps, or `delta={step:.10g}` if not"
    )
    if spacing.only_counts(record.times):
        raise ValueError(choice)
    report.doubt("step", choice)
