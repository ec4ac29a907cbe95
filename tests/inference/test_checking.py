"""Data that cannot give a model are refused."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers import Trajectories, regression
from burgers.spectral import Etdrk4, advection, wavenumbers

FULL = burgers.FullModel(viscosity=0.1, modes=32, dt=0.005)


def blind(data):
    return replace(data, force=None, forcing=None)


def refusal(data):
    with pytest.raises(ValueError, match="check=False") as caught:
        regression(data)
    return str(caught.value)


def factor(term, data):
    return float(re.search(rf"{term}.*? with the factor (\S+),", refusal(data))[1])


@pytest.fixture(scope="module")
def data():
    return FULL.simulate(100, 4, gap=2, keep=8, spin_up=20)


@pytest.fixture(scope="module")
def chaotic():
    return burgers.kuramoto_sivashinsky(22, dt=0.05).simulate(400, 4, gap=4, keep=8, spin_up=100)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda d: replace(d, force=np.roll(d.force, -1, axis=1)), 0),
        (lambda d: replace(d.coarsen(every=4), force=d.force[:, ::4]), 0.25),
        (lambda d: replace(d, force=-d.force), -1),
        (lambda d: replace(d, force=d.force / 2), 2),
        (lambda d: replace(d, force=d.force[::-1]), 0),
    ],
)
def test_a_wrong_record_of_the_force_is_refused_with_its_factor(data, spoil, expected):
    assert factor("recorded force", spoil(data)) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("time", "size"), [(10, 1), (0.5, 1), (1, 64), (1, 2), (1, -1)])
def test_a_wrong_unit_is_refused_with_its_factor(data, time, size):
    wrong = Trajectories(size * data.u, time * data.delta, None, 0.1)
    assert factor("advection", wrong) == pytest.approx(1 / (time * size), rel=0.1)


def test_a_wrong_length_a_column_for_the_mean_and_a_mean_flow_are_refused(data):
    assert factor("advection", replace(data, length=8 * np.pi)) == pytest.approx(4, rel=0.1)
    from_zero = np.pad(data.u[..., :-1], [(0, 0), (0, 0), (1, 0)])
    assert "k = 0" in refusal(replace(blind(data), u=from_zero))
    moving = data.u * np.exp(-1j * np.outer(data.times, np.arange(1, 9)))
    assert factor("travel", replace(blind(data), u=moving)) == pytest.approx(1, rel=0.1)


def test_a_viscosity_of_the_wrong_sign_and_a_height_are_refused(chaotic):
    assert factor("damping", replace(chaotic, viscosity=1)) < 0
    height = replace(chaotic, u=chaotic.u / (1j * wavenumbers(8, 22)))
    assert factor("the term", height) == pytest.approx(1, rel=0.05)


def test_a_wrong_sign_shows_on_a_wide_domain_too():
    full = burgers.kuramoto_sivashinsky(32 * np.pi, dt=0.1)
    runs = full.simulate(400, 4, gap=4, keep=24, spin_up=100)
    assert factor("damping", replace(runs, viscosity=1)) < 0


def test_dispersion_is_refused(chaotic):
    scheme = Etdrk4.of(-1, 8, 0.2, damping={4: 1}, length=22)
    dispersion = 0.05j * wavenumbers(8, 22) ** 3
    states = [chaotic.u[:, 0]]
    for _ in range(2000):
        states.append(scheme.step(states[-1], 0, lambda u: advection(u, 22) + dispersion * u))
    assert "dispersion" in refusal(replace(chaotic, u=np.stack(states, axis=1)))


def test_growing_modes_that_are_left_out_are_named():
    runs = burgers.kuramoto_sivashinsky(32 * np.pi, dt=0.1).simulate(100, keep=8, spin_up=100)
    assert "modes 9 to 15 grow" in refusal(runs)


def test_runs_laid_end_to_end_are_refused_with_the_place(data):
    u = np.vstack([data.u[0, :9000], data.u[1]])
    joined = Trajectories(u, data.delta, np.vstack([data.force[0, :9000], data.force[1]]), 0.1)
    assert "run 0 jumps after its state 8999" in refusal(joined)
    rows = np.vstack([u[:20] for u in data.u[:, :10_000].reshape(-1, 100, 8)])
    assert "jumps" in refusal(Trajectories(rows, data.delta, None, 0.1))


def test_a_kick_that_is_on_record_is_no_seam(data):
    force = np.repeat(data.force[:, :1000], 2, axis=1) / 2
    force[:, 1000, 0] = 150
    assert regression(FULL.simulate(10, gap=2, keep=8, force=force)).samples > 0


def test_a_run_that_repeats_another_is_refused_wherever_it_stands(data):
    many = [data[0].window(100 * n, 100 * n + 101) for n in range(70)]
    regression(many)
    assert "repeat" in refusal([*many, many[3].window(0, 50)])


def test_a_few_states_are_refused(data):
    assert "5 steps" in refusal(data[0].window(0, 6))


def test_without_the_check_a_fit_goes_on(data):
    assert burgers.fit(replace(data, force=-data.force), check=False).samples > 0


@pytest.mark.parametrize("initial", [[0.5j], [0, 0.5j], [[1 - 0.5j, 0], [0.1, 0.2j]]])
def test_a_decay_passes_as_an_unforced_transient(initial):
    excerpts = regression(
        replace(FULL, sigma=0).stream(10, gap=4, keep=8, initial=initial)
    ).excerpts
    assert (excerpts.is_steady, excerpts.is_unforced) == (False, True)


def test_a_spin_up_passes_as_a_forced_transient():
    runs = replace(FULL, sigma=0.2).simulate(10, 8, gap=2, keep=8, initial=[2j])
    excerpts = regression(runs).excerpts
    assert (excerpts.is_steady, excerpts.is_unforced) == (False, False)


def test_a_steady_force_and_a_flow_that_stands_still_pass(data):
    pushed = FULL.simulate(100, gap=2, keep=8, force=np.repeat(data.force, 2, axis=1) / 2 - 1j)
    still = FULL.simulate(40, gap=2, keep=8, force=np.full((8000, 1), -0.5j))
    for runs in pushed.window(1000), still.window(3000):
        assert not regression(runs).excerpts.is_unforced
        regression(blind(runs))


def test_excerpts_stay_small_and_do_not_depend_on_chunks():
    stream = FULL.stream(100, 3, keep=8, spin_up=5)
    streamed, stored = (regression(runs).excerpts for runs in (stream, stream.collect()))
    assert streamed.fingerprint == stored.fingerprint
    np.testing.assert_array_equal(streamed.openings[2].u, stored.openings[2].u)
    np.testing.assert_array_equal(streamed.courses[2].energy, stored.courses[2].energy)
    many = sum([stored] * 500, stored)
    assert len(many.openings) == 8
    assert len(pickle.dumps(many)) < 6e6
