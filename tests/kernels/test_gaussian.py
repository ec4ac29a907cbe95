import numpy as np
import pytest
from scipy import stats

import burgers
from burgers.kernels.arrays import from_lanes
from burgers.kernels.compiler import vector_width
from burgers.kernels.gaussian import FORCE, NOISE, GaussianSource


def draws(steps, purpose=FORCE):
    source = GaussianSource(7, range(3, 5), purpose, np.ones(3), vector_width())
    return from_lanes(source.take(steps))[:2]


def test_draws_are_box_muller_on_numpys_sfc64():
    words = np.random.SFC64(np.random.SeedSequence(7, spawn_key=(4, FORCE))).random_raw(20_000)
    radial, angular = (words >> np.uint64(12)).reshape(-1, 2).T / 2**52
    expected = np.sqrt(-2 * np.log(1 - radial)) * np.exp(2j * np.pi * (angular - 0.5))
    np.testing.assert_allclose(draws(10_000)[1, :, 0], expected, rtol=0, atol=2e-14)


def test_parts_modes_runs_and_purposes_are_independent_normals():
    steps = 50_000
    series = np.hstack([*draws(steps), *draws(steps, NOISE)]).view(float)
    assert stats.kstest(series.ravel(), "norm").pvalue > 1e-4
    lagged = np.hstack([series[1:], series[:-1]])
    np.testing.assert_allclose(np.cov(lagged.T), np.eye(48), atol=6 / np.sqrt(steps))


@pytest.mark.parametrize("gap", [1, 20])
def test_white_force_has_the_stated_variance(gap):
    force = burgers.FullModel(sigma=0.2).galerkin(8, gap).simulate(20, 8).force
    assert force.shape[2] == 4
    expected = 0.2 / 2 / np.sqrt(0.001 * gap)
    assert force.view(float).std() == pytest.approx(expected, rel=4 / np.sqrt(4 * force.size))
