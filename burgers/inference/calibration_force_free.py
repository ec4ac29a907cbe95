"""The last step in fitting an extended closure without its force: a cautious calibration.

It makes the same search as `calibrate`, but knows the data only by the sums of their regression.
"""

from dataclasses import replace

import numpy as np

from ..data.estimate import Estimate
from ..models.nar import NARModel
from ..models.stream import PART
from ..spectral import Reals
from ..statistics import collect, energy_spectrum
from ..statistics.jackknife import Means
from .calibration_search import ModeByMode, Search
from .normal_equations import NormalEquations

_START = 0  # The columns of the terms "start" and "end".
_END = 1
_ROUNDS = 5
_SEED = 2**31 - 1  # Unlike those with which the model will be tested.
_MOST_STEPS = 2**17  # Of each run.
_MOST_MISFIT = 0.2  # More means data out of their steady state, or a closure that does not suit.


@np.errstate(divide="ignore", invalid="ignore")  # A mode may be empty, and then nothing is done.
def cautiously_calibrated(model: NARModel, equations: NormalEquations, unit: float) -> NARModel:
    """Adjust the coefficient of the term "end", so that the model has the spectrum of its data.

    The misfit of the spectrum is first shrunk by the share that sampling noise explains, so a
    model that is right within the errors of its data stays as it is.

    Args:
        model: As least squares gave it.
        equations: Of that fit. Their first columns are "start", uⁿ⁻¹, and "end", the state e to
            which the truncation takes it.
        unit: That of the closure, which turns a coefficient into a share of one step.
    """
    used = equations.samples > 0
    energy_sums = equations.gram[used, :, _START, _START].real  # Σ|uⁿ⁻¹|², (batches, K)
    of_data = Means.of(energy_sums, equations.samples[used]).estimate()
    steps = min(2 * model.samples // PART, _MOST_STEPS)
    of_model = _spectrum(model, steps)
    misfit = np.log(of_data.value / of_model.value)
    variance = sum((side.standard_error / side.value) ** 2 for side in (of_data, of_model))
    # The share of the squared misfit that chance does not explain.
    real_share = 1 - 1 / np.mean(misfit**2 / variance)
    if not (real_share > 0 and abs(misfit).max() < _MOST_MISFIT):
        return model
    aim = of_model.value * np.exp(real_share * misfit)

    def changed(model: NARModel, change: Reals) -> NARModel:
        end = model.coefficients["end"] + (change / unit)[:, None]
        return replace(model, coefficients={**model.coefficients, "end": end})

    def misfit_of(model: NARModel) -> Estimate:
        spectrum = _spectrum(model, steps)
        return Estimate(np.log(aim / spectrum.value), spectrum.standard_error / spectrum.value)

    # In uⁿ = a·uⁿ⁻¹ + gⁿ, the logarithm of the energy E grows with a as 2E/⟨|uⁿ − uⁿ⁻¹|²⟩.
    # The gain is two thirds of the inverse of that slope.
    gain = _increment_power(equations) / (3 * of_data.value)
    start = Estimate(real_share * misfit, np.sqrt(variance))
    search = Search(model, start, ModeByMode(gain), changed, misfit_of)
    for _ in range(_ROUNDS):
        search.try_next()
    return search.model


def _increment_power(equations: NormalEquations) -> Reals:
    """Return ⟨|uⁿ − uⁿ⁻¹|²⟩, (K,), as what is left of the target uⁿ − e after taking uⁿ⁻¹ − e.

    That holds for the unit 1. With constant terms the target is divided by δ, and the result is
    too large by up to 1/δ², so the search overshoots and may keep the model as it is.
    """
    _, modes, columns, _ = equations.gram.shape
    coefficients = np.zeros((modes, columns - 1))
    coefficients[:, _START] = 1
    coefficients[:, _END] = -1
    return equations.residual_power(coefficients)


def _spectrum(model: NARModel, steps: int) -> Estimate:
    """Every call draws the same noise. The result is NaN if a run blows up."""
    runs = model.stream(steps * model.delta, PART, spin_up=steps // 16 * model.delta, seed=_SEED)
    summary = collect(runs, 0.0)
    if summary.survived.all():
        return energy_spectrum(summary)
    unknown = np.full(model.modes, np.nan)
    return Estimate(unknown, unknown)
