"""What expressions mean, and which are refused."""

import re
from pathlib import Path

import numpy as np
import pytest

import burgers
from burgers.language.expressions import parity
from burgers.spectral import slaved_advection
from burgers.terms import dx, evaluate, parse, slaved, u
from tests.terms.test_compiled import random_modes, random_terms

X = np.linspace(0, 2 * np.pi, 64, endpoint=False)
COS, SIN = np.cos(X), np.sin(X)


def modes_of(values):
    return np.fft.rfft(values, norm="forward")[1:3]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("dx(u(1))", -2 * np.sin(2 * X)),
        ("dx(u(1), 3)", 8 * np.sin(2 * X)),
        ("dx(u(1), n=4) + dx(u(2), 0)", 16 * np.cos(2 * X) + COS),
        ("slaved(u(1)**2) * u(1)", 0.25 * np.cos(2 * X) / (0.5 * 4**2)),
        ("integral(u(2) + 5)", SIN),
        ("u(1) * u(2)", COS / 2),
        ("u(1)**3", 0.75 * np.cos(2 * X)),  # Through the mean of u² and its mode 4, beyond K.
        ("low(u(1)**2) * u(1)", 0.5 * np.cos(2 * X)),
        ("high(u(1)**2) * u(1)", 0.25 * np.cos(2 * X)),
        ("u(2) / rms(dx(u(1)))", COS / np.sqrt(2)),
        ("mean(u(1)**2) * u(2)", COS / 2),
        ("decay(u(1), 3)", np.exp(-0.5 * 4 * 0.3) * np.cos(2 * X)),
        ("below(u(2), u(2))", np.cos(2 * X) / 2),
        ("above(u(1), u(2)) + 3 * above(u(2), u(1))", COS / 2),
        ("abs(u(2))", abs(COS)),
        ("abs(u(2) - 2)", -COS),
        ("sines", 2 * SIN + 2 * np.sin(2 * X)),
    ],
)
def test_an_expression_has_its_value_on_two_cosines(text, values):
    states = [modes_of(COS), modes_of(np.cos(2 * X)), [0, 0]]
    found = evaluate(text, burgers.Trajectories(np.array(states), 0.1, viscosity=0.5))
    grid_error = 2e-3 if text == "abs(u(2))" else 1e-14
    np.testing.assert_allclose(found[0, 1], modes_of(values), rtol=0, atol=grid_error)
    assert np.isnan(found[0, 0]).all() == ("u(2)" in text)


def test_the_parity_of_random_terms_is_what_a_mirror_shows():
    u, force = random_modes(1, 5, 3) / 4, random_modes(1, 4, 2, seed=1)
    data = burgers.Trajectories(u, 0.05, force, 0.02)
    mirrored = burgers.Trajectories(-u.conj(), 0.05, -force.conj(), 0.02)
    terms = [term for term in random_terms(seed=5, count=60).values() if parity(term)]
    assert {parity(term) for term in terms} == {-1, 1}
    for term in terms:
        expected = parity(term) * evaluate(term, data).conj()
        np.testing.assert_allclose(evaluate(term, mirrored), expected, atol=1e-9, err_msg=str(term))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("print('hello')", "a function='print'"),
        ("u(1).operands", "expected numbers, fields, functions"),
        ("[u(1)]", "expected numbers, fields, functions"),
        ("u(1) ^ 2", r"\+ - \* / \*\*"),
        ("dx(u)", "u needs an argument"),
        ("dx(u(1)", "not an expression"),
        ("dx(u(1), u(1))", "not an expression"),
        ("dx(u(1), 1.5)", "the order of dx=1.5"),
        ("dx(u(1), -1)", "the order of dx=-1"),
        ("dx(u(1), j)", "the order of dx='j'"),
        ("slaved(u(1))", "no modes beyond K"),
        ("u(0)", "the lag of u=0"),
        ("u(1.5)", "the lag of u=1.5"),
        ("u(j + 1)", "j stands alone"),
        ("u(1) / u(2)", "divides by a field"),
        ("u(1) / 0", "or by zero"),
        ("1e999 * u(1)", "finite real"),
        ("u(1) ** 9", "the power=9"),
        ("(u(1) ** 3) ** 3", "beyond the mode 8K"),
        ("dx(" * 50 + "u(1)" + ")" * 50, "50 operations"),
        ("-" * 1990 + "u(1)", "50 operations"),
        ("u(1) + " * 300 + "1", "2000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_text_that_is_no_expression_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        parse(text)


def test_the_linear_term_with_its_damping_gives_decay_and_the_slope():
    data = burgers.Trajectories(np.array([[0, 1j]] * 2), 0.1, viscosity=-1, damping={0: 3, 4: 0.5})
    left = np.exp(-0.1 * (3 - 2**2 + 0.5 * 2**4))
    np.testing.assert_allclose(evaluate("decay(u(1), 2)", data)[0, 0], [0, 1j * left**2])
    slope = evaluate("R(1)", data)[0, 0]
    np.testing.assert_allclose(slope, [0, 1j * (left - 1) / 0.1], atol=1e-14)


def test_slaved_modes_are_those_of_the_nonlinear_galerkin_method():
    data = burgers.Trajectories(random_modes(1, 2, 4), 0.1, viscosity=-1, damping={4: 0.1})
    hidden = slaved(-dx(u(1) ** 2) / 2)
    slope = evaluate(-dx((u(1) + hidden) ** 2) / 2, data)
    np.testing.assert_allclose(slope, slaved_advection(data.u[:, :1], -1, damping={4: 0.1}))


@pytest.mark.parametrize(("viscosity", "damping"), [(0, None), (-1, {4: 0.1})])
def test_a_mode_that_does_not_decay_is_not_slaved(viscosity, damping):
    data = burgers.Trajectories(random_modes(1, 9, 2), 0.1, viscosity=viscosity, damping=damping)
    with pytest.raises(ValueError, match=r"mode 3 does not decay.*slaved\(u\(1\) \* u\(1\)\)"):
        evaluate(u(1) * slaved(u(1) ** 2), data)


def test_a_first_derivative_keeps_the_text_that_every_release_reads():
    assert str(dx(dx(u(1), 1))) == "dx(dx(u(1)))"
    assert str(dx(u(1), 2)) == "dx(u(1), 2)"
    assert dx(u(1), 2)._repr_latex_() == r"$\partial_x^{2}(u^{n-1})$"


def test_the_manual_has_every_name():
    page = (Path(__file__).parents[2] / "book/manual/terms.md").read_text(encoding="utf-8")
    missing = [name for name in burgers.terms.__all__ if not re.search(rf"`{name}\b", page)]
    assert missing == ["Expression", "parse"]  # The API reference describes these.


def test_what_is_too_large_to_be_loaded_cannot_be_built():
    term = u(1)
    with pytest.raises(ValueError, match="too large"):
        for _ in range(40):
            term = term + term
