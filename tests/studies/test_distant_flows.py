import numpy as np

import burgers
from burgers import studies
from burgers_book.studies.closures.distant_flows import SUBEL, subel_runs
from burgers_book.studies.closures.judge import Judge


def test_a_replay_by_the_truths_own_model_has_no_error():
    truncation = burgers.FullModel(sigma=0.2).galerkin(8, 20)
    errors = Judge(truncation.simulate(8, 8), modes=8, seed=0).errors(truncation)
    assert errors.survival == 1 and max(errors.spectrum, errors.acf, errors.ks) < 1e-12


def test_a_replay_counts_a_model_that_blows_up_as_lost():
    full = burgers.FullModel()
    judge = Judge(full.galerkin(8, 20).simulate(64, 8, gap=4), modes=8, seed=0)
    errors = judge.errors(full.galerkin(8, 800))
    assert errors.survival == 0 and np.isnan(errors.spectrum)


def test_subels_force_has_their_variance_in_their_units():
    """Their wave α·A/√(kδ)·cos(…), with A² = 2e-4 and δ = 0.2, has the mean square A²/(2kδ)."""
    data = subel_runs(20, 0, np.random.default_rng(0))
    squares = 2 * abs(data.force.reshape(-1, 3)) ** 2
    error = squares.std(axis=0) / np.sqrt(len(squares))
    assert (abs(squares.mean(axis=0) - 2e-4 / (0.4 * np.arange(1, 4))) < 4 * error).all()
    assert (data.modes, data.delta, 2 * SUBEL.modes) == (63, 0.2, 1024)
    assert data.length == 100


def test_the_extended_closure_beats_the_papers_in_each_distant_flow():
    errors = studies.distant_flows(studies.Settings("smoke")).spectrum
    assert (errors.sel(form="extended") < errors.sel(form="derived")).all()
