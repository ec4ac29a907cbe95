"""Terms that a regression cannot take as they are, and other linear terms than a viscosity."""

from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.terms import R, dx, u

FULL = burgers.FullModel(viscosity=0.1, modes=32, dt=0.005)
PROPORTIONAL = {"v": u(1), "R": R(1), "eddy": dx(dx(u(1)))}


@pytest.fixture(scope="module")
def data():
    return FULL.simulate(40, 4, gap=2, keep=2, spin_up=20)


@pytest.mark.parametrize("options", [{}, {"ridge": 1e-6}, {"complex_coefficients": True}])
def test_proportional_terms_have_no_finite_errors(data, options):
    model = burgers.fit(data, terms=PROPORTIONAL, try_out=False, **options)
    assert np.isinf(model.standard_errors["v"]).all()
    assert np.isinf(model.standard_errors["eddy"]).all()
    assert np.isfinite(model.standard_errors["R"]).all()


def test_proportional_terms_have_the_effect_of_one_and_survive_a_file(data, tmp_path):
    burgers.fit(data, terms=PROPORTIONAL, try_out=False).save(tmp_path / "model.json")
    both = burgers.load(tmp_path / "model.json")
    one = burgers.fit(data, {"v": 1, "R": 1}, try_out=False)
    joint = both.coefficients["v"] - np.arange(1, 3)[:, None] ** 2 * both.coefficients["eddy"]
    np.testing.assert_allclose(joint, one.coefficients["v"], rtol=1e-8)
    np.testing.assert_allclose(both.standard_errors["R"], one.standard_errors["R"], rtol=1e-6)
    assert np.isinf(both.standard_errors["eddy"]).all()


def test_a_sparse_model_with_one_of_the_two_has_its_errors_again(data):
    model = burgers.sparse_regression(data, terms=PROPORTIONAL).bic()
    assert all(np.isfinite(errors).all() for errors in model.standard_errors.values())


def test_the_papers_terms_coincide_in_a_single_mode_and_can_still_be_selected(data):
    model = burgers.fit(data.coarsen(1), try_out=False)
    assert model.findings == {}
    assert np.isinf(model.standard_errors["R"]).all()
    selection = burgers.select(data[:2].coarsen(1), data[2:].coarsen(1), [1])
    assert 0 < selection.trials[0].scatter < np.inf


def test_a_term_of_extreme_size_is_fitted_or_refused(data):
    def coefficient(factor):
        model = burgers.fit(data, terms={"v": factor * u(1)}, try_out=False)
        return factor * model.coefficients["v"]

    for factor in 1e80, 1e-100:
        np.testing.assert_allclose(coefficient(factor), coefficient(1), rtol=1e-9)
    for factor, words in (1e170, "huge factor"), (1e-155, "underflows"), (1e-170, "underflows"):
        with pytest.raises(ValueError, match=words):
            coefficient(factor)


def test_fit_recovers_planted_coefficients_under_a_damping():
    coefficients = {
        "v": np.full((8, 1), -0.3),
        "R": np.full((8, 1), 0.2),
        "w": np.full((8, 1), 0.1),
    }
    planted = burgers.NARModel(
        coefficients, np.zeros(8), 0.02, 0.01, damping={0: 0.2, 3: 0.01}, forcing=FULL.forcing
    )
    runs = planted.stream(20, 4, spin_up=10)
    for data in runs, runs.collect():
        model = burgers.fit(data)
        assert model.damping == model.states.damping == planted.damping
        for name, values in coefficients.items():
            np.testing.assert_allclose(model.coefficients[name], values, atol=1e-8)


def test_runs_with_different_dampings_are_refused(data):
    with pytest.raises(ValueError, match=r"damping=.*; expected one equation"):
        burgers.fit([data[:2], replace(data[2:], damping={0: 0.1})])
