"""The extended closure: its kernels against NumPy, its estimator, and how it starts and runs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import burgers
from burgers.equation import Equation
from burgers.inference.calibration_force_free import cautiously_calibrated
from burgers.inference.evidence import gather_evidence
from burgers.inference.regression import solve
from burgers.kernels.arrays import from_lanes
from burgers.kernels.compiler import vector_width
from burgers.kernels.nar import Regressors
from burgers.language.closures import Scheme, closure_for
from burgers.terms import FORMS, evaluate, r

VISCOSITY, DELTA, LAGS = 0.02, 0.08, 3
EXTENDED = closure_for(form="extended")
PLANTED = {
    "start": [0.02],
    "end": [-0.07],
    "strain": [-0.02],
    "advection": [0.002],
    "steepening": [0.0005],
    "backscatter": [0.0002],
    "early_shock": [0.05],
    "shock": [0.05],
    "echo": [-0.05],
    "memory": [0.3, -0.1, 0.05],
    "coupling": [0.01],
}


def planted(modes=8, noise=0.02, **changes):
    coefficients = {name: np.outer(np.linspace(0.5, 1, modes), c) for name, c in PLANTED.items()}
    model = burgers.ExtendedModel(coefficients, np.full(modes, noise), DELTA, VISCOSITY)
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
        for term, lag in [*columns, (r(0), 1)]
    )
    return np.array(terms), residual


@pytest.fixture(scope="module")
def data():
    return burgers.FullModel().simulate(200, 8, gap=80, keep=8, spin_up=8)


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
        known = {name: c for name, c in model.coefficients.items() if name != "coupling"}
        model = replace(model, coefficients=known, forcing=burgers.Forcing((0.5,) * 4, DELTA))
    fitted = burgers.fit(model.stream(8, initial=0.5 * random_modes(256, 8)), form="extended")
    for name, values in model.coefficients.items():
        found, errors = fitted.coefficients[name], fitted.standard_errors[name]
        found, errors = found[:, :3], errors[:, :3]  # Without a force the memory is longer.
        # No mode lies below the first or above the last, so some terms vanish there.
        modes = {"steepening": np.s_[1:], "coupling": np.s_[1:], "backscatter": np.s_[:-1]}
        felt = modes.get(name, np.s_[:])
        assert (abs(found - values) <= 5 * errors)[felt].all(), name
        assert (errors <= 0.05 * abs(values))[felt].any(axis=0).all(), name
    np.testing.assert_allclose(fitted.noise_std, model.noise_std, rtol=0.02)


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
    first, *others = (burgers.fit(d, form="extended") for d in (runs, [runs[:8], runs[8:]], stream))
    for other in others:
        for name, values in first.coefficients.items():
            np.testing.assert_allclose(other.coefficients[name], values, rtol=1e-6, atol=1e-12)


def test_lags_lengthen_the_memory_but_never_shorten_it(data):
    assert [burgers.fit(data, p, "extended").lags["memory"] for p in (1, 3, 5)] == [3, 3, 5]


def test_it_meets_its_targets_where_the_papers_form_does_not(data):
    truth = burgers.FullModel().simulate(200, 8, gap=80, keep=8, spin_up=8, seed=1)
    errors = {}
    for form in "derived", "extended":
        runs = burgers.fit(data, form=form).simulate(200, initial=truth.u[:, 0], force=truth.force)
        errors[form] = burgers.compare(runs, truth, paired=True).spectrum
    assert (errors["extended"].value < 0.03 + 2 * errors["extended"].standard_error).all()
    assert errors["derived"].value.max() > 0.15


def test_substeps_keep_twice_the_step_stable(data):
    survival = []
    for scheme in Scheme(), Scheme(courant=np.inf):
        closure = replace(EXTENDED, scheme=scheme)
        model = solve(closure, gather_evidence(closure, data.coarsen(every=2)))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(burgers.ExtendedModel, "_scheme", scheme)
            survival.append(model.simulate(2000, 16, gap=100).survived.mean())
    assert survival[0] == 1 > survival[1]


def test_a_saved_model_gives_the_same_runs(data, tmp_path):
    model = burgers.fit(data, form="extended")
    model.save(tmp_path / "model.json")
    loaded = burgers.load(tmp_path / "model.json")
    np.testing.assert_array_equal(loaded.simulate(4, 3).u, model.simulate(4, 3).u)
    assert repr(loaded) == repr(model)
    assert "memory, lag 3" in repr(model) and "shock, lag" not in repr(model)


def test_the_stored_file_of_format_1_opens():
    model = burgers.load(Path(__file__).parents[1] / "stored" / "extended-1.json")
    assert type(model) is burgers.ExtendedModel
    assert (model.modes, model.delta, model.lags["memory"]) == (2, DELTA, 3)
    assert model.simulate(80, 2).survived.all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lags": {"v": 1}}, "lags="),
        ({"lags": 0}, "lags=0"),
        ({"lags": 5000}, "too few samples"),
        ({"noise": "correlated"}, "goes with none of"),
        ({"complex_coefficients": True}, "goes with none of"),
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
        ({"coefficients": {"shock": np.full((8, 1), 1j)}}, "expected real"),
        ({"form": "derived"}, "form="),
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


def test_the_longer_memory_mends_the_autocorrelation_of_data_without_a_force(unforced):
    data, truth = unforced[:8].coarsen(2), unforced[8:]
    plain = replace(EXTENDED, wider_if_no_force=None)
    released = solve(plain, gather_evidence(plain, data))
    errors = [
        burgers.compare(model.stream(2000, 32), truth).acf.value[1]
        for model in (burgers.fit(data, form="extended"), released)
    ]
    assert errors[0] < 0.08 < errors[1]


def test_few_samples_without_a_force_get_the_plain_terms(unforced):
    few, many = (unforced[:1].coarsen(2).window(0, states) for states in (200, 2100))
    assert list(burgers.fit(few, form="extended").coefficients) == list(FORMS["extended"])
    assert burgers.fit(many, form="extended").lags["self_coupling"] == 1


def test_a_model_without_a_force_starts_from_four_states_and_survives_a_file(unforced, tmp_path):
    data = unforced[:8].coarsen(2)
    model = burgers.fit(data, form="extended")
    quiet = replace(model, noise_std=np.zeros(2))
    forgetful = {**model.coefficients, "memory": model.coefficients["memory"][:, :3]}
    steps = [
        m.simulate(model.delta, initial=data.window(0, 4)).u
        for m in (quiet, replace(quiet, coefficients=forgetful))
    ]
    np.testing.assert_allclose(*steps, atol=1e-14)
    with pytest.raises(ValueError, match="needs 4"):
        model.simulate(model.delta, initial=data.window(0, 3))
    model.save(tmp_path / "model.json")
    loaded = burgers.load(tmp_path / "model.json")
    np.testing.assert_array_equal(loaded.simulate(8).u, model.simulate(8).u)


@pytest.mark.parametrize(("damping", "is_mended"), [(0.002, True), (0.1, False)])
def test_calibration_mends_a_small_misfit_and_leaves_a_large_one(unforced, damping, is_mended):
    model = burgers.fit(unforced.coarsen(2), form="extended")
    data = model.stream(2000, 32)
    end = model.coefficients["end"] - [[0], [damping]]
    damped = replace(model, coefficients={**model.coefficients, "end": end})
    mended = cautiously_calibrated(damped, gather_evidence(EXTENDED, data).equations, 1.0)
    before, after = (
        burgers.compare(m.stream(2000, 64, seed=1), data, max_lag=0).spectrum.value[1]
        for m in (damped, mended)
    )
    assert after < before / 2 if is_mended else mended is damped
