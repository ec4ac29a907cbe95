"""Choosing among the terms of one regression: LASSO, thresholding, error reduction and BIC."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..language.expressions import Expression
from ..models.collectors import Data
from ..models.nar import NARModel
from ..runtime import checks
from ..spectral import Reals
from .gathering import regression
from .normal_equations import Mask
from .sums import Regression

_INDEPENDENT = 1e-12  # The least share of a term's power that others must leave unexplained.
_ROUNDING = 1e-13  # A term with less than this share of the largest one's effect has none.


def sparse_regression(
    data: Data,
    lags: int | Mapping[str, int] | None = None,
    form: str = "derived",
    *,
    terms: Mapping[str, Expression | str] | None = None,
    force_inside: bool | None = None,
    check: bool = True,
) -> "SparseRegression":
    """Read `data` once, for models that keep some of these terms. See `fit` for the arguments."""
    sums = regression(data, lags, form, terms=terms, force_inside=force_inside, check=check)
    return SparseRegression(sums)


class _Scaled(NamedTuple):
    """A regression whose columns have been divided by their sizes."""

    moments: Reals  # The mean products of the columns, (K, terms + 1, terms + 1).
    units: Reals  # What turns its coefficients into those of the terms themselves, (K, terms).


class _Ranking(NamedTuple):
    """The outcome of letting the terms enter one by one, each (K, terms)."""

    order: NDArray[np.int64]  # The term that enters first, second, …
    ratios: Reals  # The share of the target's power that each term removes when it enters.

    @property
    def ratios_in_order(self) -> Reals:
        return np.take_along_axis(self.ratios, self.order, axis=1)

    def first(self, counts: NDArray[np.int64]) -> Mask:
        """Mark so many of the first terms in each mode."""
        ranks = np.argsort(self.order, axis=1)
        return ranks < counts[:, None]


@dataclass(frozen=True, eq=False, repr=False)
class SparseRegression:
    """A pool of terms with its sums. Make one from a `Regression`, or with `sparse_regression`.

    Each method chooses terms for each mode apart, and returns a `NARModel` in which the others
    are zero. With `scaled`, the terms and the target are first brought to a mean square of one, so
    that a coefficient measures its term's share of the target, whatever the units. Standard errors
    take the choice of terms as given.
    """

    sums: Regression

    def __post_init__(self) -> None:
        checks.instance("sums", self.sums, Regression)
        vars(self).update(sums=self.sums.needed())
        if not self.sums.closure.columns:
            raise ValueError("lags names no term; expected at least one to choose from")

    def lasso(self, penalty: float, *, scaled: bool = True, refit: bool = False) -> NARModel:
        """Minimise ½·mean|y − Xc|² + penalty·Σ|cⱼ|.

        That shrinks the coefficients which it keeps, and gives them no standard errors. With
        `refit`, they are estimated again by least squares.
        """
        penalty = checks.real("penalty", penalty)
        problem = self._scaled(scaled)
        shrunk = np.array([_lasso(moments, penalty) for moments in problem.moments])
        model = self.sums.solve(support=shrunk != 0)
        if refit:
            return model
        coefficients = shrunk * problem.units
        power = self.sums.equations.residual_power(coefficients)
        return replace(
            model,
            coefficients=self.sums.by_term(coefficients),
            noise_std=model.delta * np.sqrt(power / 2),
            standard_errors=None,
        )

    def threshold(self, level: float, *, scaled: bool = True) -> NARModel:
        """Fit, drop the coefficients that are smaller than `level`, and repeat until none is."""
        level = checks.real("level", level, zero=True)
        least = level * self._scaled(scaled).units
        support = np.ones(least.shape, bool)
        while True:
            coefficients = self.sums.equations.solve(support=support).coefficients
            is_large = abs(coefficients) > least
            if (is_large == support).all():
                return self.sums.solve(support=support)
            support = is_large

    def error_reduction_ratios(self) -> dict[str, Reals]:
        """Return the share of the target's power that each term removes, laid out as coefficients.

        The terms enter one by one, always the one that removes the most of what is left.
        """
        return self.sums.by_term(self._ranking().ratios)

    def error_reduction(self, level: float) -> NARModel:
        """Let terms enter until the best one left has an error reduction ratio under `level`."""
        level = checks.real("level", level)
        ranking = self._ranking()
        enters = np.logical_and.accumulate(ranking.ratios_in_order >= level, axis=1)
        return self.sums.solve(support=ranking.first(enters.sum(axis=1)))

    def bic(self) -> NARModel:
        """Let terms enter in the same order, up to the least BIC; then drop any that raise it."""
        ranking = self._ranking()
        terms = ranking.order.shape[1]
        removed = np.cumsum(ranking.ratios_in_order, axis=1)
        left = 1 - np.pad(removed, [(0, 0), (1, 0)])  # By 0, 1, … terms.
        scores = bic(left.clip(_INDEPENDENT), np.arange(terms + 1), self.sums.samples)
        support = ranking.first(scores.argmin(axis=1))

        # A term that came early may have stood in for others, which have entered since.
        for term_by_mode in ranking.order.T:
            without = support & (np.arange(terms) != term_by_mode[:, None])
            is_better = self._bic_of(without) < self._bic_of(support)
            support = np.where(is_better[:, None], without, support)
        return self.sums.solve(support=support)

    def __repr__(self) -> str:
        return f"SparseRegression(lags={self.sums.closure.lags}, form={self.sums.closure.form!r})"

    def _scaled(self, scaled: bool) -> _Scaled:
        moments = self.sums.equations.moments()
        sizes = np.sqrt(self.sums.equations.powers())
        sizes = np.where(sizes > 0, sizes, 1) if scaled else np.ones_like(sizes)
        return _Scaled(
            moments=moments / (sizes[:, :, None] * sizes[:, None]),
            units=sizes[:, -1:] / sizes[:, :-1],
        )

    def _ranking(self) -> _Ranking:
        problem = self._scaled(True)
        modes, terms = problem.units.shape
        order = np.zeros((modes, terms), np.int64)
        ratios = np.zeros((modes, terms))
        for k, left in enumerate(problem.moments):  # What the terms so far do not explain.
            waiting = list(range(terms))
            for rank in range(terms):
                power = left.diagonal()[waiting]
                gains = left[waiting, -1] ** 2 / np.where(power > _INDEPENDENT, power, np.inf)
                term = waiting.pop(gains.argmax())
                order[k, rank] = term
                ratios[k, term] = gains.max()
                if gains.any():
                    left -= np.outer(left[term], left[term]) / left[term, term]
        return _Ranking(order, ratios)

    def _bic_of(self, support: Mask) -> Reals:
        power = self.sums.equations.solve(support=support).residual_power
        return bic(power.clip(np.finfo(float).tiny), support.sum(axis=1), self.sums.samples)


def bic(residual_power: Reals, coefficients: Any, samples: int) -> Reals:
    """Return the Bayesian information criterion, but for a constant. A sample is two reals."""
    return 2 * samples * np.log(residual_power) + coefficients * np.log(2 * samples)


def _lasso(moments: Reals, penalty: float) -> Reals:
    """Return the coefficients of one mode, from the mean products of its terms and its target."""
    from sklearn.linear_model import lars_path_gram  # It is slow to import, and seldom needed.

    coefficients = np.zeros(len(moments) - 1)
    used = np.flatnonzero(moments.diagonal()[:-1])
    if not (abs(moments[used, -1]) > penalty).any():
        return coefficients
    # The solver's tolerances are absolute, so it gets a problem of order one.
    size = moments.diagonal()[used].min()
    *_, solution = lars_path_gram(
        moments[used, -1] / penalty,
        moments[np.ix_(used, used)] / size,
        n_samples=1,
        alpha_min=1.0,
        method="lasso",
        return_path=False,
    )
    coefficients[used] = solution * penalty / size
    # A term that has just left the solver's path keeps a rounding error, and would count as chosen.
    effects = abs(coefficients) * np.sqrt(moments.diagonal()[:-1])
    coefficients[effects < _ROUNDING * effects.max()] = 0
    return coefficients
