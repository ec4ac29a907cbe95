from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import burgers
from burgers.statistics import was_fitted_on


def test_errors_between_two_processes_are_the_known_ones(ou):
    runs = ou(32, 20_000, std=(1.2, 0.008), rate=(1.0, 5.0), seed=1)
    errors = burgers.compare(runs, ou(32, 20_000))
    tau, x = np.linspace(0, 3, 61)[:, None], np.linspace(0, 3, 3001)[:, None]
    truth, ratio = np.exp(-tau * [2, 5]), np.array([1.2, 0.8])
    difference = ratio**2 * np.exp(-tau * [1, 5]) - truth
    acf = np.sqrt(
        integrate.trapezoid(difference**2, axis=0) / integrate.trapezoid(truth**2, axis=0)
    )
    ks = abs(stats.norm.cdf(x / ratio) - stats.norm.cdf(x)).max(axis=0)
    for found, exact in [
        (errors.spectrum_bias, [0.44, -0.36]),
        (errors.spectrum, [0.44, 0.36]),
        (errors.ks, ks),
        (errors.acf, acf),
    ]:
        assert (abs(found.value - exact) < 4 * found.standard_error).all()
        assert (found.standard_error < 0.1 * np.abs(exact)).all()


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1.1, 0), (1, 0.02), (1, 1.5), (1e-5, 0)])
def test_ks_distance_is_scipys(ou, factor, shift):
    truth, runs = ou(8, 12_500), ou(5, 20_000, seed=1)
    runs = replace(runs, u=factor * runs.u + shift * np.array([1, 0.01]))
    samples = (data.u.real.reshape(-1, 2) for data in (runs, truth))
    exact = stats.ks_2samp(*samples, method="asymp").statistic
    assert_allclose(burgers.compare(runs, truth).ks.value, exact, atol=1e-3)


def test_data_is_no_distance_from_itself(ou):
    data = ou(3, 500)
    errors = burgers.compare(data, burgers.summarize(data), paired=True)
    for estimate in errors.spectrum, errors.ks, errors.acf:
        assert_allclose([estimate.value, estimate.standard_error], 0, atol=1e-12)


@pytest.mark.parametrize("paired", [False, True])
def test_standard_errors_match_the_scatter_between_repeats(ou, paired):
    modes = 200  # Independent modes are the repeats.
    same = {"std": np.ones(modes), "rate": np.full(modes, 2.0)}
    truth, other = ou(16, 600, **same), ou(16, 600, **same, seed=1)
    u = 0.96 * truth.u + 0.28 * other.u if paired else other.u
    errors = burgers.compare(replace(truth, u=1.5 * u + 0.5), truth, paired, max_lag=1)
    for estimate in errors.spectrum, errors.acf:
        ratio = estimate.value.var() / np.mean(estimate.standard_error**2)
        assert abs(ratio - 1) < 4 * np.sqrt(2 / modes)
    # A maximum scatters a little less than the gap at one place does.
    assert 0.5 < errors.ks.value.var() / np.mean(errors.ks.standard_error**2) < 1.4


@pytest.mark.parametrize("count", [3, 8, 40])
def test_blow_up_does_not_bias_a_paired_comparison(ou, blown, count):
    truth = ou(count, 200)
    with pytest.warns(burgers.BlowUpWarning, match=f"1 of the {count} runs of runs"):
        errors = burgers.compare(blown(truth, [2], 150), truth, paired=True)
    assert (errors.paired, errors.blown_up, errors.truth_blown_up) == (True, 1, 0)
    assert_allclose([errors.spectrum.value, errors.ks.value, errors.acf.value], 0, atol=1e-12)
    assert f"1 of {count} blew up" in str(errors)


def test_survivors_are_compared_unpaired_when_no_batch_is_whole(ou, blown):
    truth = ou(64, 100)
    with pytest.warns(burgers.BlowUpWarning):
        errors = burgers.compare(blown(truth, slice(32), 50), truth, paired=True)
    assert not errors.paired
    unpaired = burgers.compare(truth[32:], truth)
    assert_allclose(errors.spectrum.standard_error, unpaired.spectrum.standard_error)


@pytest.mark.parametrize(("every", "max_lag"), [(2, 3), (16, 2.4), (60, 3)])
def test_other_steps_and_modes_are_compared_where_they_coincide(ou, every, max_lag):
    truth, runs = ou(8, 3000), ou(8, 3000, seed=1).coarsen(modes=1, every=every)
    runs = replace(runs, delta=runs.delta * (1 + 1e-11))
    ours = burgers.autocorrelation(runs).value[:, 0]
    theirs = burgers.autocorrelation(truth).value[::every, 0]
    distance = integrate.trapezoid((ours - theirs) ** 2)
    for pair, reference in [((runs, truth), theirs), ((truth, runs), ours)]:
        errors = burgers.compare(*map(burgers.summarize, pair))
        assert errors.max_lag == pytest.approx(max_lag)
        assert_allclose(errors.acf.value, [np.sqrt(distance / integrate.trapezoid(reference**2))])


def test_steps_that_share_no_lags_are_refused_unless_the_acf_is_skipped(ou):
    runs, truth = ou(8, 200, delta=0.03), ou(8, 200, delta=0.02)
    for pair in (runs, truth), ([runs], [truth]):
        with pytest.raises(ValueError, match=r"delta=0.03 .* delta=0.02.*max_lag=0"):
            burgers.compare(*pair)
    errors = burgers.compare(runs, truth, max_lag=0)
    assert np.isfinite(errors.ks.value).all()
    assert np.isnan(errors.acf.value).all()
    assert "ACF" not in str(errors)


def test_comparison_prints_a_row_for_each_mode(ou):
    truth = ou(8, 200)
    table = str(burgers.compare(replace(truth, u=truth.u * [1.1, 0.5]), truth, paired=True))
    header, first, second, p_values, *_ = (" ".join(line.split()) for line in table.splitlines())
    assert header == "k spectrum error noise K-S distance noise ACF error to τ = 3 noise"
    assert first.startswith("1 +21.00% ± 0.00%* 0.00%")
    assert second.startswith("2 -75.00% ± 0.00%*")
    assert second.endswith(" 75.00% ± 0.00%* 0.00%")
    assert p_values.count("p = 0.001") == 3


def test_bad_pairing_is_refused(ou):
    with pytest.raises(ValueError, match="runs has 3 trajectories and truth has 4"):
        burgers.compare(ou(3, 100), ou(4, 100), paired=True)
    with pytest.raises(ValueError, match="paired='yes'"):
        burgers.compare(ou(3, 100), ou(3, 100), paired="yes")


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ("data.nc", "truth is a str"),
        (burgers.FullModel(), "truth is a FullModel"),
    ],
)
def test_a_bad_truth_is_refused_before_the_runs_are_simulated(truth, message, monkeypatch):
    monkeypatch.setattr(burgers.Stream, "__iter__", lambda _: pytest.fail("it was simulated"))
    with pytest.raises(ValueError, match=message):
        burgers.compare(burgers.FullModel().stream(1, 2), truth, paired=True)


@pytest.mark.parametrize("rounding", [1e-16, 1e-7])
def test_what_a_symmetry_leaves_as_rounding_noise_is_not_judged(rounding):
    def errors(initial):
        runs = burgers.FullModel(0.1, 0, 32).simulate(2, gap=10, keep=8, initial=initial)
        noise = np.random.default_rng(0).normal(size=(2, *runs.u.shape, 2)).view(complex)[..., 0]
        pair = (burgers.Trajectories(runs.u + rounding * each / 10, runs.delta) for each in noise)
        return burgers.compare(*pair, max_lag=1, check=False)

    odd, twice = errors([0.5j]), errors([0, 0.5 + 0.5j])
    assert np.isnan([odd.ks.value, odd.acf.value]).all()
    assert odd.spectrum.value.max() < 1e-4
    assert "odd field" in repr(odd)
    assert "nan" not in repr(odd)
    for error in twice.spectrum, twice.ks, twice.acf:
        assert np.isnan(error.value).tolist() == [True, False] * 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"viscosity": 0.03}, "runs has viscosity=0.03, and truth has viscosity=0.02"),
        ({"viscosity": 0.0}, "runs has viscosity=0,"),
        ({"damping": {4: 1e-9}}, r"runs has viscosity=0.02, damping=\{4: 1e-09\}"),
    ],
)
def test_another_equation_is_refused_unless_it_is_meant(ou, change, message):
    truth = replace(ou(8, 100), viscosity=0.02)
    runs = replace(truth, **change)
    for given in runs, [runs[:4], runs[4:]], burgers.summarize(runs):
        with pytest.raises(ValueError, match=f"{message}.*check=False"):
            burgers.compare(given, truth)
    assert not burgers.compare(runs, truth, check=False).differs
    assert not burgers.compare(replace(truth, viscosity=None), truth).differs


def test_another_domain_is_always_refused(ou):
    truth = ou(8, 100)
    with pytest.raises(ValueError, match="domain of length 22"):
        burgers.compare(replace(truth, length=22), truth, check=False)


def test_training_data_are_refused_as_the_truth():
    full = burgers.FullModel(viscosity=0.1, modes=32, dt=0.005)
    data = full.simulate(100, 4, gap=2, keep=8, spin_up=20)
    model = burgers.fit(data.window(0, 5001))
    again = full.stream(1, gap=4, keep=4, spin_up=20)
    assert was_fitted_on(model, data)
    assert not was_fitted_on(model, data.window(5000))
    for runs in model.stream(1), model.simulate(1), [model.simulate(1)]:
        burgers.compare(runs, data.window(5000), max_lag=0)
        for repeated in data[1:].window(3000, 4000), again:
            with pytest.raises(ValueError, match="fitted on these data"):
                burgers.compare(runs, repeated, max_lag=0)
    burgers.compare(runs, data, max_lag=0, check=False)
