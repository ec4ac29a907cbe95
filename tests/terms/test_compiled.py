"""Random expressions, compiled, against their meaning in NumPy."""

import contextlib
import operator
import random

import numba
import numpy as np
import pytest

import burgers
from burgers.kernels import compiler, nar, workspace
from burgers.kernels.arrays import from_lanes
from burgers.kernels.compiler import vector_width
from burgers.kernels.values import trace
from burgers.kernels.workspace import Workspace
from burgers.spectral import extended_modes, high_mode_sum
from burgers.terms import (
    FORMS,
    R,
    above,
    across,
    below,
    cosines,
    decay,
    dx,
    end,
    evaluate,
    f,
    high,
    integral,
    j,
    low,
    mean,
    middle,
    parse,
    r,
    rms,
    sines,
    slaved,
    u,
)

VISCOSITY, DELTA = 0.02, 0.05
LEAVES = u(1), u(2), u(j), u(j), R(1), R(j), f(0), f(j), r(1), r(j), middle, end, cosines, sines
OPERATIONS = (
    lambda a, b: a + b,
    lambda a, b: a - 0.3 * b,
    lambda a, b: a * b,
    lambda a, b: (a + 0.7) * b,
    lambda a, b: a**2,
    lambda a, b: a / (1 + rms(b)),
    lambda a, b: a * mean(b * b),
    lambda a, b: abs(a) * b,
    lambda a, b: high(a * b) * a,
    lambda a, b: low(a * b),
    lambda a, b: dx(a),
    lambda a, b: dx(a, 3) * b,
    lambda a, b: slaved(a * b) * a,
    lambda a, b: -integral(a),
    lambda a, b: decay(a, j),
    lambda a, b: decay(a, 3),
    below,
    above,
    across,
)


def random_expression(chance, depth):
    if not depth:
        return chance.choice(LEAVES)
    operands = random_expression(chance, depth - 1), random_expression(chance, depth // 3)
    return chance.choice(OPERATIONS)(*chance.sample(operands, 2))


def random_terms(seed, count):
    chance, terms = random.Random(seed), {}
    while len(terms) < count:
        with contextlib.suppress(ValueError):  # It has too many modes, or none up to K.
            term = random_expression(chance, chance.randint(1, 3))
            burgers.NARModel({}, [1], DELTA, VISCOSITY, terms={"trial": term})
            terms[f"term_{len(terms)}"] = term
    return terms


def random_modes(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0]


def columns(model):
    return [(model.terms[name], n + 1) for name, count in model.lags.items() for n in range(count)]


def check(modes, terms, force_inside, viscosity=VISCOSITY, **equation):
    """Hold the design of a fit, and then the steps of a run, against `evaluate`."""
    past = burgers.Trajectories(
        random_modes(2, 8, modes) / np.arange(2, modes + 2) / 2,
        DELTA,
        random_modes(2, 7, min(modes, 2), seed=1),
        viscosity,
        **equation,
    )
    sizes = {name: np.nanmax(abs(evaluate(term, past))) + 1e-3 for name, term in terms.items()}
    weights = {
        name: random_modes(modes, 3 if "j" in str(term) else 1, seed=rank) / sizes[name] / 10
        for rank, (name, term) in enumerate(terms.items())
    }
    model = burgers.NARModel(
        weights,
        np.zeros(modes),
        DELTA,
        viscosity,
        **equation,
        terms=terms,
        force_inside=force_inside,
        forcing=burgers.Forcing((1.0,) * min(modes, 2), DELTA),
    )

    def stated(data):
        wanted = [*columns(model), (r(0) / DELTA, 1)]
        values = [evaluate(term, data, lag=n, force_inside=force_inside) for term, n in wanted]
        return np.stack(values, axis=2)[:, model.memory - 1 :]  # (runs, steps, columns, K)

    design = from_lanes(model.regressors(vector_width()).read(past.u, past.force))
    found, expected = design.transpose(0, 3, 2, 1)[:2, model.memory - 1 :], stated(past)
    for rank, column in enumerate([*columns(model), "target"]):
        rounding = 1e-10 * (1 + abs(expected[:, :, rank]).max())
        assert abs(found - expected)[:, :, rank].max() < rounding, column

    runs = model.simulate(3 * DELTA, 2, initial=past)
    whole = (np.hstack([past.u, runs.u[:, 1:]]), DELTA, np.hstack([past.force, runs.force]))
    values = stated(burgers.Trajectories(*whole, viscosity, **equation))[:, -3:]
    closure = np.einsum("rnik,ki->rnk", values[:, :, :-1], np.hstack([*weights.values()]))
    assert abs(closure - values[:, :, -1]).max() < 1e-10 * abs(closure).max()


@pytest.mark.parametrize(("modes", "force_inside"), [(1, False), (3, True), (16, False)])
def test_random_terms_are_fitted_and_run_as_numpy_states_them(modes, force_inside):
    coupled = {"coupled": dx(below(r(0), middle)), "squared": below(r(0), r(0)) / 2}
    check(modes, random_terms(seed=modes, count=8) | coupled, force_inside)


def test_terms_feel_growing_modes_and_the_length_of_the_domain():
    terms = {
        "slaved": dx(u(1) * slaved(dx(u(j) ** 2))),
        "far": slaved(u(1) ** 3) * dx(u(1) ** 2, 2),
        "hyperviscosity": dx(u(1), 4),
        "decayed": decay(R(1), 2),
        "integrated": u(1) * integral(middle),
    }
    check(3, terms, force_inside=True, viscosity=-0.2, damping={0: 0.1, 3.5: 0.05}, length=5)


def test_constants_and_empty_fields_may_stand_wherever_a_field_may():
    constants = [rms(u(1)), parse("-2"), high(u(1)), dx(rms(end)), mean(u(j) ** 2)]
    functions = [dx, integral, low, high, mean, rms, abs, lambda a: decay(a, 2)]
    others = [*constants, u(1)]
    parts = [function(a) for function in functions for a in constants]
    for function in below, above, across, operator.mul, operator.sub:
        parts += [function(a, b) for a in constants for b in others]
        parts += [function(u(1), b) for b in constants]
    eighths = [parts[first::8] for first in range(8)]
    check(1, {f"t{n}": u(1) * sum(some, parse("1")) for n, some in enumerate(eighths)}, False)


def test_a_pairing_of_constants_is_zero():
    data = burgers.Trajectories(random_modes(1, 3, 8), DELTA, viscosity=VISCOSITY)
    values = evaluate("u(1) * (1 + across(rms(u(1)), 2))", data)
    np.testing.assert_allclose(values, data.u[:, :-1])


def test_a_long_product_of_a_few_modes_makes_little_code(monkeypatch):
    sizes = []
    leave = Workspace.__exit__

    def measured(space, *details):
        sizes.append(sum(len(block.instructions) for block in trace.builder.function.blocks))
        leave(space, *details)

    def uncached(entry, signature, **_):
        return numba.njit(signature)(entry)

    monkeypatch.setattr(Workspace, "__exit__", measured)
    monkeypatch.setattr(compiler, "compiled", uncached)
    # Fewer modes under a smaller budget take the same paths as eight do, and compile sooner.
    assert workspace._MOST_WRITTEN_OUT < 45_000
    monkeypatch.setattr(workspace, "_MOST_WRITTEN_OUT", 3000)
    term = u(j) ** 4 * dx(u(1)) ** 3 * R(1)
    data = burgers.Trajectories(random_modes(1, 4, 3) / 4, DELTA, viscosity=VISCOSITY)
    model = burgers.NARModel({"a": np.ones((3, 2))}, [1] * 3, DELTA, VISCOSITY, terms={"a": term})
    design = from_lanes(model.regressors(vector_width()).read(data.u, None))
    expected = evaluate(term, data, lag=2)[0, -1]
    np.testing.assert_allclose(design[0, :, 1, -1], expected, rtol=1e-10)
    assert len(sizes) == 1 and sizes[0] < 12_000  # Written out, it would be over 19,000.


def test_every_random_expression_is_read_back_from_its_text():
    for term in random_terms(seed=0, count=200).values():
        assert parse(str(term)) == term


def test_lags_steps_coefficients_and_the_papers_two_forms_share_their_kernels():
    def use(form, lags, delta, coefficient):
        weights = {"w": np.full((2, lags), coefficient), "f": np.zeros((2, lags - 1))}
        model = burgers.NARModel(weights, [0.1, 0.1], delta, VISCOSITY, form)
        burgers.fit(model.simulate(20 * delta, 2), lags, form, check=False)
        return len(nar.simulate.compiled), len(nar.regress.compiled)

    assert use("derived", 1, 0.01, 0.1) == use("printed", 4, 0.02, 0.3j)


def test_terms_that_differ_in_their_numbers_share_a_kernel():
    data = burgers.Trajectories(random_modes(1, 2, 2), DELTA, viscosity=VISCOSITY)
    kernels = set()
    for a, b in (0.5, 3), (7, -0.25), (-1, 1):
        term = (u(1) + a * dx(end)) / (b + 2 * rms(u(1)))
        model = burgers.NARModel({"a": [[1], [1]]}, [1, 1], DELTA, VISCOSITY, terms={"a": term})
        design = from_lanes(model.regressors(vector_width()).read(data.u, None))
        np.testing.assert_allclose(design[0, :, 0, 0], evaluate(term, data)[0, 0])
        kernels.add(len(nar.regress.compiled))
    assert len(kernels) == 1


@pytest.mark.parametrize("form", ["derived", "printed"])
def test_the_high_mode_term_is_the_papers_sum(form):
    data = burgers.Trajectories(random_modes(1, 5, 6), DELTA, viscosity=VISCOSITY)
    found = evaluate(FORMS[form]["w"], data, lag=3)[0, 3]
    sums = high_mode_sum(*(extended_modes(data.u[0, 4 - n], VISCOSITY, n * DELTA) for n in (1, 3)))
    np.testing.assert_allclose(found, sums * (-0.5j * np.arange(1, 7) if form == "derived" else -1))
