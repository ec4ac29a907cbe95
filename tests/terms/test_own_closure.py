"""A closure of a user's own terms, or of a Python function, wherever a NAR model works."""

import io
import warnings
from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.terms import FORMS, STEADY, R, SymmetryWarning, dx, evaluate, j, r, u

K, DELTA, VISCOSITY = 3, 0.02, 0.02
MINE = {"v": u(j), "smagorinsky": dx(abs(dx(u(1))) * dx(u(1)))} | STEADY
PLANTED = {"v": [-0.6, 0.2], "smagorinsky": [0.05], "cos": [0.3], "sin": [-0.1]}


def planted(**options):
    coefficients = {name: np.tile(values, (K, 1)) for name, values in PLANTED.items()}
    options = {"terms": MINE, "forcing": burgers.Forcing((1.0, 1.0), DELTA)} | options
    return burgers.NARModel(coefficients, np.full(K, 0.01), DELTA, VISCOSITY, **options)


@pytest.fixture(scope="module")
def data():
    return planted().simulate(40, 32, spin_up=2)


@pytest.fixture(scope="module")
def model(data):
    return burgers.fit(data, 2, terms=MINE)


def test_fit_recovers_planted_coefficients_and_a_steady_force(model):
    for name, values in PLANTED.items():
        errors = model.standard_errors[name]
        assert (abs(model.coefficients[name] - values) < 4.5 * errors).all()
        assert (4.5 * errors[0] < np.abs(values)).all()  # So zeros would not pass.


def test_a_stream_and_text_give_the_same_fit(model):
    texts = {name: str(term) for name, term in MINE.items()}
    other = burgers.fit(planted().stream(40, 32, spin_up=2), 2, terms=texts)
    np.testing.assert_allclose(other.coefficients["v"], model.coefficients["v"], rtol=1e-9)


def test_the_papers_terms_as_ones_own_make_the_papers_model(data):
    built_in = burgers.fit(data, 2, check=False)
    own = burgers.fit(data, built_in.lags, terms=FORMS["derived"], check=False)
    np.testing.assert_array_equal(own.simulate(1, 2).u, built_in.simulate(1, 2).u)


def test_the_force_inside_the_step_explains_a_truncation_that_has_it_there():
    exact = burgers.FullModel().galerkin(K, gap=20).simulate(4, 4)
    after = burgers.fit(exact, {}, try_out=False)
    inside = burgers.fit(exact, terms={}, force_inside=True)
    assert (inside.noise_std < 1e-9 * after.noise_std).all()
    paired = inside.simulate(1, 4, initial=exact.u[:, 0], force=exact.force[:, :50])
    np.testing.assert_allclose(paired.u, exact.u[:, :51], atol=1e-10)


def test_selection_finds_the_terms_that_made_the_data(data):
    candidates = [{"v": 1}, 2]
    chosen = burgers.select(data[:16], data[16:], candidates, terms=MINE, measures=["spectrum"])
    assert chosen.model.lags == planted().lags
    sparse = burgers.sparse_regression(data, 4, terms=MINE).bic()
    assert sparse.coefficients["smagorinsky"].all() and not sparse.coefficients["v"][:, 3].any()


def test_a_richer_noise_goes_with_own_terms(data):
    found = burgers.fit(data[:8], 2, terms=MINE, moving_average=1, noise="correlated")
    assert (abs(found.moving_average) < 5 * found.standard_errors["g"]).all()
    np.testing.assert_allclose(found.noise_std, 0.01, rtol=0.03)


def test_a_saved_model_holds_its_terms_as_text_and_makes_the_same_runs(model, tmp_path):
    path = tmp_path / "mine.json"
    model.save(path)
    assert '"smagorinsky": "dx(abs(dx(u(1))) * dx(u(1)))"' in path.read_text()
    np.testing.assert_array_equal(burgers.load(path).simulate(1, 2).u, model.simulate(1, 2).u)
    path.write_text(path.read_text().replace("u(j)", "open(j)"))
    with pytest.raises(ValueError, match=r"mine\.json does not hold a valid model.*open"):
        burgers.load(path)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "ascii"])
def test_a_model_prints_as_its_equation(model, encoding, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr("sys.stdout", console)
    weights = {"w": np.ones((K, 1))}
    print(model, burgers.NARModel(weights, np.ones(K), DELTA, VISCOSITY, "printed"), flush=True)
    text = console.buffer.getvalue().decode(encoding)
    assert "u(0) = u(1) + " in text and "smagorinsky = dx(abs(dx(u(1))) * dx(u(1)))" in text
    assert "is broken by w;" in text and "\\" not in text
    assert r"\sum_{j=1}^{2} c^{\text{v}}_j\,[u^{n-j}]" in model._repr_html_()
    one_lag = burgers.NARModel({"v": np.ones((K, 1))}, np.ones(K), DELTA, VISCOSITY)._repr_html_()
    assert r"c^{\text{v}}\,[u^{n-1}]" in one_lag and r"\sum" not in one_lag


def test_a_term_that_breaks_the_mirror_symmetry_gets_a_warning(data):
    with pytest.warns(SymmetryWarning, match="broken by w;"):
        burgers.fit(data[:2], terms={"w": FORMS["printed"]["w"]}, try_out=False)
    with warnings.catch_warnings(action="error", category=SymmetryWarning):
        burgers.fit(data[:2], terms=FORMS["derived"], try_out=False)
        burgers.fit(data[:2], terms=MINE, try_out=False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"terms": [u(1)]}, "terms"),
        ({"terms": {"eddy viscosity": u(1)}}, "cannot name a term"),
        ({"terms": {"v": 3}}, r"terms\['v'\]"),
        ({"terms": {"v": "1"}}, "a steady force is"),
        ({"terms": {"v": "high(u(1)**2)"}}, "none of the modes"),
        ({"terms": {"v": r(0) * u(1)}}, "needs the step that it helps to make"),
        ({"terms": {"v": u(1)}, "form": "extended"}, "does not go with terms"),
        ({"terms": {"v": u(1)}, "lags": {"w": 1}}, "a term in lags"),
        ({"terms": {"v": u(1)}, "lags": {"v": 2}}, r"lags\['v'\]=2"),
        ({"force_inside": "yes"}, "force_inside"),
    ],
)
def test_fit_refuses_bad_terms(data, arguments, words):
    with pytest.raises(ValueError, match=words):
        burgers.fit(data, **arguments)


def as_function(model):
    """Return `model`, with its sum over the terms done in Python."""
    weights = np.hstack([*model.coefficients.values()])
    return burgers.FunctionModel(
        lambda inputs: np.einsum("rik,ki->rk", inputs, weights),
        model.noise_std,
        DELTA,
        VISCOSITY,
        inputs=[u(1), u(2), MINE["smagorinsky"], *STEADY.values()],
        forcing=model.forcing,
        states=model.states,
    )


def test_a_function_runs_forecasts_and_filters_as_the_same_compiled_closure(model, data):
    past = data[:2].window(0, 5)
    seen = data[:1].window(0, 21).coarsen(2, every=5)

    def results(each):
        filtered = burgers.assimilate(each, seen, 0.05, 12, spin_up=1)
        assert filtered.squared_error(seen)[0, -1].mean() < 0.05**2 * 4
        return each.simulate(12, 5, gap=3).u, burgers.forecast(each, past, 0.2, 3).u, filtered.u

    for compiled, called in zip(results(model), results(as_function(model)), strict=True):
        np.testing.assert_allclose(called, compiled, rtol=0, atol=1e-8)


def test_a_function_gets_what_evaluate_gives_and_makes_the_target(data):
    closure = burgers.FunctionModel(
        lambda inputs: -np.tanh(inputs[:, 0].real), np.zeros(K), DELTA, VISCOSITY, inputs=[R(1)]
    )
    runs = closure.simulate(0.1, 2, initial=data.u[:2, 0])
    expected = -np.tanh(evaluate(R(1), runs).real)
    np.testing.assert_allclose(evaluate(r(0), runs) / DELTA, expected, atol=1e-12)


def test_a_function_that_fails_is_told_how(model, tmp_path):
    closure = as_function(model)
    with pytest.raises(ValueError, match=r"expected \(runs, K\) = \(2, 3\)"):
        replace(closure, function=lambda inputs: inputs).simulate(1, 2)
    runs = replace(closure, function=lambda inputs: 1e3 * inputs[:, 0]).simulate(1, 2)
    assert not runs.survived.any()
    with pytest.raises(ValueError, match="cannot be saved"):
        closure.save(tmp_path / "model.json")
    with pytest.raises(ValueError, match="expected fixed lags"):
        replace(closure, inputs=[u(j)])
