"""The models that are put to work in forecasts, and the true runs that they are tried on."""

from typing import NamedTuple

import numpy as np

from burgers import Simulator, Trajectories, energy_spectrum
from burgers.spectral import Reals

from ...cache import cached
from ..common.blow_ups import require_survival
from ..common.experiment import Experiment, starting_states
from ..common.settings import Settings, candidate

SMALL_GAP = 20
LARGE_GAP = 80
TRUTH = "truth 1"  # A model's name is its closure, and the Gap that it steps at.
TRUNCATION = f"galerkin {SMALL_GAP}"
_CLOSURES = ("derived", SMALL_GAP), ("derived", LARGE_GAP), ("extended", LARGE_GAP)
MODELS = TRUTH, TRUNCATION, *(f"{form} {gap}" for form, gap in _CLOSURES)
_SEEDS = 1000  # Keeps these runs' forces apart from those of the experiment's own.


class Purpose(NamedTuple):
    """Runs with different purposes share no force, and only tests start from held-out states."""

    number: int
    held_out: bool


TUNING = Purpose(0, held_out=False)
TESTING = Purpose(1, held_out=True)


def forecast_models(experiment: Experiment, settings: Settings) -> dict[tuple[int, str], Simulator]:
    """Return the `MODELS` by (K, name)."""
    models: dict[tuple[int, str], Simulator] = {}
    candidates = []
    for modes in settings.modes:
        models[modes, TRUTH] = experiment.full
        models[modes, TRUNCATION] = experiment.full.galerkin(modes, SMALL_GAP)
        candidates += [candidate(settings, modes, form, gap) for form, gap in _CLOSURES]
    for wanted, model in zip(candidates, experiment.fit(candidates), strict=True):
        models[wanted.modes, f"{wanted.form} {wanted.gap}"] = model
    return models


def true_runs(
    experiment: Experiment, purpose: Purpose, runs: int, duration: float, gap: int
) -> Trajectories:
    """Return runs of the full model that no closure was fitted on."""
    states = starting_states(experiment, purpose.held_out)
    initial = states[np.arange(runs) % len(states)]
    seed = seed_for(experiment, purpose.number)
    truth = experiment.full.simulate(duration, gap=gap, initial=initial, seed=seed)
    require_survival(experiment.full, truth)
    return truth


# For runs that several estimators are tried on, and that are short enough to be kept.
kept_runs = cached(true_runs)


@cached
def mode_energies(experiment: Experiment) -> Reals:
    """Return E|ûₖ|², by which each mode's errors are scaled."""
    training = experiment.sizes.training
    stream = experiment.training(training.runs // 2, training.duration / 4)
    return energy_spectrum(stream).value


def seed_for(experiment: Experiment, number: int) -> int:
    """Return one of some seeds that the experiment's training and validation runs do not use."""
    return _SEEDS * (experiment.seed + 1) + number
