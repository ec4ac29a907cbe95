"""The public sums: they add, narrow and solve, and add the terms that a hidden force needs."""

import functools
import pickle
from dataclasses import replace

import numpy as np
import pytest

import burgers

FULL = burgers.FullModel(viscosity=0.1, modes=32, dt=0.005)


@functools.cache
def runs_under(force, seed=0):
    return FULL.simulate(200, 8, gap=4, keep=4, spin_up=20, force=force, seed=seed)


def anonymous(data, *, recorded):
    """The same runs as another solver would give them, with no word on the law of their force."""
    return replace(data, forcing=None, force=data.force if recorded else None)


def energy_ratio(model, data):
    own, wanted = (
        burgers.energy_spectrum(runs) for runs in (model.stream(400, 16, spin_up=20, seed=7), data)
    )
    error = np.hypot(own.standard_error / own.value, wanted.standard_error / wanted.value)
    return own.value / wanted.value, error


def assert_keeps_spectrum(model, data, bias):
    ratio, error = energy_ratio(model, data)
    np.testing.assert_array_less(abs(ratio - 1), bias + 3 * error)


@pytest.fixture(scope="module")
def data():
    return runs_under(None)


def test_the_sums_of_parts_give_the_fit_of_the_whole(data):
    parts = [pickle.loads(pickle.dumps(burgers.regression(data[n : n + 4], 3))) for n in (0, 4)]
    joined = sum(parts).solve()
    whole = burgers.fit(data, 3)
    assert joined.samples == whole.samples
    np.testing.assert_allclose(joined.coefficient_matrix, whole.coefficient_matrix, rtol=1e-7)


def test_narrowed_sums_give_the_fit_with_fewer_lags_on_the_same_samples(data):
    narrowed = burgers.regression(data, 3).narrow(1).solve()
    direct = burgers.fit(data.window(2))
    assert narrowed.lags == direct.lags
    np.testing.assert_allclose(narrowed.coefficient_matrix, direct.coefficient_matrix, rtol=1e-9)
    with pytest.raises(ValueError, match="'w' at lag 2"):
        burgers.regression(data).narrow(2)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda data: burgers.regression(data, 2), "the same terms"),
        (lambda data: burgers.regression(data.coarsen(every=2)), "the same modes and step"),
        (lambda data: burgers.regression(replace(data, viscosity=0.11)), "one equation"),
        (lambda data: burgers.regression(runs_under(burgers.Forcing((0.7,) * 4, 0.005))), "force"),
    ],
)
def test_sums_of_another_kind_do_not_add(data, other, words):
    with pytest.raises(ValueError, match=words):
        burgers.regression(data) + other(data)


def test_every_call_forgives_the_same_rounding_of_a_step(data):
    model = burgers.fit(data[:4])
    calls = [
        lambda runs: burgers.fit([data[:4], runs]).samples,
        lambda runs: (burgers.regression(data[:4]) + burgers.regression(runs)).samples,
        lambda runs: (burgers.summarize(data[:4], 0) + burgers.summarize(runs, 0)).energy,
        lambda runs: model.replay(runs).collect().u,
        model.log_likelihood,
    ]
    exact = data[4:].window(0, 500)
    for call in calls:
        rounded = replace(exact, delta=float(np.float32(exact.delta)))
        np.testing.assert_array_equal(call(rounded), call(exact))
        with pytest.raises(ValueError, match=r"delta=0\.02002"):
            call(replace(exact, delta=1.001 * exact.delta))


def test_many_short_runs_give_the_sums_of_their_steps(data):
    u = data.u[:, :2000].reshape(800, 20, 4)
    force = data.force[:, :2000].reshape(800, 20, 4)[:, :-1]
    short = burgers.Trajectories(u, data.delta, force, data.viscosity)
    packed = burgers.fit(short, 2, check=False)
    apart = burgers.fit([short[n : n + 8] for n in range(0, 800, 8)], 2, check=False)
    assert packed.samples == apart.samples == 800 * 18
    np.testing.assert_allclose(packed.coefficient_matrix, apart.coefficient_matrix, rtol=1e-8)
    assert 0.7 < np.median(packed.standard_errors["w"] / apart.standard_errors["w"]) < 1.4


def test_one_run_in_an_iterator_has_the_errors_of_that_run(data):
    once, stored = (burgers.fit(runs).standard_errors["v"] for runs in (iter([data[0]]), data[0]))
    np.testing.assert_allclose(once, stored, rtol=1e-6)


@pytest.mark.parametrize("recorded", [True, False])
def test_a_white_force_adds_no_term(data, recorded):
    model = burgers.fit(anonymous(data, recorded=recorded))
    assert model.form == "derived"
    assert model.forcing is None or (model.forcing.mean, model.forcing.correlation_time) == ((), 0)


@pytest.mark.parametrize("recorded", [True, False])
def test_a_steady_part_of_the_force_reaches_every_kind_of_fit(recorded):
    law = replace(FULL.forcing, mean=(0.5, 0.2j))
    data, other = (anonymous(runs_under(law, seed), recorded=recorded) for seed in (0, 1))
    models = burgers.fit(data), burgers.fit(iter([data])), burgers.select(data, other, [1]).model
    for model in models:
        assert model.forcing.mean if recorded else "cos" in model.lags
        own, wanted = (runs.u.mean(axis=(0, 1)) for runs in (model.simulate(200, 8, seed=2), data))
        assert abs(own - wanted).max() < 0.15 * abs(wanted).max()


@pytest.mark.parametrize("recorded", [True, False])
def test_a_coloured_force_gives_a_model_with_the_spectrum_of_its_data(recorded):
    data = anonymous(runs_under(replace(FULL.forcing, correlation_time=0.2)), recorded=recorded)
    model = burgers.fit(data)
    assert ("colour" in model.lags) != recorded
    assert_keeps_spectrum(model, data, bias=0.1)
    if recorded:
        np.testing.assert_allclose(model.forcing.sigma, 1, rtol=0.05)
        assert model.forcing.correlation_time == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize("change", [lambda force: force[..., :2], lambda force: 0 * force])
def test_a_record_that_lacks_some_of_its_law_is_refused(data, change):
    with pytest.raises(ValueError, match="count that force twice"):
        burgers.fit(replace(data, force=change(data.force)))


def test_runs_whose_records_show_two_forces_are_refused(data):
    weaker = runs_under(burgers.Forcing((0.5,) * 4, 0.005), seed=1)
    with pytest.raises(ValueError, match="two parts of the data record forces"):
        burgers.fit([anonymous(runs, recorded=True) for runs in (data, weaker)])


def test_narrowed_sums_add_to_those_that_were_gathered_so(data):
    sums = burgers.regression(data[:4], 4).narrow(2) + burgers.regression(data[4:], 2)
    np.testing.assert_array_equal(sums.solve().states.u, data.u[:, -2:])


def test_a_model_with_memory_is_calibrated_on_data_of_a_longer_step(data):
    assert not burgers.calibrate(burgers.fit(data, 2), data.coarsen(every=2)).findings


def test_a_noise_that_stands_for_the_force_takes_no_second_force(data):
    model = burgers.fit(anonymous(data, recorded=False))
    with pytest.raises(ValueError, match="count twice"):
        model.simulate(200, force=data.force)
    pushed = replace(model, forcing=burgers.Forcing((), model.delta))
    assert pushed.simulate(1, force=np.ones((50, 1))).survived.all()


@pytest.mark.parametrize("changes", [{"viscosity": 0.15}, {"sigma": 0.7}])
def test_no_model_is_chosen_or_tuned_on_another_flow(data, changes):
    other = replace(FULL, **changes).simulate(200, 8, gap=4, keep=4, spin_up=20, seed=1)
    for runs in other, anonymous(other, recorded=True):
        with pytest.raises(ValueError, match=r"expected one (equation|force)"):
            burgers.select(data, runs, [1])
        with pytest.raises(ValueError, match=r"expected one (equation|force)"):
            burgers.calibrate(burgers.fit(data), runs)


@pytest.mark.parametrize(("modes", "every"), [(4, 1), (2, 1), (4, 4)])
def test_a_short_record_of_the_same_force_validates_at_any_modes_and_step(data, modes, every):
    validation = anonymous(data[7].window(0, 1000).coarsen(modes, every), recorded=True)
    assert burgers.select(data[:4], validation, [1]).verdicts == ["chosen"]


@pytest.mark.parametrize("form", ["derived", "extended"])
def test_a_fit_on_another_domain_makes_the_same_runs_in_its_units(data, form):
    stretch = 3.5
    data = data.coarsen(2)
    law = data.forcing
    wide = replace(
        data,
        delta=stretch * data.delta,
        force=data.force / stretch,
        viscosity=stretch * data.viscosity,
        length=stretch * data.length,
        forcing=burgers.Forcing(tuple(np.divide(law.sigma, stretch**0.5)), stretch * law.dt),
    )
    models = burgers.fit(data, form=form), burgers.fit(wide, form=form)
    runs = [model.simulate(100 * model.delta, 2, seed=1) for model in models]
    np.testing.assert_allclose(runs[0].u, runs[1].u, atol=1e-6)
