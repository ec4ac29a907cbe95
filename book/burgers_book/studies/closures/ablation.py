"""The extended closure, fitted anew without each of its ingredients."""

from dataclasses import replace

import xarray as xr

from burgers import NARModel, Regression

from ..common.experiment import Candidate
from ..common.scales import by_scale
from ..common.scores import worst_mode
from ..common.settings import Settings, sizes_of
from ..common.stored import study
from ..common.sweep import sweep
from .league_runs import long_gap
from .targets import TARGETS

_RUNS = by_scale(smoke=8, paper=64)
_ALONE = "strain", "steepening", "backscatter", "shock", "early_shock", "echo"
_TOGETHER = ("start", "end"), ("echo", "memory"), ("slaved", "slaved_square")


@study
def extended_ablation(settings: Settings) -> xr.Dataset:
    """Return the worst-mode errors of the closure, fitted anew without each of its ingredients.

    "no shock" lacks that term, and so on. The variants that name a Gap have twice the usual one.
    """
    runs = _RUNS[settings.scale]
    gap = long_gap(settings)
    longer = f"Gap {2 * gap}"
    # Each variant is one of three regressions, without some terms.
    bases = {"complete": (gap, True), "force after the step": (gap, False), longer: (2 * gap, True)}
    variants: dict[str, tuple[str, tuple[str, ...]]] = {base: (base, ()) for base in bases}
    for terms in *zip(_ALONE), *_TOGETHER:
        variants[", ".join(f"no {term}" for term in terms)] = "complete", terms
    for term in "start", "advection":
        variants[f"{longer}, no {term}"] = longer, (term,)
    wanted = {
        (base, modes): Candidate(modes, its_gap, form="extended", force_inside=inside)
        for base, (its_gap, inside) in bases.items()
        for modes in settings.modes
    }

    def at_strength(sigma: float) -> xr.Dataset:
        experiment = settings.experiment(sigma)
        regressions = experiment.regressions(wanted)

        def measure(variant: str, modes: int) -> xr.Dataset:
            base, without = variants[variant]
            model = _without(regressions[base, modes], without)
            return worst_mode(experiment.score(model, runs))

        return sweep(measure, variant=variants, modes=settings.modes)

    result = sweep(at_strength, sigma=settings.sigmas).transpose("variant", "modes", "sigma")
    return result.assign_attrs(sizes_of(settings, runs) | TARGETS)


def _without(sums: Regression, terms: tuple[str, ...]) -> NARModel:
    """Fit the other terms, and hold these at zero, so that the variants share compiled code."""
    whole = sums.solve()
    lesser = sums.without(terms).solve()
    zeros = {name: 0 * whole.coefficients[name] for name in terms}
    return replace(whole, coefficients={**lesser.coefficients, **zeros}, noise_std=lesser.noise_std)
