from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import burgers
from burgers import studies
from burgers_book.studies.common.experiment import training_data
from burgers_book.studies.common.scales import Sample
from burgers_book.studies.common.sweep import labelled


@pytest.fixture(scope="module")
def experiment():
    return studies.Settings("smoke").experiment(1.0)


def assert_same_coefficients(model, expected, rtol=1e-7):
    for name, values in expected.coefficients.items():
        np.testing.assert_allclose(model.coefficients[name], values, rtol=rtol)


def test_the_sums_over_parts_give_each_candidates_own_fit(experiment):
    candidates = {
        "coarse": studies.Candidate(8, 30, 2),
        "brief": studies.Candidate(2, form="printed", duration=3.0),
        "blind": studies.Candidate(2, with_force=False),
    }
    sums = experiment.regressions(candidates, runs=12)
    data = experiment.training(12).collect()
    direct = {
        "coarse": burgers.fit(data.coarsen(8, 6), 2, check=False),
        "brief": burgers.fit(data.coarsen(2).window(0, 601), form="printed", check=False),
        "blind": burgers.fit(replace(data.coarsen(2), force=None, forcing=None), check=False),
    }
    for name, model in direct.items():
        assert_same_coefficients(sums[name].solve(), model)


def test_validation_shares_no_state_and_no_force_with_training(experiment):
    training = experiment.training().collect()
    validation = experiment.validation().collect()
    assert not np.isin(validation.u[:, 0, 0], training.u[:, 0, 0]).any()
    assert not np.isin(validation.force[:, 0, 0], training.force[:, 0, 0]).any()


def test_a_reduced_model_is_validated_with_the_truths_start_and_force(experiment):
    truth = experiment.validation().collect().coarsen(8, 4)
    runs = experiment.validation(experiment.full.galerkin(8, gap=20)).collect()
    np.testing.assert_array_equal(runs.u[:, 0], truth.u[:, 0])
    np.testing.assert_allclose(runs.force, truth.force, atol=1e-12)


def test_the_full_model_scores_no_error(experiment):
    score = experiment.score(experiment.full)
    assert score.survival == 1
    assert max(score[name].max() for name in ("spectrum", "ks", "acf")) < 1e-12


def test_an_unstable_model_scores_its_blow_ups(experiment):
    score = experiment.score(experiment.full.galerkin(8, gap=600))
    assert score.survival == 0
    assert score.spectrum.isnull().all()
    assert (score.blow_up_time <= 12).all()


def test_results_of_different_sizes_are_joined_with_gaps():
    def ones(modes):
        return xr.Dataset({"x": ("k", np.ones(modes))}, {"k": np.arange(1, modes + 1)})

    joined = labelled({(3, "a"): ones(3), (2, "b"): ones(2)}, "modes", "form")
    assert joined.x.sum("k").sel(modes=[3, 2]).values.tolist() == [[3, 0], [0, 2]]


def test_the_first_runs_of_an_ensemble_are_taken_from_its_cache(experiment, monkeypatch):
    expected = burgers.energy_spectrum(experiment.validation(runs=8))
    experiment.summary(runs=16)
    monkeypatch.setattr(burgers.FullModel, "stepper", None)  # Any simulation would now fail.
    spectrum = burgers.energy_spectrum(experiment.summary(runs=8))
    np.testing.assert_allclose(spectrum.value, expected.value)


def test_each_setting_names_its_part_in_the_order_of_the_papers_panels():
    labels = {"sigma": [1.0, 0.2], "modes": [8, 2]}
    result = xr.Dataset({"value": (["sigma", "modes"], [[1, 3], [2, 4]])}, labels)
    named_parts = [(name, part.value.item()) for name, part in studies.each_setting(result)]
    names = ["K = 8, σ = 1", "K = 8, σ = 0.2", "K = 2, σ = 1", "K = 2, σ = 0.2"]
    assert named_parts == list(zip(names, [1, 2, 3, 4], strict=True))


def test_runs_in_single_precision_are_simulated_once_for_all_fits(monkeypatch):
    full = burgers.FullModel(0.1, modes=32, precision="single")
    experiment = studies.Experiment(full, "smoke", keep=4)
    data = experiment.training().collect()
    experiment.fit([studies.Candidate(2)])
    monkeypatch.setattr(burgers.FullModel, "stepper", None)
    (model,) = experiment.fit([studies.Candidate(4, 35, 2)])
    assert_same_coefficients(model, burgers.fit(data.coarsen(4, 7), 2, check=False), rtol=1e-4)
    part = training_data(experiment, Sample(8, 3.0), 2, 10)
    np.testing.assert_array_equal(part.u, data.u[:, :601:2, :2])


@pytest.mark.parametrize(("scale", "precision"), [("standard", "single"), ("paper", "double")])
def test_only_the_smaller_scales_run_in_single_precision(scale, precision):
    settings = studies.Settings(scale)
    assert settings.experiment(1.0).full.precision == precision
    assert settings.full_model().precision == "double"
