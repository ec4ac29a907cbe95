"""The options of the readers, applied to trajectories that the library saved itself."""

from dataclasses import replace

from ..data.trajectories import Trajectories
from . import spacing
from .options import Options
from .records import Report


def selected(data: Trajectories, source: str, options: Options, report: Report) -> Trajectories:
    """Choose the modes and the times, and fill in a linear term that the file lacks."""
    report.note("trajectories that burgers saved")
    if options.delta or options.length or options.divisor:
        report.note("these keep their own step, domain and normalisation, whatever was given")
    modes = options.kept_modes(source, data.modes, "it holds")
    data = _with_linear_term(data, source, options, report)
    if options.start is not None or options.stop is not None:
        times = data.times
        span = spacing.within(times, options.start, options.stop)
        if len(times[span]) < 2:
            raise ValueError(
                f"{source}: its times run from {times[0]:g} to {times[-1]:g}; give a wider span"
            )
        data = data.window(span.start, span.stop)
    return data.coarsen(modes, options.every)


def _with_linear_term(
    data: Trajectories, source: str, options: Options, report: Report
) -> Trajectories:
    """A file that has a viscosity has its whole linear term, and the options do not change it."""
    if data.viscosity is None and (options.viscosity is not None or options.damping):
        data = replace(data, viscosity=options.viscosity, damping=data.damping or options.damping)
    if options.viscosity is not None and options.viscosity != data.viscosity:
        stated = f"its viscosity, {data.viscosity:g}"
        report.doubt("viscosity", f"{source} states {stated}, which is used")
    if options.damping and options.damping != data.damping:
        stated = f"its damping, {data.damping}" if data.damping else "a viscosity alone"
        report.doubt("damping", f"{source} states {stated}, which is used")
    return data
