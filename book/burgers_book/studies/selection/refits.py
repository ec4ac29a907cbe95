"""The paper's model fitted again: on a single mode, and on other training runs."""

import math
from itertools import product

import numpy as np
import xarray as xr

from ..common.scales import PART, SCALES
from ..common.settings import PAPERS_FORMS, Settings, candidate, sizes_of
from ..common.stored import study
from ..common.sweep import for_each, labelled, sweep

_MOST_TRUTH_RUNS = 16
_LEAST_FITS = 3


@study
def one_mode(settings: Settings) -> xr.Dataset:
    """Return the errors with K = 1 by (sigma, model): NAR at the first Gap, and Galerkin at dt."""
    runs = min(SCALES[settings.scale].validation.runs, _MOST_TRUTH_RUNS)
    candidates = [candidate(settings, 1, form, settings.gaps[0]) for form in PAPERS_FORMS]

    def at_sigma(sigma: float) -> xr.Dataset:
        experiment = settings.experiment(sigma)
        models = [*experiment.fit(candidates), experiment.full.galerkin(1)]
        scores = [experiment.score(model, runs).drop_dims("run") for model in models]
        return xr.concat(scores, "model").assign_coords(model=[*PAPERS_FORMS, "galerkin"])

    return sweep(at_sigma, sigma=settings.sigmas).assign_attrs(sizes_of(settings, runs))


@study
def fit_scatter(settings: Settings) -> xr.Dataset:
    """Return how far each error moves with the training sample, by (sigma, modes, model, gap, k).

    Each of `fits` groups of eight runs gives a model, and all are scored under one force and one
    noise. Their standard deviation is scaled to the whole training sample, as 1/√runs.
    """
    groups_in_training = SCALES[settings.scale].training.runs // PART
    groups = max(groups_in_training, _LEAST_FITS)
    candidates = {label: candidate(settings, *label) for label in _refitted(settings)}

    def at_sigma(sigma: float) -> xr.Dataset:
        experiment = settings.experiment(sigma)
        by_group = experiment.regressions_by_part(candidates, PART * groups)

        def scatter(label: tuple[int, str, int]) -> xr.Dataset:
            models = [sums[label].solve() for sums in by_group]
            scores = xr.concat([experiment.score(model, PART) for model in models], "fit")
            # The size of the spectrum's error folds over at zero, which would hide some scatter.
            errors = scores[["ks", "acf"]].assign(spectrum=scores.spectrum_bias)
            return errors.std("fit", ddof=1, skipna=False) / math.sqrt(groups_in_training)

        return labelled(for_each(scatter, candidates), "modes", "model", "gap")

    result = sweep(at_sigma, sigma=settings.sigmas)
    return result.assign_attrs(sizes_of(settings, PART), fits=groups)


def with_scatter(errors: xr.Dataset, scatter: xr.Dataset) -> xr.Dataset:
    """Return a result whose standard errors also hold the `scatter` of `fit_scatter`.

    `errors` is the result of `step_errors`, `spectra` or `one_mode` at the same settings, or a part
    of one. The truncation is not fitted, so its standard errors stay as they are.
    """
    if "gap" not in errors.coords:
        scatter = scatter.sel(gap=scatter.gap.min(), drop=True)
    if "modes" not in errors.coords:
        scatter = scatter.sel(modes=1, drop=True)
    for name in (set(scatter.dims) & set(errors.coords)) - set(errors.dims):
        scatter = scatter.reindex({name: [errors[name].item()]}).squeeze(name)
    scatter = scatter.assign(spectrum_bias=scatter.spectrum).reindex_like(errors).fillna(0)
    combined = {f"{name}_se": np.hypot(errors[f"{name}_se"], scatter[name]) for name in scatter}
    return errors.assign(combined)


def _refitted(settings: Settings) -> list[tuple[int, str, int]]:
    """Return K, the form and the Gap of each model whose scatter is measured."""
    labels = list(product(settings.modes, PAPERS_FORMS, settings.gaps))
    return labels + [(1, form, settings.gaps[0]) for form in PAPERS_FORMS]
