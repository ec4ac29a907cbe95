"""What `Settings` takes, what it refuses, and that the studies follow it."""

import math
from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers import studies
from burgers_book.studies.common.settings import candidate
from burgers_book.studies.steps.readings import READINGS

# No duration in the studies is a whole number of these steps.
ODD = studies.Settings("smoke", 0.5, 2, 0.1, 0, 32, 0.0037, 3, 0.2, [21, 7], 2)


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("sigmas", 0.5, (0.5,)),
        ("sigmas", "[1, 1/2]", (1.0, 0.5)),
        ("sigmas", ["5e-2", 1], (0.05, 1.0)),
        ("modes", "8, 2", (8, 2)),
        ("modes", np.array([8, 2]), (8, 2)),
        ("viscosity", "0.01/pi", 0.01 / math.pi),
        ("dt", "5e-4", 0.0005),
        ("resolution", "2**8", 256),
        ("gaps", range(30, 0, -10), (10, 20, 30)),
    ],
)
def test_numbers_are_read_as_people_type_them(name, typed, meant):
    assert repr(getattr(studies.Settings(**{name: typed}), name)) == repr(meant)


@pytest.mark.parametrize(
    "arguments",
    [
        {"scale": "huge"},
        {"sigmas": "strong"},
        {"sigmas": [1, 1.0]},
        {"modes": [2.5]},
        {"viscosity": "1/0"},
        {"viscosity": "9**9**9"},
        {"viscosity": "abs(1)"},
        {"viscosity": [0.1]},
        {"resolution": 16},
        {"modes": 64, "resolution": 64},
        {"forced_modes": 128},
        {"gaps": 400, "dt": 0.01},
        {"lags": 40, "scale": "smoke"},
        {"lags": 3, "scale": "smoke", "gaps": 1, "dt": 0.01},
    ],
)
def test_bad_settings_are_named(arguments):
    with pytest.raises(ValueError, match=f"^{next(iter(arguments))}="):
        studies.Settings(**arguments)


def test_the_errors_are_those_of_the_model_that_the_settings_describe():
    experiment = ODD.experiment(0.5)
    assert experiment.full == burgers.FullModel(0.1, 0.5, 32, 3, 0.0037, 0.2)
    model = burgers.fit(experiment.training().collect().coarsen(2, 21), lags=2, check=False)
    errors = studies.step_errors(ODD).sel(model="derived").squeeze()
    assert errors.gap.values.tolist() == [1, 7, 21]
    np.testing.assert_allclose(errors.acf.sel(gap=21), experiment.score(model).acf, rtol=1e-4)


def test_other_grids_and_durations_follow_the_resolution_and_the_step():
    assert studies.resolution(ODD).modes.values.tolist() == [8, 16, 32, 32, 64]
    steps = studies.consistency(ODD)["T"].values / (7 * 0.0037)
    np.testing.assert_allclose(steps, [116, 232, 464])


def test_a_sampled_coloured_force_departs_from_its_mean_as_in_the_fine_runs():
    fine = ODD.full_model().simulate(0.0037 * 21_000, 8, keep=2, seed=0)
    coarse = fine.coarsen(every=21)
    departure = fine.force - np.repeat(coarse.force, 21, axis=1)
    names = "force sampled", "as in this book"
    sampled, exact = (READINGS[name].fit(coarse, "derived") for name in names)
    added = np.sqrt(sampled.noise_std**2 - exact.noise_std**2)
    np.testing.assert_allclose(added, coarse.delta * departure.real.std(), rtol=0.05)


def test_the_aliased_models_feel_a_coloured_force():
    # With so weak a flow, aliasing does no harm. A white force would leave a tenth of the energy.
    weak = replace(ODD, scale="quick", sigmas=0.02, viscosity=1.0, gaps=7, lags=1)
    aliased = studies.aliased_slope(weak)
    assert (abs(aliased.spectrum_bias) < 4 * aliased.spectrum_bias_se).all()
    assert (aliased.spectrum_bias_se < 0.2).all()


def test_the_lags_of_the_papers_model_leave_the_extended_closure_as_it_is():
    usual = studies.Settings()
    longer = studies.Settings(lags=5)
    assert candidate(longer, 8, "extended", 80) == candidate(usual, 8, "extended", 80)
    assert candidate(longer, 8, "printed", 80).lags == 5


def test_settings_are_picked_from_a_notebooks_variables():
    variables = {"scale": "quick", "sigmas": "1/2", "modes": [8, 2], "gap": 40, "np": np}
    settings = studies.Settings.from_parameters(variables)
    assert settings == studies.Settings("quick", sigmas=[0.5])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "value"), [("dt", 0.01), ("sigmas", 50)])
@pytest.mark.parametrize("study", [None, studies.step_errors, studies.one_mode])
def test_a_full_model_that_blows_up_is_refused_in_one_line(name, value, study):
    parameters = {"scale": "smoke", name: value}
    with pytest.raises(ValueError, match=f"^the full model blew up .*{name}={value}.*lower dt"):
        if study is None:
            studies.Settings.from_parameters(parameters)
        else:
            study(studies.Settings(**parameters))


def test_a_study_warns_once_of_too_coarse_a_grid():
    coarse = studies.Settings("smoke", [1.0, 0.5], 2, viscosity=0.003, resolution=32)
    for _ in "computed", "from the cache":
        with pytest.warns(burgers.ResolutionWarning) as caught:
            studies.one_mode(coarse)
        assert len(caught) == 1
