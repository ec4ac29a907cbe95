from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import burgers
from burgers import figures, studies
from burgers.terms import evaluate, middle
from burgers_book.studies.closures import network, rivals
from burgers_book.studies.closures.flux import energy_flux
from burgers_book.studies.closures.response import Pushes
from burgers_book.studies.closures.targets import mean_over, over_fits

SETTINGS = studies.Settings("smoke", sigmas=[1.0], modes=[8], gaps=[80])
ERRORS = ["spectrum", "acf", "ks", "flux", "response"]


@pytest.fixture(scope="module")
def league():
    return studies.League(SETTINGS)


@pytest.fixture(scope="module")
def table(league):
    return league.table(mine=burgers.fit(league.training, form="extended"))


@pytest.fixture(scope="module")
def chaos():
    return burgers.kuramoto_sivashinsky().simulate(500, 8, gap=5, keep=5, spin_up=100, seed=0)


def without_force(runs):
    return replace(runs, force=None, forcing=None)


def test_a_readers_closure_is_treated_as_the_same_rival_is(table):
    for mine, rival in ("mine", "extended"), ("mine, calibrated", "extended, calibrated"):
        np.testing.assert_allclose(table.loc[mine, ERRORS], table.loc[rival, ERRORS])


def test_the_score_the_table_and_the_study_agree(league, table):
    score = league.score(league.models["Smagorinsky"])
    study = studies.league_table(SETTINGS).squeeze().sel(model="Smagorinsky")
    for name in ERRORS:
        assert score[name] == pytest.approx(table.loc["Smagorinsky", name])
        assert score[name] == pytest.approx(study[name].item())
    assert score.cost > 0


def test_the_table_is_ranked_with_blow_ups_last(table):
    assert table.over_target.fillna(np.inf).is_monotonic_increasing
    assert (table.over_target.isna() == (table.survival < 1)).all()
    assert not table.within_chance[table.survival < 1].any()


def test_a_calibrated_rival_is_what_calibrate_gives(league):
    expected = burgers.calibrate(league.models["paper's"], league.training, seed=0, check=False)
    calibrated = league.models["paper's, calibrated"]
    np.testing.assert_array_equal(calibrated.mode_damping, expected.mode_damping)
    closures = {name.removesuffix(", calibrated") for name in league.models}
    uncalibrated = {name for name in closures if f"{name}, calibrated" not in league.models}
    assert uncalibrated == {"truncation", "nonlinear Galerkin", "coarse grid"}


def test_the_judges_runs_are_held_out_and_each_sample_is_another(league):
    samples = league.training, studies.League(SETTINGS, sample=1).training, league.held_out
    starts = np.concatenate([runs.u[:, 0, 0] for runs in samples])
    assert len(np.unique(starts)) == 24


def test_a_grid_is_driven_by_the_forced_modes_beyond_k_too():
    settings = replace(SETTINGS, modes=[2])
    score = studies.League(settings).score(settings.full_model().galerkin(31, gap=20))
    assert score.spectrum < 0.1 and score.response < 0.1


def test_every_calibrated_closure_beats_the_truncation(table):
    calibrated = table.spectrum[table.index.str.endswith("calibrated")]
    assert (calibrated < table.spectrum["truncation"] / 2).all()


def test_the_figure_has_a_row_for_each_closure_and_no_marker_on_another(table):
    panel = figures.league(table).axes[0]
    labels = [label.get_text() for label in panel.get_yticklabels()]
    assert sorted(labels) == sorted(table.index[~table.index.str.endswith("calibrated")])
    heights = np.concatenate([bars.lines[0].get_ydata() for bars in panel.containers[:2]])
    assert np.diff(np.sort(heights)).min() > 0.4
    (bar,) = (patch for patch in panel.containers[-1] if np.isfinite(patch.get_width()))
    assert bar.get_width() == pytest.approx(table.spectrum["chance"])
    assert labels[round(bar.get_center()[1])] == "chance"


def test_own_runs_are_judged_as_the_books_are(league, table):
    own = studies.League.of(league.training, league.held_out, network=False).table()
    shared = own.index.drop(["chance", "nonlinear Galerkin"])
    np.testing.assert_allclose(own.loc[shared, ERRORS[:4]], table.loc[shared, ERRORS[:4]])
    assert not {"response", "cost"} & set(own.columns)


def test_runs_without_their_force_are_replayed_by_the_noise_alone(league):
    full = SETTINGS.full_model()
    own = studies.League.of(without_force(league.training), league.held_out, full=full)
    model = burgers.fit(own.training, force_inside=True)
    unpaired = own.score(model)
    paired = league.score(league.models["paper's, force inside"])
    assert unpaired.spectrum_limit > paired.spectrum_limit
    assert np.isfinite(unpaired.response)
    assert set(rivals.without_closure(own.training, full)) == {"truncation"}


def test_on_short_chaotic_runs_the_true_equation_is_within_chance_and_the_truncation_is_not(chaos):
    own = studies.League.of(chaos[:4], chaos[4:], max_lag=10)
    truth = own.score(burgers.kuramoto_sivashinsky(dt=0.1))
    assert truth.over_target > 1  # By sampling noise alone.
    assert truth.within_chance
    plain, slaved = map(own.score, rivals.without_closure(own.training, None).values())
    assert not plain.within_chance
    assert slaved.spectrum < plain.spectrum / 2


def test_the_row_for_chance_has_the_noise_limits_of_the_best_closure(league, table):
    guests = table.index.str.startswith("mine")
    others = ["chance", "truncation", "nonlinear Galerkin", "coarse grid"]
    best = league.score(league.models[table[~guests].drop(others).index[0]])
    for name in "spectrum", "acf", "ks":
        assert table.loc["chance", name] == pytest.approx(best[f"{name}_limit"].item())


def test_nonlinear_galerkin_stays_out_where_it_would_slave_a_mode_that_grows(chaos):
    assert set(rivals.without_closure(chaos.coarsen(2), None)) == {"truncation"}


def test_the_solver_itself_has_no_error_in_a_league_of_its_damped_flow():
    full = burgers.FullModel(viscosity=0.5, modes=16, dt=0.02, damping={0: 0.5})
    runs = full.simulate(4, 8, spin_up=4, seed=0)
    score = studies.League.of(runs[:4].coarsen(4), runs[4:], full=full, max_lag=1).score(full)
    assert max(score[name] for name in ERRORS) < 1e-9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a, b: (a.u, b), "training"),
        (lambda a, b: (a, a), "held_out repeats states of training"),
        (lambda a, b: (a, b.coarsen(4)), r"pass training\.coarsen\(4\)"),
        (lambda a, b: (a, b.coarsen(every=3)), r"training\.delta=0\.08"),
        (lambda a, b: (a, b.window(0, 9)), "held_out has runs of 2 steps"),
        (lambda a, b: (a, replace(b, viscosity=0.05)), "held_out has viscosity=0.05"),
        (lambda a, b: (a, replace(b, length=3.0)), "held_out has a domain of length 3"),
        (lambda a, b: (a, replace(b, forcing=burgers.Forcing([2] * 4, 0.001))), "one force"),
        (
            lambda a, b: (a, replace(b, u=b.u * np.exp(-b.times)[:, None])),
            "held_out is not in a steady",
        ),
        (lambda a, b: (a, replace(b, lengths=[200] + 7 * [401])), r"window\(0, 200\)"),
        (lambda a, b: (replace(a, viscosity=None), b), "viscosity=None"),
    ],
)
def test_runs_that_do_not_suit_a_league_are_refused(league, change, message):
    with pytest.raises(ValueError, match=message):
        studies.League.of(*change(league.training, league.held_out))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma": 0.2}, "one force"),
        ({"viscosity": 0.03}, "one equation"),
        ({"length": 3}, "domain"),
    ],
)
def test_a_solver_of_another_flow_is_refused_even_if_the_runs_state_no_law(league, change, message):
    training, held_out = (
        replace(runs, forcing=None) for runs in (league.training, league.held_out)
    )
    with pytest.raises(ValueError, match=f"full .*{message}"):
        studies.League.of(training, held_out, full=replace(SETTINGS.full_model(), **change))


def test_a_model_that_cannot_repeat_the_runs_is_refused(league):
    full = SETTINGS.full_model()
    with pytest.raises(ValueError, match=r"model\.step=0\.03"):
        league.score(full.galerkin(8, gap=30))
    with pytest.raises(ValueError, match="mine has K = 4 modes, and this league judges K = 8"):
        league.table(mine=full.galerkin(4, gap=80))
    with pytest.raises(ValueError, match="'extended' is the name of a rival"):
        league.table(extended=full.galerkin(8, gap=80))


def test_a_score_that_is_not_like_the_rivals_comes_with_a_warning(league):
    model = league.models["paper's"]
    with pytest.warns(burgers.DataWarning, match="cannot take the force of the held-out runs"):
        league.score(replace(model, forcing=None))
    with pytest.warns(burgers.DataWarning, match="its rivals have K = 2"):
        studies.League(SETTINGS, modes=2).score(model)
    with pytest.warns(burgers.DataWarning, match="cheat was fitted on the held-out runs"):
        league.table(cheat=burgers.fit(league.held_out.coarsen(every=4)))


def test_a_warning_names_its_entrant(league):
    with pytest.warns(burgers.ResolutionWarning, match="^crude: "):
        league.table(crude=burgers.FullModel(modes=16, dt=0.02))


def test_the_flux_of_one_triad_is_what_the_equation_gives():
    """With û₁ = a and û₂ = ib, mode 2 changes at the rate −ia², and gains −2a²b of mean(u²)/2."""
    np.testing.assert_allclose(energy_flux(np.array([3, 2j]), 2 * np.pi), [-36, 0], atol=1e-12)


def test_a_calm_flow_answers_a_push_with_one_over_its_rate_of_decay():
    full = burgers.FullModel(viscosity=1.0, sigma=0.01, modes=16, dt=0.05)
    pushes = Pushes.of(full, full.simulate(5, keep=3, spin_up=10), duration=50, seed=0)
    np.testing.assert_allclose(pushes.responses(full).truth, [1, 1 / 4, 1 / 9], rtol=1e-3)


def test_the_extended_closure_answers_a_push_in_modes_that_were_never_forced():
    stored = studies.stored(studies.push_response)
    assert (stored.response.sel(recipe="extended") < 0.35).all()
    mended = stored.sel(modes=8, recipe="weak force")
    assert (mended.response < stored.response_target).all()


@pytest.mark.parametrize("name", ["Smagorinsky", "dynamic Smagorinsky", "t-model"])
def test_a_classical_term_never_adds_energy(league, name):
    term = evaluate(rivals.classical_terms(league.training)[name], league.training)
    gain = (term * evaluate(middle, league.training).conj()).real.sum(axis=-1)
    assert np.nanmax(gain) < 1e-12 and np.nanmin(gain) < 0


def test_the_network_respects_a_shift_by_its_grid(league):
    closure = league.models["neural network"].function
    given = league.training.u[:, 10:15]
    shift = np.exp(2j * np.pi * np.arange(1, 9) / 17)
    np.testing.assert_allclose(closure(given * shift), closure(given) * shift, atol=1e-3)


def test_the_network_is_validated_on_steps_that_it_does_not_learn_from(league):
    learning, validation = network._split(league.training)
    assert len(validation) == 8 * 20
    assert not np.intersect1d(learning[:, 0, 0], validation[:, 0, 0]).size


def test_the_scatter_between_fits_joins_the_standard_error():
    mean = over_fits([xr.Dataset({"flux": value, "flux_se": 4.0}) for value in (7, 10, 13)])
    assert (mean.flux, mean.flux_se) == (10, 5)


def test_the_mean_of_independent_rounds_has_the_error_of_a_mean():
    rounds = xr.Dataset({"peak": ("round", [1.0, 5.0]), "peak_se": ("round", [9.0, 9.0])})
    mean = mean_over(rounds, "round")
    assert (mean.peak, mean.peak_se) == pytest.approx((3, 2))


def test_ctrl_c_while_the_network_trains_stops_the_work_and_caches_nothing(league, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("sklearn.neural_network.MLPRegressor._backprop", interrupt)
    for _ in range(2):  # A cached network would come back without any training.
        with pytest.raises(KeyboardInterrupt):
            studies.League.of(league.training[:4], league.held_out).table()
