"""`calibrate`, on closures whose right damping is planted, and on the real equation."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.inference import calibration_runs

pytestmark = pytest.mark.filterwarnings("error")

PLANTED = np.array([0.5, 2.0])
FORCING = burgers.Forcing((1.0, 1.0), 0.05)
FINE = replace(FORCING, dt=0.025)
BARE = burgers.NARModel({}, [0, 0], 0.05, 0.2, forcing=FORCING)


def energy(runs):
    return (abs(runs.u) ** 2).mean(axis=(0, 1))


@pytest.fixture(scope="module")
def data():
    return replace(BARE, mode_damping=PLANTED).simulate(200, 8, spin_up=10)


def test_a_mode_damping_is_a_rate_of_decay():
    model = replace(BARE, mode_damping=PLANTED, forcing=None)
    last = model.simulate(1, initial=[1e-9, 1e-9]).u[0, -1]
    np.testing.assert_allclose(last, 1e-9 * np.exp(-PLANTED - 0.2 * np.array([1, 4])), rtol=1e-7)


def test_a_replay_recovers_the_planted_damping(data):
    model = burgers.calibrate(BARE, data, tolerance=1e-4)
    np.testing.assert_allclose(model.mode_damping, PLANTED, rtol=2e-3)
    assert not model.findings


@pytest.mark.parametrize("every", [1, 3])
def test_without_a_recorded_force_the_model_makes_runs_of_its_own(data, every):
    unforced = replace(data, force=None, forcing=None).coarsen(every=every)
    model = burgers.calibrate(BARE, unforced)
    spectrum = burgers.energy_spectrum(model.stream(1000, 8, spin_up=10, seed=1))
    wanted = burgers.energy_spectrum(data)
    error = np.hypot(spectrum.standard_error, wanted.standard_error)
    assert (abs(spectrum.value - wanted.value) < 3 * error).all()
    assert abs(energy(BARE.simulate(200, 8, spin_up=10)) / energy(data) - 1).min() > 1


def test_a_short_stream_gives_the_damping_of_its_runs():
    stream = replace(BARE, mode_damping=PLANTED, delta=0.025, forcing=FINE).stream(50, 9, spin_up=5)
    streamed, stored = (burgers.calibrate(BARE, each) for each in (stream, stream.collect()))
    np.testing.assert_allclose(streamed.mode_damping, stored.mode_damping, rtol=1e-9)


@pytest.mark.parametrize(("runs", "duration"), [(8, 800), (320, 20)])
def test_the_opening_of_a_long_stream_is_replayed(runs, duration, monkeypatch):
    monkeypatch.setattr(calibration_runs, "_HELD_VALUES", 2**14)
    stream = replace(BARE, mode_damping=PLANTED).stream(duration, runs, spin_up=10)
    (held,) = calibration_runs.Reference.of(stream, BARE).groups
    assert 2**13 < held.u[:, 1:].size <= 2**14
    model = burgers.calibrate(BARE, stream, tolerance=1e-4)
    np.testing.assert_allclose(model.mode_damping, PLANTED, rtol=2e-3)


def test_own_runs_meet_the_spectrum_of_a_whole_stream_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(calibration_runs, "_HELD_VALUES", 2**10)  # Too few to know the spectrum.
    monkeypatch.setattr("burgers.models.stream._CHUNK_VALUES", 2**11)
    noisy = replace(BARE, noise_std=[0.1, 0.1], forcing=None)
    stream = replace(noisy, mode_damping=PLANTED).stream(5000, 8, spin_up=10)
    burgers.calibrate(noisy, replace(stream, steps=2000), check=False)  # Compiling takes memory.
    tracemalloc.start()
    model = burgers.calibrate(noisy, stream, check=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stream.collect().u.nbytes / 4
    np.testing.assert_allclose(model.mode_damping, PLANTED, rtol=0.03)


def test_a_stream_is_checked_beyond_its_opening(monkeypatch):
    monkeypatch.setattr(calibration_runs, "_HELD_VALUES", 2**14)
    force = BARE.simulate(400, 8).force
    force[:, 4000:] *= 3
    stream = replace(BARE, mode_damping=PLANTED).stream(390, spin_up=10, force=force)
    with pytest.raises(ValueError, match="not in a steady state"):
        burgers.calibrate(BARE, stream)


def test_a_model_that_blows_up_is_rescued(data):
    unstable = replace(BARE, coefficients={"v": [[0.0], [2.0]]})
    assert not unstable.simulate(200, 8).survived.any()
    runs = burgers.calibrate(unstable, data).simulate(200, initial=data.u[:, 0], force=data.force)
    np.testing.assert_allclose(energy(runs), energy(data), rtol=0.02)


def test_a_function_model_is_calibrated_too(data):
    function = burgers.FunctionModel(lambda u: 0 * u[:, 0], [0, 0], 0.05, 0.2, forcing=FORCING)
    model = burgers.calibrate(function, data.window(0, 100), tolerance=1e-3)
    np.testing.assert_allclose(model.mode_damping, PLANTED, rtol=0.02)


def test_the_spectrum_holds_on_runs_that_it_was_not_tuned_on():
    full = burgers.FullModel(viscosity=0.1, modes=32, dt=0.01)
    runs = full.simulate(400, 16, gap=8, keep=4, spin_up=20)
    training, held_out = runs[:8], runs[8:]

    def error(model):
        replayed = model.simulate(400, initial=held_out.u[:, 0], force=held_out.force)
        return abs(energy(replayed) / energy(held_out) - 1).max()

    for model in burgers.fit(training), full.galerkin(4, gap=8):
        assert error(burgers.calibrate(model, training)) < 0.03 < error(model)


def test_a_failure_is_refused_or_else_kept_until_it_is_mended(data):
    with pytest.raises(ValueError, match=r"in 2 rounds: mode \d has .* raise rounds"):
        burgers.calibrate(BARE, data, rounds=2)
    model = burgers.calibrate(BARE, data, rounds=2, check=False)
    assert "did not reach" in model.findings["calibration"]
    assert "let pass (calibration)" in repr(model)
    assert not burgers.calibrate(model, data).findings


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"noise_std": [0, 1]}, "mode . has .* other terms"),
        ({"coefficients": {"v": [[1e3], [1e3]]}}, "blow up at every damping"),
    ],
)
def test_what_no_damping_mends_is_refused(data, changes, said):
    with pytest.raises(ValueError, match=said):
        burgers.calibrate(replace(BARE, **changes), data.window(0, 500))


def test_the_result_prints_saves_and_knows_its_data(data, tmp_path):
    model = burgers.calibrate(BARE, data)
    for shown in repr(model), model._repr_html_():
        assert "damping d" in shown
        assert f"{model.mode_damping[1]:.3g}" in shown
    model.save(tmp_path / "model.json")
    runs = burgers.load(tmp_path / "model.json").simulate(200, 8, seed=1)
    np.testing.assert_array_equal(runs.u, model.simulate(200, 8, seed=1).u)
    with pytest.raises(ValueError, match="was fitted on"):
        burgers.compare(runs, data)


def test_bad_input_is_refused(data):
    decaying = replace(BARE, forcing=None).simulate(20, initial=[1, 1])
    for model, runs, said in [
        (burgers.FullModel(), data, "model is a FullModel"),
        (burgers.FullModel().nonlinear_galerkin(2), data, "model is a NonlinearGalerkin"),
        (BARE, data.u, "data is a ndarray"),
        (BARE, data.coarsen(1), "data has 1 modes"),
        (BARE, data.window(0, 5), "long enough"),
        (BARE, decaying, "only falls"),
    ]:
        with pytest.raises(ValueError, match=said):
            burgers.calibrate(model, runs)
