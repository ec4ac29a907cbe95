import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burgers
from burgers.readers.spacing import even_step

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
seeded = settings(max_examples=150, derandomize=True, database=None, deadline=None)
grids = {
    "step": st.sampled_from([0.005, 0.0125, 1 / 30, 0.08, np.pi / 100, 0.0371234567]),
    "first": st.sampled_from([0, 1, 100]),
    "count": st.integers(30, 3000),
    "form": st.sampled_from(["%.3f", "%.5f", "%.6g", "%.6e", "%r", "float32"]),
}


def stamps(step, first, count, form):
    exact = first + step * np.arange(count)
    if form == "float32":
        return exact.astype(np.float32).astype(float)
    return np.array([float(form % time) for time in exact.tolist()])


@seeded
@given(**grids)
def test_rounded_stamps_give_their_step(step, first, count, form):
    times = stamps(step, first, count, form)
    rounding = np.abs(times - first - step * np.arange(count)).max()
    assert abs(even_step(times) - step) * (count - 1) <= 1e-12 + 2 * max(rounding, 5e-4)
    if step in (0.005, 0.08):
        assert even_step(times) == pytest.approx(step, rel=1e-12)


@seeded
@given(**grids, where=st.floats(0.1, 0.9))
def test_a_lost_stamp_is_never_taken_for_rounding(step, first, count, form, where):
    assert even_step(np.delete(stamps(step, first, count, form), int(where * count))) is None


def test_a_step_that_changes_a_little_is_uneven():
    assert even_step(np.r_[0:5:0.1, 5:10:0.11].round(2)) is None
    assert even_step(np.arange(100) / 100 + 0.001 * (np.arange(100) == 50)) is None


def test_times_summed_in_single_precision_are_even():
    times = np.cumsum(np.full(20_000, 0.01, np.float32), dtype=np.float32).astype(float)
    assert even_step(times) == pytest.approx(0.01, rel=1e-3)


def test_uneven_times_are_refused_with_their_place(sample, npz, refused):
    path = npz(u=np.delete(sample.u, 15, 0), t=np.delete(sample.t, 15), x=sample.x)
    refused(path, "u[15, 0]", "uneven", "0.2 after 0.175", "stop=")
    refused(path, "uneven", delta=0.0125)
    assert burgers.read_field(path, 0.02, stop=0.175).lengths == 15


def test_repeated_times_are_refused_unless_the_given_step_explains_them(make_sample, npz, refused):
    sample = make_sample(delta=0.004)
    path = npz(u=sample.u, t=sample.t.round(2), x=sample.x)
    refused(path, "u[1, 0]", "repeated", "delta=")
    sample.check(path, delta=0.004)


def test_an_uneven_grid_is_refused(sample, npz, refused):
    refused(npz(u=sample.u, t=sample.t, x=sample.x**1.1), "grid is uneven")


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_value_is_refused_with_its_place_in_the_file(value, sample, npz, refused):
    sample.u[17, 3] = value
    path = npz(u=sample.u.T[:, ::-1], t=sample.t[::-1], x=sample.x)
    refused(path, "u[3, 3]", "t = 0.2125", "stop=")
    assert burgers.read_field(path, 0.02, stop=0.2).lengths == 17


def test_what_the_file_lacks_is_asked_for(sample, npz, refused):
    path = npz(u=sample.u, t=sample.t, x=sample.x)
    refused(path, "8 modes", "16 points hold only 7", modes=8)
    refused(path, "data.npz", "viscosity=", viscosity=None)
    refused(path, "too few", start=0.25)
    refused(path, "axes='ty'", axes="ty")
    refused(path, "modes=0", modes=0)


def test_a_grid_over_all_of_two_pi_with_unequal_ends_is_not_guessed(sample, npz, refused):
    path = npz(u=sample.u, t=sample.t, x=np.linspace(0, 2 * np.pi, 16))
    refused(path, "endpoint=True")
    sample.check(path, length=2 * np.pi)


def test_start_and_every_choose_alike_from_foreign_and_saved_files(sample, npz, tmp_path):
    burgers.Trajectories(sample.modes, 0.0125).save(tmp_path / "own.nc")
    for path in npz(u=sample.u, t=sample.t, x=sample.x), tmp_path / "own.nc":
        data = burgers.read_field(path, 0.02, 3, start=0.0375, stop=0.2, every=2)
        np.testing.assert_allclose(data.u[0], sample.modes[3:17:2, :3], atol=1e-12)
        assert data.delta == 0.025


def test_a_mean_that_changes_is_followed(sample, npz):
    u = [4 * t + sample.at(sample.x - 2 * t**2)[n] for n, t in enumerate(sample.t)]
    with pytest.warns(UserWarning, match="mean of u changes"):
        sample.check(npz(u=u, t=sample.t, x=sample.x))


def test_doubtful_data_get_a_warning(make_sample, npz):
    sample = make_sample(points=256)
    with pytest.warns(UserWarning, match="periodic"):
        burgers.read_field(npz(u=sample.u + sample.x, t=sample.t, x=sample.x), 0.02)
    with pytest.warns(UserWarning, match="states a viscosity of 0.5"):
        sample.check(npz(u=sample.u, t=sample.t, x=sample.x, nu=0.5))


def test_a_spin_up_is_noticed_and_a_steady_run_is_not(npz):
    runs = burgers.FullModel(viscosity=0.1, modes=32, dt=0.005).simulate(
        100, 8, gap=20, initial=[-4j]
    )
    x = 2 * np.pi * np.arange(64) / 64
    for u in runs.field():
        with warnings.catch_warnings(action="error"):
            burgers.read_field(npz(u=u, t=runs.times, x=x), 0.1, start=10)
    with pytest.warns(burgers.NotStationaryWarning, match="start="):
        burgers.read_field(npz(u=runs.field(), t=runs.times, x=x), 0.1, stop=20)


def test_modes_may_come_with_a_force_on_the_first_ones_only(tmp_path):
    data = burgers.FullModel().simulate(0.5, gap=10, keep=8, spin_up=1)
    beside = {"t": data.times, "force": data.force[0], "L": 2 * np.pi}
    np.savez(tmp_path / "run.npz", u=data.u[0], **beside)
    np.testing.assert_allclose(burgers.read_field(tmp_path / "run.npz", 0.02).force, data.force)
    with_mean = np.pad(data.u[0], [(0, 0), (1, 0)])
    np.savez(tmp_path / "run.npz", u=with_mean, **beside)
    with pytest.raises(ValueError, match="the force has 4 columns, and u has 9"):
        burgers.read_field(tmp_path / "run.npz", 0.02)


def test_a_counter_beside_a_stated_step_is_not_taken_for_the_time(sample, npz, refused):
    path = npz(u=sample.u, t=np.arange(21), x=sample.x, dt=0.0125)
    refused(path, "`delta=0.0125` if they count steps")
    sample.check(path, delta=0.0125)
    with pytest.warns(UserWarning, match="`delta=0.0125` if they count steps"):
        burgers.read_field(npz(u=sample.u, t=10 * np.arange(21), x=sample.x, dt=0.00125), 0.02)
    sample.check(npz(u=sample.u, t=sample.t, x=sample.x, dt=0.00125))


def test_no_option_is_advised_that_was_given_or_cannot_help(sample, npz, tmp_path):
    lost = {"u": np.delete(sample.u, 9, 0), "t": np.delete(sample.t, 9), "x": sample.x}
    np.savetxt(tmp_path / "a.txt", sample.long)
    for path, options, useless in [
        (npz("a.npz", **lost), {}, "delta="),
        (npz("b.npz", **lost), {"delta": 0.0125}, "delta="),
        (npz("c.npz", u=sample.u, x=sample.x), {}, "time="),
        (npz("d.npz", u=sample.u, t=sample.t, x=sample.x**1.1), {}, "length="),
        (npz("e.npz", u=sample.u * np.r_[np.nan, [1] * 15], t=sample.t), {}, "start="),
        (tmp_path / "a.txt", {"columns": "t,y,u"}, "columns="),
    ]:
        with pytest.raises(ValueError, match=path.name) as refusal:
            burgers.read_field(path, 0.02, **options)
        assert useless not in str(refusal.value)


def test_delta_is_advised_for_repeated_times_only_where_it_helps(sample, npz):
    unset = npz(u=sample.u, t=0 * sample.t, x=sample.x)
    with pytest.raises(ValueError, match="give the true step"):
        sample.check(unset)
    sample.check(unset, delta=0.0125)
    with pytest.raises(ValueError, match=r"repeated.* read a stretch without it"):
        sample.check(npz(u=sample.u, t=sample.t.clip(max=sample.t[12]), x=sample.x))
