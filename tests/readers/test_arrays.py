from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import burgers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(
    points=st.integers(9, 19),
    flags=st.tuples(*[st.booleans()] * 4),
    names=st.sampled_from(["u t x", "U T X", "usol Time xx", "Velocity times position"]),
    vector=st.sampled_from([(-1,), (-1, 1), (1, -1)]),
    dtype=st.sampled_from([float, np.float32, complex, np.complex64]),
    length=st.sampled_from([1, 2, 2 * np.pi, 22, 32 * np.pi]),
    origin=st.sampled_from([0, -0.5, 0.3]),
    mean=st.sampled_from([0, 0.7, -3]),
)
def test_any_layout_and_any_frame_give_the_same_modes(
    make_sample, tmp_path_factory, points, flags, names, vector, dtype, length, origin, mean
):
    space_first, x_falls, t_falls, endpoint = flags
    sample, scale = make_sample(points=points), 2 * np.pi / length
    angle = 2 * np.pi * np.arange(points + endpoint) / points
    u = mean + np.array([sample.at(angle - mean * t)[n] for n, t in enumerate(sample.t)])
    t, x = sample.t / scale, angle / scale + origin * length
    down, across = slice(None, None, -1 if t_falls else 1), slice(None, None, -1 if x_falls else 1)
    u, real = u[down, across].astype(dtype), np.zeros(1, dtype).real.dtype
    stored = (
        u.T if space_first else u,
        *(c.astype(real).reshape(vector) for c in (t[down], x[across])),
    )
    np.savez(
        path := tmp_path_factory.getbasetemp() / "a.npz",
        **dict(zip(names.split(), stored, strict=True)),
    )
    data = burgers.read_field(
        path, viscosity=0.02 / scale, modes=4, length=length if not (x % 1).any() else None
    )
    tolerance = 1e-12 if real == np.float64 else 1e-6
    np.testing.assert_allclose(data.u[0], sample.modes, atol=10 * tolerance)
    assert (data.delta, data.length) == pytest.approx((0.0125 / scale, length), rel=tolerance)


def test_it_says_what_it_understood(sample, npz):
    u = 1 + sample.at(np.linspace(0, 2 * np.pi, 17))
    path = npz(U=u.T, t=sample.t, x=np.linspace(-1, 1, 17), nu=0.1)
    said = "\n".join(burgers.read_field(path).parameters["understood"])
    for words in "(space, time)", "length 2,", "end point", "mean of 1", "viscosity of 0.1":
        assert words in said


def test_a_square_array_is_not_guessed(make_sample, npz, refused):
    square = make_sample(times=16)
    path = npz(u=square.u.T, t=square.t, x=square.x)
    refused(path, "u (16, 16) cannot be told apart", 'axes="xt"')
    square.check(path, axes="xt")
    t, x = np.meshgrid(square.t, square.x)
    square.check(npz(u=square.u.T, T=t, X=x))


def test_unusual_names_are_given_as_options(sample, npz, refused):
    path = npz(a=sample.u, b=-sample.u, when=sample.t, where=sample.x)
    refused(path, "any of a, b", "variable=")
    refused(path, "no 'c'", "a (21, 16)", variable="c")
    sample.check(path, variable="a", time="when", space="where")


def test_coordinates_that_do_not_fit_are_refused(sample, npz, refused):
    refused(npz(u=sample.u, t=sample.t[1:], x=sample.x), "do not match", "t (20,)")


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 0, 2)])
def test_runs_along_any_axis_may_end_early(order, make_sample, npz):
    samples = [make_sample(seed=seed) for seed in range(3)]
    u = np.array([sample.u for sample in samples])
    u[1, 9:] = np.nan
    data = burgers.read_field(npz(u=u.transpose(order), t=samples[0].t, x=samples[0].x), 0.02, 4)
    assert data.lengths.tolist() == [21, 9, 21]
    np.testing.assert_allclose(data.u[2], samples[2].modes, atol=1e-12)


def test_runs_of_several_viscosities_are_not_pooled(make_sample, npz, refused):
    samples = [make_sample(seed=seed) for seed in range(3)]
    arrays = {"u": np.array([one.u for one in samples]), "t": samples[0].t, "x": samples[0].x}
    assert len(burgers.read_field(npz(**arrays, nu=np.full(3, 0.02)), 0.02)) == 3
    refused(npz(**arrays, nu=np.array([0.01, 0.02, 0.04])), "viscosity varies")


def test_numbered_variables_are_runs_with_their_own_times(sample, npz):
    path = npz(u10=sample.u[:9], t10=sample.t[:9], u2=sample.u, t2=5 + sample.t, x=sample.x)
    assert burgers.read_field(path, 0.02).lengths.tolist() == [21, 9]


def test_several_files_are_runs_and_must_agree(make_sample, npz, tmp_path, refused):
    one, other = make_sample(), make_sample(times=12, points=32, seed=1)
    first = npz("a.npz", u=one.u, t=one.t, x=one.x)
    burgers.Trajectories(one.modes[:5], 0.0125).save(tmp_path / "c.nc")
    paths = [tmp_path / "c.nc", first, npz("b.npz", u=other.u.T, t=other.t, x=other.x)]
    data = burgers.read_field(paths, 0.02)
    assert (data.lengths.tolist(), data.modes) == ([5, 21, 12], 4)
    np.testing.assert_allclose(data.u[2, :12], other.modes, atol=1e-12)
    refused([first, npz("b.npz", u=other.u, t=2 * other.t, x=other.x)], "b.npz has a step of 0.025")
    refused([first, npz("b.npz", u=other.u, t=other.t, x=2 * other.x)], "length")
    refused([first, first], "twice")


def test_modes_are_read_in_any_order_of_wavenumbers(sample, npz, refused):
    t, k, plain = sample.t, np.fft.fftfreq(16, 1 / 16), np.fft.fft(sample.u)
    modes = partial(npz, t=t, L=2 * np.pi)
    sample.check(modes(u_hat=sample.modes))
    sample.check(modes(u_real=sample.modes.real.T, u_imag=sample.modes.imag.T, k=[1, 2, 3, 4]))
    sample.check(modes(uhat=np.fft.rfft(sample.u)), divisor=16)
    sample.check(modes(uhat=plain), divisor=16)
    sample.check(modes(uhat=np.fft.fftshift(plain, 1), k=np.fft.fftshift(k)), divisor=16)
    assert burgers.read_field(npz(uhat=sample.modes, k=np.pi * k[1:5], t=t), 0.02).length == 2
    for transformed in plain, np.fft.rfft(sample.u):
        refused(modes(uhat=transformed), "not normalised", "`divisor=`")
    refused(npz(uhat=np.fft.fftshift(plain, 1), t=t), "wavenumbers")
    refused(modes(uhat=sample.modes, k=[0, 1, 2, 3]), "k = 0 is not real", divisor=1)
    refused(npz(uhat=sample.modes, k=[1, 2, 4, 5], t=t), "not 1, 2, 3")
    refused(npz(u=plain, x=sample.x, t=t), "is complex", 'axes="tk"')


@pytest.mark.parametrize("wavenumbers", [{}, {"k": [1, 2, 3, 4]}])
def test_modes_that_are_only_numbered_need_a_length(wavenumbers, sample, npz, refused):
    path = npz(u_hat=sample.modes, t=sample.t, **wavenumbers)
    refused(path, "only numbers its modes", "`length=`")
    sample.check(path, length=2)


@pytest.mark.parametrize("stride", [None, 1, 4])
def test_points_that_are_only_counted_need_a_length(stride, sample, npz, refused):
    arrays = {"u": sample.u, "t": sample.t} | ({"x": stride * np.arange(16)} if stride else {})
    refused(npz(**arrays), "`length=`")
    sample.check(npz(**arrays), length=8)
    assert burgers.read_field(npz(**arrays, L=8), 0.02).length == 8


def test_a_force_is_used_only_if_it_has_a_row_for_each_step(make_sample, npz, refused):
    sample, force = make_sample(), make_sample(times=20, seed=1)
    arrays = {"u": sample.u, "t": sample.t, "x": sample.x / np.pi}
    data = sample.check(npz(f=force.u, **arrays), length=2)
    np.testing.assert_allclose(data.force[0], force.modes, atol=1e-12)
    data = burgers.read_field(path := npz(f=sample.u, **arrays), 0.02)
    assert data.force is None
    assert any("not used" in note for note in data.parameters["understood"])
    refused(path, "one row for each step", force="f")


def test_a_labelled_field_is_read_from_xarray(sample):
    field = xr.DataArray(sample.u.T, {"x": sample.x, "t": sample.t}, attrs={"nu": 0.02})
    data = burgers.Trajectories.from_xarray(field, modes=4)
    np.testing.assert_allclose(data.u[0], sample.modes, atol=1e-12)
    assert data.viscosity == 0.02
    with pytest.raises(ValueError, match="did you mean 'viscosity'"):
        burgers.Trajectories.from_xarray(field, viscocity=1)
