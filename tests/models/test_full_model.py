"""The full model against truth from outside it."""

import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, special

import burgers
from burgers import spectral

REFERENCE = Path(os.getenv("BURGERS_REFERENCE", Path(__file__).parents[3] / "shared/reference"))
SINE = [-0.5j]
seeded = settings(derandomize=True, max_examples=10, deadline=None, database=None)


def cole_hopf(x, time, viscosity):
    """Return the exact unforced solution that starts from sin x."""
    n = np.arange(1, 200)[:, None]
    weights = 2 * special.ive(n, 0.5 / viscosity) * np.exp(-viscosity * n**2 * time)
    heat = special.ive(0, 0.5 / viscosity) + (weights * np.cos(n * x)).sum(axis=0)
    return 2 * viscosity * (weights * n * np.sin(n * x)).sum(axis=0) / heat


def last_state(full, duration, **arguments):
    return full.simulate(duration, gap=round(duration / full.dt), **arguments).u[:, -1]


def order(steps, errors):
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


def test_agrees_with_cole_hopf():
    u_hat = last_state(burgers.FullModel(viscosity=0.1, sigma=0), 1.5, initial=SINE)
    x = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    np.testing.assert_allclose(spectral.to_grid(u_hat[0]), cole_hopf(x, 1.5, 0.1), atol=1e-10)


def test_agrees_with_the_shock_data_of_raissi():
    if not (path := REFERENCE / "burgers_shock.mat").exists():
        pytest.skip("needs burgers_shock.mat of maziarraissi/PINNs in the folder BURGERS_REFERENCE")
    full = burgers.FullModel(viscosity=0.01, sigma=0, modes=1024, dt=np.pi / 5000)
    field = full.simulate(0.99 * np.pi, gap=50, initial=SINE).field(255 * 9)[0, :, ::9]
    np.testing.assert_allclose(field, io.loadmat(path)["usol"][:-1].T, atol=1e-8)


def test_steepest_slope_is_that_of_basdevant():
    full = burgers.FullModel(viscosity=0.01, sigma=0, modes=1024, dt=1.6037 / 2500)
    u_hat, k = last_state(full, 1.6037, initial=SINE)[0], spectral.wavenumbers(1023)
    slope_at_pi = 2 * (1j * k * u_hat * (-1) ** k).sum().real
    assert np.pi * slope_at_pi == pytest.approx(-152.00516, abs=1e-4)


@pytest.mark.filterwarnings("ignore::burgers.ResolutionWarning")  # The viscosity keeps it stable.
def test_order_is_four_without_force():
    steps, x = [0.04, 0.02, 0.01], np.linspace(0, 2 * np.pi, 256, endpoint=False)
    ends = [last_state(burgers.FullModel(0.1, 0, dt=dt), 1.2, initial=SINE)[0] for dt in steps]
    errors = [np.abs(spectral.to_grid(end) - cole_hopf(x, 1.2, 0.1)).max() for end in ends]
    assert order(steps, errors) == pytest.approx(4, abs=0.3)


def test_strong_order_is_one_with_force():
    steps, finest = [0.004, 0.002, 0.001], 0.001 / 16
    path = burgers.Forcing((1.0,) * 4, finest, seed=0)
    *ends, exact = (
        last_state(burgers.FullModel(0.1, dt=dt), 0.4, trajectories=32, force=path)
        for dt in [*steps, finest]
    )
    errors = [np.linalg.norm(end - exact) for end in ends]
    assert order(steps, errors) == pytest.approx(1, abs=0.15)


def test_dissipation_balances_the_force():
    full = burgers.FullModel(viscosity=0.1, sigma=0.5, modes=32, dt=0.01)
    data = full.simulate(300, 16, gap=10, spin_up=30)
    enstrophy = (np.abs(data.u * spectral.wavenumbers(31)) ** 2).sum(axis=2).mean(axis=1)
    loss = burgers.Estimate.mean_of(4 * full.viscosity * enstrophy)
    assert loss.standard_error < 0.05 * loss.value
    assert loss.value == pytest.approx(4 * full.sigma**2, abs=4 * loss.standard_error)


def test_spectrum_is_that_of_a_separate_implementation(papers_runs):
    # The weak force makes a slow flow, which a longer step resolves.
    weak = burgers.FullModel(sigma=0.2, dt=0.005, precision="single")
    weak_runs = weak.stream(150, 16, gap=20, keep=8, spin_up=30)
    for data, expected in [
        (papers_runs, [0.551, 0.2837, 0.184, 0.1232, 0.03982, 0.0266, 0.01889, 0.01382]),
        (weak_runs, [0.06305, 0.0316, 0.01992, 0.01312, 0.003955, 0.002565, 0.001749, 0.001223]),
    ]:
        found = burgers.energy_spectrum(data)
        errors = np.hypot(found.standard_error, np.multiply(expected, [0.023] + [0.01] * 7))
        np.testing.assert_array_less(np.abs(found.value - expected), 4 * errors)


@pytest.mark.parametrize(("sigma", "in_paper", "gap"), [(1.0, 0.139, 2), (0.2, 0.045, 5)])
def test_mean_cfl_number_is_the_papers(sigma, in_paper, gap):
    found = burgers.FullModel(sigma=sigma, dt=gap * 0.001, precision="single").mean_cfl(100, 8)
    expected = gap * in_paper  # The number is in proportion to the step.
    # The paper's number comes from one run of the same length.
    assert found.value == pytest.approx(expected, abs=3 * found.standard_error * np.sqrt(8 + 1))
    assert found.standard_error < 0.03 * expected


@seeded
@given(st.integers(0, 1000), st.floats(0, 2 * np.pi), st.booleans())
def test_shifts_and_reflections_map_solutions_to_solutions(seed, shift, reflect):
    def moved(modes):
        shifted = modes * np.exp(1j * shift * spectral.wavenumbers(modes.shape[-1]))
        return -shifted.conj() if reflect else shifted

    full = burgers.FullModel()
    run = full.simulate(0.2, seed=seed)
    twin = full.simulate(0.2, initial=moved(run.u[:, 0]), force=moved(run.force))
    np.testing.assert_allclose(twin.u, moved(run.u), atol=1e-12)


def test_truncation_to_all_modes_is_the_full_model():
    full = burgers.FullModel()
    np.testing.assert_array_equal(full.galerkin(127).simulate(0.1).u, full.simulate(0.1).u)


def test_truncation_takes_its_own_step():
    run = burgers.FullModel().galerkin(8, gap=40).simulate(0.04)
    scheme = spectral.Etdrk4.of(0.02, 8, 0.04)
    expected = scheme.step(run.u[:, 0], spectral.resize(run.force[:, 0], 8))
    np.testing.assert_allclose(run.u[:, 1], expected, atol=1e-14)


def test_cfl_number_of_a_truncation_that_blows_up_is_infinite():
    assert burgers.FullModel().galerkin(8, gap=400).mean_cfl().value == np.inf


def test_too_few_modes_warn():
    with pytest.warns(
        burgers.ResolutionWarning, match="under-resolved at N = 32.*`resolution` in a chapter"
    ):
        burgers.FullModel(modes=32).simulate(10, gap=100)


def test_too_large_a_step_warns():
    with pytest.warns(burgers.ResolutionWarning, match="CFL number is too high at dt=0.05"):
        burgers.FullModel(dt=0.05).simulate(50)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("duration", [0.001, 0.5, 1, 3, 20])
def test_the_papers_settings_do_not_warn(duration):
    assert burgers.FullModel().simulate(duration, 2, keep=1).survived.all()


@pytest.mark.parametrize(
    "arguments",
    [
        {"viscosity": -1},
        {"sigma": np.nan},
        {"modes": 1},
        {"modes": 12.5},
        {"modes": 10**12},
        {"forced_modes": 128},
        {"dt": 0},
        {"dt": "0.1"},
        {"correlation_time": -1},
    ],
)
def test_bad_parameters_are_named(arguments):
    with pytest.raises(ValueError, match=f"^{next(iter(arguments))}="):
        burgers.FullModel(**arguments)
