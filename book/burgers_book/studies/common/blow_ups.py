"""Refusing a full model that blows up, in words that name the settings at fault."""

from burgers import FullModel, ResolutionWarning, Trajectories
from burgers.runtime import ignoring

from ...cache import cached

_TRIAL_RUNS = 8
_TRIAL_STEPS = 10_000


def require_survival(full: FullModel, runs: Trajectories) -> None:
    """Raise a ValueError unless all these runs of `full` survived."""
    if not runs.survived.all():
        raise _blow_up(full)


def try_full_model(full: FullModel) -> None:
    """Raise a ValueError if `full` blows up in a brief trial, before longer work is spent on it."""
    if full == FullModel(sigma=full.sigma) and _strongest(full) <= _strongest(FullModel()):
        return  # The paper's model, or a calmer one.
    with ignoring(ResolutionWarning):  # It comes again with the runs that count.
        survives = _survives_trial(full)
    if not survives:
        raise _blow_up(full)


@cached
def _survives_trial(full: FullModel) -> bool:
    runs = full.simulate(_TRIAL_STEPS * full.dt, _TRIAL_RUNS, gap=_TRIAL_STEPS, keep=1, seed=0)
    return bool(runs.survived.all())


def _strongest(full: FullModel) -> float:
    return max(full.forcing.sigma, default=0.0)


def _blow_up(full: FullModel) -> ValueError:
    return ValueError(
        f"the full model blew up at dt={full.dt:g}, with sigmas={_strongest(full):g}, "
        f"viscosity={full.viscosity:g} and resolution={full.modes}; lower dt or sigmas"
    )
