from dataclasses import replace

import numpy as np
import pytest

import burgers

PLANTED = burgers.NARModel(
    {"v": [[4.0, -6.0], [2.0, -5.0], [-1.0, -4.0]]},
    noise_std=np.full(3, 0.005),
    delta=0.05,
    viscosity=0.1,
    forcing=burgers.Forcing((0.2, 0.2, 0.2), 0.05),
)
POOL = [{"v": 3, "w": 1}, {}, {"v": 2}, {"v": 1}]


@pytest.fixture(scope="module")
def training():
    return PLANTED.simulate(100, 8, spin_up=5, seed=1)


@pytest.fixture(scope="module")
def selection(training):
    return burgers.select(training, PLANTED.simulate(200, 8, spin_up=5, seed=2), POOL)


def trial(lags, error, noise=0.0, scatter=0.01, survival=1.0):
    model = replace(PLANTED, coefficients={"v": np.zeros((3, lags))})
    errors = dict.fromkeys(["spectrum", "ks", "acf"], burgers.Estimate(error, noise))
    return burgers.Trial(model, scatter, 0.0, survival, errors)


def test_the_planted_terms_are_chosen(selection):
    assert selection.verdicts == ["good", "inaccurate", "chosen", "inaccurate"]
    assert selection.model.lags == PLANTED.lags
    assert np.argmin([trial.bic for trial in selection.trials]) == 2
    row = repr(selection).splitlines()[3].split()
    assert (row[0], row[-1]) == ("v2", "chosen")


def test_a_stream_validates_without_its_force(training, selection):
    unpaired = burgers.select(training, PLANTED.stream(200, 8, spin_up=5, seed=2), POOL)
    assert unpaired.model.lags == PLANTED.lags
    own, shared = (s.trials[2].errors["spectrum"].standard_error for s in (unpaired, selection))
    assert own > 2 * shared


def test_rounding_of_the_step_keeps_the_force_shared(training, selection):
    validation = PLANTED.simulate(200, 8, spin_up=5, seed=2)
    rounded = replace(validation, delta=float(np.float32(validation.delta)))
    (found,) = burgers.select(training, rounded, [{"v": 2}]).trials
    expected = selection.trials[2].errors["spectrum"]
    assert found.errors["spectrum"].standard_error == pytest.approx(expected.standard_error, 0.01)


def test_a_summary_of_runs_that_name_no_force_validates(training):
    validation = replace(PLANTED.simulate(200, 8, spin_up=5, seed=2), forcing=None)
    selection = burgers.select(training, burgers.summarize(validation), POOL)
    assert selection.model.lags == PLANTED.lags


def test_rounding_in_a_record_of_the_force_drives_no_mode(papers_runs):
    bare = replace(papers_runs, forcing=None)
    on_a_grid = burgers.spectral.to_grid(bare.force[:8], 32).round(3)
    training = replace(bare[:8], force=burgers.spectral.from_grid(on_a_grid, 8))
    (found,) = burgers.select(training, bare[8:], [1]).trials
    assert 0 < found.model.forcing.sigma[7] < 1e-4
    assert found.errors["spectrum"].value < 0.1


def test_scatter_falls_as_the_root_of_the_data(training, selection):
    more = burgers.select(PLANTED.stream(400, 32, spin_up=5, seed=3), training, [{"v": 2}])
    assert selection.trials[2].scatter / more.trials[0].scatter == pytest.approx(4, rel=0.35)


def test_a_model_that_blows_up_is_reported_and_not_chosen():
    growing = replace(PLANTED, coefficients={"v": np.full((3, 1), 3.0)})
    selection = burgers.select(
        growing.simulate(0.5, 32), PLANTED.simulate(50, 8), [{"v": 1}], check=False
    )
    assert selection.verdicts == ["unstable"] and "unstable, 0% survive" in repr(selection)
    with pytest.raises(ValueError, match="no candidate"):
        selection.model  # noqa: B018


def test_flawed_candidates_set_no_standard():
    pool = [trial(1, 0.01, survival=0.9), trial(1, 0.01, scatter=0.5), trial(2, 0.2)]
    assert burgers.Selection(pool).verdicts == ["unstable", "inconsistent", "chosen"]


def test_a_simpler_model_wins_within_the_tolerance_or_the_noise():
    def verdict(error, noise, **rule):
        return burgers.Selection([trial(1, error), trial(2, 0.1, noise)], **rule).verdicts[0]

    assert verdict(0.105, 0.0) == verdict(0.15, 0.05) == "chosen"
    assert verdict(0.15, 0.0) == verdict(0.105, 0.0, tolerance=0.0) == "inaccurate"


@pytest.mark.parametrize(
    "wrong", [{"candidates": []}, {"candidates": 3}, {"measures": ["kl"]}, {"tolerance": -1}]
)
def test_bad_arguments_are_refused_before_any_work(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        burgers.select(None, None, **{"candidates": [1]} | wrong)
