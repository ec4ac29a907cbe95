"""What the claims share: their cases, scores of stability, and words for errors."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import xarray as xr

from ..common.settings import PAPERS_FORMS
from .rules import Case, above, below, certain

SIGMAS = 1.0, 0.2
STABLE = (
    "Stable means that most runs survive to $T = 2000$: the odds of survival must exceed {odds:g}."
)
_SYMBOLS = {"modes": "K", "sigma": "σ"}


def case(score: float, at: xr.Dataset | xr.DataArray, part: str = "") -> Case:
    """Return a case whose setting and form are the labels at which `at` was selected."""
    labels = {name: label.item() for name, label in at.coords.items() if label.ndim == 0}
    setting = [
        f"{symbol} = {labels[name]:g}" for name, symbol in _SYMBOLS.items() if name in labels
    ]
    model = labels.get("form", labels.get("model"))
    form = model if model in PAPERS_FORMS else None
    return Case(score, part, ", ".join(setting), form)


def each(result: xr.Dataset, *dimensions: str) -> Iterator[xr.Dataset]:
    """Yield the result at each combination of labels, without the modes beyond its K."""
    ranges = [range(result.sizes[name]) for name in dimensions]
    for places in itertools.product(*ranges):
        at = result.isel(dict(zip(dimensions, places, strict=True)))
        if "k" in at.dims:
            at = at.isel(k=slice(int(at.modes)))
        yield at


def models(result: xr.Dataset) -> Iterator[xr.Dataset]:
    """Yield the NAR model of each σ and form."""
    return each(result.sel(sigma=[*SIGMAS], model=[*PAPERS_FORMS]), "sigma", "model")


def spectrum_within_bound(model: xr.Dataset, bound: float = 0.05) -> float:
    """Score that every run survives and the spectrum is right, by default to the paper's 5%."""
    close = below(model.spectrum, model.spectrum_se, bound)
    return min(certain((model.survival == 1).all()), close)


def somewhere_above(value: xr.DataArray, error: xr.DataArray, bound: float) -> float:
    """Score that some of `value` lies above `bound`, which is that not all of it lies below."""
    return -below(value, error, bound)


def stable(fates: xr.Dataset, odds: float) -> float:
    """Score that one run, which is the paper's test, survives with these odds, at each Gap."""
    error, rate = _binomial(fates, odds)
    return above(fates.survival, error, rate)


def unstable(fates: xr.Dataset, odds: float) -> float:
    error, rate = _binomial(fates, odds)
    return below(fates.survival, error, rate)


def sure(chance: xr.DataArray) -> float:
    """Score something that holds in this share of the bootstrap samples."""
    from scipy.special import ndtri

    return float(ndtri(chance.clip(0, 1).item()))


def difference(a: xr.Dataset, b: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """Return a − b, with a standard error that is on the safe side for runs that share a force."""
    return a[name] - b[name], (a[f"{name}_se"] ** 2 + b[f"{name}_se"] ** 2) ** 0.5


def by_case(
    result: xr.Dataset, words: Callable[[xr.Dataset], str], sigmas: Sequence[float] = SIGMAS
) -> str:
    """Return the words for each σ and form."""
    by_sigma = []
    for sigma in sigmas:
        forms = [f"{form} {words(result.sel(sigma=sigma, model=form))}" for form in PAPERS_FORMS]
        by_sigma.append(f"σ = {sigma:g}: {', '.join(forms)}")
    return "; ".join(by_sigma)


def _binomial(fates: xr.Dataset, odds: float) -> tuple[xr.DataArray, float]:
    """Return the standard error of the survival rate if the odds are these, and that rate."""
    rate = odds / (1 + odds)
    return (rate * (1 - rate) / fates.runs) ** 0.5, rate
