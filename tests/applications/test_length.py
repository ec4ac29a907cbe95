"""A flow on another domain is the flow on [0, 2π), with x and u stretched by one factor.

If u solves the equation with ν and f, then s·u(x/s, t) solves it with s²ν and s·f, and a damping
c·qᵖ becomes sᵖc·qᵖ. Times stay as they are.
"""

from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.runtime import ignoring

S = 3.7
PLAIN = burgers.FullModel(0.08, modes=32, dt=0.005, damping={4: 1e-5})
WIDE = burgers.FullModel(
    0.08 * S**2, S, modes=32, dt=0.005, damping={4: 1e-5 * S**4}, length=2 * np.pi * S
)


def assert_stretched(wide, plain, factor=S):
    assert np.isfinite(plain).any()
    np.testing.assert_allclose(wide, factor * np.asarray(plain), rtol=1e-6, atol=1e-9)


@pytest.fixture(scope="module")
def runs():
    plain = PLAIN.simulate(4, 3, gap=4, spin_up=1, initial=[1j], seed=1)
    return WIDE.simulate(4, 3, gap=4, spin_up=1, initial=[S * 1j], seed=1), plain


def test_runs_and_their_cfl_numbers(runs):
    wide, plain = runs
    assert_stretched(wide.u, plain.u)
    assert wide.equation == WIDE.equation
    cfl = PLAIN.mean_cfl(1, 2, spin_up=0, initial=[1j], seed=1).value
    assert_stretched(WIDE.mean_cfl(1, 2, spin_up=0, initial=[S * 1j], seed=1).value, cfl, 1)


def test_a_field_that_its_mean_carries_along():
    start = 0.5 + np.sin(np.arange(64) * np.pi / 32)
    wide = WIDE.simulate_field(1, gap=20, spin_up=0.1, initial=S * start, seed=1)
    plain = PLAIN.simulate_field(1, gap=20, spin_up=0.1, initial=start, seed=1)
    assert_stretched(wide.values, plain.values)
    assert_stretched(wide.x, plain.x)
    assert_stretched(wide.time, plain.time, 1)


def test_kuramoto_sivashinsky_with_its_own_starts():
    wide = burgers.kuramoto_sivashinsky(2 * np.pi * S)
    plain = replace(wide, viscosity=-(S**-2), damping={4: S**-4}, length=2 * np.pi)
    assert (wide.viscosity, wide.damping) == (-1, {4: 1})
    assert_stretched(wide.simulate(10, 2).u, plain.simulate(10, 2).u)


@pytest.mark.parametrize(("dt", "is_too_large"), [(0.02, False), (0.06, True)])
def test_the_warning_of_too_large_a_step(dt, is_too_large):
    for model, speed in (PLAIN, 1), (WIDE, S):
        with ignoring(burgers.ResolutionWarning) as heard:
            replace(model, sigma=0, dt=dt).simulate(dt, initial=[speed])
        assert len(heard) == is_too_large


def test_forecasts_and_the_filter(runs):
    wide, plain = runs
    ensemble = burgers.forecast(WIDE, wide, 0.1, 3, seed=2)
    assert_stretched(ensemble.u, burgers.forecast(PLAIN, plain, 0.1, 3, seed=2).u)
    assert ensemble.length == WIDE.length

    def filtered(model, truth, std):
        seen = truth.coarsen(4).window(0, 10)
        return burgers.assimilate(model, seen, std, 6, initial=truth, seed=2).u

    assert_stretched(filtered(WIDE, wide, 0.1 * S), filtered(PLAIN, plain, 0.1))


def test_synchronization_and_shocks(runs):
    wide, plain = (each.window(0, 20) for each in runs)
    rebuilt = burgers.synchronize(WIDE, wide.coarsen(6))
    assert_stretched(rebuilt.u, burgers.synchronize(PLAIN, plain.coarsen(6)).u)
    assert rebuilt.equation == WIDE.equation
    found = burgers.match_shocks(wide.coarsen(6), wide, 3)
    expected = burgers.match_shocks(plain.coarsen(6), plain, 3)
    assert_stretched(found.position, expected.position)
    assert_stretched(found.distance, expected.distance)
    assert_stretched(found.steepness, expected.steepness, 1)


@pytest.mark.parametrize("features", ["fronts", "picard"])
def test_high_modes(runs, features):
    wide, plain = (
        burgers.fit_high_modes(each, 6, features=features).rebuild(each) for each in runs
    )
    assert_stretched(wide.u, plain.u)
    assert wide.equation == WIDE.equation


def test_memory(runs):
    wide, plain = (burgers.measure_memory(each.coarsen(4), 0.2) for each in runs)
    np.testing.assert_allclose(wide.gain.value, plain.gain.value, atol=1e-4)


@pytest.mark.parametrize(
    "call",
    [
        lambda wide, plain: PLAIN.simulate(0.1, initial=wide),
        lambda wide, plain: burgers.forecast(PLAIN, wide, 0.1),
        lambda wide, plain: burgers.assimilate(PLAIN, wide, 0.1),
        lambda wide, plain: burgers.synchronize(PLAIN, wide),
        lambda wide, plain: burgers.match_shocks(plain, wide, 1),
        lambda wide, plain: burgers.fit_high_modes(plain, 6).rebuild(wide),
        lambda wide, plain: burgers.forecast(PLAIN, plain, 0.02, 2).crps(wide),
    ],
)
def test_two_domains_are_never_mixed(runs, call):
    with pytest.raises(ValueError, match="expected one domain"):
        call(*runs)


def test_synchronization_refuses_another_equation(runs):
    with pytest.raises(ValueError, match="expected one equation"):
        burgers.synchronize(replace(PLAIN, viscosity=0.1), runs[1])
