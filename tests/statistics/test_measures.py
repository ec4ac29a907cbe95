import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import burgers

STD, RATE = np.array([1.0, 0.01]), np.array([2.0, 5.0])


def scores(estimate, exact):
    return (estimate.value - exact) / estimate.standard_error


def test_spectrum_is_the_mean_energy_with_the_error_across_trajectories(ou):
    data = ou(12, 300)
    by_run = (abs(data.u) ** 2).mean(axis=1)
    spectrum = burgers.energy_spectrum(data)
    assert_allclose(spectrum.value, by_run.mean(axis=0), rtol=1e-12)
    assert_allclose(spectrum.standard_error, stats.sem(by_run), rtol=1e-10)


def test_statistics_of_an_ornstein_uhlenbeck_process_are_the_known_ones(ou):
    summary = burgers.summarize(ou(32, 20_000))
    assert abs(scores(burgers.energy_spectrum(summary), 2 * STD**2)).max() < 4
    acf = burgers.autocorrelation(summary)
    assert_allclose(acf.lags, 0.05 * np.arange(61))
    assert abs(scores(acf, STD**2 * np.exp(-RATE * acf.lags[:, None]))).max() < 4.5
    density = burgers.marginal_density(summary)
    exact = np.diff(stats.norm.cdf(density.edges / STD), axis=0) / np.diff(density.edges, axis=0)
    assert abs(scores(density, exact)).max() < 4.5
    assert 0.75 < scores(density, exact).std() < 1.3


@pytest.mark.parametrize(("runs", "states"), [(1, 8000), (3, 2500), (8, 1000), (40, 200)])
def test_standard_errors_match_the_scatter_between_repeats(ou, runs, states):
    modes = 200  # Independent modes are the repeats.
    data = ou(runs, states, std=np.ones(modes), rate=np.full(modes, 2.0), seed=runs)
    summary = burgers.summarize(data, max_lag=0.5)
    acf, density = burgers.autocorrelation(summary), burgers.marginal_density(summary, edges=[0, 1])
    for estimate, exact in [
        (burgers.energy_spectrum(summary), 2),
        (acf, np.exp(-2 * acf.lags[:, None])),
        (density, stats.norm.cdf(1) - 0.5),
    ]:
        ratio = np.mean((estimate.value - exact) ** 2) / np.mean(estimate.standard_error**2)
        assert abs(ratio - 1) < 4 * np.sqrt(2 / modes)


@pytest.mark.parametrize("lengths", [[70_000], [900, 5, 333], [50, 61, 62, 1, 700] * 2])
def test_autocorrelation_is_the_mean_product_within_trajectories(ou, lengths):
    runs = [run[:n] + 3 for run, n in zip(ou(len(lengths), max(lengths)).u, lengths, strict=True)]
    direct = [
        np.concatenate([x.real[lag:] * x.real[: max(len(x) - lag, 0)] for x in runs]).mean(axis=0)
        for lag in range(61)
    ]
    acf = burgers.autocorrelation(burgers.Trajectories(runs, 0.05))
    assert_allclose(acf.value, direct, rtol=1e-10)


@pytest.mark.parametrize("lags", [1, 2, 3, 4, 63, 64, 65])
def test_autocorrelation_is_exact_for_any_number_of_lags(ou, lags):
    data = ou(8, 600, std=np.ones(300), rate=np.ones(300))
    x = data.u.real
    acf = burgers.autocorrelation(data, max_lag=lags * data.delta)
    assert_allclose(acf.value[-1], (x[:, lags:] * x[:, :-lags]).mean(axis=(0, 1)), atol=1e-12)


def test_short_data_gives_the_lags_it_has(ou):
    acf = burgers.autocorrelation(ou(8, 20))
    assert len(acf.lags) == len(acf.value) == 20
    assert np.isfinite(acf.standard_error).all()


@pytest.mark.parametrize("scale", [1e-12, 1.0, 3e7])
def test_density_is_numpys_histogram_at_any_scale(scale):
    x = scale * np.random.default_rng(1).gamma(4, size=(8, 40_000, 1)) - 2 * scale
    density = burgers.marginal_density(burgers.Trajectories(x, 1.0), points=50)
    edges = density.edges[:, 0]
    assert_allclose(np.diff(edges), np.ptp(edges) / 50)
    counts, _ = np.histogram(x, edges)
    assert 0.9998 <= counts.sum() / x.size < 1
    found = density.value[:, 0] * np.diff(edges) * x.size
    assert (abs(found - counts) <= 2 * np.sqrt(counts) + 2).all()


def test_density_takes_the_grid_of_another_and_is_zero_beyond_the_data(ou):
    wide = burgers.marginal_density(ou(8, 500, std=(10, 1)))
    narrow = burgers.marginal_density(ou(8, 500), edges=wide.edges)
    assert_allclose(narrow.points, wide.points)
    assert_allclose((narrow.value * np.diff(narrow.edges, axis=0)).sum(axis=0), 1)
    assert not narrow.value[[0, -1]].any()


def test_a_mode_that_is_zero_leaves_the_others_alone(ou):
    density = burgers.marginal_density(ou(8, 500, std=(1, 0)))
    assert np.isfinite(density.value).all()
    assert_allclose(density.value[:, 0], burgers.marginal_density(ou(8, 500)).value[:, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": 0}, "points=0"),
        ({"edges": [1.0]}, r"edges has shape \(1,\)"),
        ({"edges": [0, 2, 1]}, "does not rise"),
        ({"edges": [0, np.inf]}, "does not rise"),
        ({"edges": "wide"}, "not an array of real numbers"),
        ({"edges": [[0, 0, 0], [1, 1, 1]]}, r"expected \(points \+ 1, 2\)"),
    ],
)
def test_density_refuses_a_bad_grid(ou, arguments, message):
    with pytest.raises(ValueError, match=message):
        burgers.marginal_density(ou(1, 10), **arguments)
