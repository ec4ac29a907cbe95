import numpy as np
import pytest
from sklearn.linear_model import Lasso

import burgers
from burgers import spectral
from burgers.inference.sparse import _lasso

# The force is strong, so its coefficient is small although it matters.
PLANTED = burgers.NARModel(
    {
        "v": [[-3.0, 0.0], [-5.0, 0.0], [0.0, -4.0]],
        "f": [[0.1], [0.0], [0.0]],
        "w": [[0.0], [1.0], [0.0]],
    },
    noise_std=np.array([0.01, 0.03, 0.1]),
    delta=0.05,
    viscosity=0.1,
    forcing=burgers.Forcing((1.0, 0.5), 0.05),
)
POOL = {"v": 2, "f": 1, "w": 1}


def matrix(terms):
    return np.hstack(list(terms.values()))


@pytest.fixture(scope="module")
def data():
    return PLANTED.simulate(200, 8, spin_up=5)


@pytest.fixture(scope="module")
def pool(data):
    return burgers.sparse_regression(data, POOL)


@pytest.fixture(scope="module")
def columns(data):
    """The terms and the target as real columns, by mode, from the NumPy statements."""
    u = data.u
    force = spectral.resize(data.force, 3)
    delta = data.delta
    now = u[:, 1:-1]
    extended = spectral.extended_modes(now, data.viscosity, delta)
    w = -0.5j * spectral.wavenumbers(3) * spectral.high_mode_sum(extended, extended)
    y = (
        (u[:, 2:] - now) / delta
        - spectral.galerkin_slope(now, data.viscosity, delta)
        - force[:, 1:]
    )
    values = np.stack([now, u[:, :-2], force[:, :-1], w, y], axis=-1).reshape(-1, 3, 5)
    return np.concatenate([values.real, values.imag]).swapaxes(0, 1)


@pytest.mark.parametrize(
    "choose",
    [
        lambda pool: pool.threshold(0.05),
        lambda pool: pool.bic(),
    ],
)
def test_the_planted_terms_are_found(pool, choose):
    model = choose(pool)
    planted = matrix(PLANTED.coefficients)
    np.testing.assert_array_equal(matrix(model.coefficients) != 0, planted != 0)
    assert (abs(matrix(model.coefficients) - planted) <= 4.5 * matrix(model.standard_errors)).all()


def test_error_reduction_keeps_the_planted_terms_and_stops(pool):
    kept = matrix(pool.error_reduction(0.001).coefficients) != 0
    planted = matrix(PLANTED.coefficients) != 0
    # In the first mode uⁿ⁻² enters early, standing in for uⁿ⁻¹ and the force together.
    assert kept[0, planted[0]].all() and not kept[0].all()
    np.testing.assert_array_equal(kept[1:], planted[1:])


def test_a_raw_threshold_drops_a_small_coefficient_that_matters(pool):
    assert pool.threshold(0.15, scaled=False).coefficients["f"][0, 0] == 0
    assert pool.threshold(0.15).coefficients["f"][0, 0] != 0


@pytest.mark.parametrize("scaled", [False, True])
def test_lasso_equals_coordinate_descent_on_the_samples(pool, columns, scaled):
    model = pool.lasso(0.01, scaled=scaled)
    for k, values in enumerate(columns):
        sizes = np.sqrt(2 * (values**2).mean(axis=0))
        sizes = np.where(scaled & (sizes > 0), sizes, 1)
        x = values[:, :-1] / sizes[:-1]
        y = values[:, -1] / sizes[-1]
        # A sample is two rows here, which halves the mean square.
        solver = Lasso(0.005, fit_intercept=False, precompute=True, tol=1e-12, max_iter=10**5)
        expected = solver.fit(x, y).coef_ * sizes[-1] / sizes[:-1]
        np.testing.assert_allclose(matrix(model.coefficients)[k], expected, atol=1e-5)
        residual = values[:, -1] - values[:, :-1] @ expected
        assert model.noise_std[k] == pytest.approx(0.05 * np.sqrt((residual**2).mean()), 1e-5)


def test_lasso_keeps_no_trace_of_a_term_that_it_has_dropped():
    """A term is in the solution only if its product with the residual reaches the penalty."""
    for seed in range(40):
        random = np.random.default_rng(seed)
        mixing = np.eye(8) + random.standard_normal((8, 8))  # Correlated terms come and go.
        x = random.standard_normal((30, 8)) @ mixing
        y = x @ random.standard_normal(8) + random.standard_normal(30)
        samples = np.column_stack([x, y])
        for penalty in np.logspace(-3, 1, 17):
            coefficients = _lasso(samples.T @ samples / 30, penalty)
            products = abs(x.T @ (y - x @ coefficients)) / 30
            assert ((coefficients != 0) == (products > penalty * (1 - 1e-6))).all()


def test_refitting_undoes_the_shrinkage_of_lasso(pool):
    shrunk = pool.lasso(0.05)
    refitted = pool.lasso(0.05, refit=True)
    planted = PLANTED.coefficients["v"][2, 1]
    error = refitted.standard_errors["v"][2, 1]
    assert abs(refitted.coefficients["v"][2, 1] - planted) < 4.5 * error
    assert shrunk.coefficients["v"][2, 1] > planted + 4.5 * error
    assert not matrix(pool.lasso(1.0).coefficients).any()


def test_error_reduction_ratios_add_up_to_what_the_fit_explains(pool, columns):
    for ratios, values in zip(matrix(pool.error_reduction_ratios()), columns, strict=True):
        x = values[:, :-1]
        y = values[:, -1]
        residual = y - x @ np.linalg.lstsq(x, y)[0]
        assert ratios.sum() == pytest.approx(1 - residual @ residual / (y @ y))
        alone = (y @ x) ** 2 / (y @ y) / np.maximum((x**2).sum(axis=0), 1e-300)
        assert ratios[alone.argmax()] == pytest.approx(alone.max())


def test_bad_arguments_are_refused(data, pool):
    with pytest.raises(ValueError, match="names no term"):
        burgers.sparse_regression(data, {})
    with pytest.raises(ValueError, match="penalty=-1"):
        pool.lasso(-1)
