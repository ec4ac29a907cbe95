from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.statistics import require_steady
from burgers.statistics.steadiness import Course, unsteadiness


@pytest.mark.parametrize(("states", "memory"), [(12, 2), (30, 50), (200, 50), (500, 10)])
def test_steady_runs_are_left_in_peace_however_short(ou, states, memory):
    runs = ou(300, states, delta=1, std=(1, 1), rate=(1 / memory, 1 / memory))
    assert sum(bool(unsteadiness([Course.of(u)])) for u in runs.u) <= 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: 1 + 30 * np.exp(-t / 30), "first 1/64"),
        (lambda t: 1 + 3 * (t > 1000), "1/2"),
        (lambda t: 1 + 4 * (t > 1750), "last 1/"),
        (lambda t: np.minimum(t / 400, 1) ** 4, "at the start"),
    ],
)
def test_a_spin_up_and_a_jump_are_refused_in_any_form(ou, change, words):
    data = ou(2, 2000, std=(1, 1), rate=(4, 4))
    data = replace(data, u=data.u * np.sqrt(change(np.arange(2000)))[:, None])
    for given in data, [data[0], data[1]], burgers.summarize(data):
        with pytest.raises(ValueError, match=f"mine is not in a steady state.*{words}"):
            require_steady("mine", given)


def test_runs_of_any_size_and_length_decay_together():
    shapes = [(1, 50), (90, 20), (2, 9000)]
    runs = [size * np.exp(-np.arange(states) / 80)[:, None] for size, states in shapes]
    with pytest.raises(ValueError, match="only falls"):
        require_steady("data", burgers.Trajectories(runs, 1.0))
    require_steady("data", burgers.Trajectories(np.ones((100, 1)), 1.0))


def test_one_chaotic_transient_cannot_judge_the_true_equation():
    full = burgers.kuramoto_sivashinsky(32 * np.pi, dt=0.1)
    transient = full.simulate(100, gap=4, keep=24, initial=[0.5j, 0.25j])
    steady = full.simulate(200, 2, gap=4, keep=24, spin_up=200)
    with pytest.raises(ValueError, match="truth is not in a steady state"):
        burgers.compare(steady, transient)
    with pytest.raises(ValueError, match="mirror symmetry"):
        burgers.compare(steady, transient.window(125))
    assert burgers.compare(transient, steady).spectrum.value.max() > 0.5
