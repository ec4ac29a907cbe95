from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers import figures, studies
from burgers.terms import FORMS
from burgers_book.studies.closures.force_free import _recipes

SETTINGS = studies.Settings("smoke", sigmas=[1.0], modes=[8])


@pytest.fixture(scope="module")
def training():
    return SETTINGS.experiment(1.0).training().collect().coarsen(8, every=16)


def test_a_variant_is_the_closure_that_fit_gives_without_its_ingredient(training):
    ablation = studies.extended_ablation(SETTINGS)
    lags = burgers.fit(training, form="extended", check=False).lags
    variants = {
        "complete": {},
        "no shock": {"lags": lags | {"shock": 0}},
        "force after the step": {"force_inside": False},
    }
    for variant, options in variants.items():
        model = burgers.fit(training, form="extended", check=False, **options)
        expected = SETTINGS.experiment(1.0).score(model).spectrum.max().item()
        assert ablation.spectrum.sel(variant=variant).item() == pytest.approx(expected, rel=1e-4)
    labels = figures.extended_ablation(ablation).axes[0].get_yticklabels()
    assert len(labels) == ablation.sizes["variant"] + 2  # With two headings.


def test_the_extended_closure_beats_the_papers():
    papers, ours = studies.extended_targets(SETTINGS).spectrum.squeeze().values
    assert 2 * ours < papers


def test_the_studies_take_the_gap_and_the_lags_of_their_settings():
    settings = replace(SETTINGS, gaps=[40], lags=2)
    experiment, found = settings.experiment(1.0), studies.extended_targets(settings)
    candidates = [studies.Candidate(8, 40, 2), studies.Candidate(8, 40, form="extended")]
    errors = [experiment.score(model).spectrum.max() for model in experiment.fit(candidates)]
    np.testing.assert_allclose(found.spectrum.squeeze(), errors, 1e-6)


def test_each_recipe_for_data_without_their_force_adds_to_the_one_before(training):
    recipes = _recipes(replace(training, force=None, forcing=None), SETTINGS)
    names = "plain", "+ memory", "+ couplings"
    plain, longer, whole = (sum(recipes[name].lags.values()) for name in names)
    assert (longer - plain, whole - longer) == (9, 4)
    assert recipes["+ couplings"].lags == dict.fromkeys(FORMS["extended"], 1) | {"memory": 12}


def test_without_the_force_the_recipe_beats_the_papers_model():
    found = studies.force_free(replace(SETTINGS, scale="quick")).squeeze()
    ours, papers = (found.sel(recipe=name) for name in ("+ calibration", "paper's"))
    assert ours.survival == 1
    assert ours.spectrum < papers.spectrum
