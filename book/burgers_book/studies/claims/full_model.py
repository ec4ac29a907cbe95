"""What the paper says of its full model: C1 to C4."""

import numpy as np
import xarray as xr

from burgers import FullModel

from ..common.formatting import entry, formatted
from .cases import case
from .rules import Finding, Results, below, claim

_PRINTED_CFL = {1.0: 0.139, 0.2: 0.045}
_ROUNDING = 0.0005


@claim(
    "C1",
    "2.2",
    "The full model's CFL numbers are 0.139 and 0.045",
    says="The full model's mean CFL number is 0.139 at $σ = 1$ and 0.045 at $σ = 0.2$.",
    criterion="Each number, which comes from one run of $10^5$ steps, lies within its rounding "
    "plus a leeway of {leeway:g} standard deviations of such runs from our mean.",
    evidence="equation-cfl",
)
def mean_cfl_numbers(results: Results, *, leeway: float = 2) -> Finding:
    cases = []
    words = []
    for sigma, printed in _PRINTED_CFL.items():
        ours = results("steady_state").sel(sigma=sigma)
        bound = _ROUNDING + leeway * ours.cfl_scatter
        cases.append(case(below(abs(ours.cfl - printed), ours.cfl_se, bound), ours))
        scatter = formatted(ours.cfl_scatter.item(), digits=2)
        words.append(f"σ = {sigma:g}: {entry(ours, 'cfl')} (single runs scatter by {scatter})")
    return Finding(cases, "; ".join(words))


@claim(
    "C2",
    "2.2",
    "The scheme has strong order 1",
    says="ETDRK4 with the force held constant over each step has strong order 1.",
    criterion="For each $σ$, the slope of the mean pathwise error against the step, on "
    "logarithmic axes, is 1, with a leeway of {leeway}.",
    evidence="equation-order",
)
def strong_order(results: Results, *, leeway: float = 0.2) -> Finding:
    cases = []
    words = []
    for name, forced in _by_sigma(results("step_order").sel(force="on")).items():
        cases.append(case(below(abs(forced.order - 1), forced.order_se, leeway), forced))
        words.append(f"{name}: order {entry(forced, 'order')}")
    return Finding(cases, "; ".join(words))


@claim(
    "C3",
    "2.2",
    "The grid and the step resolve the flow",
    says="$N = 128$ and $\\dt = 0.001$ resolve the solution accurately.",
    criterion="Against four times the modes and a quarter of the step, for each $σ$: the spectrum "
    "of the first 8 modes is within {spectrum_error:.1%}; the field is within {field_error:.0%}.",
    evidence="equation-resolution",
)
def resolved(
    results: Results, *, spectrum_error: float = 0.005, field_error: float = 0.01
) -> Finding:
    grids = results("resolution")
    is_papers = (grids.modes == FullModel.modes) & (grids["dt"] == FullModel.dt)
    papers_grid = grids.isel(grid=np.flatnonzero(is_papers).item())
    cases = []
    words = []
    for name, errors in _by_sigma(papers_grid).items():
        errors = errors.assign(spectrum_bias=abs(errors.spectrum_bias))
        in_sigma = errors.drop_vars("modes")  # Here that is N, and not K.
        cases.append(case(_within(errors, "spectrum_bias", spectrum_error), in_sigma, "spectrum"))
        cases.append(case(_within(errors, "field", field_error), in_sigma, "field"))
        spectrum = entry(errors, "spectrum_bias", percent=True)
        field = entry(errors, "field", percent=True)
        words.append(f"{name}: spectrum {spectrum}, field {field}")
    return Finding(cases, "; ".join(words))


@claim(
    "C4",
    "4.1",
    "The statistics forget the initial condition",
    says="Densities and autocorrelations hardly depend on the initial condition.",
    criterion="Between runs of $T = 2000$ from two sets of steady states under the same force, for "
    "each $σ$ and in each of 8 modes, the K-S distance is below {distance} and the ACFs' "
    "difference below {difference:.0%}. Shorter runs can confirm this, but not refute it.",
    evidence="settings-initial",
)
def forgets_its_start(
    results: Results, *, distance: float = 0.01, difference: float = 0.03
) -> Finding:
    pairs = results("initial_conditions")
    can_refute = pairs.attrs["duration"] >= 2000
    cases = []
    words = []
    for name, pair in _by_sigma(pairs).items():
        score = min(_within(pair, "ks", distance), _within(pair, "acf", difference))
        cases.append(case(score if can_refute else max(score, 0), pair))
        words.append(f"{name}: K-S {entry(pair, 'ks')}, ACF {entry(pair, 'acf')}")
    return Finding(cases, "; ".join(words))


def _by_sigma(result: xr.Dataset) -> dict[str, xr.Dataset]:
    return {f"σ = {sigma:g}": result.sel(sigma=sigma) for sigma in result.sigma.values}


def _within(errors: xr.Dataset, name: str, bound: float) -> float:
    return below(errors[name], errors[f"{name}_se"], bound)
