"""The extended closure beside the paper's: against its targets, and in other settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import xarray as xr

from ..common.experiment import Candidate, Experiment, sample_sizes
from ..common.scales import SCALES, Sample, Scale, by_scale
from ..common.scores import worst_mode
from ..common.settings import Settings, candidate, sizes_of
from ..common.stored import study
from ..common.sweep import labelled, sweep
from .league_runs import long_gap
from .targets import TARGETS, by_case

FORMS = "derived", "extended"
_STABILITY_RUNS = by_scale(smoke=8, paper=512)
_MOST_GROUPS = 4
_MOST_TRANSFER_RUNS = 32

# K, and then (ν, σ) with their K, none of which had a say in the choice of terms.
_OTHER_MODES = by_scale(smoke=[3], paper=[3, 6, 12, 16])
_OTHER_FLOWS = by_scale(smoke=[(0.05, 0.5)], paper=[(0.05, 0.5), (0.05, 2.0), (0.01, 0.3)])
_THEIR_MODES = by_scale(smoke=[8], paper=[2, 4, 8, 16])
_MODEST_SIZES = by_scale(
    smoke=SCALES["smoke"],
    quick=Scale(32, origin=Sample(8, 10.0), training=Sample(8, 80.0), validation=Sample(8, 80.0)),
    paper=Scale(128, Sample(8, 100.0), training=Sample(8, 480.0), validation=Sample(32, 2000.0)),
)


@study
def extended_targets(settings: Settings) -> xr.Dataset:
    """Return the worst-mode errors of the paper's form and ours, by K, σ and form.

    The Gap is 80, or the largest that `settings` names. `blown_up` counts further runs with forces
    of their own. The variables `group_…` are the errors of closures that were each fitted on one
    group of eight training runs.
    """
    runs = _STABILITY_RUNS[settings.scale]

    def at_strength(sigma: float) -> xr.Dataset:
        experiment = settings.experiment(sigma)
        parts = experiment.regressions_by_part(_both_forms(settings, settings.modes))

        def measure(modes: int, form: str) -> xr.Dataset:
            groups = [part[modes, form] for part in parts]
            model = sum(groups[1:], start=groups[0]).solve()
            errors = worst_mode(experiment.score(model))
            steps = round(experiment.sizes.validation.duration / model.delta)
            ends = model.simulate(steps * model.delta, runs, gap=steps, seed=experiment.seed)
            errors["blown_up"] = (~ends.survived).sum()
            if form == "extended":
                each = [
                    worst_mode(experiment.score(sums.solve())) for sums in groups[:_MOST_GROUPS]
                ]
                for name, values in xr.concat(each, "group").items():
                    errors[f"group_{name}"] = values
            return errors

        return sweep(measure, modes=settings.modes, form=FORMS)

    result = sweep(at_strength, sigma=settings.sigmas).transpose("modes", "sigma", ...)
    sizes = sizes_of(settings, SCALES[settings.scale].validation.runs)
    return result.assign_attrs(sizes | {"stability_runs": runs} | TARGETS)


@study
def extended_transfer(settings: Settings) -> xr.Dataset:
    """Return the worst-mode errors with other K, ν and σ, by case and form."""
    scale = settings.scale
    flows = [(settings.experiment(sigma), _OTHER_MODES[scale]) for sigma in settings.sigmas]
    for viscosity, sigma in _OTHER_FLOWS[scale]:
        usual = replace(settings, viscosity=viscosity).experiment(sigma)
        flows.append((_ModestExperiment(**vars(usual)), _THEIR_MODES[scale]))

    cases = []
    for experiment, counts in flows:
        runs = min(experiment.sizes.validation.runs, _MOST_TRANSFER_RUNS)
        labels = {"viscosity": experiment.full.viscosity, "sigma": experiment.full.sigma}
        labels |= sample_sizes(experiment, runs)
        regressions = experiment.regressions(_both_forms(settings, counts))
        for modes in counts:
            models = {form: regressions[modes, form].solve() for form in FORMS}
            errors = {(form,): worst_mode(experiment.score(models[form], runs)) for form in FORMS}
            cases.append(labelled(errors, "form").assign_coords(labels | {"modes": modes}))
    return by_case(cases)


def _both_forms(settings: Settings, counts: Sequence[int]) -> dict[tuple[int, str], Candidate]:
    gap = long_gap(settings)
    return {(k, form): candidate(settings, k, form, gap) for k in counts for form in FORMS}


@dataclass(frozen=True)
class _ModestExperiment(Experiment):
    """With as little training data as a user may have."""

    @property
    def sizes(self) -> Scale:
        return _MODEST_SIZES[self.scale]
