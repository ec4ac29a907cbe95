import platform
from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.cli import main

DOUBLE = burgers.FullModel()
SINGLE = replace(DOUBLE, precision="single")
SMALL = burgers.FullModel(viscosity=0.3, modes=16, precision="single")


@pytest.fixture(scope="module")
def both():
    return [model.simulate(40, 8, gap=5, keep=8, spin_up=5) for model in (DOUBLE, SINGLE)]


def test_a_seed_gives_the_same_force_in_both_precisions(both):
    double, single = both
    np.testing.assert_array_equal(single.force, double.force)
    assert single.u.dtype == complex and 0 < np.abs(single.u - double.u).max() < 1e-3
    assert (double.parameters["precision"], single.parameters["precision"]) == ("double", "single")


@pytest.mark.parametrize(
    "statistic", [burgers.energy_spectrum, burgers.marginal_density, burgers.autocorrelation]
)
def test_statistics_agree_far_within_their_errors(both, statistic):
    double, single = map(statistic, both)
    assert np.linalg.norm(single.value - double.value) < 0.01 * np.linalg.norm(
        double.standard_error
    )


def test_fitted_coefficients_agree_far_within_their_errors(both):
    double, single = map(burgers.fit, both)
    for name, values in double.coefficients.items():
        errors = double.standard_errors[name]
        assert (abs(single.coefficients[name] - values) <= 0.01 * errors).all()


def test_rounding_does_not_bias_a_weak_damping():
    """In float32, exp(−ν dt) = 1 − 2·10⁻⁸ is one. The force keeps the state on the move."""
    model = replace(SMALL, viscosity=2e-5, sigma=1e-7, forced_modes=7)
    runs = [
        replace(model, precision=precision).simulate(100, 8, gap=100_000, initial=[1e-5])
        for precision in ("single", "double")
    ]
    single, double = (run.u[:, -1, 0].real.mean() for run in runs)
    assert abs(single - double) < 0.02 * (1e-5 * model.viscosity * 100)


def test_a_trajectory_depends_on_its_seed_and_number_alone():
    many = SMALL.simulate(0.1, 19).u
    np.testing.assert_array_equal(SMALL.simulate(0.1, 2, first_trajectory=11).u, many[11:13])
    np.testing.assert_array_equal(np.concatenate([c.u for c in SMALL.stream(0.1, 19)]), many)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="only x86 flushes")
def test_denormals_are_zero_within_a_run_and_only_there():
    u = replace(SMALL, sigma=0, viscosity=10).simulate(4, initial=[1e-30]).u[0, :, 0]
    assert u.real[u.real > 0].min() >= np.finfo(np.float32).tiny
    tiny = np.float32(2e-38)
    assert tiny / 4 > 0


def test_a_blow_up_is_noticed():
    with pytest.warns(burgers.ResolutionWarning, match="blew up"):
        assert not SMALL.simulate(1, initial=[1e4]).survived.any()


def test_forecasts_the_filter_and_synchronization_follow_double():
    past = SMALL.simulate(0.5, 2, gap=50)
    low = past.coarsen(4)
    for use in (
        lambda model: burgers.forecast(model, past, 0.2, 5).u,
        lambda model: burgers.assimilate(replace(model, correlation_time=1), low, 0.1, 12).u,
        lambda model: burgers.synchronize(model, low).u,
    ):
        assert 0 < np.abs(use(SMALL) - use(replace(SMALL, precision="double"))).max() < 1e-4


def test_truncations_stay_double():
    runs = [model.galerkin(8, 5).simulate(0.1) for model in (SINGLE, DOUBLE)]
    np.testing.assert_array_equal(runs[0].u, runs[1].u)
    assert runs[0].parameters == runs[1].parameters


def test_the_precision_is_checked_saved_and_a_flag(tmp_path):
    with pytest.raises(ValueError, match="precision='half' is not one of double, single"):
        burgers.FullModel(precision="half")
    SINGLE.save(tmp_path / "model.json")
    assert burgers.load(tmp_path / "model.json") == SINGLE
    out = tmp_path / "data.nc"
    flags = ["--duration", "0.01", "--trajectories", "8", "--precision", "single"]
    assert main(["simulate", str(out), *flags]) == 0
    np.testing.assert_array_equal(burgers.load(out).u, SINGLE.simulate(0.01, 8).u)


def test_a_sequel_in_the_other_precision_would_repeat_the_force():
    with pytest.raises(ValueError, match="would repeat"):
        SINGLE.simulate(0.01, initial=DOUBLE.simulate(0.01), seed=0)


def test_a_damping_that_single_precision_would_lose_is_refused():
    model = burgers.FullModel(0.002, 0.0, 9, dt=1e-5, precision="single")
    with pytest.raises(ValueError, match="cannot hold the damping of mode 1"):
        model.stream(1)
    replace(model, precision="double").stream(1)
    replace(model, dt=1e-3).stream(1)
    burgers.kuramoto_sivashinsky(22 * np.pi, precision="single").stream(1)  # Mode 11 is neutral.
