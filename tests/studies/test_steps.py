"""The studies of sections 4.3 to 4.5, and the verdicts on them."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.stats import binomtest

import burgers
from burgers import figures, spectral, studies
from burgers_book.studies.claims.rules import CLAIMS
from burgers_book.studies.steps.acf_norms import other_acf_errors
from burgers_book.studies.steps.conjecture import _judged
from burgers_book.studies.steps.least_error import least_error
from burgers_book.studies.steps.readings import READINGS
from burgers_book.studies.steps.survival import fates, largest_gap

SETTINGS = studies.Settings("smoke", [1.0], [8])


@pytest.fixture(scope="module")
def errors():
    return studies.step_errors(SETTINGS)


@pytest.fixture(scope="module")
def limits():
    return studies.stability_limits(SETTINGS)


@pytest.fixture(scope="module")
def data():
    return burgers.FullModel().simulate(20, 8, gap=10, keep=8, spin_up=5, seed=0)


def test_errors_are_those_of_the_experiment(errors):
    experiment = SETTINGS.experiment(1.0)
    (model,) = experiment.fit([studies.Candidate(8, 30, form="printed")])
    in_study = errors.sel(model="printed", gap=30).squeeze()
    expected = experiment.score(model)
    for name in "spectrum_bias", "ks", "acf", "acf_se":
        np.testing.assert_allclose(in_study[name], expected[name], rtol=1e-5)
    np.testing.assert_allclose(in_study.worst, expected.spectrum.max(), rtol=1e-5)
    np.testing.assert_allclose(in_study.acf_squared, expected.acf**2, rtol=1e-5)


def test_a_long_step_leaves_half_a_step_of_the_force_in_the_last_forced_mode(errors):
    fourth = errors.sel(sigma=1.0, modes=8, k=4, model="derived").spectrum_bias
    energy = burgers.energy_spectrum(SETTINGS.experiment(1.0).summary()).value[3]
    assert 0.5 < (fourth.sel(gap=80) - fourth.sel(gap=5)) / (0.075 / (4 * energy)) < 2


def test_the_first_value_of_each_acf_is_half_the_energy_and_densities_are_normalised():
    curves = studies.marginal_statistics(SETTINGS).sel(sigma=1.0, modes=8)
    mass = (curves.density * curves.position.diff("point").mean("point")).sum("point")
    np.testing.assert_allclose(mass, 1, atol=1e-3)
    first = curves.isel(lag=0)
    assert (abs(first.acf - first.energy / 2) < 4 * first.acf_se).all()


def test_the_normalised_acf_error_ignores_the_size_of_the_modes(data):
    doubled = burgers.summarize(replace(data, u=2 * data.u))
    norms = other_acf_errors(doubled, burgers.summarize(data))
    np.testing.assert_allclose(norms.acf_squared, 9)
    np.testing.assert_allclose(norms.acf_normalised, 0, atol=1e-12)


def test_the_least_error_goes_to_the_good_model_and_never_to_one_that_blows_up():
    experiment = SETTINGS.experiment(1.0)
    (good,) = experiment.fit([studies.Candidate(8, 20)])
    noisy, wild = (replace(good, noise_std=good.noise_std + std) for std in (0.05, 1e4))
    by_gap = dict(enumerate(map(experiment.summary, [noisy, good, wild])))
    least = least_error(by_gap, experiment.summary())
    assert least.chance_least.values.tolist() == [0, 1, 0]
    assert least.worst.isnull().values.tolist() == [False, False, True]


@pytest.mark.parametrize("alive", [0, 1, 40, 64])
def test_survival_has_the_exact_binomial_interval(alive):
    rates = fates(np.r_[np.full(alive, np.inf), np.full(64 - alive, 7.0)])
    interval = binomtest(alive, 64).proportion_ci()
    np.testing.assert_allclose([rates.survival_low, rates.survival_high], interval, atol=1e-9)
    np.testing.assert_equal(rates.median_time.item(), 7.0 if alive < 64 else np.nan)


def test_a_limit_ends_at_the_first_unstable_gap():
    holds = xr.DataArray([[1, 1, 0, 1], [0, 1, 1, 1]], {"gap": [5, 10, 20, 40]}, ["case", "gap"])
    assert largest_gap(holds == 1).values.tolist() == [10, 0]


def test_galerkin_blows_up_near_a_cfl_number_of_one_and_coarse_grids_miss_its_peaks(limits):
    galerkin = limits.sel(sigma=1.0, modes=8, model="galerkin")
    assert galerkin.survival.sel(gap=50) == 1 and galerkin.survival.sel(gap=320) == 0
    cfl = galerkin.cfl.sel(gap=50)
    assert 0.5 < cfl.sel(grid="fine") * 80 / 50 < 1.5
    assert (cfl.drop_sel(grid="fine") < cfl.sel(grid="fine")).all()
    matching = galerkin.matching_gap * galerkin.cfl.sel(gap=10) / 10
    np.testing.assert_allclose(matching, galerkin.full_cfl.item())


def test_another_spacing_moves_the_predicted_gap():
    coordinates = {"modes": [2], "gap": [5, 20, 40]}
    chance = xr.DataArray([[0.0, 1.0, 0.0]], coordinates, ["modes", "gap"])
    given = {"chance_least": chance, "chance_least_mean": chance, "worst": 1 - chance}
    judged = _judged(xr.Dataset(given | {"matching_gap": 36.0}), 128).sel(modes=2)
    assert judged.chance_near.values.tolist() == [0, 1, 1, 0]  # at Gaps 36, 24, 24 and 0.56
    assert judged.best_gap_low == judged.best_gap == judged.best_gap_high == 20


def test_literal_signs_equal_the_regression_as_it_is_printed(data):
    before = data.u[:, :-1]
    delta = data.delta
    slope = spectral.galerkin_slope(before, data.viscosity, delta)
    extended = spectral.extended_modes(before, data.viscosity, delta)
    columns = np.stack([before, slope, -spectral.high_mode_sum(extended, extended)], axis=-1)
    target = np.diff(data.u, axis=1) / delta + slope + spectral.resize(data.force, 8)
    design = columns[:, :, 2].reshape(-1, 3)
    y = target[:, :, 2].ravel()
    expected = np.linalg.solve((design.conj().T @ design).real, (design.conj().T @ y).real)
    for name, sign in ("literal signs", 1), ("literal likelihood", -1):
        coefficients = READINGS[name].fit(data, form="printed").coefficients
        np.testing.assert_allclose(
            [coefficients[term][2, 0] for term in "vRw"], sign * expected, 1e-6
        )


def test_a_sampled_force_leaves_its_departure_from_the_mean_in_the_noise(data):
    model = READINGS["force sampled"].fit(data, form="derived")
    expected = data.delta * data.forcing.amplitude * np.sqrt(1 - 1 / 10)
    np.testing.assert_allclose(model.noise_std[:4], expected, rtol=4 / np.sqrt(4 * model.samples))


def test_readings_report_in_the_units_of_the_truth():
    readings = studies.other_readings(studies.Settings("smoke", [0.2], [2])).sel(gap=80)
    energy = 1 + readings.spectrum_bias.sel(model="derived")
    usual = energy.sel(reading="as in this book")
    assert (abs(energy.sel(reading="modes ÷ 2N") / usual - 1) < 0.1).all()
    assert (energy.sel(reading="doubled noise") != usual).all()


@pytest.mark.parametrize(
    ("last_stable", "verdicts"),
    [(10, ["reproduced", "reproduced"]), (160, ["not reproduced", "not reproduced"])],
)
def test_verdicts_on_stability_follow_the_survival_rates(last_stable, verdicts):
    gaps = [10, 20, 40, 80, 160, 320]
    gap = xr.DataArray(gaps, {"gap": gaps})
    limit = xr.DataArray([last_stable] * 2 + [80], {"model": ["derived", "printed", "galerkin"]})
    alive = 1.0 * (gap <= limit)
    rates = {"survival": alive, "survival_low": 0.9 * alive, "survival_high": 0.1 + 0.9 * alive}
    limits = xr.Dataset(rates | {"limit": limit, "runs": 64})
    limits = limits.expand_dims(sigma=[1.0, 0.2], modes=[8, 2])
    assert [CLAIMS[name].judge(lambda _: limits).verdict() for name in ("C13", "C24")] == verdicts


def test_figures_mark_unstable_gaps(errors, limits):
    lost = errors.assign(survival=errors.survival.where(errors.gap < 80, 0))
    for axes in figures.error_by_gap(lost, "ks").axes:
        crosses = next(line for line in axes.lines if line.get_marker() == "x")
        assert crosses.get_xdata().tolist() == [80, 160]
    assert "80, 160" in figures.spectrum_by_gap(lost).axes[0].texts[0].get_text()
    stars = [line for line in figures.cfl_numbers(limits).axes[0].lines if line.get_marker() == "*"]
    assert [star.get_xdata()[0] for star in stars] == limits.limit.values.ravel()[:2].tolist()
