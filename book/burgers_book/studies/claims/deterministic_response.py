"""What the paper says of its models with K = 8: C13 to C17."""

import xarray as xr

from ..common.formatting import entry
from ..common.scores import where_largest, worst
from ..common.settings import PAPERS_FORMS
from .cases import (
    SIGMAS,
    STABLE,
    by_case,
    case,
    difference,
    each,
    models,
    somewhere_above,
    stable,
    unstable,
)
from .rules import Finding, Results, above, below, claim

_FIRST = 5
_LAST = {1.0: 10, 0.2: 40}  # By σ, the last Gap that the paper finds stable, and so reports on.
_RANGE = "from Gap 5 to the paper's last, which is 10 at $σ = 1$ and 40 at $σ = 0.2$"


def _limit(results: Results, sigma: float, first_unstable: int, odds: float) -> Finding:
    limits = results("stability_limits").sel(modes=8, sigma=sigma)
    cases = []
    words = {}
    for form in PAPERS_FORMS:
        model = limits.sel(model=form)
        before = model.sel(gap=_LAST[sigma], method="pad")
        at = model.sel(gap=first_unstable)
        cases.append(case(min(stable(before, odds), unstable(at, odds)), model))
        words[form] = (
            f"{at.survival * at.runs:.0f} of {at.runs:.0f} runs survive at Gap "
            f"{first_unstable}, and half or more up to Gap {model.limit.item():g}"
        )
    if words["derived"] == words["printed"]:
        return Finding(cases, f"In both forms, {words['derived']}")
    return Finding(cases, "; ".join(f"{form}: {text}" for form, text in words.items()))


@claim(
    "C13",
    "4.3",
    "With a strong force, NAR is unstable from Gap 20",
    says="With $K = 8$ and $σ = 1$, the NAR model is unstable from Gap 20 on.",
    criterion=f"Each form is stable at Gap 10 and unstable at Gap 20. {STABLE}",
    evidence="response-stability",
)
def limit_with_strong_force(results: Results, *, odds: float = 1) -> Finding:
    return _limit(results, 1.0, 20, odds)


@claim(
    "C14",
    "4.3",
    "With a weak force, NAR is unstable at Gap 50",
    says="With $K = 8$ and $σ = 0.2$, the NAR model is unstable at Gap 50.",
    criterion=f"Each form is stable at Gap 40 and unstable at Gap 50. {STABLE}",
    evidence="response-stability",
)
def limit_with_weak_force(results: Results, *, odds: float = 1) -> Finding:
    return _limit(results, 0.2, 50, odds)


@claim(
    "C15",
    "4.3",
    "Long steps spoil modes 3 to 6, with a peak at k = 6",
    says="With $K = 8$ the spectrum's error grows with the Gap, mostly in modes 3 to 6. At "
    "$σ = 0.2$ it is about 8% at $k = 8$ for Gaps 20 to 40, and peaks at $k = 6$ for Gap 40.",
    criterion=f"For each $σ$ and form, {_RANGE}: the error grows, and most in one of modes 3 to 6. "
    "At $σ = 0.2$: at $k = 8$ it is 8%, with a leeway of {leeway:.0%}, for Gaps 20 to 40; $k = 6$ "
    "is the worst mode at Gap 40.",
    evidence="response-spectrum",
)
def growth_of_spectrum_error(results: Results, *, leeway: float = 0.02) -> Finding:
    errors = results("step_errors").sel(modes=8)
    cases = []
    for model in models(errors):
        change, noise = _growth(model, "spectrum")
        growth = xr.Dataset({"spectrum": change, "spectrum_se": noise})
        score = min(somewhere_above(change, noise, 0), _leads(growth, [3, 4, 5, 6]))
        cases.append(case(score, model, "growth mostly in modes 3 to 6"))
    for weak in each(errors.sel(model=[*PAPERS_FORMS], sigma=0.2), "model"):
        last = weak.sel(k=8, gap=[20, 30, 40])
        is_near = below(abs(last.spectrum - 0.08), last.spectrum_se, leeway)
        cases.append(case(is_near, weak, "8% at k = 8"))
        cases.append(case(_leads(weak.sel(gap=40), [6]), weak, "a peak at k = 6"))

    def last_and_peak(at: xr.Dataset) -> str:
        return f"{entry(at.sel(k=8), 'spectrum')} at k = 8 (peak: k = {worst(at, 'spectrum').k:d})"

    details = by_case(errors.sel(gap=40), last_and_peak, sigmas=[0.2])
    return Finding(cases, f"{_trend(errors, 'spectrum')}. At Gap 40, {details}")


@claim(
    "C16",
    "4.3",
    "The densities beat the truncation's, and worsen slightly with the Gap",
    says="With $K = 8$ the NAR model's densities are better than Galerkin's, and their K-S "
    "distance rises slightly with the Gap.",
    criterion="For each $σ$ and form: at Gap 5 the K-S distance is below Galerkin's in every mode; "
    f"{_RANGE}, it rises in some mode, and in none by more than a slight {{slight}}.",
    evidence="response-densities",
)
def densities(results: Results, *, slight: float = 0.05) -> Finding:
    errors = results("step_errors").sel(modes=8)
    galerkin = errors.sel(model="galerkin", gap=1)
    cases = []
    for model in models(errors):
        lead, lead_noise = difference(galerkin.sel(sigma=model.sigma), model.sel(gap=_FIRST), "ks")
        cases.append(case(above(lead, lead_noise, 0), model, "a lead in every mode"))
        growth, noise = _growth(model, "ks")
        rises_slightly = min(somewhere_above(growth, noise, 0), below(growth, noise, slight))
        cases.append(case(rises_slightly, model, "a slight rise"))
    return Finding(cases, _course(errors, "ks"))


@claim(
    "C17",
    "4.3",
    "NAR and the truncation both have the autocorrelations right",
    says="With $K = 8$ both NAR and Galerkin reproduce the autocorrelations accurately, and NAR's "
    "error grows with the Gap.",
    criterion="For each $σ$: the accuracy is {accuracy:.0%} in every mode, for Galerkin and for "
    f"each form at Gap 5; for each form, the error grows in some mode {_RANGE}.",
    evidence="response-autocorrelations",
)
def autocorrelations(results: Results, *, accuracy: float = 0.1) -> Finding:
    errors = results("step_errors").sel(modes=8)
    galerkin = errors.sel(model="galerkin", gap=1)
    cases = []
    for model in each(galerkin, "sigma"):
        cases.append(case(below(model.acf, model.acf_se, accuracy), model, "Galerkin's accuracy"))
    for model in models(errors.sel(gap=_FIRST)):
        cases.append(case(below(model.acf, model.acf_se, accuracy), model, "NAR's accuracy"))
    for model in models(errors):
        growth, noise = _growth(model, "acf")
        cases.append(case(somewhere_above(growth, noise, 0), model, "growth with the Gap"))
    return Finding(cases, _course(errors, "acf"))


def _course(errors: xr.Dataset, name: str) -> str:
    """Return an error at the first Gap, Galerkin's beside it, and its growth with the Gap."""
    at_first_gap = by_case(errors.sel(gap=_FIRST), lambda model: entry(model, name))
    galerkin = _galerkin(errors.sel(model="galerkin", gap=1), name)
    return f"Worst mode at Gap 5, {at_first_gap}. {galerkin}. {_trend(errors, name)}"


def _growth(model: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    return difference(model.sel(gap=_LAST[model.sigma.item()]), model.sel(gap=_FIRST), name)


def _leads(errors: xr.Dataset, modes: list[int]) -> float:
    """Score that one of these modes is worse than each of the others.

    A mode that looks harmless but has a large standard error may in truth be the worst.
    """
    others = errors.drop_sel(k=modes)
    leads = [difference(errors.sel(k=k, drop=True), others, "spectrum") for k in modes]
    return max(above(lead, noise, 0) for lead, noise in leads)


def _trend(errors: xr.Dataset, name: str) -> str:
    def ends(model: xr.Dataset) -> str:
        growth, _ = _growth(model, name)
        mode = model.isel(where_largest(growth))
        first = entry(mode.sel(gap=_FIRST), name)
        last = entry(mode.sel(gap=_LAST[model.sigma.item()]), name)
        return f"{first} → {last} (k = {mode.k:d})"

    return f"In the mode where it grows most, {by_case(errors, ends)}"


def _galerkin(galerkin: xr.Dataset, name: str) -> str:
    errors = [f"{entry(galerkin.sel(sigma=sigma), name)} (σ = {sigma:g})" for sigma in SIGMAS]
    return f"Galerkin: {', '.join(errors)}"
