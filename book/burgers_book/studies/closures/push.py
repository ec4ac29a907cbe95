"""How closures answer a steady push, also in modes that their training never forced."""

from dataclasses import replace

import xarray as xr

from burgers import NARModel, Trajectories, calibrate, fit

from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import in_turn, labelled, sweep
from .league import League
from .league_runs import SIZES, eight_runs, fast, long_gap
from .targets import RESPONSE_TARGET, TARGETS, over_fits, over_target

WEAK_FORCE = 0.15  # In the modes that the flow leaves unforced, as a share of σ.
_FIRST_WEAK_GROUP = 2**18  # Of eight runs: far beyond those of the league.


@study
def push_response(settings: Settings) -> xr.Dataset:
    """Return `League.response` and `League.score` by K, σ and recipe, at the league's largest Gap.

    - "paper's, force inside": the paper's terms, calibrated.
    - "extended": as `fit` gives it.
    - "weak force": fitted on further runs that have a weak force in the unforced modes, and
      calibrated on the usual ones. It is left out if there are no such modes.

    At the paper's scale these are means over three training samples, with their scatter.
    """
    sizes = SIZES[settings.scale]

    def measure(modes: int, sigma: float) -> xr.Dataset:
        by_sample = []
        for sample in range(sizes.fits):
            league = League(settings, sigma, modes, sample=sample)
            scores = {
                (name,): league.score(model).drop_vars("cost").merge(league.response(model))
                for name, model in _recipes(settings, sigma, league.training, sample).items()
            }
            by_sample.append(labelled(scores, "recipe"))
        return over_fits(by_sample)

    with in_turn():
        result = sweep(measure, modes=settings.modes, sigma=settings.sigmas)
    result = result.assign(over_target=over_target(result))
    return result.assign_attrs(sizes.attributes | TARGETS | RESPONSE_TARGET, weak_force=WEAK_FORCE)


def _recipes(
    settings: Settings, sigma: float, training: Trajectories, sample: int
) -> dict[str, NARModel]:
    seed = settings.seed
    papers = fit(training, settings.lags, force_inside=True, check=False)
    recipes = {
        "paper's, force inside": calibrate(papers, training, seed=seed, check=False),
        "extended": fit(training, form="extended", check=False),
    }
    modes = training.modes
    if modes > settings.forced_modes:
        usual = fast(settings.full_model(sigma), settings.scale)
        weak = [WEAK_FORCE * sigma] * (modes - settings.forced_modes)
        full = replace(usual, sigma=[*usual.forcing.sigma, *weak], forced_modes=modes)
        length = SIZES[settings.scale].training
        runs = eight_runs(full, length, long_gap(settings), modes, seed, _FIRST_WEAK_GROUP + sample)
        runs = runs.coarsen(every=round(training.delta / runs.delta))
        model = replace(fit(runs, form="extended", check=False), forcing=usual.forcing)
        recipes["weak force"] = calibrate(model, training, seed=seed, check=False)
    return recipes
