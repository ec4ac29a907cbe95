"""Noise that is correlated between modes or in time: making it, and undoing it in a fit."""

import numpy as np

from ..spectral import Modes, Reals
from . import gaussian
from .arrays import Lanes, Table, loop, sum_of_products, zeros
from .compiler import kernel
from .nar import Regressors
from .values import Complex, Index


class StructuredNoise:
    """gⁿ = ξⁿ + Σⱼ cⱼ ξⁿ⁻ʲ by mode, with ξⁿ = mixing·zⁿ for the white noise z of `source`."""

    def __init__(self, source: gaussian.GaussianSource, mixing: Modes, weights: Reals) -> None:
        modes, order = weights.shape
        self.source = source
        self.mixing = np.ascontiguousarray(mixing, complex)
        self.weights = np.ascontiguousarray(np.column_stack([np.ones(modes), weights]))
        self.recent = zeros(modes, order + 1, 2, source.width)
        self.take(order)  # So that the noise is stationary from the first step.

    def take(self, steps: int) -> Reals:
        noise = self.source.take(steps)
        colour(noise, self.mixing, self.weights, self.recent, width=self.source.width)
        return noise

    def carried(self) -> list[Reals]:
        return [self.recent]


class Innovations:
    """The design of one Gauss–Newton step for a NARMA model, from the present estimate.

    With c(B) = 1 + Σⱼ cⱼBʲ and B the step back in time, the innovation is ξ = (y − Xθ)/c(B).
    To first order in the change of θ and c, it is the residual of a regression of
    y/c(B) + Σⱼ cⱼBʲξ/c(B) on the columns X/c(B) and Bʲξ/c(B).
    """

    def __init__(self, regressors: Regressors, estimate: Modes) -> None:
        """`estimate` is (K, terms + q): θ and then c."""
        self.regressors = regressors
        self.estimate = np.ascontiguousarray(estimate, complex)
        self.columns = estimate.shape[1] + 1
        order = self.columns - regressors.columns
        self.recent = zeros(len(estimate), regressors.columns + 1, order + 1, 2, regressors.width)
        self.plain: Reals | None = None

    def read(self, u: Modes, force: Modes | None, design: Reals | None = None) -> Reals:
        """Like `Regressors.read`, with q more columns before the target."""
        past = self.regressors
        first = max(len(past.ring) - 1 - past.steps_seen, 0)  # Earlier steps lack some lags.
        self.plain = past.read(u, force, self.plain)
        if design is None or design.shape[2:] != self.plain.shape[2:]:
            design = zeros(past.modes, self.columns, *self.plain.shape[2:])
        whiten(self.plain, first, self.estimate, self.recent, design, width=past.width)
        return design


@kernel
def colour(noise: Lanes, mixing: Table, weights: Table, recent: Lanes) -> None:
    """Turn white `noise` into g, in place. recent[k, j] is ξ in mode k, j steps ago."""
    modes, length = recent.shape[:2]

    def mixed(step: Index, k: Index) -> Complex:
        return sum_of_products(lambda m: (mixing[k, m], noise[step, m]), 0, modes)

    def averaged(k: Index) -> Complex:
        return sum_of_products(lambda j: (recent[k, j], weights[k, j]), 0, length)

    for step in loop(0, noise.shape[0]):
        for k in loop(0, modes):
            for j in loop(1, length):
                recent[k, length - j] = recent[k, length - j - 1]
            recent[k, 0] = mixed(step, k)
        for k in loop(0, modes):
            noise[step, k] = averaged(k)


@kernel
def whiten(plain: Lanes, first: Index, estimate: Table, recent: Lanes, design: Lanes) -> None:
    """recent[k, i, j] is series i divided by c(B), j steps ago: the terms, the target and ξ."""
    terms = plain.shape[1] - 1
    target = terms
    innovation = terms + 1
    length = recent.shape[2]

    def averaged(k: Index, i: Index) -> Complex:
        return sum_of_products(lambda j: (estimate[k, terms + j - 1], recent[k, i, j]), 1, length)

    def fitted(k: Index) -> Complex:
        return sum_of_products(lambda i: (estimate[k, i], recent[k, i, 0]), 0, terms)

    for k in loop(0, plain.shape[0]):
        for step in loop(first, plain.shape[2]):
            for i in loop(0, terms + 2):
                for j in loop(1, length):
                    recent[k, i, length - j] = recent[k, i, length - j - 1]
            for i in loop(0, terms + 1):
                divided = plain[k, i, step] - averaged(k, i)
                design[k, i, step] = divided
                recent[k, i, 0] = divided
            lagged = averaged(k, innovation)
            recent[k, innovation, 0] = recent[k, target, 0] - fitted(k) - lagged
            for j in loop(1, length):
                design[k, terms + j - 1, step] = recent[k, innovation, j]
            design[k, terms + length - 1, step] = recent[k, target, 0] + lagged
