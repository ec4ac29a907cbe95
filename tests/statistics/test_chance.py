"""The verdict of a comparison. `python -m benchmarks.false_alarms` measures it on real flows."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import burgers
from burgers.statistics import chance

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MEASURES = "spectrum", "ks", "acf"


def differing(comparison):
    return [name for name in MEASURES if comparison.p_value[name] <= 0.05]


@pytest.mark.parametrize("ratio", [0.5, 2.0, 3.0])
def test_the_mean_of_one_number_gets_students_test(ratio):
    deviations = np.random.default_rng(0).normal(size=(8, 1, 1))
    scale = np.linalg.norm(deviations)
    noise = chance.Noise([deviations], chance.euclidean_norm)
    p_value, limit = chance.verdict(np.array([ratio * scale]), noise)
    exact = 2 * stats.t.sf(ratio, 7)
    assert p_value == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 3000))
    assert limit == pytest.approx(scale * stats.t.isf(0.025, 7), rel=0.12)


@pytest.mark.parametrize(("runs", "paired"), [(4, False), (1, False), (4, True)])
def test_a_perfect_model_seldom_raises_an_alarm(ou, runs, paired):
    trials, states = 60, 1600 // runs
    shape = {"std": (1, 0.1, 0.01), "rate": (2, 3, 5)}
    truths = ou(trials * runs, states, **shape, seed=3)
    others = ou(trials * runs, states, **shape, seed=4)
    if paired:
        others = replace(others, u=0.96 * truths.u + 0.28 * others.u)
    alarms = []
    for first in range(0, len(truths), runs):
        rows = slice(first, first + runs)
        alarms.append(burgers.compare(others[rows], truths[rows], paired, max_lag=1).differs)
    assert sum(alarms) <= stats.binom.isf(0.001, trials, 0.05)


def test_measures_share_the_level():
    noise = chance.Noise([np.random.default_rng(0).normal(size=(30, 1, 1))], chance.euclidean_norm)
    scale = np.linalg.norm(noise.sources)
    alone, shared = (chance.verdict(np.array([2 * scale]), noise, count) for count in (1, 3))
    assert shared.p_value == pytest.approx(3 * alone.p_value)
    assert shared.limit == pytest.approx(scale * stats.t.isf(0.025 / 3, 29), rel=0.08)


def test_one_brief_run_gets_no_verdict_and_many_do(ou):
    runs, truth = ou(64, 20, std=(2, 0.01), seed=1), ou(64, 20)
    for n in range(20):
        comparison = burgers.compare(runs[n], truth[n], max_lag=0, check=False)
        assert str(comparison).endswith("too short to judge.")
        assert not comparison.differs
    assert burgers.compare(runs, truth, max_lag=0).differs


def test_a_blow_up_is_a_difference_and_one_in_the_truth_forbids_a_verdict(ou, blown):
    data = ou(16, 400)
    lost = blown(data, [3], 50)
    comparison = burgers.compare(lost, data, check=False)
    assert comparison.differs
    assert str(comparison).splitlines()[-1].startswith("The runs differ from the truth: 1 of 16")
    with pytest.raises(ValueError, match=r"1 of the 16 runs of truth blew up.*check=False"):
        burgers.compare(data, lost)
    assert "no verdict" in str(burgers.compare(data, lost, check=False)).splitlines()[-1]


@pytest.mark.parametrize(
    ("fault", "measures", "words"),
    [
        ({}, [], None),
        ({"rate": (2.0, 2.5)}, ["acf"], "ACF"),
        ({"std": (1.0, 0.012)}, ["spectrum", "ks", "acf"], "spectrum, densities and ACF"),
    ],
)
def test_the_last_line_names_what_differs(ou, fault, measures, words):
    comparison = burgers.compare(ou(16, 2000, **fault, seed=1), ou(16, 2000))
    assert differing(comparison) == measures
    table, _, sentence = str(comparison).rpartition("\n")
    if words:
        assert sentence == f"The runs differ beyond sampling noise in the {words}."
    else:
        assert sentence == "These data cannot tell the runs from the truth."
    assert table.splitlines()[2].count("*") == len(measures)


def test_an_error_passes_its_noise_limit_exactly_if_its_p_value_is_small(ou):
    truth, runs = ou(4, 1000), ou(6, 1500, seed=1)
    verdicts = set()
    for factor in np.linspace(1, 1.25, 12):
        comparison = burgers.compare(replace(runs, u=factor * runs.u), truth, max_lag=1)
        for name in MEASURES:
            is_beyond = (getattr(comparison, name).value > comparison.noise_limit[name]).any()
            assert is_beyond == (name in differing(comparison))
            verdicts.add((name, is_beyond))
    assert len(verdicts) == 6


def test_the_noise_limit_falls_as_the_root_of_the_data(ou):
    def limits(states):
        comparison = burgers.compare(ou(32, states, seed=1), ou(32, states), max_lag=1)
        return np.array(list(comparison.noise_limit.values()))

    np.testing.assert_allclose(limits(500) / limits(8000), 4, rtol=0.4)


@pytest.mark.parametrize("factor", [0, 1e-3, 1e3])
def test_a_model_that_is_far_off_does_not_hide_in_its_own_noise(ou, factor):
    runs = ou(4, 1000, seed=1)
    comparison = burgers.compare(replace(runs, u=factor * runs.u), ou(4, 1000))
    assert max(comparison.p_value.values()) == 0.001
    assert comparison.noise_limit["spectrum"].max() < 0.6


@pytest.mark.parametrize("paired", [False, True])
def test_data_do_not_differ_from_themselves(ou, paired):
    data = ou(3, 500)
    assert burgers.compare(data, data, paired).p_value == {"spectrum": 1, "ks": 1, "acf": 1}


def test_what_was_not_measured_gets_no_p_value(ou, blown):
    data = ou(8, 200)
    assert np.isnan(burgers.compare(data, data, max_lag=0).p_value["acf"])
    one_state = data[0].window(0, 1)
    too_few = burgers.compare(one_state, data, max_lag=0)
    assert np.isnan(list(too_few.p_value.values())).all()
    assert "too short to judge" in str(too_few)
    none_left = burgers.compare(blown(data, slice(None), 50), data, check=False)
    assert np.isnan([*none_left.p_value.values(), *none_left.ks.value]).all()
    assert "8 of 8 blew up" in str(none_left)


def test_an_empty_mode_takes_no_part(ou):
    truth, runs = ou(8, 1000, std=(1, 0)), ou(8, 1000, std=(1.5, 0), seed=1)
    comparison = burgers.compare(runs, truth)
    assert differing(comparison) == list(MEASURES)
    assert np.isnan(comparison.noise_limit["ks"]).tolist() == [False, True]


def test_the_tests_are_run_only_on_demand_and_give_the_same_answer_each_time(ou, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(chance, "_imitated_ratios", lambda _: pytest.fail("a test was run"))
        comparison = burgers.compare(ou(4, 500, seed=1), ou(4, 500))
    assert pickle.loads(pickle.dumps(comparison)).p_value == comparison.p_value
