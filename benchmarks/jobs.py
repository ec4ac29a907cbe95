"""The library's work that is timed."""

from functools import partial
from typing import Any

import burgers

from .solvers import DT
from .timing import Job

ENSEMBLE = 64  # Trajectories.
NAR_GAPS = (5, 80)
NAR_STEP = "a NAR step"
EXTENDED_STEP = "an extended step"
FORCE_FREE_STEP = "a force-free extended step"
SHORT_STEPS = 10  # Of a forecast, or between two observations.

fit = partial(burgers.fit, check=False)  # The checks and the trial run cost the same for any data.


def full_model(modes: int, runs: int, length: int = 1, **settings: Any) -> Job:
    """The public call, with the force, storing 8 modes at Gap 5. The work is in steps."""
    return stepping(burgers.FullModel(modes=modes, **settings), runs, length)


def stepping(model: burgers.FullModel, runs: int, length: int = 1) -> Job:
    """Likewise for any full model. A job of `length` 1 takes a fraction of a second."""
    steps = 5 * (length * 2**22 // (model.modes * runs))
    return Job(partial(_simulate, model, steps * model.dt, runs, gap=5, keep=8), steps * runs)


def reduced_models() -> dict[str, Job]:
    """The full model and its closures at K = 8. The work is in simulated time."""
    data = burgers.FullModel().simulate(96, 8, gap=5, keep=8, spin_up=20)
    models = {f"NAR at K = 8, Gap {gap}": fit(data.coarsen(every=gap // 5)) for gap in NAR_GAPS}
    models["extended closure at K = 8, Gap 80"] = fit(data.coarsen(every=16), form="extended")
    truth = full_model(128, ENSEMBLE, length=2)
    jobs = {"full": Job(truth.run, truth.work * DT)}
    for name, model in models.items():
        duration = 25_000 * model.delta
        jobs[name] = Job(partial(_simulate, model, duration, 16), duration * 16)
    return jobs


def many_modes(modes: int) -> dict[str, Job]:
    """Closures of so many modes, and a full model with as many. The work is in steps."""
    data = burgers.FullModel(modes=512).simulate(1, 4, keep=modes, spin_up=2)
    without_force = burgers.Trajectories(data.u, DT, viscosity=data.viscosity)
    models = {
        NAR_STEP: fit(data),
        EXTENDED_STEP: fit(data, form="extended"),
        FORCE_FREE_STEP: fit(without_force, form="extended"),
    }
    steps = 5 * (2**15 // modes)
    jobs = {"full": full_model(modes + 1, 16)}
    for name, model in models.items():
        jobs[name] = Job(partial(_simulate, model, steps * DT, 16, gap=5, keep=8), steps * 16)
    return jobs


def analysis() -> dict[str, Job]:
    """Making some data, and finding their closure and statistics."""
    make = partial(burgers.FullModel().simulate, 50, 8, gap=5, keep=8)
    data = make()

    def analyse() -> None:
        fit(data)
        burgers.energy_spectrum(data)
        burgers.marginal_density(data)
        burgers.autocorrelation(data)

    return {"make": Job(make), "analyse": Job(analyse)}


def short_runs() -> dict[str, Job]:
    """A closure at K = 8 in long runs, short forecasts and a filter. The work is in steps."""
    data = burgers.FullModel().simulate(40, 8, gap=20, keep=8, spin_up=20)
    model = fit(data)
    cases = burgers.Trajectories(data.u[0, :250, None], data.delta)
    seen = data.coarsen(every=SHORT_STEPS)
    cycles = seen.u.shape[1] - 1
    forecast = partial(burgers.forecast, model, cases, SHORT_STEPS * model.delta, members=64)
    follow = partial(burgers.assimilate, model, seen, noise_std=0.1, members=64)
    return {
        "long": Job(partial(_simulate, model, 20_000 * model.delta, 8), 20_000 * 8),
        "forecast": Job(forecast, len(cases) * 64 * SHORT_STEPS),
        "assimilate": Job(follow, len(seen) * 64 * cycles * SHORT_STEPS),
    }


def _simulate(model: Any, duration: float, runs: int, **storing: int) -> None:
    if not model.simulate(duration, runs, **storing).survived.all():
        raise RuntimeError("a run blew up, and stopping early would pass for speed")
