"""What the sparse regressions keep of the closure's terms."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from burgers import NARModel, SparseRegression
from burgers.spectral import Reals
from burgers.terms import FORMS

from ..common.scales import by_scale
from ..common.settings import PAPERS_FORMS, Settings, sizes_of
from ..common.stored import study
from ..common.sweep import sweep
from .pool import PAPERS_TERMS, WIDEST, pool

_LEVELS = by_scale(smoke=5, quick=9, standard=17, paper=33)
_ALGORITHMS: dict[str, Callable[..., NARModel]] = {
    "lasso": SparseRegression.lasso,
    "threshold": SparseRegression.threshold,
}
_COLUMNS = "raw", "scaled"
_TERMS = list(FORMS["derived"])


@study
def sparse_terms(settings: Settings) -> xr.Dataset:
    """Return what is left of 13 terms, by (modes, sigma, form, algorithm, columns, level).

    `kept` is the share of all coefficients that are not zero, and `modes_with` the share of the
    modes in which a `term` stays at some lag. By (modes, sigma, form), `bic_kept` and
    `bic_modes_with` are the same for the BIC, and `ratio` is each term's error reduction ratio,
    summed over its lags, by mode; `papers_ratio` is that among the paper's three terms alone.
    """
    levels = np.logspace(-7, 1, _LEVELS[settings.scale])
    gap = settings.gaps[0]
    sums = pool(settings, {WIDEST: WIDEST, PAPERS_TERMS: PAPERS_TERMS}, [gap])

    def what_is_left(modes: int, sigma: float, form: str) -> xr.Dataset:
        widest = SparseRegression(sums[modes, sigma, form, gap, WIDEST])
        papers = SparseRegression(sums[modes, sigma, form, gap, PAPERS_TERMS])
        return _what_is_left(widest, papers, levels).assign_coords(k=np.arange(1, modes + 1))

    result = sweep(what_is_left, modes=settings.modes, sigma=settings.sigmas, form=PAPERS_FORMS)
    return result.assign_attrs(sizes_of(settings))


def _what_is_left(widest: SparseRegression, papers: SparseRegression, levels: Reals) -> xr.Dataset:
    possible = _nonzero(widest.threshold(0))

    def path(algorithm: str, columns: str) -> xr.Dataset:
        prune = _ALGORITHMS[algorithm]
        models = [prune(widest, level, scaled=columns == "scaled") for level in levels]
        kept = [_nonzero(model) / possible for model in models]
        modes_with = [_modes_with_each_term(model) for model in models]
        return xr.Dataset({"kept": ("level", kept), "modes_with": (("level", "term"), modes_with)})

    by_bic = widest.bic()
    result = sweep(path, algorithm=_ALGORITHMS, columns=_COLUMNS).assign(
        bic_kept=_nonzero(by_bic) / possible,
        bic_modes_with=("term", _modes_with_each_term(by_bic)),
        ratio=_summed_over_lags(widest.error_reduction_ratios()),
        papers_ratio=_summed_over_lags(papers.error_reduction_ratios()),
    )
    return result.assign_coords(level=levels, term=_TERMS)


def _nonzero(model: NARModel) -> int:
    return sum(int(np.count_nonzero(values)) for values in model.coefficients.values())


def _modes_with_each_term(model: NARModel) -> list[float]:
    return [values.any(axis=1).mean() for values in model.coefficients.values()]


def _summed_over_lags(ratios: Mapping[str, Reals]) -> xr.Variable:
    return xr.Variable(("term", "k"), [by_lag.sum(axis=1) for by_lag in ratios.values()])
