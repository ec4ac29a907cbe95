"""Other ways to read the paper's text, each as a way to fit the model."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from burgers import NARModel, Trajectories, regression


def _fit(data: Trajectories, form: str, lags: int = 1, **options: Any) -> NARModel:
    """Fit without the checks of `burgers.fit`, which most readings fail on purpose."""
    return regression(data, lags, form, steady=False, check=False).solve(**options)


def _literal_sign_of_force(data: Trajectories, form: str) -> NARModel:
    """Regress (uⁿ − uⁿ⁻¹)/δ − R + f."""
    assert data.force is not None
    return _fit(replace(data, force=-data.force), form)


def _literal_sign_of_slope(data: Trajectories, form: str) -> NARModel:
    """Regress (uⁿ − uⁿ⁻¹)/δ + R − f."""
    return _with_slope_added(_fit(data, form))


def _literal_signs(data: Trajectories, form: str) -> NARModel:
    """Regress (uⁿ − uⁿ⁻¹)/δ + R + f."""
    return _with_slope_added(_literal_sign_of_force(data, form))


def _with_slope_added(model: NARModel) -> NARModel:
    """R is among the terms, so its other sign in the target only adds 2 to cᴿ."""
    return replace(model, coefficients={**model.coefficients, "R": model.coefficients["R"] + 2})


def _literal_likelihood(data: Trajectories, form: str) -> NARModel:
    """Minimise |(uⁿ − uⁿ⁻¹)/δ + R + f + Φ|²: the same regression, for −Φ."""
    model = _literal_signs(data, form)
    opposite = {name: -values for name, values in model.coefficients.items()}
    return replace(model, coefficients=opposite)


def _doubled_noise(data: Trajectories, form: str) -> NARModel:
    """Give each part of g the variance E|g|², and not half of it."""
    model = _fit(data, form)
    return replace(model, noise_std=math.sqrt(2) * model.noise_std)


def _force_withheld(data: Trajectories, form: str) -> NARModel:
    return _fit(replace(data, force=None, forcing=None), form)


def _sampled_force(data: Trajectories, form: str) -> NARModel:
    """Record the force at tₙ: its mean over the step, plus a departure independent of that mean."""
    assert data.force is not None and data.forcing is not None
    law = data.forcing
    fine_steps = np.arange(round(data.delta / law.dt))
    share_in_mean = np.mean(law.persistence ** abs(fine_steps - fine_steps[:, None]))
    variance = (1 - share_in_mean) * (1 - law.persistence) / (1 + law.persistence)
    spread = law.amplitude[: data.force.shape[2]] * math.sqrt(variance)
    normals = np.random.default_rng(0).standard_normal((*data.force.shape, 2)).view(complex)
    return _fit(replace(data, force=data.force + spread * normals[..., 0]), form)


class Reading(NamedTuple):
    """How a model is fitted, on which multiple of the modes (given N and K), and on what data."""

    fit: Callable[[Trajectories, str], NARModel] = _fit
    factor: Callable[[int, int], float] = lambda full, reduced: 1.0
    little_data: bool = False


READINGS = {
    "as in this book": Reading(),
    "complex coefficients": Reading(partial(_fit, complex_coefficients=True)),
    "two lags": Reading(partial(_fit, lags=2)),
    "little data": Reading(little_data=True),
    "doubled noise": Reading(_doubled_noise),
    "force withheld": Reading(_force_withheld),
    "force sampled": Reading(_sampled_force),
    "literal signs": Reading(_literal_signs),
    "literal sign of R": Reading(_literal_sign_of_slope),
    "literal sign of f": Reading(_literal_sign_of_force),
    "literal likelihood": Reading(_literal_likelihood),
    "modes × 2N": Reading(factor=lambda full, reduced: 2 * full),
    "modes × N/K": Reading(factor=lambda full, reduced: full / reduced),
    "modes ÷ 2N": Reading(factor=lambda full, reduced: 1 / (2 * full)),
    # No convention gives these factors. They show what the size of the factor does.
    "modes × 4": Reading(factor=lambda full, reduced: 4),
    "modes × 10": Reading(factor=lambda full, reduced: 10),
    "modes × 25": Reading(factor=lambda full, reduced: 25),
}
