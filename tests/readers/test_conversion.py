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
    refused(path, "uneven", "0.2 after 0.175", "stop=")
    refused(path, "uneven", delta=0.0125)
    assert burgers.read_field(path, 0.02, stop=0.175).lengths == 15


def test_repeated_times_are_refused_unless_the_given_step_explains_them(make_sample, npz, refused):
    sample = make_sample(delta=0.004)
    path = npz(u=sample.u, t=sample.t.round(2), x=sample.x)
    refused(path, "uneven", "delta=")
    sample.check(path, delta=0.004)


def test_an_uneven_grid_is_refused(sample, npz, refused):
    refused(npz(u=sample.u, t=sample.t, x=sample.x**1.1), "grid is uneven")


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_value_is_refused_with_its_time(value, sample, npz, refused):
    sample.u[17, 3] = value
    path = npz(u=sample.u.T[:, ::-1], t=sample.t[::-1], x=sample.x)
    refused(path, "t = 0.2125", "stop=")
    assert burgers.read_field(path, 0.02, stop=0.2).lengths == 17


def test_what_the_file_lacks_is_asked_for(sample, npz, refused):
    path = npz(u=sample.u, t=sample.t, x=sample.x)
    refused(path, "only 7 modes", modes=8)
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


@pytest.mark.parametrize("damping", [None, {0: 0.1}])
def test_a_mean_that_no_drag_explains_is_refused(damping, sample, npz, refused):
    path = npz(u=sample.u - 4 * sample.t[:, None], t=sample.t, x=sample.x)
    refused(path, "mean of u changes", "slope in place of a height", damping=damping)


def test_a_mean_that_only_aliasing_moves_is_not_a_flow(npz):
    x = 2 * np.pi * np.arange(16) / 16
    t = 0.1 * np.arange(500)
    sawtooth = (x - t[:, None] + 0.01) % (2 * np.pi) - np.pi
    assert sawtooth.mean(axis=1).std() > 0.05 * sawtooth.std()
    data = burgers.read_field(npz(u=sawtooth, t=t, x=x), 0.02)
    np.testing.assert_allclose(data.u[0], np.fft.rfft(sawtooth)[:, 1:8] / 16, atol=1e-12)


def test_a_field_that_is_not_periodic_is_refused(make_sample, npz, refused):
    sample = make_sample(points=256)
    path = npz(u=sample.u + sample.x, t=sample.t, x=sample.x)
    refused(path, "jumps between the two ends", "`endpoint=False`")
    assert burgers.read_field(path, 0.02, endpoint=False).modes == 127


def test_ends_that_are_flat_do_not_tell_whether_one_repeats_the_other(sample, npz, refused):
    pulse = np.pad(sample.u - sample.u.mean(), [(0, 0), (4, 4)])
    path = npz(u=pulse, t=sample.t, x=np.arange(24) / 12)
    refused(path, "`endpoint=True`")
    assert burgers.read_field(path, 0.02, endpoint=False).length == 2


def test_a_given_viscosity_overrides_the_stated_one(sample, npz):
    data = sample.check(npz(u=sample.u, t=sample.t, x=sample.x, nu=0.5))
    assert (
        "the file states a viscosity of 0.5; 0.02 is used, as given"
        in data.parameters["understood"]
    )


@pytest.mark.parametrize("stride", [1, 10])
@pytest.mark.parametrize("stated", [{}, {"dt": 0.00125}])
def test_times_that_may_count_steps_need_the_step(stride, stated, sample, npz, refused):
    path = npz(u=sample.u, t=stride * np.arange(21), x=sample.x, **stated)
    refused(path, "may count steps", f"`delta={stride}`")
    sample.check(path, delta=0.0125)
    sample.check(npz(u=sample.u, t=sample.t, x=sample.x, **stated))


def test_whole_times_are_read_if_the_file_states_that_step(sample, npz):
    path = npz(u=sample.u, t=2 * np.arange(21), x=sample.x, dt=2)
    assert burgers.read_field(path, 0.02).delta == 2


def test_modes_may_come_with_a_force_on_the_first_ones_only(tmp_path):
    random = np.random.default_rng(0)
    u, force = (random.standard_normal((*shape, 2)) @ [1, 1j] for shape in [(50, 8), (49, 4)])
    data = burgers.Trajectories(u, 0.01, force)
    beside = {"t": data.times, "force": data.force[0], "L": 2 * np.pi}
    np.savez(tmp_path / "run.npz", u=data.u[0], **beside)
    np.testing.assert_allclose(burgers.read_field(tmp_path / "run.npz", 0.02).force, data.force)
    with_mean = np.pad(data.u[0], [(0, 0), (1, 0)])
    np.savez(tmp_path / "run.npz", u=with_mean, **beside)
    with pytest.raises(ValueError, match="give the force its columns"):
        burgers.read_field(tmp_path / "run.npz", 0.02)


def test_no_option_is_advised_that_was_given_or_cannot_help(sample, npz):
    lost = {"u": np.delete(sample.u, 9, 0), "t": np.delete(sample.t, 9), "x": sample.x}
    for path, options, useless in [
        (npz("a.npz", **lost), {}, "delta="),
        (npz("b.npz", **lost), {"delta": 0.0125}, "delta="),
        (npz("e.npz", u=sample.u * np.r_[np.nan, [1] * 15], t=sample.t), {}, "start="),
    ]:
        with pytest.raises(ValueError, match=path.name) as refusal:
            burgers.read_field(path, 0.02, **options)
        assert useless not in str(refusal.value)


def test_delta_is_advised_for_repeated_times_only_where_it_helps(sample, npz):
    unset = npz(u=sample.u, t=0 * sample.t, x=sample.x)
    with pytest.raises(ValueError, match="give the true step"):
        sample.check(unset)
    sample.check(unset, delta=0.0125)
    with pytest.raises(ValueError, match=r"uneven.* read a stretch without it"):
        sample.check(npz(u=sample.u, t=sample.t.clip(max=sample.t[12]), x=sample.x))


@pytest.mark.parametrize("option", ["delta", "length"])
def test_a_saved_file_refuses_another_step_or_length_than_its_own(option, tmp_path):
    path = tmp_path / "saved.nc"
    saved = burgers.Trajectories(np.ones((3, 2), complex), 0.5, viscosity=0.02, length=3)
    saved.save(path)
    own = getattr(saved, option)
    assert getattr(burgers.read_field(path, **{option: own}), option) == own
    with pytest.raises(ValueError, match=f"leave out `{option}=`"):
        burgers.read_field(path, **{option: 2 * own})
