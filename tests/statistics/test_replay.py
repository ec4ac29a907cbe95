from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.statistics.replay import Replay, calls_for_replay, replay_error


def bare(runs):
    """The states alone, as another solver's file gives them."""
    return burgers.Trajectories(runs.u, runs.delta, viscosity=runs.viscosity)


@pytest.mark.parametrize(("viscosity", "duration"), [(0, 0.5), (0.001, 1), (0.1, 20)])
def test_unforced_runs_are_replayed_however_little_they_decay(viscosity, duration):
    runs = burgers.FullModel(viscosity, 0).simulate(duration, gap=50, keep=8, initial=[0.4j])
    assert calls_for_replay(runs)
    assert calls_for_replay(bare(runs))


@pytest.mark.parametrize(("sigma", "gap"), [(1, 1), (1, 20), (0.2, 5), (0.2, 80)])
def test_short_forced_runs_are_not_replayed_even_without_a_record_of_the_force(sigma, gap):
    runs = burgers.FullModel(0.05, sigma, 64).simulate(gap / 50, 8, gap=gap, keep=8, spin_up=10)
    assert not calls_for_replay(runs)
    assert not any(calls_for_replay(bare(runs[run])) for run in range(8))


def test_a_model_replays_its_own_runs_of_any_lengths_and_step():
    model = burgers.FullModel(0.1, 0, 16, dt=0.01).galerkin(8)
    runs = model.simulate(1, gap=2, initial=[[0.5j, 0], [0.3, 0.2]])
    ragged = replace(bare(runs), u=[runs.u[0], runs.u[1, :20]], lengths=None)
    replay = Replay.of(model, ragged)
    assert replay_error(replay.by(model), replay.truth).value == pytest.approx(np.zeros(9))
    wrong = replace(model, full=replace(model.full, viscosity=0.2))
    assert replay_error(replay.by(wrong), replay.truth).value.min() > 0.01
