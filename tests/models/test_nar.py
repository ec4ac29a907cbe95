"""The NAR model and its estimator, against the equation as NumPy states it."""

from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers import spectral
from burgers.models import collectors

NU, DELTA = 0.1, 0.01
LAGS = {"v": 2, "R": 1, "f": 2, "w": 3}


def terms_before(u, force, n, lags=LAGS, form="derived"):
    """Return the terms of step n, (K, columns), and R + f; force[m] leads to u[m + 1]."""
    modes = u.shape[1]
    force = spectral.resize(force, modes)
    outer = -0.5j * spectral.wavenumbers(modes) if form == "derived" else -1

    def extended(j):
        return spectral.extended_modes(u[n - j], NU, j * DELTA)

    term = {
        "v": lambda j: u[n - j],
        "R": lambda j: spectral.galerkin_slope(u[n - j], NU, DELTA),
        "f": lambda j: force[n - j - 1],
        "w": lambda j: outer * spectral.high_mode_sum(extended(1), extended(j)),
    }
    columns = [term[name](j) for name, count in lags.items() for j in range(1, count + 1)]
    return np.column_stack(columns), term["R"](1) + force[n - 1]


def planted(modes=8, noise=1e-3, form="derived", lags=LAGS):
    rng = np.random.default_rng(1)
    coefficients = {name: rng.uniform(0.01, 0.03, (modes, count)) for name, count in lags.items()}
    coefficients["v"] -= 0.3
    forcing = burgers.Forcing((0.5,) * modes, DELTA)
    return burgers.NARModel(coefficients, np.full(modes, noise), DELTA, NU, form, forcing=forcing)


def flat(by_term):
    return np.hstack(list(by_term.values()))


@pytest.fixture(scope="module")
def data():
    return planted().simulate(20, 11, spin_up=2)


@pytest.mark.parametrize(
    ("modes", "form"), [(1, "derived"), (8, "derived"), (8, "printed"), (11, "derived")]
)
def test_simulation_follows_the_equation(modes, form):
    model = planted(modes, 0.0, form)
    model = replace(model, forcing=burgers.Forcing((3.0,) * 2, DELTA))
    run = model.simulate(0.2, spin_up=0.5)
    u, force = run.u[0], run.force[0]
    for n in range(3, 21):
        columns, known = terms_before(u, force, n, form=form)
        closure = (columns * flat(model.coefficients)).sum(axis=1)
        np.testing.assert_allclose(u[n], u[n - 1] + DELTA * (known + closure), atol=1e-13)


@pytest.mark.parametrize("complex_coefficients", [False, True])
@pytest.mark.parametrize("form", ["derived", "printed"])
def test_fit_is_least_squares(data, form, complex_coefficients):
    short = data[0].window(0, 100)
    u, force = short.u[0], short.force[0]
    columns, known = map(
        np.array, zip(*(terms_before(u, force, n, form=form) for n in range(3, 100)), strict=True)
    )
    target = np.diff(u, axis=0)[2:] / DELTA - known
    model = burgers.fit(short, LAGS, form, complex_coefficients=complex_coefficients, check=False)
    assert model.samples == 97
    for k in range(8):
        x, y = columns[:, k], target[:, k]
        if not complex_coefficients:
            x, y = np.vstack([x.real, x.imag]), np.hstack([y.real, y.imag])
        expected, (squares,), *_ = np.linalg.lstsq(x, y)
        np.testing.assert_allclose(flat(model.coefficients)[k], expected, rtol=1e-5, atol=1e-7)
        assert model.noise_std[k] == pytest.approx(DELTA * np.sqrt(squares / 97 / 2))
        condition = np.linalg.cond(x / np.linalg.norm(x, axis=0)) ** 2
        assert model.condition_number[k] == pytest.approx(condition, rel=1e-4)


@pytest.mark.parametrize(("runs", "duration"), [(1, 1280), (32, 40)])
def test_fit_recovers_planted_coefficients(runs, duration):
    truth = planted(noise=1e-5)
    model = burgers.fit(truth.stream(duration, runs, spin_up=2), LAGS)
    errors = flat(model.standard_errors)
    scores = (flat(model.coefficients) - flat(truth.coefficients)) / errors
    assert errors.max() < 0.01  # Every planted coefficient is told from zero.
    assert np.abs(scores).max() < 4.5
    assert 0.6 < scores.std() < 1.5
    np.testing.assert_allclose(model.noise_std, 1e-5, rtol=4 / np.sqrt(4 * model.samples))


def test_fit_agrees_with_a_separate_implementation(papers_runs):
    model = burgers.fit(papers_runs)
    expected = np.transpose([
        [-0.020, -0.055, -0.097, -0.151, -1.14, -2.07, -3.43, -5.08],
        [0.031, 0.012, 0.010, 0.014, 0.045, 0.050, 0.064, 0.185],
        [0.112, 0.113, 0.097, 0.085, 0.060, 0.053, 0.049, 0.052],
    ])  # fmt: skip
    # The reference is good to a few per cent, and rounded.
    allowed = 4 * flat(model.standard_errors) + 0.03 * np.abs(expected) + 0.0005
    np.testing.assert_array_less(np.abs(flat(model.coefficients) - expected), allowed)
    noise = [1.7e-4, 3.5e-4, 5.2e-4, 6.9e-4, 8.4e-4, 1.05e-3, 1.36e-3, 1.80e-3]
    np.testing.assert_allclose(model.noise_std, noise, rtol=0.08)


def test_default_terms_are_the_papers(data):
    assert burgers.fit(data, lags=5).lags == {"v": 1, "R": 1, "f": 0, "w": 5}


def test_lags_do_not_cross_trajectories():
    truth = planted(noise=0.0)
    runs = truth.simulate(0.5, 12, spin_up=2)
    lengths = [51, 2, 30, 3, 4, 51, 17, 1, 44, 9, 25, 40]
    u = [run[:length] for run, length in zip(runs.u, lengths, strict=True)]
    force = [run[: length - 1] for run, length in zip(runs.force, lengths, strict=True)]
    model = burgers.fit(burgers.Trajectories(u, DELTA, force, NU), LAGS)
    assert model.samples == sum(max(length - 3, 0) for length in lengths)
    np.testing.assert_allclose(flat(model.coefficients), flat(truth.coefficients), atol=1e-6)


@pytest.mark.parametrize("chunk", [2, 23, 400])
def test_fit_does_not_depend_on_how_the_data_come(chunk):
    stream = planted().stream(0.6, 11, spin_up=1)
    whole = stream.collect()
    expected = burgers.fit(whole, LAGS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("burgers.models.stream._CHUNK_VALUES", chunk)
        patch.setattr(collectors, "_WINDOW", chunk)
        for source in stream, list(stream), iter(stream), whole, [whole[:3], whole[3:]]:
            model = burgers.fit(source, LAGS)
            np.testing.assert_allclose(
                flat(model.coefficients), flat(expected.coefficients), atol=1e-7
            )
            np.testing.assert_array_equal(model.states.u, whole.u[:, -3:])
            np.testing.assert_array_equal(model.states.force, whole.force[:, -2:])


@pytest.mark.parametrize(("shift", "reflect"), [(0.7, False), (4.1, True)])
def test_fit_respects_the_symmetries(data, shift, reflect):
    def moved(modes):
        shifted = modes * np.exp(1j * shift * spectral.wavenumbers(8))
        return -shifted.conj() if reflect else shifted

    twin = replace(data, u=moved(data.u), force=moved(data.force))
    found, expected = (flat(burgers.fit(runs, 2).coefficients) for runs in (twin, data))
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_printed_term_vanishes_on_data_that_have_the_reflection_symmetry(data):
    mirrored = replace(data, u=-data.u.conj(), force=-data.force.conj())
    assert np.abs(burgers.fit([data, mirrored], form="printed").coefficients["w"]).max() < 1e-12
    assert np.abs(burgers.fit([data, mirrored]).coefficients["w"]).min() > 1e-3


def test_singular_matrix_gets_the_solution_of_least_norm():
    # With one mode, R(u) is a multiple of u, and without a force its term is always zero.
    truth = burgers.NARModel({"v": [[-0.5]]}, [0.01], DELTA, NU)
    runs = truth.simulate(500, 8)
    model = burgers.fit(runs, {"v": 1, "R": 1, "f": 1}, check=False)
    v, r, f = flat(model.coefficients)[0]
    r *= np.expm1(-NU * DELTA) / DELTA
    assert model.condition_number[0] > 1e12
    assert (v, f) == (pytest.approx(r), 0)
    alone = burgers.fit(runs.window(1), {"v": 1}, check=False).coefficients["v"][0, 0]
    assert v + r == pytest.approx(alone)


def test_ridge_shrinks_a_lone_coefficient_by_its_formula(data):
    plain, shrunk = (burgers.fit(data, {"v": 1}, ridge=ridge).coefficients["v"] for ridge in (0, 3))
    np.testing.assert_allclose(shrunk, plain / 4)


def test_runs_that_blew_up_are_refused_or_else_left_out():
    galerkin = burgers.FullModel().galerkin(8, gap=40)
    runs = galerkin.simulate(20, initial=[[0.1], [30.0], [0.2]])
    with pytest.raises(ValueError, match="1 of the runs in data blew up"):
        burgers.fit(runs)
    model = burgers.fit(runs, check=False)
    np.testing.assert_allclose(
        flat(model.coefficients), flat(burgers.fit(runs[[0, 2]], check=False).coefficients)
    )


@pytest.mark.parametrize("correlation_time", [0, 0.05])
def test_the_law_of_an_unnamed_force_is_estimated(correlation_time):
    law = burgers.Forcing((0.5, 0.2), DELTA, correlation_time)
    runs = replace(planted(), forcing=law).simulate(200, 8)
    found = burgers.fit(replace(runs, forcing=None)).forcing
    np.testing.assert_allclose(found.sigma, law.sigma, rtol=0.03)
    assert found.correlation_time == pytest.approx(correlation_time, rel=0.03)


def test_a_model_continues_trajectories_with_their_history():
    model = planted(noise=0.0)
    run = model.simulate(1, 2, spin_up=1)
    rest = model.simulate(0.5, initial=run.window(0, 51), force=run.force[:, 50:])
    np.testing.assert_array_equal(rest.u, run.u[:, 50:])
    with pytest.raises(ValueError, match="2 states; the model needs 3"):
        model.simulate(1, initial=run.window(0, 2))


def test_a_model_whose_coefficients_were_replaced_prints_without_their_old_errors(data):
    model = burgers.fit(data)
    changed = replace(model, coefficients={"v": np.full((model.modes, 2), 0.25)})
    assert repr(changed).splitlines()[-1].split()[1:3] == ["0.25", "0.25"]


def test_by_default_a_model_does_not_repeat_the_force_of_its_data(data):
    model = burgers.fit(data)
    own = model.simulate(20, 11, spin_up=2)
    assert abs(np.corrcoef(own.force.real.ravel(), data.force.real.ravel())[0, 1]) < 0.02
    np.testing.assert_array_equal(own.u, model.simulate(20, 11, spin_up=2).u)


def test_a_model_starts_from_its_training_data(data):
    np.testing.assert_array_equal(burgers.fit(data).simulate(0.1, 11).u[:, 0], data.u[:, -1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: burgers.fit(data, lags=0), "lags=0"),
        (lambda data: burgers.fit(data, lags={"x": 1}), "'x' is not one of v, R, f, w"),
        (lambda data: burgers.fit(data, form="derive"), "did you mean 'derived'"),
        (lambda data: burgers.fit(data, ridge=-1), "ridge=-1"),
        (lambda data: burgers.fit(data.window(0, 5), lags=5), "too few samples"),
        (lambda data: burgers.fit(data[0].window(0, 3), check=False), "too few samples"),
        (lambda data: burgers.fit(replace(data, viscosity=None)), "viscosity=None"),
        (lambda data: burgers.fit([data, data.coarsen(every=2)]), "mixes 8 modes at delta=0.01"),
        (lambda data: burgers.fit([data, replace(data, force=None)]), "force for some runs only"),
        (lambda data: burgers.fit([]), "data is empty"),
        (lambda data: burgers.fit(data.u), "data is a ndarray"),
        (lambda data: burgers.fit([data.u]), "data holds a ndarray"),
        (lambda data: burgers.fit(data, moving_average=10**5), "too few samples"),
        (lambda data: burgers.fit(data, lags=10**12, form="extended"), "too few samples"),
        (lambda data: burgers.sparse_regression(data, lags=10**12), "too few samples"),
        (
            lambda data: burgers.fit(replace(data, u=1e30 * data.u), check=False),
            "so large that a step",
        ),
        (lambda data: burgers.fit(planted().stream(1), executor=4), "executor=4"),
        (lambda data: replace(planted(), coefficients=[1]), r"coefficients=\[1\] is not a Mapping"),
        (lambda data: replace(planted(), coefficients={"v": "a"}), "'a' is not an array"),
        (lambda data: burgers.NARModel({}, [np.inf], 1, 1), "noise_std="),
        (lambda data: burgers.NARModel({}, [1j], 1, 1), "noise_std=.* real numbers"),
        (lambda data: replace(planted(), forcing=1.0), "forcing=1.0 is not a Forcing"),
        (lambda data: replace(planted(), states=data.u), "is not a Trajectories"),
        (lambda data: replace(planted(), condition_number=1), "condition_number=1"),
        (lambda data: replace(planted(), samples="x"), "samples='x'"),
        (lambda data: replace(planted(), states=data.window(0, 1)).simulate(1), "model.states has"),
        (lambda data: burgers.NARModel({"v": [1, 2]}, [0, 0], 1, 1), r"expected \(2, lags\)"),
    ],
)
def test_bad_arguments_are_named(data, call, message):
    with pytest.raises(ValueError, match=message):
        call(data)
