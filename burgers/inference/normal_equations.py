"""Least squares from sums of products, for each mode apart.

In the shapes here, `terms` counts the columns of X, so that each lag of a term counts as one, and
`columns` is one more, for the target y. The Gram matrix of [X y] holds XᴴX, Xᴴy and yᴴy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..spectral import Modes, Reals

Mask = NDArray[np.bool_]

# Sums of millions of products are good to about this, so smaller eigenvalues are rounding error.
_RANK_TOLERANCE = 1e-13
# A term takes part in a combination that vanishes if it has more than this share of it.
_LEAST_SHARE = 1e-6


class Solution(NamedTuple):
    """The coefficients, (K, terms), and how well the data determine them."""

    coefficients: NDArray[Any]
    sampling_errors: Reals  # (K, terms), from the scatter between batches
    is_confounded: Mask  # (K, terms): other terms could take this one's place, with no loss
    residual_power: Reals  # (K,), the mean of |y − Xc|²
    condition_number: Reals  # (K,), of the normal matrix with a unit diagonal

    @property
    def standard_errors(self) -> Reals:
        """Confounded terms split their effect alike in every batch, but any split would do."""
        return np.where(self.is_confounded, np.inf, self.sampling_errors)


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """Σ conj(xᵢ)·xⱼ over the samples of each batch, with the target y as the last column.

    Samples that follow each other are correlated. Batches, which are whole trajectories or long
    stretches of them, are not, and their scatter gives the standard errors.
    """

    gram: Modes  # (batches, K, columns, columns)
    samples: NDArray[np.int64]  # (batches,)

    def __add__(self, other: "NormalEquations") -> "NormalEquations":
        return NormalEquations(self.gram + other.gram, self.samples + other.samples)

    def select(self, columns: Sequence[int]) -> "NormalEquations":
        """Return the equations of a model with only these terms."""
        kept = np.array([*columns, -1])
        return NormalEquations(self.gram[:, :, kept[:, None], kept], self.samples)

    def moments(self) -> Reals:
        """Return the mean of Re conj(xᵢ)·xⱼ over all samples, (K, columns, columns)."""
        return self.gram.real.sum(axis=0) / self.samples.sum()

    def powers(self) -> Reals:
        """Return the mean of |xᵢ|² over all samples, (K, columns)."""
        return np.einsum("kii->ki", self.moments())

    def residual_power(self, coefficients: NDArray[Any]) -> Reals:
        """Return the mean of |y − Xc|², (K,)."""
        weights = residual_weights(coefficients)
        squares = np.einsum("ki,kij,kj->k", weights.conj(), self.gram.sum(axis=0), weights).real
        return np.maximum(squares, 0) / self.samples.sum()

    def solve(
        self, ridge: float = 0.0, *, complex_coefficients: bool = False, support: Mask | None = None
    ) -> Solution:
        """Minimise Σ|y − Xc|² + ridge·Σ|Xⱼ|²|cⱼ|², with c zero outside `support`, (K, terms).

        Where the matrix is singular this is the solution of least norm, in scaled columns.
        """
        batches: NDArray[Any] = self.gram[self.samples > 0]
        if not complex_coefficients:
            # For real c, |y − Xc|² depends only on the real parts of the products.
            batches = batches.real
        total = batches.sum(axis=0)
        matrices = total[:, :-1, :-1]  # XᴴX
        right_sides = total[:, :-1, -1]  # Xᴴy
        is_used = np.einsum("kii->ki", matrices).real > 0
        if support is not None:
            is_used &= support

        inverses = np.zeros_like(matrices)
        is_confounded = np.zeros_like(is_used)
        condition_number = np.ones(len(matrices))
        for k in np.flatnonzero(is_used.any(axis=1)):
            block = np.ix_(is_used[k], is_used[k])
            inverse = _scaled_inverse(matrices[k][block], ridge)
            inverses[k][block] = inverse.matrix
            is_confounded[k, is_used[k]] = inverse.is_confounded
            condition_number[k] = inverse.condition_number
        coefficients = np.einsum("kij,kj->ki", inverses, right_sides)

        return Solution(
            coefficients=coefficients,
            sampling_errors=_jackknife_errors(batches, inverses, coefficients),
            is_confounded=is_confounded,
            residual_power=self.residual_power(coefficients),
            condition_number=condition_number,
        )


def residual_weights(coefficients: NDArray[Any]) -> NDArray[Any]:
    """Return the factor of each column in y − Xc, (K, columns)."""
    return np.column_stack([-coefficients, np.ones(len(coefficients))])


class _Inverse(NamedTuple):
    matrix: NDArray[Any]
    is_confounded: Mask
    condition_number: float


def _scaled_inverse(matrix: NDArray[Any], ridge: float) -> _Inverse:
    """Invert one mode's matrix. Its rank is judged on a unit diagonal, which has no units."""
    scale = _geometric_means(matrix.diagonal().real)
    values, vectors = np.linalg.eigh(matrix / scale)
    largest = values[-1]
    smallest = max(values[0], np.finfo(float).eps * largest)

    vanishing = vectors[:, values <= _RANK_TOLERANCE * largest]
    is_confounded = (abs(vanishing) ** 2).sum(axis=1) > _LEAST_SHARE

    is_kept = values + ridge > _RANK_TOLERANCE * largest
    kept = vectors[:, is_kept]
    inverse_of_scaled = (kept / (values[is_kept] + ridge)) @ kept.conj().T
    return _Inverse(inverse_of_scaled / scale, is_confounded, largest / smallest)


def _geometric_means(powers: Reals) -> Reals:
    """Return √(pᵢ·pⱼ). The exponents are halved apart, since the product itself may overflow."""
    half_exponents = np.frexp(powers)[1] // 2
    moderate = np.ldexp(powers, -2 * half_exponents)
    exponents = np.add.outer(half_exponents, half_exponents)
    return np.ldexp(np.sqrt(np.outer(moderate, moderate)), exponents)


def _jackknife_errors(
    batches: NDArray[Any], inverses: NDArray[Any], coefficients: NDArray[Any]
) -> Reals:
    """Return the errors that follow from how far the estimate would move without each batch.

    To first order, that move is (XᴴX)⁻¹ of all the data times Xᴴ(y − Xc) of the batch.
    """
    count = len(batches)
    if count < 2:
        return np.full(coefficients.shape, np.nan)
    weights = residual_weights(coefficients)
    moves = np.einsum("kij,bkjl,kl->bki", inverses, batches[:, :, :-1], weights, optimize=True)
    return np.sqrt(count / (count - 1) * (np.abs(moves) ** 2).sum(axis=0))
