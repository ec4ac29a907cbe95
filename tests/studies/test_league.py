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
from burgers_book.studies.closures.targets import over_fits

SETTINGS = studies.Settings("smoke", sigmas=[1.0], modes=[8], gaps=[80])
ERRORS = ["spectrum", "acf", "ks", "flux", "response"]


@pytest.fixture(scope="module")
def league():
    return studies.League(SETTINGS)


@pytest.fixture(scope="module")
def table(league):
    return league.table(mine=burgers.fit(league.training, form="extended"))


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


def test_a_calibrated_rival_is_what_calibrate_gives(league):
    expected = burgers.calibrate(league.models["paper's"], league.training)
    calibrated = league.models["paper's, calibrated"]
    np.testing.assert_array_equal(calibrated.mode_damping, expected.mode_damping)
    closures = {name.removesuffix(", calibrated") for name in league.models}
    uncalibrated = {name for name in closures if f"{name}, calibrated" not in league.models}
    assert uncalibrated == {"truncation", "coarse grid"}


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
    heights = np.concatenate([bars.lines[0].get_ydata() for bars in panel.containers])
    assert np.diff(np.sort(heights)).min() > 0.4


def test_own_runs_are_judged_as_the_books_are(league, table):
    own = studies.League.of(league.training, league.held_out, network=False).table()
    shared = own.index.drop("truncation")
    np.testing.assert_allclose(own.loc[shared, ERRORS[:4]], table.loc[shared, ERRORS[:4]])
    assert not {"response", "cost"} & set(own.columns)


def test_runs_without_their_force_are_repeated_by_the_noise_alone(league):
    own = studies.League.of(without_force(league.training), league.held_out)
    model = burgers.fit(own.training, force_inside=True)
    runs = model.simulate(8, initial=league.held_out.u[:, 0])
    expected = burgers.compare(runs, league.held_out).spectrum.value.max()
    assert own.score(model).spectrum == pytest.approx(expected)


def test_the_solver_itself_has_no_error_in_a_league_of_its_damped_flow():
    full = burgers.FullModel(viscosity=0.5, modes=16, dt=0.02, damping={0: 0.5})
    runs = full.simulate(2, 8, initial=[0.5])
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
        (lambda a, b: (a, replace(b, lengths=[200] + 7 * [401])), r"window\(0, 200\)"),
        (lambda a, b: (replace(a, viscosity=None), b), "viscosity=None"),
    ],
)
def test_runs_that_do_not_suit_a_league_are_refused(league, change, message):
    with pytest.raises(ValueError, match=message):
        studies.League.of(*change(league.training, league.held_out))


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


def test_the_flux_of_one_triad_is_what_the_equation_gives():
    """With û₁ = a and û₂ = ib, mode 2 changes at the rate −ia², and gains −2a²b of mean(u²)/2."""
    np.testing.assert_allclose(energy_flux(np.array([3, 2j])), [-36, 0], atol=1e-12)


def test_a_calm_flow_answers_a_push_with_one_over_its_rate_of_decay():
    full = burgers.FullModel(viscosity=1.0, sigma=0.01, modes=16, dt=0.05)
    pushes = Pushes.of(full, full.simulate(5, keep=3), duration=50, gap=1)
    np.testing.assert_allclose(pushes.responses(full).truth, [1, 1 / 4, 1 / 9], rtol=1e-3)


def test_both_recipes_mend_the_response_that_the_extended_closure_lacks():
    stored = studies.stored(studies.push_response).sel(modes=8)
    assert (stored.response.sel(recipe="extended") > stored.response_target).all()
    mended = stored.sel(recipe=["ridge", "weak force"])
    assert (mended.response < stored.response_target).all() and (mended.over_target < 1).all()


def test_the_ridge_raises_the_response_of_the_last_mode(league):
    plain = league.response(league.models["extended"]).ratio
    with_ridge = league.response(league.models["extended with a ridge"]).ratio
    assert abs(with_ridge[-1] - 1) < abs(plain[-1] - 1) / 2


@pytest.mark.parametrize("name", ["Smagorinsky", "dynamic Smagorinsky", "t-model"])
def test_a_classical_term_never_adds_energy(league, name):
    term = evaluate(rivals.classical_terms(8)[name], league.training)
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


def test_ctrl_c_while_the_network_trains_stops_the_work_and_caches_nothing(league, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("sklearn.neural_network.MLPRegressor._backprop", interrupt)
    for _ in range(2):  # A cached network would come back without any training.
        with pytest.raises(KeyboardInterrupt):
            studies.League.of(league.training[:4], league.held_out).table()
