"""What the paper says of the largest and the best reduction: C23 to C26."""

from itertools import product

import numpy as np

from ..common.formatting import entry, formatted
from ..common.settings import PAPERS_FORMS
from .cases import (
    SIGMAS,
    STABLE,
    by_case,
    case,
    models,
    spectrum_within_bound,
    stable,
    sure,
    unstable,
)
from .rules import Finding, Results, below, claim

_SETTINGS = list(product((8, 2), SIGMAS))
_PAPERS_RANGE = slice(160)  # Of Gaps.


@claim(
    "C23",
    "4.5",
    "The truncation blows up at a CFL number of 1",
    says="Galerkin's mean CFL number is linear in the Gap, and the system blows up once it reaches "
    "1: past Gap 80 for $K = 8$, $σ = 1$.",
    criterion="For each setting up to Gap 160, with $Δx = π/K$, we draw the straight line from "
    "zero through the number at the first Gap. The number may bend away from that line by "
    "{bend:.0%}. The system is stable where the line is below 1 and unstable where it is above, "
    "with a leeway of {leeway:.0%}. At $K = 8$ and $σ = 1$, it is stable at Gap 80 and unstable "
    f"at Gap 160. {STABLE}",
    evidence="spacetime-cfl",
)
def galerkin_limit(
    results: Results, *, bend: float = 0.15, leeway: float = 0.5, odds: float = 1
) -> Finding:
    galerkin = results("stability_limits").sel(model="galerkin", grid="fine", gap=_PAPERS_RANGE)
    strong = galerkin.sel(modes=8, sigma=1.0)
    ends_between = min(stable(strong.sel(gap=80), odds), unstable(strong.sel(gap=160), odds))
    cases = [case(ends_between, strong, "a limit past Gap 80")]
    words = []
    for modes, sigma in _SETTINGS:
        model = galerkin.sel(modes=modes, sigma=sigma)
        first_gap = model.gap[0].item()
        line = model.cfl[0].item() * model.gap / first_gap

        alive = model.sel(gap=slice(max(model.limit.item(), first_gap)))
        departure = abs(alive.cfl / line - 1)
        cases.append(case(below(departure, alive.cfl_se / line, bend), model, "linearity"))

        slow = model.sel(gap=line < 1 / (1 + leeway))
        fast = model.sel(gap=line > 1 + leeway)
        cases.append(case(min(stable(slow, odds), unstable(fast, odds)), model, "a limit at 1"))

        most = formatted(departure.max().item(), percent=True, digits=1)
        last = alive.isel(gap=-1)
        words.append(
            f"K = {modes}, σ = {sigma:g}: linear within {most}, stable up to {entry(last, 'cfl')} "
            f"at Gap {last.gap:d}"
        )
    return Finding(cases, "Among the Gaps up to 160, " + "; ".join(words))


@claim(
    "C24",
    "4.5",
    "NAR blows up at a smaller step than the truncation",
    says="The NAR model's largest stable step is smaller than the Galerkin system's.",
    criterion="For each $σ$ and form, at some Gap up to 160 NAR is unstable and Galerkin stable. "
    f"That is for $K = 8$, since for $K = 2$ the paper finds neither limit. {STABLE}",
    evidence="spacetime-survival",
)
def order_of_limits(results: Results, *, odds: float = 1) -> Finding:
    cases = []
    words = []
    for sigma in SIGMAS:
        setting = results("stability_limits").sel(modes=8, sigma=sigma, gap=_PAPERS_RANGE)
        galerkin = setting.sel(model="galerkin")
        for form in PAPERS_FORMS:
            nar = setting.sel(model=form)
            by_gap = [
                min(unstable(nar.sel(gap=gap), odds), stable(galerkin.sel(gap=gap), odds))
                for gap in setting.gap
            ]
            cases.append(case(max(by_gap), nar))
        limits = [f"{setting.limit.sel(model=name):g}" for name in (*PAPERS_FORMS, "galerkin")]
        words.append(f"σ = {sigma:g}: {', '.join(limits)}")
    return Finding(cases, f"Largest stable Gap (derived, printed, Galerkin), {'; '.join(words)}")


@claim(
    "C25",
    "4.5",
    "The CFL number tells the best step",
    says="Conjecture: the spectrum's error is least at the step where Galerkin's mean CFL number "
    "equals the full model's.",
    criterion="For each setting and form, with $Δx = π/K$: the worst mode's error is least at that "
    "step, with a leeway of {leeway:.0%}.",
    evidence="spacetime-conjecture",
)
def conjecture(results: Results, *, leeway: float = 0.5) -> Finding:
    cases = []
    words = []
    for modes, sigma in _SETTINGS:
        at = results("cfl_conjecture").sel(modes=modes, sigma=sigma, grid="fine")
        is_near = abs(np.log(at.gap / at.matching_gap)) <= np.log(1 + leeway)
        for form in PAPERS_FORMS:
            chances = at.chance_least.sel(model=form)
            cases.append(case(sure(chances.where(is_near).sum()), chances))
        best = " and ".join(f"{at.best_gap.sel(model=form):g}" for form in PAPERS_FORMS)
        words.append(f"K = {modes}, σ = {sigma:g}: {entry(at, 'matching_gap')} against {best}")
    heading = "The Gap of equal CFL numbers against that of least error (derived and printed)"
    return Finding(cases, f"{heading}, {'; '.join(words)}")


@claim(
    "C26",
    "5",
    "The reduction in space is unlimited: one mode keeps its energy",
    says="The reduction in space is unlimited. The paper goes down to $K = 2$, with the spectrum "
    "within 5%.",
    criterion="With $K = 1$ at Gap 5, for each $σ$ and form, every run survives and the spectrum "
    "is within those 5%.",
    evidence="conclusions-one-mode",
)
def unlimited_reduction(results: Results) -> Finding:
    errors = results("one_mode").isel(k=0)
    cases = [case(spectrum_within_bound(model), model) for model in models(errors)]
    words = by_case(errors, lambda model: f"{entry(model, 'spectrum')} (ACF {entry(model, 'acf')})")
    return Finding(cases, f"Error of the spectrum, {words}")
