"""The applications with a general linear term, a force with a spectrum, and chaos without one."""

from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.applications import memory_length

pytestmark = pytest.mark.filterwarnings("error")
DAMPED = burgers.FullModel(
    0.05, [k**-0.5 for k in range(1, 7)], 32, dt=0.005, damping={0: 0.2, 4: 2e-4}
)
UNFORCED = replace(DAMPED, sigma=0, forced_modes=0)
CHAOTIC = burgers.kuramoto_sivashinsky(21.55)


def observed(truth, modes, noise_std):
    u = truth.u[..., :modes]
    noise = np.random.default_rng(0).normal(0, noise_std, (*u.shape, 2)) @ [1, 1j]
    return burgers.Trajectories(u + noise, truth.delta, length=truth.length)


@pytest.fixture(scope="module")
def damped():
    return DAMPED.simulate(8, 8, gap=4, spin_up=4, seed=1)


@pytest.fixture(scope="module")
def chaotic():
    """Every 0.1 units of time, for 200, once the flow has reached its attractor."""
    return CHAOTIC.simulate(200, 8, gap=round(0.1 / CHAOTIC.dt), spin_up=200, seed=1)


@pytest.fixture(params=["damped", "chaotic"])
def flow(request):
    full = DAMPED if request.param == "damped" else CHAOTIC
    return full, request.getfixturevalue(request.param)


def test_the_low_modes_drive_the_high_ones_to_the_truth(flow):
    full, truth = flow
    truth = truth[:2].window(0, 200)
    rebuilt = burgers.synchronize(full, truth.coarsen(6))
    late = np.s_[:, 100:, 6:]
    assert np.linalg.norm((rebuilt.u - truth.u)[late]) < 0.05 * np.linalg.norm(truth.u[late])
    assert (rebuilt.viscosity, rebuilt.damping) == (full.viscosity, full.damping)


@pytest.mark.parametrize("features", ["picard", "fronts"])
def test_regression_estimates_high_modes_and_finds_shocks_on_held_out_runs(flow, features):
    full, data = flow
    data = data.window(0, 400).coarsen(every=4)
    truth = data[6:]
    rebuilt = burgers.fit_high_modes(data[:6], 6, features=features).rebuild(truth.coarsen(6))
    assert np.linalg.norm(rebuilt.u - truth.u) < 0.8 * np.linalg.norm(truth.u[..., 6:])
    assert rebuilt.damping == full.damping

    def distance(estimate):
        slope = np.linalg.norm(truth.u, axis=2).mean()
        return np.nanmedian(burgers.match_shocks(estimate, truth, 3 * slope).distance)

    assert distance(rebuilt) < distance(truth.coarsen(6))


def test_the_memory_is_that_of_the_closure_term_under_the_whole_linear_term():
    def largest_closure_term(data):
        (design,) = memory_length._designs(data)
        return abs(design[:, -1]).max()

    truncated = UNFORCED.galerkin(4, 4).simulate(1, initial=[0.5j, 0.2])
    assert largest_closure_term(truncated) < 1e-10
    assert largest_closure_term(replace(truncated, damping=None)) > 1e-3


def test_chaos_has_a_memory(chaotic):
    gain = burgers.measure_memory(chaotic.coarsen(4), 2).gain
    assert gain.value[0] > 5 * gain.standard_error[0]


def test_a_forecast_under_a_force_with_a_spectrum_knows_its_error(damped):
    past = burgers.Trajectories(damped.u[:, :400:50].reshape(64, 1, -1), damped.delta)
    ends = burgers.Trajectories(damped.u[:, 25:400:50].reshape(64, 1, -1), damped.delta)
    ensemble = burgers.forecast(DAMPED, past, 0.5, 8, gap=100, keep=6)
    last = burgers.Ensemble(ensemble.u[:, :, 1:], ends.delta)
    assert last.squared_error(ends).mean() == pytest.approx(last.squared_spread().mean(), rel=0.25)


def test_a_closure_forecasts_chaos_better_than_the_truncation(chaotic):
    low = chaotic.coarsen(4)
    closure = burgers.fit(low[:6])
    past, future = low[6:].window(0, 2), low[6:].window(1, 32)

    def error(model):
        return burgers.forecast(model, past, 3, 4).squared_error(future).mean()

    assert error(closure) < error(CHAOTIC.galerkin(4, round(0.1 / CHAOTIC.dt))) / 10


def test_the_filter_follows_the_flow_more_closely_than_the_observations(flow):
    full, truth = flow
    truth = truth[0].window(0, 401).coarsen(every=5)
    noise_std = 0.1 * truth.u[..., :6].real.std()
    observations = observed(truth, 6, noise_std)
    spin_up = 50 if full is CHAOTIC else 2
    ensemble = burgers.assimilate(full, observations, noise_std, inflation=1.1, spin_up=spin_up)
    assert ensemble.squared_error(truth)[:, 40:].mean() < 0.9 * 2 * noise_std**2


def test_a_filter_whose_members_are_all_one_is_refused(chaotic):
    observations = observed(chaotic[0].window(0, 3), 5, 0.01)
    with pytest.raises(ValueError, match="never moved apart"):
        burgers.assimilate(CHAOTIC, observations, 0.01, 4, initial=chaotic.u[1, 0])
