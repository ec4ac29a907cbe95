"""Closures fitted on data without their force, and what each step of our recipe for them buys."""

from dataclasses import replace

import xarray as xr

from burgers import NARModel, Trajectories, calibrate, regression, summarize

from ..common.scales import Sample, by_scale
from ..common.scores import LONGEST_LAG, errors_of, worst_mode
from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import sweep
from .league_runs import fast, long_gap
from .targets import TARGETS, over_fits

_GROUPS = by_scale(smoke=2, paper=4)
_GROUP_SIZE = by_scale(smoke=Sample(8, 24), quick=Sample(8, 80), paper=Sample(16, 2000))
_FURTHER_COUPLINGS = "back_coupling", "self_coupling", "steep_coupling", "shock_coupling"


@study
def force_free(settings: Settings) -> xr.Dataset:
    """Return the worst-mode errors of closures that never saw the force, by K, σ and recipe.

    Each group of runs gives a fit, which is scored against the other groups. The errors are means
    over the fits, and their standard errors include the scatter between the fits.
    """
    count = _GROUPS[settings.scale]
    size = _GROUP_SIZE[settings.scale]
    gap = long_gap(settings)
    duration = settings.rounded(size.duration, gap)

    def at_strength(sigma: float) -> xr.Dataset:
        summaries = []
        models = []  # For each group, by K and recipe.
        for number in range(count):
            runs = fast(settings.full_model(sigma), settings.scale).simulate(
                duration,
                size.runs,
                gap=gap,
                keep=max(settings.modes),
                spin_up=settings.rounded(size.duration / 20),
                seed=settings.seed,
                first_trajectory=number * size.runs,
            )
            data = replace(runs, force=None, forcing=None)
            summaries.append(summarize(data, LONGEST_LAG))
            models.append({k: _recipes(data.coarsen(k), settings) for k in settings.modes})

        def measure(modes: int, recipe: str) -> xr.Dataset:
            scores = []
            for number in range(count):
                truth = summarize(summaries[:number] + summaries[number + 1 :], LONGEST_LAG)
                model = models[number][modes][recipe]
                runs = model.stream(2 * duration, 2 * size.runs, seed=settings.seed + 1 + number)
                scores.append(worst_mode(errors_of(runs, truth, paired=False)))
            return over_fits(scores)

        return sweep(measure, modes=settings.modes, recipe=models[0][settings.modes[0]])

    result = sweep(at_strength, sigma=settings.sigmas).transpose("modes", "sigma", "recipe")
    sizes = {"fits": count, "runs": size.runs, "duration": size.duration, "gap": gap}
    return result.assign_attrs(sizes | TARGETS)


def _recipes(data: Trajectories, settings: Settings) -> dict[str, NARModel]:
    """Return the paper's model, and ours after each addition that `fit` makes for such data."""
    sums = regression(data, form="extended", check=False)
    whole = sums.solve()
    one_coupling = sums.without(_FURTHER_COUPLINGS)
    return {
        "paper's": regression(data, settings.lags, check=False).solve(),
        "paper's, long memory": regression(data, whole.lags["memory"], check=False).solve(),
        "plain": one_coupling.narrow(one_coupling.solve().lags | {"memory": 3}).solve(),
        "+ memory": one_coupling.solve(),
        "+ couplings": whole,
        "+ calibration": calibrate(whole, data, seed=settings.seed, check=False),
    }
