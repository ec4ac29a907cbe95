"""Each test meets a refusal, does what it advises, and gets the right modes."""

import re

import h5py
import numpy as np
import pytest
import xarray as xr

import burgers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def advised(path, **options):
    """Return the options that the refusal writes out, as one dictionary for each."""
    with pytest.raises(ValueError) as refusal:
        burgers.read_field(path, 0.02, **options)
    return [{name: value} for name, value in re.findall(r'`(\w+)="([^"]+)"`', str(refusal.value))]


def test_the_advised_axes_of_modes_have_a_k(make_sample, npz, tmp_path):
    square = make_sample(times=4)
    np.save(tmp_path / "bare.npy", square.modes)
    rows = [",".join(map(str, row)) for row in np.tile(square.modes, 2).tolist()]
    (tmp_path / "bare.csv").write_text("\n".join(rows) + "\n")
    named_u = npz(u=square.modes, k=[1, 2, 3, 4], t=square.t)
    square.check(tmp_path / "bare.csv", axes="tk", delta=0.0125, length=2 * np.pi)
    for path in tmp_path / "bare.npy", named_u:
        assert {"axes": "tk"} in advised(path)
        square.check(path, axes="tk", delta=0.0125, length=2 * np.pi)


def test_complex_values_beside_an_x_are_read_with_the_advised_axes(sample, npz):
    path = npz(u=np.fft.fft(sample.u).T, t=sample.t, x=sample.x)
    (axes,) = advised(path)
    sample.check(path, **axes, divisor=16, length=2 * np.pi)


def test_names_that_differ_only_in_case_can_be_chosen(sample, npz):
    path = npz(u=sample.u, U=-sample.u, t=sample.t, T=2 * sample.t, x=sample.x)
    (time,) = advised(path)
    sample.check(path, **time)
    np.testing.assert_allclose(
        burgers.read_field(path, 0.02, 4, variable="U", **time).u[0], -sample.modes
    )


def test_axes_in_the_wrong_order_are_blamed_before_the_file(sample, npz, refused):
    refused(npz(u=sample.u, t=sample.t, x=sample.x), "do not match", "`axes=`", axes="xt")


def test_a_clock_that_was_summed_in_single_precision_is_read_with_its_step(
    make_sample, npz, refused
):
    clock = np.cumsum(np.full(1_200_000, 0.001, "f4"), dtype="f4")[::1000]
    sample = make_sample(times=len(clock), delta=1.0)
    path = npz(u=sample.u, t=clock, x=sample.x)
    refused(path, "give the true step as `delta=`")
    sample.check(path, delta=1.0)
    lost = npz(u=np.delete(sample.u, 700, 0), t=np.delete(clock, 700), x=sample.x)
    refused(lost, "uneven", "stop=", delta=1.0)
    clock[700:] += np.float32(0.1) * np.arange(500, dtype="f4")  # The step itself changes.
    refused(npz(u=sample.u, t=clock, x=sample.x), "uneven", "stop=", delta=1.0)


def test_real_numbers_are_not_taken_for_modes(sample, npz, tmp_path, refused):
    parts = np.stack([sample.modes.real, sample.modes.imag], axis=-1)
    coordinates = {"t": sample.t, "k": [1, 2, 3, 4], "L": 2 * np.pi}
    refused(npz(u_hat=parts, **coordinates), "u_real and u_imag")
    refused(npz(u_hat=abs(sample.modes), **coordinates), "a spectrum")
    sample.check(npz(u_real=parts[..., 0], u_imag=parts[..., 1], **coordinates))

    # As Dedalus writes the coefficients of a real Fourier basis.
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["tasks/u"] = parts.reshape(21, 1, 8)
        file["tasks/u"].dims[2].label = "kx"
        file["scales/sim_time"] = sample.t
        file["scales/kx_hash_0"] = np.repeat(np.arange(4), 2)
    refused(tmp_path / "a.h5", "layout='g'")


@pytest.mark.parametrize("lost", [[0], [0, 1]])
def test_a_virtual_dataset_names_its_missing_part(lost, sample, tmp_path, refused):
    every_row = slice(h5py.h5s.UNLIMITED)
    joint = h5py.VirtualLayout((21, 16), float, maxshape=(None, 16))
    for part in range(2):
        source = h5py.VirtualSource(f"p{part}.h5", "u", (21, 8), maxshape=(None, 8))
        joint[every_row, 8 * part : 8 * part + 8] = source[every_row]
    with h5py.File(tmp_path / "joint.h5", "w") as file:
        file.create_virtual_dataset("tasks/u", joint)
        file.update(t=sample.t, x=sample.x)

    def write(part):
        with h5py.File(tmp_path / f"p{part}.h5", "w") as file:
            file.create_dataset("u", data=sample.u[:, 8 * part : 8 * part + 8], maxshape=(None, 8))

    for part in {0, 1} - set(lost):
        write(part)
    refused(tmp_path / "joint.h5", "p0.h5 is missing")
    for part in lost:
        write(part)
    sample.check(tmp_path / "joint.h5")


def test_a_strided_dataset_is_read_without_its_force_as_advised(sample, tmp_path):
    data = burgers.Trajectories(sample.modes, 0.0125, np.diff(sample.modes, axis=0))
    data.save(tmp_path / "a.nc")
    for dataset in data.to_xarray(), xr.load_dataset(tmp_path / "a.nc"):
        strided = dataset.isel(time=slice(None, None, 2))
        with pytest.raises(ValueError, match=re.escape('drop_dims("forced_k")')):
            burgers.Trajectories.from_xarray(strided)
        assert burgers.Trajectories.from_xarray(strided.drop_dims("forced_k")).delta == 0.025
