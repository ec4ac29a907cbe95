from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.statistics.replay import (
    calls_for_replay,
    replay_error,
    truncated_runs,
    unforced_replay,
)

MODEL = burgers.FullModel()


def bare(runs):
    """The states alone, as another solver's file gives them."""
    return burgers.Trajectories(runs.u, runs.delta, viscosity=runs.viscosity)


@pytest.mark.parametrize(("viscosity", "duration"), [(0, 0.5), (0.001, 1), (0.1, 20)])
def test_unforced_runs_are_replayed_however_little_they_decay(viscosity, duration):
    runs = burgers.FullModel(viscosity, 0).simulate(duration, gap=50, keep=8, initial=[0.4j])
    assert calls_for_replay(runs, MODEL)
    assert calls_for_replay(bare(runs), MODEL)


@pytest.mark.parametrize(("sigma", "gap"), [(1, 1), (1, 20), (0.2, 5), (0.2, 80)])
def test_short_forced_runs_are_not_replayed_even_without_a_record_of_the_force(sigma, gap):
    runs = burgers.FullModel(0.05, sigma, 64).simulate(gap / 50, 8, gap=gap, keep=8, spin_up=10)
    assert not calls_for_replay(runs, MODEL)
    assert not any(calls_for_replay(bare(runs[run]), MODEL) for run in range(8))


def test_long_chaotic_runs_are_judged_by_their_statistics_and_brief_ones_by_replay():
    full = burgers.kuramoto_sivashinsky(21.55, dt=0.05)
    runs = full.simulate(400, 4, gap=4, keep=5, spin_up=100)
    assert not calls_for_replay(runs, full)
    assert calls_for_replay(runs.window(0, 10), full)


def test_a_model_replays_its_own_runs_of_any_lengths():
    model = burgers.FullModel(0.1, 0, 16, dt=0.01).galerkin(8)
    runs = model.simulate(1, initial=[[0.5j, 0], [0.3, 0.2]])
    ragged = replace(bare(runs), u=[runs.u[0], runs.u[1, :40]], lengths=None)
    assert replay_error(*unforced_replay(model, ragged)).value == pytest.approx(np.zeros(9))
    wrong = replace(model, full=replace(model.full, viscosity=0.2))
    assert replay_error(*unforced_replay(wrong, ragged)).value.min() > 0.01
    with pytest.raises(ValueError, match="must be a multiple of theirs"):
        unforced_replay(model, ragged.coarsen(every=2))


def test_a_forced_model_replays_a_decay_without_its_force():
    full = burgers.FullModel(0.1, 0, 16, dt=0.01)
    decay = bare(full.galerkin(8).simulate(1, initial=[0.5j]))
    runs, truth = unforced_replay(replace(full, sigma=1).galerkin(8), decay)
    np.testing.assert_array_equal(runs.u, truth.u)


def test_the_rival_of_a_replay_has_the_models_equation():
    full = burgers.FullModel(0.05, 0, 32, dt=0.005, damping={0: 0.2, 4: 2e-4}, length=5)
    model = full.galerkin(8)
    truth = model.simulate(1, gap=4, initial=[0.5j, 0.2])
    assert replay_error(truncated_runs(model, truth), truth).value.max() < 1e-3
