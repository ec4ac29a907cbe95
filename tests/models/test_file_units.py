"""A closure remembers the domain of its data, and runs in their units."""

from dataclasses import replace

import numpy as np
import pytest

import burgers

LENGTH, SCALE = 10, 2 * np.pi / 10
X = np.arange(32) * LENGTH / 32


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    full = burgers.FullModel(0.16 * SCALE, modes=16, dt=0.004 * SCALE)
    u = full.simulate(80 * SCALE, 2, gap=4, spin_up=8 * SCALE).field(32)
    path = tmp_path_factory.mktemp("units") / "a.npz"
    np.savez(path, u=u, t=0.016 * np.arange(u.shape[1]), x=X)
    return burgers.read_field(path, 0.16, 4)


@pytest.fixture(scope="module")
def model(data):
    return burgers.fit(data)


def test_the_length_survives_files_lists_and_simulations(data, model, tmp_path):
    model.save(tmp_path / "model.json")
    paths = [tmp_path / "a.nc", tmp_path / "b.nc"]
    data[0].save(paths[0])
    data[1].save(paths[1])
    span = 500 * model.delta
    sources = [burgers.read_field(paths), [data[0], data[1]], iter([data])]
    sources += [model.stream(span), model.simulate(span)]
    for other in burgers.load(tmp_path / "model.json"), *map(burgers.fit, sources):
        assert other.length == pytest.approx(LENGTH)


def test_a_field_has_the_files_units_and_reads_back_as_the_same_run(model):
    field = model.simulate_field(8, 2, points=32, gap=2, spin_up=0.16, seed=3, mean=0.5)
    assert field.dims == ("trajectory", "time", "x")
    np.testing.assert_allclose(field.x, X)
    np.testing.assert_allclose(field.time, 0.032 * np.arange(251))
    runs = model.simulate(8, 2, gap=2, spin_up=0.16, seed=3)
    read = burgers.Trajectories.from_xarray(field, modes=4)
    carried = np.exp(-1j * np.arange(1, 5) * 0.5 * 0.16 * SCALE)  # During the spin-up.
    np.testing.assert_allclose(read.u, runs.u * carried, atol=1e-10)
    assert (read.delta, read.viscosity) == pytest.approx((runs.delta, model.viscosity))


def test_a_small_wave_drifts_and_decays_as_the_equation_says(model):
    bare = replace(model, coefficients={}, noise_std=np.zeros(4))
    speeds = np.array([[0.7], [-2]])
    field = bare.simulate_field(8, initial=speeds + 1e-6 * np.sin(SCALE * X))
    exact = np.exp(-0.16 * SCALE**2 * 8) * np.sin(SCALE * (X - 8 * speeds))
    np.testing.assert_allclose(1e6 * (field[:, -1] - speeds), exact, atol=1e-5)


def test_a_model_runs_and_prints_in_the_files_units(model):
    assert model.simulate(8).times[-1] == pytest.approx(8)
    with pytest.raises(ValueError, match=r"nearest are 0\.016 and 0\.032"):
        model.simulate_field(0.02)
    assert "delta=0.016, viscosity=0.16, length=10" in repr(model)


@pytest.mark.parametrize(
    "options",
    [{"points": 8}, {"initial": [1, np.nan, 2]}, {"initial": [1j, 2, 3]}, {"mean": np.nan}],
)
def test_bad_arguments_are_named(options, model):
    with pytest.raises(ValueError, match=next(iter(options))):
        model.simulate_field(0.016, **options)
