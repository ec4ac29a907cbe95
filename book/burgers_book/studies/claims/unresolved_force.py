"""What the paper says of its models with K = 2: C18 to C22."""

import xarray as xr

from ..common.formatting import entry
from ..common.settings import PAPERS_FORMS
from .cases import SIGMAS, by_case, case, models, spectrum_within_bound, sure
from .rules import Finding, Results, above, below, claim

_GAPS = [5, 10, 20, 40, 80, 160]
_BOUNDS = {"spectrum": 0.09, "ks": 0.025, "acf": 0.06}


@claim(
    "C18",
    "4.4",
    "The truncation misses every statistic",
    says="With $K = 2$ the Galerkin system reproduces none of the statistics.",
    criterion="For each $σ$ and in both modes, its errors exceed the bounds that the paper gives "
    "for NAR: 9% in the spectrum, 0.025 in K-S and 6% in the autocorrelation.",
    evidence="unresolved-galerkin",
)
def galerkin_fails(results: Results) -> Finding:
    cases = []
    words = []
    for sigma in SIGMAS:
        errors = results("step_errors").sel(modes=2, k=[1, 2], sigma=sigma, model="galerkin", gap=1)
        misses = [above(errors[name], errors[f"{name}_se"], _BOUNDS[name]) for name in _BOUNDS]
        cases.append(case(min(misses), errors))
        words.append(
            f"σ = {sigma:g}: spectrum {entry(errors, 'spectrum')}, K-S {entry(errors, 'ks')}, "
            f"ACF {entry(errors, 'acf')}"
        )
    return Finding(cases, "Worst mode, " + "; ".join(words))


def _bounded(results: Results, name: str) -> Finding:
    errors = results("step_errors").sel(modes=2, k=[1, 2], gap=_GAPS[:-1])
    cases = []
    for model in models(errors):
        cases.append(case(below(model[name], model[f"{name}_se"], _BOUNDS[name]), model))
    largest = by_case(errors, lambda model: entry(model, name))
    return Finding(cases, f"Largest up to Gap 80, {largest}")


@claim(
    "C19",
    "4.4",
    "NAR's densities are within 0.025",
    says="With $K = 2$ the NAR model's K-S distance stays below 0.025 up to Gap 80.",
    criterion="The distance is below 0.025 in both modes at Gaps 5, 10, 20, 40 and 80, for each "
    "$σ$ and form.",
    evidence="unresolved-densities",
)
def densities(results: Results) -> Finding:
    return _bounded(results, "ks")


@claim(
    "C20",
    "4.4",
    "NAR's autocorrelations are within 6%",
    says="With $K = 2$ the relative error of the autocorrelation stays below 6% up to Gap 80.",
    criterion="The error in $L^2[0, 3]$ is below 6% in both modes at Gaps 5, 10, 20, 40 and 80, "
    "for each $σ$ and form.",
    evidence="unresolved-autocorrelations",
)
def autocorrelations(results: Results) -> Finding:
    return _bounded(results, "acf")


@claim(
    "C21",
    "4.4",
    "NAR is stable up to Gap 160, and its spectrum is within 9%",
    says="With $K = 2$ the NAR model is stable up to Gap 160, and its spectrum is within 9%, "
    "except for Gap 160 at $σ = 1$.",
    criterion="For each $σ$ and form, every run survives at Gaps 5 to 160, and both modes are "
    "within 9% at each Gap for which the paper says so.",
    evidence="unresolved-spectrum",
)
def spectrum(results: Results) -> Finding:
    errors = results("step_errors").sel(modes=2, k=[1, 2], gap=_GAPS)
    is_excepted = (errors.sigma == 1) & (errors.gap == 160)  # Its runs must still survive.
    claimed = errors.where(~is_excepted, 0).assign(survival=errors.survival)
    bound = _BOUNDS["spectrum"]
    cases = [case(spectrum_within_bound(model, bound), model) for model in models(claimed)]
    survival = errors.survival.sel(model=list(PAPERS_FORMS)).min().item()
    largest = by_case(claimed, lambda model: entry(model, "spectrum"))
    beyond = by_case(errors.sel(gap=[160]), lambda model: entry(model, "spectrum"), [1.0])
    return Finding(
        cases, f"Survival {survival:.0%}. Largest error, {largest}. At Gap 160, {beyond}"
    )


@claim(
    "C22",
    "4.4",
    "The spectrum's error is least at Gap 10 or 20",
    says="With $K = 2$ the spectrum's error is least at Gap 10 for $σ = 1$, and at Gap 20 for "
    "$σ = 0.2$.",
    criterion="For each $σ$ and form, the worst mode's error is least at that Gap. Gap 30, which "
    "the paper does not try, counts as 20.",
    evidence="unresolved-best",
)
def best_gap(results: Results) -> Finding:
    errors = results("step_errors").sel(modes=2)
    papers_gaps = {1.0: [10], 0.2: [20, 30]}

    def chance(model: xr.Dataset) -> xr.DataArray:
        return model.chance_least.sel(gap=papers_gaps[model.sigma.item()]).sum()

    def words(model: xr.Dataset) -> str:
        best = model.worst.idxmin("gap").item()
        return f"Gap {best:g} (the paper's wins {chance(model):.0%} of samples)"

    cases = [case(sure(chance(model)), model) for model in models(errors)]
    return Finding(cases, f"Least error, {by_case(errors, words)}")
