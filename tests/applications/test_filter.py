from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers import Trajectories
from burgers.applications.kalman_filter import corrected

DELTA, CYCLE, STD = 0.1, 3, 0.3
FULL = burgers.FullModel(viscosity=0.1, modes=32, dt=0.005)


def linear_model(modes=2, noise=0.0, **options):
    """uⁿ = 1.2 uⁿ⁻¹ − 0.4 uⁿ⁻² + δfⁿ + gⁿ in each mode: cᴿ = −1 takes Burgers' equation out."""
    terms = {"v": np.tile([0.2 / DELTA, -0.4 / DELTA], (modes, 1)), "R": -np.ones((modes, 1))}
    return burgers.NARModel(terms, np.full(modes, noise), DELTA, 0.02, **options)


def kalman(mean, covariance, step, noise, observations):
    """Yield the exact filter's mean and covariance; the first rows are observed."""
    observe = np.eye(len(mean))[: observations.shape[1]]
    for time, observation in enumerate(observations):
        for _ in range(CYCLE if time else 0):
            mean, covariance = step @ mean, step @ covariance @ step.T + noise
        surprise = observe @ covariance @ observe.T + STD**2 * np.eye(len(observe))
        gain = covariance @ observe.T @ np.linalg.inv(surprise)
        mean = mean + gain @ (observation - observe @ mean)
        covariance = covariance - gain @ observe @ covariance
        yield mean, covariance


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("members", [3, 13, 32])
def test_without_noise_it_is_the_kalman_filter_with_lags_and_unobserved_modes(members):
    history, observed = gaussian(0, members, 2, 2), gaussian(1, 6, 1)
    ensemble = burgers.assimilate(
        linear_model(),
        Trajectories(observed, CYCLE * DELTA),
        STD,
        members,
        keep=2,
        initial=Trajectories(history, DELTA),
    )
    start = history[:, ::-1].reshape(members, -1).view(float)
    step = np.kron([[1.2, -0.4], [1, 0]], np.eye(4))
    exact = kalman(start.mean(axis=0), np.cov(start.T), step, 0, observed.view(float))
    for time, (mean, covariance) in enumerate(exact):
        found = ensemble.u[0, :, time].view(float)
        np.testing.assert_allclose(found.mean(axis=0), mean[:4], atol=1e-11)
        np.testing.assert_allclose(np.cov(found.T), covariance[:4, :4], atol=1e-11)


@pytest.mark.parametrize("as_nan", [False, True])
def test_a_missing_time_is_skipped_and_a_missing_mode_is_as_one_unobserved(as_nan):
    def follow(observed, cycle, missing=None):
        data = Trajectories(observed.copy(), cycle * DELTA)
        if as_nan and missing is not None:
            data.u[np.broadcast_to(missing, data.u.shape)], missing = np.nan, None
        start = Trajectories(gaussian(0, 8, 2, 2), DELTA)
        options = {"keep": 2, "initial": start, "inflation": 1.1, "missing": missing}
        return burgers.assimilate(linear_model(), data, STD, 8, **options).u

    observed, missing = gaussian(1, 7, 2), np.zeros((1, 7, 2), bool)
    missing[:, 1::2] = missing[..., 1] = True
    expected = follow(observed[::2, :1], 2 * CYCLE)
    np.testing.assert_allclose(follow(observed, CYCLE, missing)[:, :, ::2], expected, atol=1e-12)


def test_missing_times_may_be_given_for_all_cases_at_once():
    data, missing = Trajectories(gaussian(1, 2, 5, 2), DELTA), np.arange(5) == 2
    spoilt = replace(data, u=np.where(missing[:, None], 1e9, data.u))
    found = [
        burgers.assimilate(linear_model(2, 0.1), d, STD, missing=missing) for d in (data, spoilt)
    ]
    np.testing.assert_array_equal(found[0].u, found[1].u)
    with pytest.raises(ValueError, match=r"missing has shape \(4,\)"):
        burgers.assimilate(linear_model(), data, STD, missing=missing[1:])


RHO = np.exp(-DELTA / 0.5)
NOISES = {  # The model, and the law of one part of (uⁿ, uⁿ⁻¹, hidden state): step and kick.
    "white": (linear_model(1, 0.2), [[1.2, -0.4, 0], [1, 0, 0], [0, 0, 0]], [0.2, 0, 0]),
    "coloured force": (
        linear_model(1, forcing=burgers.Forcing((4.0,), DELTA, 0.5)),
        [[1.2, -0.4, DELTA * RHO], [1, 0, 0], [0, 0, RHO]],
        2 / np.sqrt(DELTA) * (1 - RHO) * np.array([DELTA, 0, 1]),
    ),
    "moving average": (
        linear_model(1, 0.5, moving_average=np.array([[0.75]])),
        [[1.2, -0.4, 0.75], [1, 0, 0], [0, 0, 0]],
        [0.4, 0, 0.4],
    ),
}


@pytest.mark.parametrize("name", NOISES)
def test_with_noise_a_large_ensemble_approaches_the_kalman_filter(name):
    (model, step, kick), members = NOISES[name], 1600
    step, noise, observed = np.array(step), np.outer(kick, kick), gaussian(2, 8, 1)
    steady = noise
    for _ in range(100):
        steady = step @ steady @ step.T + noise
    observations = Trajectories(observed, CYCLE * DELTA)
    found = burgers.assimilate(model, observations, STD, members, spin_up=10).u[0, :, :, 0].real
    means, covariances = zip(*kalman(np.zeros(3), steady, step, noise, observed.real), strict=True)
    means, spreads = np.array(means)[:, 0], np.sqrt(np.array(covariances)[:, 0, 0])
    # The sampling error of the gain acts on surprises of up to a few standard deviations.
    assert (np.abs(found.mean(axis=0) - means) < 12 * spreads / np.sqrt(members)).all()
    np.testing.assert_allclose(found.std(axis=0), spreads, rtol=3 / np.sqrt(members))


def test_inflation_stretches_and_added_noise_widens_the_prior():
    initial, observations = gaussian(3, 800, 1), Trajectories(np.zeros((1, 1)), DELTA)

    def variance(**options):  # An observation this poor changes nothing.
        ensemble = burgers.assimilate(
            linear_model(1), observations, 1e9, 800, initial=initial, **options
        )
        assert ensemble.mean.item() == pytest.approx(initial.mean())
        return ensemble.u.var()

    assert variance(inflation=1.5) == pytest.approx(1.5**2 * initial.var())
    assert variance(added_noise=2.0) == pytest.approx(initial.var() + 8, rel=4 / np.sqrt(800))


def test_members_that_agree_ignore_the_observation():
    state = np.tile([[1.0], [2.0], [3.0]], 4)
    np.testing.assert_array_equal(corrected(state, np.array([9.0, 9.0]), 0.1), state)


@pytest.fixture(scope="module")
def twin():
    truth = FULL.simulate(10, 2, gap=20, keep=4, spin_up=3, seed=5)
    return truth, Trajectories(truth.u + STD * gaussian(4, *truth.u.shape), truth.delta)


@pytest.fixture(scope="module")
def models():
    data = FULL.simulate(40, 4, gap=4, keep=8, spin_up=3)
    return {
        "full": FULL,
        "galerkin": FULL.galerkin(4, 4),
        "nonlinear": FULL.nonlinear_galerkin(4),
        "derived": burgers.fit(data.coarsen(4), 2),
        "extended": burgers.fit(data, form="extended"),
    }


@pytest.mark.parametrize("name", ["full", "galerkin", "nonlinear", "derived", "extended"])
def test_every_model_improves_on_the_observations(twin, models, name):
    truth, observations = twin
    ensemble = burgers.assimilate(models[name], observations, STD, 24, spin_up=2)
    assert ensemble.squared_error(truth).mean() < 0.7 * 2 * STD**2


@pytest.mark.parametrize("name", ["full", "galerkin", "nonlinear", "derived", "extended"])
def test_worthless_observations_leave_the_members_as_free_runs(twin, models, name):
    model, observations = models[name], twin[1][0].window(0, 6)
    found = burgers.assimilate(model, observations, 1e12, 11, spin_up=1, seed=3)
    gap = round(0.1 / model.step)
    free = model.simulate(0.5, 11, gap=gap, keep=4, spin_up=1, seed=3)
    np.testing.assert_allclose(found.u[0], free.u, atol=1e-9)


def test_a_case_depends_on_neither_the_others_nor_the_threads(twin, models, monkeypatch):
    observations = twin[1].window(0, 10)
    both = burgers.assimilate(models["derived"], observations, STD, 8, added_noise=0.1)
    monkeypatch.setenv("BURGERS_THREADS", "1")
    alone = burgers.assimilate(models["derived"], observations[0], STD, 8, added_noise=0.1)
    np.testing.assert_array_equal(alone.u[0], both.u[0])


def test_a_blow_up_ends_the_case_with_a_warning():
    growing = replace(linear_model(), coefficients={"v": [[0.0], [1e3]], "R": [[-1.0], [-1.0]]})
    observations = Trajectories(np.zeros((5, 1)), DELTA)
    with pytest.warns(burgers.BlowUpWarning, match="1 of 1 cases"):
        ensemble = burgers.assimilate(growing, observations, STD, 4, initial=[0, 1])
    assert np.isfinite(ensemble.mean[0, :, 0]).tolist() == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"noise_std": 0}, "noise_std=0"),
        ({"members": 1}, "members=1"),
        ({"inflation": -1}, "inflation=-1"),
        ({"added_noise": np.nan}, "added_noise=nan"),
        ({"keep": 3}, "keep=3"),
        ({"spin_up": 0.01}, "spin_up=0.01"),
        ({"members": 10**13}, "GB of memory"),
        ({"observations": Trajectories(np.zeros((5, 3)), DELTA)}, "at most 2"),
        ({"observations": Trajectories(np.zeros((5, 2)), 0.25)}, "observations.delta=0.25"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    arguments = {"observations": Trajectories(np.zeros((5, 2)), DELTA), "noise_std": STD}
    with pytest.raises(ValueError, match=message):
        burgers.assimilate(linear_model(), **arguments | change)
