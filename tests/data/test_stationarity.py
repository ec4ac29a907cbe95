import numpy as np
import pytest
from scipy.signal import lfilter

from burgers.data.stationarity import decays, drift


def wandering(runs, states, memory, seed=0):
    """The energy of two modes that forget their past in so many steps."""
    kicks = np.random.default_rng(seed).normal(size=(runs, 4, states + 8 * memory))
    return (lfilter([1], [1, -np.exp(-1 / memory)], kicks)[..., -states:] ** 2).sum(axis=1)


@pytest.mark.parametrize(("states", "memory"), [(12, 2), (30, 50), (64, 50), (200, 50), (1000, 20)])
def test_a_steady_energy_is_left_in_peace_however_short_the_run(states, memory):
    alarms = [drift([energy]) for energy in wandering(300, states, memory)]
    assert sum(map(bool, alarms)) <= 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: 1 + 30 * np.exp(-t / 30), "at the start"),
        (lambda t: 1 + 2 * (t > 1000), "1/2"),
        (lambda t: 1 + 4 * (t > 1750), "last 1/8"),
    ],
)
def test_a_spin_up_and_a_jump_are_noticed(change, words):
    assert words in drift(list(wandering(1, 2000, 5) * change(np.arange(2000)))).sign


def test_runs_of_any_size_and_length_decay_together():
    runs = [
        size * np.exp(-np.arange(states) / 40) for size, states in [(1, 50), (90, 20), (2, 9000)]
    ]
    assert decays(runs)
    assert drift(runs).kind == "decay"
    assert not decays([run[::-1] for run in runs])
    assert drift([np.ones(100)]) is None
