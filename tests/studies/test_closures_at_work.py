"""The studies of forecasts, filters, shocks and memory, and their figures."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.animation import Animation

import burgers
from burgers import figures, studies
from burgers.terms import u
from burgers_book.studies.applications import filter_runs
from burgers_book.studies.applications.filtering import scalar_filter
from burgers_book.studies.applications.forecast_models import TESTING, TUNING, true_runs
from burgers_book.studies.common.error_bars import ratio

SETTINGS = studies.Settings("smoke", sigmas=[1.0], modes=[8])
CLOSURES = ["derived 20", "derived 80", "extended 80"]


def test_a_ratio_leaves_out_the_noise_that_its_two_parts_share():
    below = np.random.default_rng(0).uniform(1, 9, 20)
    estimate = ratio(4 * below, below, 0.5)
    assert (estimate.value, estimate.standard_error) == pytest.approx((2, 0), abs=1e-12)
    assert ratio(below, np.ones(20)).standard_error == pytest.approx(below.std(ddof=1) / 20**0.5)


def test_tests_share_neither_start_nor_force_with_tuning_or_training():
    experiment = SETTINGS.experiment(1.0)
    test, tuning = (true_runs(experiment, aim, 4, 0.05, 5) for aim in (TESTING, TUNING))
    for other in tuning, experiment.training(8, 0.05).collect():
        assert not np.isin(test.u[:, 0], other.u[:, 0]).any()
        assert not np.isin(test.force, other.force).any()


def test_knowing_the_force_and_having_a_closure_both_improve_a_forecast():
    skill = studies.forecast_skill(SETTINGS)
    error = skill.error.squeeze().mean("lead")
    known, unknown = (error.sel(force=force, model=CLOSURES) for force in ("known", "unknown"))
    assert (known < unknown / 2).all()
    assert (known < error.sel(force="known", model="galerkin 20") / 2).all()
    assert (skill.excess.sel(model="truth 1", force="unknown") == 1).all()
    assert skill.spread.sel(model="galerkin 20", force="known").max() < 1e-12
    lines = figures.forecast_errors(skill, "known").axes[0].lines
    drawn = {line.get_label(): line.get_ydata() for line in lines}
    wanted = skill.error.sel(model="extended 80", force="known").squeeze()
    np.testing.assert_array_equal(drawn["NAR, extended, Gap 80"], wanted)


def test_the_filters_are_scored_against_that_of_the_full_model():
    filters = studies.filtering(SETTINGS)
    at = filters.squeeze()
    np.testing.assert_allclose(at.excess, at.error / at.error.sel(model="truth 1"))
    np.testing.assert_allclose(at.ranks.sum("rank"), 1)
    assert (at.error.sel(model=CLOSURES) < at.unfiltered.sel(model=CLOSURES)).all()
    for draw in figures.filter_cost, figures.rank_histograms:
        assert len(draw(filters).legends[0].texts) == at.sizes["model"]


def test_a_timed_filter_runs_on_the_thread_whose_clock_is_read(monkeypatch):
    monkeypatch.setenv("BURGERS_THREADS", "4")
    threads = set()

    def closure(inputs):
        threads.add(threading.get_ident())
        return -inputs[:, 0]

    model = burgers.FunctionModel(
        closure, noise_std=np.full(2, 0.1), delta=0.08, viscosity=0.02, inputs=[u(1)]
    )
    task = filter_runs.Task(SETTINGS.experiment(1.0), 2, 2)
    filter_runs.filter_scores(task, (model,), 32, TUNING, filter_runs.Tuning())
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize("best", [(1.0, 0.0), (1.4, 0.0), (1.0, 0.6)])
def test_the_search_finds_the_best_inflation_from_tuning_runs_alone(monkeypatch, best):
    def scores(task, fits, members, purpose, choice):
        assert purpose == TUNING
        crps = np.nan if choice[0] > 1.5 else np.abs(np.subtract(choice, best)).sum()
        return filter_runs.FilterScores(
            None, None, np.full((1, task.modes), crps), None, 0.0, choice
        )

    monkeypatch.setattr(filter_runs, "filter_scores", scores)
    monkeypatch.setitem(filter_runs.SIZES, "smoke", filter_runs.SIZES["paper"])
    experiment = SETTINGS.experiment(1.0)
    assert filter_runs.tuned(filter_runs.Task(experiment, 8, 8), (experiment.full,), 10) == best


@pytest.mark.parametrize("rho", [0.0, 0.8, -0.5])
def test_the_scalar_filter_gives_the_conditional_mean_of_an_autoregression(rho):
    seen = np.random.default_rng(0).normal(size=(1, 6, 2)).view(complex)
    covariance = 3 * rho ** abs(np.subtract.outer(range(6), range(6)))
    exact = covariance[-1] @ np.linalg.solve(covariance + 2 * 0.7**2 * np.eye(6), seen[0])
    means = scalar_filter(seen, 0.7, np.array([3.0]), np.array([rho]))
    np.testing.assert_allclose(means[0, -1], exact)


def test_the_baselines_see_the_filters_observations_and_know_nothing_of_hidden_modes():
    baselines = studies.filter_baselines(SETTINGS).squeeze()
    filters = studies.filtering(SETTINGS)
    same = {"model": "galerkin 20"}
    assert baselines.error.sel(same | {"observed": "all"}) == filters.error.sel(same).item()
    assert baselines.hidden.sel(observed="all").isnull().all()
    assert (baselines.excess.sel(model="AR(1)") == 1).all()
    task = filter_runs.Task(SETTINGS.experiment(1.0), 8, 4)
    truth, seen = task.data(TESTING)
    zero = np.sqrt(np.mean((abs(truth.u[:, 2:]) ** 2 / task.energy)[..., 4:]))
    np.testing.assert_allclose(
        baselines.hidden.sel(observed="half", model=["shrinkage", "AR(1)"]), zero
    )
    assert seen.shape[-1] == 4


def test_each_estimator_recovers_more_of_the_field_than_the_one_before():
    recovery = studies.shock_recovery(SETTINGS)
    observed = recovery.sel(source="observed").squeeze()
    assert observed.remaining.sel(estimator="truncation") == pytest.approx(1)
    assert (observed.remaining.diff("estimator") < 0).all()
    assert observed.near.sel(estimator="synchronized") > 0.9
    assert (recovery.error.sel(source="derived") > observed.error).all()
    np.testing.assert_allclose(observed.settling.sel(time=0, estimator="synchronized"), 1)
    assert len(figures.recovery_by_modes(recovery).axes) == 2


def test_a_coloured_force_lengthens_the_memory_and_lags_cut_the_one_step_error():
    memory = studies.force_memory(SETTINGS)
    white, coloured = (memory.squeeze().sel(tau=tau) for tau in (0, 0.4))
    assert coloured.length - white.length > 3 * np.hypot(coloured.length_se, white.length_se)
    assert coloured.one_step.sel(lags=2) < white.one_step.sel(lags=2) < 1
    # Two routes to nearly the same model: one more lag, or the step of the least age.
    assert 1 - white.one_step.sel(lags=2) == pytest.approx(white.gain[0].item(), abs=0.05)
    assert len(figures.lag_benefits(memory, 1.0).axes) == 3


def test_the_gain_from_memory_falls_as_the_step_grows():
    found = studies.memory_by_step(replace(SETTINGS, modes=[2], gaps=[5, 40]))
    assert found.peak.sel(gap=5) - found.peak.sel(gap=40) > 3 * found.peak_se.sel(gap=40)
    assert (found.acf.sel(lags=1) > 0).all()


def test_the_animation_moves_each_field(tmp_path):
    truth = burgers.FullModel().simulate(0.1, gap=50)
    film = figures.rebuilt_fields(truth, {"truncation": truth.coarsen(1)})
    assert isinstance(film, Animation)
    film.save(tmp_path / "film.gif", writer="pillow", dpi=20)
    for line, shown in zip(film._fig.axes[0].lines, (truth, truth.coarsen(1)), strict=True):
        np.testing.assert_array_equal(line.get_ydata(), shown.field(512)[0, -1])
