"""What the paper says of choosing and estimating its model: C5 to C12."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from burgers import FullModel, Selection

from ..common.formatting import entry, formatted
from ..common.scores import where_largest, worst
from ..common.settings import PAPERS_FORMS
from ..selection.consistency import data_needed
from ..selection.pool import PAPERS_TERMS
from .cases import case, difference, each, somewhere_above, spectrum_within_bound
from .rules import Case, Finding, Results, above, below, certain, claim

_STEP = 5 * FullModel.dt  # δ in the paper's section 4.2
_SETTLED = {1.0: 1e3, 0.2: 1e5}
_ORDER = "For (K, σ) = (8, 1), (8, 0.2), (2, 1), (2, 0.2)"


@claim(
    "C5",
    "4.2",
    "More terms make the fit nearly singular",
    says="The normal matrix is nearly singular if it includes $c^f$, or more than two lags of "
    "$c^v$ and $c^R$.",
    criterion="In each setting and form, adding $c^f$ to the paper's terms, and adding lags 2 and "
    "3, each give some mode a condition number that costs {digits:g} digits. An unforced mode "
    "has a zero column for $c^f$, which counts as singular.",
    evidence="selection-conditioning",
)
def singular_matrix(results: Results, *, digits: float = 6) -> Finding:
    condition = results("model_pool").raw_condition
    with_force = condition.sel(terms="v1 R1 f1 w1")
    with_lags = condition.sel(terms="v3 R3 w1")
    has_unforced_mode = with_force.modes > FullModel().forced_modes
    by_force = (with_force > 10**digits) | has_unforced_mode
    by_lags = with_lags > 10**digits
    return Finding(
        _certain_cases(by_force, "with the force") + _certain_cases(by_lags, "with three lags"),
        "Before the terms are scaled, the condition number is "
        f"{_span(condition.sel(terms=PAPERS_TERMS))} for the paper's terms and "
        f"{_span(with_lags)} with three lags. With the force: singular at K = 8, "
        f"{_span(with_force.sel(modes=2))} at K = 2.",
    )


@claim(
    "C6",
    "4.2",
    "A medium memory is best with a weak force, and none stands out with a strong one",
    says="As $p$ goes through 1, 5, 10 and 20, the spectrum's error has no pattern at $σ = 1$; at "
    "$σ = 0.2$ it falls and then rises.",
    criterion="For each setting and form. At $σ = 0.2$: in some mode, the error at $p = 5$ or 10 "
    "lies below both ends by at least {visible:.1%}, which we call visible. At $σ = 1$: there is "
    "no visible trend, that is, no steady fall or steady rise that all modes share.",
    evidence="selection-memory",
)
def memory_pattern(results: Results, *, visible: float = 0.005) -> Finding:
    errors = results("memory_length")
    cases = []
    for model in each(errors, "modes", "sigma", "form"):
        noise = model.change_se.max("p")
        if model.sigma == 1:
            steps = model.spectrum.diff("p").transpose("p", "k")
            has_trend = max(above(steps, noise, 0), below(steps, noise, 0))
            is_invisible = below(abs(steps.sum("p", skipna=False)), noise, visible)
            cases.append(case(max(-has_trend, is_invisible), model, "no pattern"))
        else:
            has_dip = somewhere_above(_dip(model.spectrum), noise, visible)
            cases.append(case(has_dip, model, "a fall and a rise"))

    def course(model: xr.Dataset) -> str:
        mode = model.spectrum.isel(where_largest(_dip(model.spectrum)))
        steps = [f"{100 * error:.1f}" for error in mode.values]
        shown = f"{steps[0]}% throughout" if len(set(steps)) == 1 else " → ".join(steps) + "%"
        return f"{shown} (k = {mode.k:d})"

    return Finding(cases, f"The mode nearest to a dip. {_listed(errors, course)}")


@claim(
    "C7",
    "4.2",
    "NAR's spectrum is within 5%",
    says="With $p = 1$ at Gap 5, the spectrum is within 5% in all four settings.",
    criterion="The error is under 5% in every mode, for each setting and form.",
    evidence="selection-spectra",
)
def spectrum_within_five_percent(results: Results) -> Finding:
    models = results("spectra").sel(model=[*PAPERS_FORMS]).rename(model="form")
    cases = []
    for model in each(models, "modes", "sigma", "form"):
        cases.append(case(spectrum_within_bound(model), model))
    return Finding(cases, _listed(models, lambda model: entry(model, "spectrum")))


@claim(
    "C8",
    "4.2",
    "The truncation's spectrum is wrong, and its tail turns upward",
    says="The truncated Galerkin system misses the spectrum in every setting, with tails that "
    "turn upward.",
    criterion="In each setting: some mode is off by more than the 5% of C7; the last mode has more "
    "energy than the one before it.",
    evidence="selection-spectra",
)
def upward_tails(results: Results) -> Finding:
    cases = []
    errors = []
    ratios = []
    for galerkin in each(results("spectra").sel(model="galerkin"), "modes", "sigma"):
        before = galerkin.isel(k=-2)
        last = galerkin.isel(k=-1)
        rise, noise = difference(last, before, "energy")
        misses = somewhere_above(galerkin.spectrum, galerkin.spectrum_se, 0.05)
        cases.append(case(misses, galerkin, "a wrong spectrum"))
        cases.append(case(above(rise, noise, 0), galerkin, "an upward tail"))
        errors.append(entry(galerkin, "spectrum"))
        ratios.append(f"{last.energy / before.energy:.2f}")
    words = f"the last mode has {', '.join(ratios)} times the energy of the one before"
    return Finding(cases, f"{_ORDER} the error is {', '.join(errors)}, and {words}.")


@claim(
    "C9",
    "4.2",
    "The high-mode coefficients, as the paper defines them, are tiny",
    says="The coefficients $c^w$ are of size $10^{-4}$ to $10^{-3}$.",
    criterion="The median of $|c^w|$ over the modes and the data sizes of Figure 3 is in that "
    "range for each setting and form, with a leeway of {leeway} decades. We take $c^w$ as the "
    "paper's equation defines it, without the factor $δ$.",
    evidence="selection-size",
)
def small_high_mode_coefficients(results: Results, *, leeway: float = 0.5) -> Finding:
    estimates = results("consistency").sel(term="w")
    typical = abs(estimates.coefficient).median(["M", "T", "k"])
    decades = np.log10(typical)
    is_in_range = (decades > -4 - leeway) & (decades < -3 + leeway)

    with_all_data = estimates.isel(M=-1, T=-1)
    printed = with_all_data.sel(form="printed")
    distance = np.sqrt(((printed.coefficient / printed.coefficient_se) ** 2).mean()).item()
    times_step = _STEP * abs(with_all_data.coefficient.sel(form="derived"))
    return Finding(
        _certain_cases(is_in_range),
        f"Derived form: {_span(typical.sel(form='derived'))}. Printed form: "
        f"{_span(typical.sel(form='printed'))}; with all the data these lie {distance:.1f} "
        "standard errors from zero (root mean square). A program that folds the step δ into its "
        f"coefficients would report {_span(times_step)} for the derived form, over all modes and "
        "settings, so the size does not tell which form the author ran.",
    )


@claim(
    "C10",
    "4.2",
    "The estimates settle after 1000 units of time, or 100,000 with a weak force",
    says="The estimates settle once $TM$ passes $10^3$ at $σ = 1$, but not until $10^5$ at "
    "$σ = 0.2$.",
    criterion="Settled: two standard errors of each $c^v$ and $c^R$ are within a tolerance of "
    "{tolerance:.0%} of the largest coefficient of its kind. For each setting and form, that takes "
    "the paper's $TM$, with a leeway of {leeway} decades either way; for each $K$ and form, "
    "$σ = 0.2$ needs more data than $σ = 1$.",
    evidence="selection-convergence",
)
def settling(results: Results, *, tolerance: float = 0.1, leeway: float = 0.5) -> Finding:
    needed = data_needed(results("consistency"), tolerance)
    cases = []
    for model in each(needed, "modes", "sigma", "form"):
        decades = np.log10(model.needed / _SETTLED[model.sigma.item()])
        noise_in_decades = model.needed_se / model.needed / np.log(10)
        cases.append(case(below(abs(decades), noise_in_decades, leeway), model, "the amount"))
    for pair in each(needed, "modes", "form"):
        more, noise = difference(pair.sel(sigma=0.2), pair.sel(sigma=1.0), "needed")
        cases.append(case(above(more, noise, 0), pair, "more for the weak force"))
    words = _listed(needed, lambda model: entry(model, "needed"))
    return Finding(cases, f"TM needed. {words}")


@claim(
    "C11",
    "4.2",
    "A well-fitted model can be unstable",
    says="A model can be unstable although the estimate of its coefficients is consistent.",
    criterion="For each form, some model of the pool blows up although its coefficients have a "
    "scatter, or relative standard error, under {scatter:.0%}.",
    evidence="selection-stability",
)
def consistent_but_unstable(results: Results, *, scatter: float = Selection.max_scatter) -> Finding:
    pool = results("pool_stability")
    examples = (pool.survival < 1) & (pool.scatter < scatter)
    examples = examples.drop_sel(terms="none")  # The truncation has nothing to estimate.
    truncation_is_stable = pool.survival.sel(terms="none", drop=True) > 0.5
    harmed = int((examples & truncation_is_stable).sum())
    counts = {form: int(examples.sel(form=form).sum()) for form in PAPERS_FORMS}
    tried = examples.isel(form=0).size
    words = " and ".join(f"{count} ({form})" for form, count in counts.items())
    words += f" of {tried} models; {harmed} of them where the truncation is stable."
    # A search that finds nothing refutes nothing.
    cases = [Case(max(certain(count), 0), form=form) for form, count in counts.items()]
    return Finding(cases, words)


@claim(
    "C12",
    "4.2",
    "Sparse regression loses the high-mode term, although it matters",
    says="LASSO and sequential thresholding have trouble with $c^w$, which is small, differs in "
    "scale between settings, and yet matters.",
    criterion="The term is lost: for each method and form, on unscaled columns, any threshold that "
    "keeps some $c^w$ in every mode of all four settings does little pruning. It removes fewer "
    "coefficients than {pruning:g} for each that it keeps. The term matters: for each form, in "
    "some setting, it lowers the spectrum's error by a gain of {gain:.0%} or more.",
    evidence="selection-sparse",
)
def sparse_regression_drops_high_modes(
    results: Results, *, pruning: float = 1, gain: float = 0.01
) -> Finding:
    paths = results("sparse_terms")
    keeps_term = (paths.modes_with.sel(term="w") == 1).all(["modes", "sigma"])
    least_kept = paths.kept.mean(["modes", "sigma"]).where(keeps_term).min("level").fillna(1)
    on_raw_columns = least_kept.sel(columns="raw")
    cases = _certain_cases(on_raw_columns > 1 / (1 + pruning), "the term is lost")

    without_term = results("model_pool").sel(terms="v1 R1")
    words = []
    for form in PAPERS_FORMS:
        with_term = worst(results("memory_length").sel(form=form, p=1), "spectrum")
        lower, noise = difference(without_term, with_term, "spectrum")
        matters = somewhere_above(lower, noise.transpose(*lower.dims), gain)
        cases.append(Case(matters, "the term matters", form=form))
        removed = (100 * (1 - least_kept.sel(form=form))).round()
        raw = _span(removed.sel(columns="raw"))
        scaled = _span(removed.sel(columns="scaled"))
        best = where_largest(lower, lower.dims)
        most = formatted(lower[best].item(), noise[best].item(), percent=True)
        words.append(
            f"{form.capitalize()} form: while they keep the term, the methods remove {raw}% of the "
            f"coefficients on unscaled columns, and {scaled}% on scaled ones. The term lowers the "
            f"error by up to {most}."
        )
    return Finding(cases, " ".join(words))


def _certain_cases(holds: xr.DataArray, part: str = "") -> list[Case]:
    """Return a case for each of these truth values, which have no sampling error."""
    places = each(holds.to_dataset(name="holds"), *map(str, holds.dims))
    return [case(certain(place.holds), place, part) for place in places]


def _listed(result: xr.Dataset, describe: Callable[[xr.Dataset], str]) -> str:
    lists = []
    for form in PAPERS_FORMS:
        words = [describe(model) for model in each(result.sel(form=form), "modes", "sigma")]
        lists.append(f"{form} {', '.join(words)}")
    return f"{_ORDER}: {'; '.join(lists)}"


def _dip(error: xr.DataArray) -> xr.DataArray:
    """Return how far the least error of the middle memories lies below both ends, by mode."""
    at_ends = error.isel(p=[0, -1]).min("p", skipna=False)
    in_middle = error.isel(p=slice(1, -1)).min("p", skipna=False)
    return at_ends - in_middle


def _span(values: xr.DataArray) -> str:
    """Return the range of the values to two digits, or one number if both ends round to it."""
    low = formatted(float(f"{values.min().item():.2g}"), digits=2)
    high = formatted(float(f"{values.max().item():.2g}"), digits=2)
    return low if low == high else f"{low} to {high}"
