from dataclasses import replace

import numpy as np
import pytest

import burgers

CORRELATION = np.array([[1, 0.6j, 0.3], [-0.6j, 1, -0.2], [0.3, -0.2, 1]])
WEIGHTS = np.array([[0.8, 0.3], [-0.5, 0.0], [0.0, 0.6]])
WHITE = burgers.NARModel(
    {"v": [[-2.0, 0.5], [-3.0, 0.0], [-4.0, 1.0]], "w": [[0.1], [0.2], [0.1]]},
    noise_std=np.array([0.03, 0.02, 0.01]),
    delta=0.05,
    viscosity=0.1,
    forcing=burgers.Forcing((0.1,), 0.05),
)
RICH = replace(WHITE, noise_correlation=CORRELATION, moving_average=WEIGHTS)
LAGS = {"v": 2, "w": 1}
OPTIONS = {"noise": "correlated", "moving_average": 2}


@pytest.fixture(scope="module")
def data():
    return RICH.simulate(200, 16, spin_up=10, seed=1)


@pytest.fixture(scope="module")
def fitted(data):
    return burgers.fit(data, LAGS, **OPTIONS)


def test_noise_has_the_planted_covariances():
    # Nothing but the noise is left of a step: c^v cancels u, and c^R cancels R.
    terms = {"v": np.full((3, 1), -1 / RICH.delta), "R": np.full((3, 1), -1.0)}
    g = replace(RICH, coefficients=terms, forcing=None).simulate(0.15, 4000).u[:, 1:]
    filters = np.column_stack([np.ones(3), WEIGHTS])
    filters *= (RICH.noise_std / np.linalg.norm(filters, axis=1))[:, None]
    for lag in range(3):
        products = g[:, lag, :, None] * g[:, 0, None, :].conj()
        expected = 2 * CORRELATION * (filters[:, lag:] @ filters[:, : 3 - lag].T)
        error = products.std(axis=0) / np.sqrt(len(g))
        assert (abs(products.mean(axis=0) - expected) < 4 * error).all()


def test_fit_recovers_the_planted_narma_model(fitted):
    found = {**fitted.coefficients, "g": fitted.moving_average}
    for name, planted in {**RICH.coefficients, "g": WEIGHTS}.items():
        assert (abs(found[name] - planted) <= 4.5 * fitted.standard_errors[name]).all()
    bound = 4 / np.sqrt(fitted.samples)
    assert fitted.standard_errors["g"].max() < 5 * bound
    assert abs(fitted.noise_correlation - CORRELATION).max() < bound
    np.testing.assert_allclose(fitted.noise_std, RICH.noise_std, rtol=3 * bound)


def test_plain_least_squares_is_biased_by_a_moving_average(data):
    plain = burgers.fit(data, LAGS)
    assert plain.moving_average is None and plain.noise_correlation is None
    miss = abs(plain.coefficients["v"] - RICH.coefficients["v"]) / plain.standard_errors["v"]
    assert miss[0, 0] > 20


def test_correlation_leaves_the_coefficients_as_they_are():
    data = replace(WHITE, noise_correlation=CORRELATION).simulate(100, 4)
    plain = burgers.fit(data, LAGS)
    model = burgers.fit(data, LAGS, noise="correlated")
    np.testing.assert_array_equal(model.coefficients["v"], plain.coefficients["v"])
    assert abs(model.noise_correlation - CORRELATION).max() < 4 / np.sqrt(model.samples)


def test_fit_does_not_depend_on_how_the_data_come(fitted):
    streamed = burgers.fit(RICH.stream(200, 16, spin_up=10, seed=1), LAGS, **OPTIONS)
    np.testing.assert_allclose(streamed.moving_average, fitted.moving_average, atol=1e-9)
    np.testing.assert_allclose(streamed.noise_correlation, fitted.noise_correlation, atol=1e-9)


def test_runs_of_unequal_length_are_padded_with_nothing(data):
    runs = [data[0].window(0, 700), data[1].window(0, 2500)]
    u = [run.u[0] for run in runs]
    force = [run.force[0] for run in runs]
    together = burgers.Trajectories(u, data.delta, force, data.viscosity, forcing=data.forcing)
    one, other = (burgers.fit(given, LAGS, **OPTIONS) for given in (runs, together))
    np.testing.assert_allclose(one.moving_average, other.moving_average, atol=1e-9)
    np.testing.assert_allclose(one.noise_correlation, other.noise_correlation, atol=1e-9)


def test_a_trajectory_depends_on_its_number_alone():
    ensemble = RICH.simulate(60, 11, seed=3)
    alone = RICH.simulate(60, 1, seed=3, first_trajectory=9, gap=3)
    np.testing.assert_array_equal(alone.u[0], ensemble.u[9, ::3])


def test_a_saved_model_gives_the_same_runs(fitted, tmp_path):
    fitted.save(tmp_path / "narma.json")
    loaded = burgers.load(tmp_path / "narma.json")
    np.testing.assert_array_equal(loaded.simulate(5, 2).u, fitted.simulate(5, 2).u)
    assert "g, lag 2" in repr(loaded)


@pytest.mark.parametrize(
    "wrong",
    [
        {"noise_correlation": np.eye(2)},
        {"noise_correlation": 2 * np.eye(3)},
        {"noise_correlation": 2 * np.eye(3) - 1},
        {"moving_average": [0.1, 0.2, 0.3]},
        {"moving_average": np.full((3, 1), np.nan)},
    ],
)
def test_an_impossible_noise_is_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        replace(WHITE, **wrong)


def test_fit_refuses_what_it_cannot_do(data):
    with pytest.raises(ValueError, match="only once"):
        burgers.fit(iter([data]), noise="correlated")
    with pytest.raises(ValueError, match="neither ridge"):
        burgers.fit(data, moving_average=1, ridge=0.1)
    with pytest.raises(ValueError, match="did you mean 'correlated'"):
        burgers.fit(data, noise="corelated")


def test_a_moving_average_gives_no_coefficient_to_a_term_that_cannot_reach_a_mode():
    """Two modes in K + 1 … 2K differ by less than K, so mode K gets only a transform's rounding."""
    real, imaginary = np.random.default_rng(0).normal(scale=0.01, size=(2, 4, 300, 16))
    data = burgers.Trajectories(real + 1j * imaginary, 0.01, viscosity=0.02)
    terms = {"hidden": "dx(high(u(1) * u(1)) * high(u(1) * u(1)))"}
    model = burgers.fit(data, terms=terms, moving_average=1, check=False)
    assert model.coefficients["hidden"][:-1].all()
    assert model.coefficients["hidden"][-1] == 0
    assert model.moving_average.all()
