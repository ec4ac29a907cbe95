import numpy as np
import pytest
from scipy import stats

import burgers
from burgers import Ensemble, Trajectories

FULL = burgers.FullModel(viscosity=0.1, modes=32, dt=0.005)


def gaussian(random, *shape):
    return random.normal(size=(*shape, 2)).view(complex)[..., 0]


@pytest.fixture(scope="module")
def past():
    return FULL.simulate(20, 3, gap=4, keep=4)


@pytest.mark.parametrize("members", [2, 5, 30])
def test_a_truth_that_is_drawn_like_the_members_has_the_expected_scores(members):
    random = np.random.default_rng(members)
    ensemble = Ensemble(gaussian(random, 4000, members, 1, 2), 1.0)
    truth = Trajectories(gaussian(random, 4000, 1, 3), 1.0)
    for scores, expected in [
        (ensemble.squared_error(truth), 2 + 2 / members),
        (ensemble.squared_spread(), 2 + 2 / members),
        (ensemble.crps(truth), 1 / np.sqrt(np.pi)),
    ]:
        assert scores.mean() == pytest.approx(expected, abs=4 * stats.sem(scores.ravel()))
    counts = np.bincount(ensemble.rank(truth).astype(int).ravel())
    assert len(counts) == members + 1
    assert stats.chisquare(counts).pvalue > 1e-3


def test_scores_of_a_small_ensemble_by_hand():
    ensemble = Ensemble(np.reshape([4, 0, 2], (1, 3, 1, 1)), 1.0)
    truth = Trajectories(np.full((1, 1, 1), 3.0), 1.0)
    assert ensemble.squared_error(truth).item() == 1
    assert ensemble.rank(truth).item() == 2
    assert ensemble.crps(truth).item() == pytest.approx((5 / 3 - 8 / 3 / 2) / 2)


def test_a_member_that_blew_up_leaves_no_score():
    ensemble = Ensemble(np.reshape([1, np.nan], (1, 2, 1, 1)), 1.0)
    truth = Trajectories(np.zeros((1, 1, 1)), 1.0)
    assert all(np.isnan(s(truth)) for s in (ensemble.squared_error, ensemble.crps, ensemble.rank))


def test_members_start_from_their_own_case_and_move_apart(past):
    ensemble = burgers.forecast(burgers.fit(past, 2), past, 0.2, members=5)
    assert ensemble.u.shape == (3, 5, 11, 4)
    np.testing.assert_array_equal(ensemble.u[:, :, 0], np.repeat(past.u[:, -1:], 5, axis=1))
    assert (ensemble.squared_spread()[:, 1:] > 0).all()


def test_with_the_force_known_the_full_model_forecasts_itself_exactly():
    truth = FULL.simulate(0.5, 3)
    ensemble = burgers.forecast(FULL, truth.window(0, 51), 0.25, 2, force=truth.force[:, 50:])
    assert ensemble.squared_error(truth.window(50)).max() < 1e-25


def test_by_default_no_member_has_the_force_of_the_truth():
    truth = FULL.simulate(1, gap=20)
    forecast = burgers.forecast(FULL, truth.window(0, 1), 1, 4, gap=20)
    ignored = burgers.assimilate(FULL, truth.coarsen(4), 1e6, 4)
    for ensemble in forecast, ignored:
        assert abs(ensemble.u[0, :, -1, :4] - truth.u[0, -1, :4]).max(axis=1).min() > 0.05
    assert abs(forecast.u[0, :, -1, :4] - ignored.u[0, :, -1]).min() > 1e-3


def test_the_spread_of_a_perfect_model_foretells_its_error():
    truth = FULL.simulate(0.5, 200, gap=100, spin_up=2, seed=1)
    ensemble = burgers.forecast(FULL, truth.window(0, 1), 0.5, 4, gap=100, keep=4)
    surplus = (ensemble.squared_error(truth) - ensemble.squared_spread())[:, 1].sum(axis=1)
    assert abs(surplus.mean()) < 4 * stats.sem(surplus) < ensemble.squared_spread()[:, 1].mean() * 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"members": 1}, "members=1"),
        ({"model": "nar"}, "model is a str"),
        ({"past": np.zeros((3, 4))}, "past is a ndarray"),
        ({"past": Trajectories([np.ones((3, 4)), np.ones((2, 4))], 1.0)}, r"past.window\(0, 2\)"),
        ({"model": FULL}, "past holds 4 of the model's 31 modes"),
        ({"seed": 0}, "past was itself simulated with seed=0"),
        ({"force": np.zeros((2, 20, 4))}, r"expected \(3, steps"),
    ],
)
def test_forecast_refuses_bad_arguments(past, change, message):
    with pytest.raises(ValueError, match=message):
        burgers.forecast(**{"model": FULL.galerkin(4), "past": past, "duration": 0.1} | change)


@pytest.mark.parametrize(("shape", "delta"), [((1, 3, 2), 0.5), ((2, 3, 1), 0.5), ((2, 3, 2), 1.0)])
def test_a_truth_of_other_cases_modes_or_times_is_refused(shape, delta):
    with pytest.raises(ValueError, match="truth has shape"):
        Ensemble(np.zeros((2, 4, 3, 2)), 0.5).crps(Trajectories(np.zeros(shape), delta))
