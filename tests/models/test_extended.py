"""The extended closure: its kernels against NumPy, its estimator, and how it starts and runs."""

from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.equation import Equation
from burgers.kernels.arrays import from_lanes
from burgers.kernels.compiler import vector_width
from burgers.kernels.nar import Regressors
from burgers.language.closures import closure_for
from burgers.terms import FORMS, evaluate, r

VISCOSITY, DELTA, LAGS = 0.02, 0.08, 3
EXTENDED = closure_for(dict.fromkeys(FORMS["extended"], 1) | {"memory": 3}, "extended")
PLANTED = {
    "start": [0.02],
    "end": [-0.07],
    "strain": [-0.02],
    "advection": [0.002],
    "steepening": [0.0005],
    "backscatter": [0.0002],
    "early_shock": [0.05],
    "shock": [0.05],
    "slaved": [0.0002],
    "slaved_square": [1e-5],
    "echo": [-0.05],
    "memory": [0.3, -0.1, 0.05],
    "coupling": [0.01],
    "back_coupling": [0.0],
    "self_coupling": [0.0],
    "steep_coupling": [0.0],
    "shock_coupling": [0.0],
}


def planted(modes=8, noise=0.02, **changes):
    coefficients = {
        name: np.outer(np.linspace(0.5, 1, modes), c) / DELTA for name, c in PLANTED.items()
    }
    model = burgers.NARModel(
        coefficients, np.full(modes, noise), DELTA, VISCOSITY, "extended", force_inside=True
    )
    return replace(model, **changes)


def random_modes(*shape, seed=0):
    parts = np.random.default_rng(seed).normal(size=(*shape, 2))
    return (parts[..., 0] + 1j * parts[..., 1]) / np.arange(1, shape[-1] + 1)


def stated(u, force):
    """Return the terms and the residual of the last step of one run, from the NumPy statement."""
    run = burgers.Trajectories(u, DELTA, force, VISCOSITY)
    columns = [(FORMS["extended"][name], lag) for name, lag in EXTENDED.columns]
    *terms, residual = (
        evaluate(term, run, lag=lag, force_inside=True)[0, -1]
        for term, lag in [*columns, (r(0) / DELTA, 1)]
    )
    return np.array(terms), residual


@pytest.fixture(scope="module")
def data(papers_runs):
    return papers_runs[:8].coarsen(every=16)


@pytest.fixture(scope="module")
def fitted(data):
    return burgers.fit(data, form="extended")


@pytest.mark.parametrize("modes", [1, 2, 8, 12])
def test_kernel_equals_the_numpy_statement_at_every_number_of_substeps(modes):
    courant = np.array([1.0, 4.0, 8.0])[: vector_width(), None, None]
    u = random_modes(len(courant), 6, modes)
    u *= courant / (modes * DELTA * np.sqrt(2 * (abs(u) ** 2).sum(axis=2, keepdims=True)))
    force = random_modes(len(u), 5, min(modes, 4), seed=1)
    design = Regressors(EXTENDED, Equation(VISCOSITY), modes, DELTA, vector_width()).read(u, force)
    for run in range(len(u)):
        expected = np.vstack(stated(u[run], force[run])).T
        found = from_lanes(design)[run, :, :, -1]
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12 * abs(expected).max())


@pytest.mark.parametrize("modes", [2, 8, 12])
def test_runs_without_noise_obey_the_numpy_statement(modes):
    model = planted(modes, noise=0.0, forcing=burgers.Forcing((1.0, 1.0), DELTA))
    past = burgers.Trajectories(0.4 * random_modes(1, 4, modes), DELTA, random_modes(1, 3, 2))
    run = model.simulate(3 * DELTA, initial=past)
    u, force = np.vstack([past.u[0, :-1], run.u[0]]), np.vstack([past.force[0], run.force[0]])
    for last in range(5, 8):
        terms, residual = stated(u[:last], force[: last - 1])
        closure = (np.hstack(list(model.coefficients.values())).T * terms).sum(axis=0)
        np.testing.assert_allclose(residual, closure, atol=1e-12)


@pytest.mark.parametrize("forced", [False, True])
def test_fit_recovers_planted_coefficients(forced):
    model = planted(noise=1e-5)
    if forced:
        known = {name: c for name, c in model.coefficients.items() if "coupling" not in name}
        model = replace(model, coefficients=known, forcing=burgers.Forcing((0.5,) * 4, DELTA))
    estimate = burgers.fit(
        model.stream(8, initial=0.5 * random_modes(256, 8)), 3, "extended", check=False
    )
    for name, values in model.coefficients.items():
        if not values.any():
            continue
        found, errors = estimate.coefficients[name], estimate.standard_errors[name]
        # No mode lies below the first or above the last, so some terms vanish there.
        modes = {
            "steepening": np.s_[1:],
            "coupling": np.s_[1:],
            "backscatter": np.s_[:-1],
            "slaved_square": np.s_[:-1],
        }
        felt = modes.get(name, np.s_[:])
        assert (abs(found - values) <= 5 * errors)[felt].all(), name
        assert (errors <= 0.05 * abs(values))[felt].any(axis=0).all(), name
    np.testing.assert_allclose(estimate.noise_std, model.noise_std, rtol=0.02)


def test_closure_keeps_the_symmetries_of_the_equation():
    model, start = planted(noise=0.0), 0.5 * random_modes(8)
    shift = np.exp(0.7j * np.arange(1, 9))
    plain, shifted, mirrored = model.simulate(2, initial=[start, shift * start, -start.conj()]).u
    np.testing.assert_allclose(shifted, shift * plain, atol=1e-10)
    np.testing.assert_allclose(mirrored, -plain.conj(), atol=1e-10)


def test_a_run_depends_on_neither_its_neighbours_nor_their_substeps():
    starts = np.array([0.3, 2, 6, 1e4])[:, None] * random_modes(4, 8)
    together = planted().simulate(4, initial=starts, seed=3)
    for run in range(3):
        alone = planted().simulate(4, initial=starts[run], seed=3, first_trajectory=run)
        np.testing.assert_array_equal(alone.u[0], together.u[run])
    assert together.survived[0] and together.blow_up_time[3] == DELTA


def test_a_run_continues_from_its_last_states():
    model = planted(noise=0.0, forcing=burgers.Forcing((1.0,) * 4, DELTA))
    whole = model.simulate(20 * DELTA, 3)
    rest = model.simulate(10 * DELTA, initial=whole.window(0, 11), force=whole.force[:, 10:])
    np.testing.assert_allclose(rest.u, whole.u[:, 10:], atol=1e-12)


@pytest.mark.parametrize("forcing", [None, burgers.Forcing((1.0,), DELTA)])
def test_a_single_state_starts_without_memory(forcing):
    model, start = planted(noise=0.0, forcing=forcing), 0.5 * random_modes(8)
    timeless = {n: c for n, c in model.coefficients.items() if n not in ("memory", "echo")}
    models = model, replace(model, coefficients=timeless)
    np.testing.assert_array_equal(*(m.simulate(DELTA, initial=start).u for m in models))


def test_a_fluid_at_rest_stays_at_rest():
    assert not planted(noise=0.0).simulate(8 * DELTA).u.any()


def test_trajectories_lists_and_streams_give_one_model():
    stream = planted().stream(40, 16, spin_up=8)
    runs = stream.collect()
    first, *others = (
        burgers.fit(d, form="extended", check=False) for d in (runs, [runs[:8], runs[8:]], stream)
    )
    for other in others:
        for name, values in first.coefficients.items():
            rounding = 0.01 * first.standard_errors[name]  # Some terms are nearly alike.
            assert (abs(other.coefficients[name] - values) <= rounding).all()


def test_the_arguments_are_honoured_whatever_the_size_of_the_sample(data):
    for runs in data.coarsen(2), data[0].coarsen(2).window(0, 300):
        model = burgers.fit(runs, 1, "extended", force_inside=False, steady=True, check=False)
        assert type(model) is burgers.NARModel
        assert list(model.lags) == [*FORMS["extended"], "cos", "sin"]
        assert (model.lags["memory"], model.force_inside) == (1, False)


def test_it_meets_its_targets_where_the_papers_form_does_not(data, fitted, papers_runs):
    truth = papers_runs[8:].coarsen(every=16)
    errors = {}
    for form, model in ("derived", burgers.fit(data)), ("extended", fitted):
        runs = model.simulate(200, initial=truth.u[:, 0], force=truth.force)
        errors[form] = burgers.compare(runs, truth, paired=True).spectrum
    assert (errors["extended"].value < 0.03 + 2 * errors["extended"].standard_error).all()
    assert errors["derived"].value.max() > 0.15


def test_it_stays_stable_at_twice_the_step(data):
    model = burgers.fit(data.coarsen(every=2), form="extended")
    assert model.simulate(2000, 16, gap=100).survived.all()


def test_it_answers_a_push_in_modes_that_training_never_forced(fitted):
    full = burgers.FullModel(dt=0.002, precision="single")
    assert fitted.outside == (5, 6, 7, 8)

    def response(model, gap):
        means = []
        for push in 0.2, -0.2:
            force = burgers.Forcing((1,) * 4 + (0,) * 4, 0.002, seed=3, mean=(0,) * 7 + (push,))
            runs = model.simulate(80, 8, gap=gap, keep=8, spin_up=8, force=force, seed=1)
            means.append(runs.u[..., 7].real.mean())
        return means[0] - means[1]

    assert response(fitted, 1) / response(full, 40) == pytest.approx(1, abs=0.35)


def test_it_keeps_the_spectrum_of_a_chaotic_flow_without_a_memory():
    flow = burgers.kuramoto_sivashinsky(21.55, dt=0.025)
    data, truth = (flow.simulate(2000, 8, gap=4, keep=5, spin_up=200, seed=n) for n in (0, 1))
    model = burgers.fit(replace(data, force=None, forcing=None), form="extended")
    assert model.memory == 1
    runs = model.simulate(4000, 8, seed=2)
    assert runs.survived.all()
    error = burgers.compare(runs, truth, max_lag=0).spectrum
    np.testing.assert_array_less(error.value, 0.05 + 3 * error.standard_error)


def test_a_saved_model_gives_the_same_runs(fitted, tmp_path):
    fitted.save(tmp_path / "model.json")
    loaded = burgers.load(tmp_path / "model.json")
    np.testing.assert_array_equal(loaded.simulate(4, 3).u, fitted.simulate(4, 3).u)
    assert repr(loaded) == repr(fitted)
    assert "memory, lag 3" in repr(fitted) and "shock, lag" not in repr(fitted)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lags": {"v": 1}}, "a term in lags"),
        ({"lags": -1}, "lags=-1"),
        ({"lags": 5000}, "too few samples"),
        ({"complex_coefficients": "yes"}, "complex_coefficients='yes'"),
        ({"form": "extnded"}, "did you mean 'extended'"),
    ],
)
def test_fit_refuses_bad_arguments(data, arguments, message):
    with pytest.raises(ValueError, match=message):
        burgers.fit(data, **{"form": "extended"} | arguments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coefficients": {"v": np.zeros((8, 1))}}, "a term in coefficients"),
        ({"coefficients": {"shock": np.zeros((8, 2))}}, r"expected \(8, 1\)"),
    ],
)
def test_a_model_written_by_hand_is_checked(changes, message):
    with pytest.raises(ValueError, match=message):
        planted(**changes)


@pytest.fixture(scope="module")
def unforced():
    """A model of data without their force, whose spectrum is known to a few per cent."""
    data = burgers.FullModel(sigma=0.2).galerkin(15, 40).simulate(2000, 16, gap=2, spin_up=20)
    return burgers.Trajectories(data.u, data.delta, None, data.viscosity)


@pytest.fixture(scope="module")
def force_free(unforced):
    return burgers.fit(unforced[:8].coarsen(2), form="extended")


def test_the_longer_memory_mends_the_autocorrelation_of_data_without_a_force(unforced, force_free):
    data, truth = unforced[:8].coarsen(2), unforced[8:]
    models = force_free, burgers.fit(data, 3, "extended", check=False)
    errors = [burgers.compare(model.stream(2000, 32), truth).acf.value[1] for model in models]
    assert errors[0] < 0.08 < errors[1]


def test_a_model_without_a_force_starts_from_four_states_and_survives_a_file(
    unforced, force_free, tmp_path
):
    data = unforced[:8].coarsen(2)
    model = force_free
    quiet = replace(model, noise_std=np.zeros(2))
    forgetful = {**model.coefficients, "memory": model.coefficients["memory"][:, :3]}
    steps = [
        m.simulate(model.delta, initial=data.window(0, 4)).u
        for m in (quiet, replace(quiet, coefficients=forgetful))
    ]
    np.testing.assert_allclose(*steps, atol=1e-14)
    with pytest.raises(ValueError, match="needs 2"):
        model.simulate(model.delta, initial=data.window(0, 1))
    model.save(tmp_path / "model.json")
    loaded = burgers.load(tmp_path / "model.json")
    np.testing.assert_array_equal(loaded.simulate(8).u, model.simulate(8).u)


@pytest.mark.parametrize("steady", [False, True])
def test_without_the_force_the_fit_is_calibrated_on_its_data(unforced, steady):
    data = unforced[:8].coarsen(2)
    plain = burgers.regression(data, form="extended", steady=steady).solve()
    model = burgers.fit(data, form="extended", steady=steady)
    np.testing.assert_array_equal(model.mode_damping, burgers.calibrate(plain, data).mode_damping)
    error = burgers.compare(model.stream(2000, 32, seed=1), unforced[8:], max_lag=0).spectrum
    np.testing.assert_array_less(error.value, 0.03 + 3 * error.standard_error)


def test_a_fit_that_cannot_be_calibrated_is_refused(unforced, monkeypatch):
    data = unforced[:8].coarsen(2).window(0, 2000)
    with pytest.raises(ValueError, match="only once"):
        burgers.fit(iter([data]), form="extended")
    monkeypatch.setattr("burgers.inference.calibration._shortfall", lambda *_: "it is off")
    with pytest.raises(ValueError, match="is calibrated, which failed: it is off"):
        burgers.fit(data, form="extended")


def test_a_calibrated_fit_reads_a_long_stream_twice_and_never_holds_it(force_free, monkeypatch):
    stream = force_free.stream(400, 8, seed=1)
    stored = burgers.fit(stream.collect(), form="extended")
    passes = []
    chunks_of = burgers.Stream.__iter__

    def counted(part):
        passes.append(part.model)
        return chunks_of(part)

    monkeypatch.setattr(burgers.Stream, "__iter__", counted)
    monkeypatch.setattr("burgers.inference.calibration_runs._HELD_VALUES", 2**14)
    streamed = burgers.fit(stream, form="extended")
    assert passes.count(force_free) == 2  # For the regression, and for the spectrum.
    spectra = [
        burgers.energy_spectrum(model.stream(400, 8, seed=2)) for model in (streamed, stored)
    ]
    assert (abs(spectra[0].value - spectra[1].value) < 2 * spectra[1].standard_error).all()
