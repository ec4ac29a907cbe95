"""Fitting a noise that is a moving average, or correlated between modes, in further passes.

An *estimate* here is the coefficients of each mode followed by the weights of its moving average,
(K, columns + q). The *innovations* ξ are what is left of the data's steps once both are taken out.
"""

import functools
import operator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.noise import Innovations
from ..models.collectors import Data, collect_by_part
from ..models.innovations import InnovationSums
from ..models.nar import NARModel
from ..spectral import Reals
from .block_products import EquationsCollector
from .normal_equations import Mask, NormalEquations

_MOST_PASSES = 100
_LEAST_GAIN = 1e-6  # The share of the squares that a further step must promise to remove.


def with_moving_average(model: NARModel, data: Data, order: int) -> NARModel:
    """Refit `model` with a moving average of `order` lags, by conditional least squares.

    Plain least squares would be biased, since uⁿ⁻¹ holds the noise that gⁿ remembers.
    """
    best = _gauss_newton(model, data, order)
    edges = np.cumsum(list(model.lags.values()))
    *coefficients, weights = np.split(best.estimate, edges, axis=1)
    errors = np.split(best.standard_errors, edges, axis=1)  # Of each term, then of the weights.
    noise_over_innovations = 1 + (weights**2).sum(axis=1)  # In power.
    return replace(
        model,
        coefficients=dict(zip(model.lags, coefficients, strict=True)),
        standard_errors=dict(zip([*model.lags, "g"], errors, strict=True)),
        moving_average=weights,
        noise_std=model.delta * np.sqrt(best.power / 2 * noise_over_innovations),
    )


def with_correlation(model: NARModel, data: Data) -> NARModel:
    """Give `model` the correlation between modes that its innovations have on `data`."""
    parts = collect_by_part(data, partial(InnovationSums, model), "fitting the noise")
    products = sum(part.products[part.survived, 0, :, 0].sum(axis=0).conj() for part in parts)
    size = np.sqrt(np.diagonal(products).real)
    size[size == 0] = 1
    correlation = products / np.outer(size, size)
    np.fill_diagonal(correlation, 1)
    return replace(model, noise_correlation=correlation)


class _Best(NamedTuple):
    """The best estimate so far of each mode."""

    estimate: Reals
    standard_errors: Reals
    power: Reals  # Of the innovations, (K,).


def _gauss_newton(model: NARModel, data: Data, order: int) -> _Best:
    """Take a step for each mode in each pass, or halve the one before if that made things worse."""
    start = np.hstack([*model.coefficients.values(), np.zeros((model.modes, order))])
    # What least squares held at zero stays so. Such a column may hold nothing but rounding errors.
    is_free = start != 0
    is_free[:, -order:] = True
    best = _Best(start, np.zeros_like(start), np.full(model.modes, np.inf))
    step = np.zeros_like(start)
    is_settled = np.zeros(model.modes, bool)
    for _ in range(_MOST_PASSES):
        step = _invertible_step(best.estimate, step, order)
        estimate = best.estimate + step
        equations = _linearised(model, estimate, data)
        power = equations.residual_power(estimate)
        solution = equations.solve(support=is_free)

        is_better = power < best.power
        has_gained_little = abs(best.power - power) <= _LEAST_GAIN * power
        promises_little = power - solution.residual_power <= _LEAST_GAIN * power
        is_settled |= has_gained_little | (is_better & promises_little)
        best.estimate[is_better] = estimate[is_better]
        best.standard_errors[is_better] = solution.standard_errors[is_better]
        best.power[is_better] = power[is_better]
        if is_settled.all():
            return best

        step = np.where(is_better[:, None], solution.coefficients - best.estimate, step / 2)
        step[is_settled] = 0
    raise ValueError(
        f"moving_average={order} has not settled in {_MOST_PASSES} passes; try a lower order"
    )


def _invertible_step(estimate: Reals, step: Reals, order: int) -> Reals:
    """Halve the step of each mode until it leads to an invertible moving average."""
    while True:
        is_invertible = _is_invertible((estimate + step)[:, -order:])
        if is_invertible.all():
            return step
        step = np.where(is_invertible[:, None], step, step / 2)


def _is_invertible(weights: Reals) -> Mask:
    """Tell for each mode whether the innovations can be recovered from the noise."""
    return np.array([(abs(np.roots([1, *row])) < 1).all() for row in weights])


def _design(model: NARModel, estimate: NDArray[Any], width: int) -> Innovations:
    return Innovations(model.regressors(width), estimate)


def _linearised(model: NARModel, estimate: Reals, data: Data) -> NormalEquations:
    """Return the normal equations of the innovations, to first order around `estimate`.

    Their unknown is the new estimate, not the step to it. So at `estimate` itself their residual
    is exactly the innovation. `Innovations` has the formula.
    """
    collector = partial(
        EquationsCollector, partial(_design, model, estimate), estimate.shape[1] + 1, model.memory
    )
    return functools.reduce(operator.add, collect_by_part(data, collector, "fitting the noise"))
