import importlib.util
import io
import os
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import xarray as xr

import burgers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
REFERENCE = Path(
    os.environ.get("BURGERS_REFERENCE", Path(__file__).parents[4] / "shared/reference")
)


def labelled(sample):
    return xr.Dataset({"u": (("time", "x"), sample.u)}, {"time": sample.t, "x": sample.x})


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def write_matlab_73(path, arrays):
    """As MATLAB does: a text block, then HDF5 with transposed arrays and cells by reference."""

    def put(group, name, value):
        if isinstance(value, list):
            cells = file.require_group("#refs#")
            items = [put(cells, f"{name}{i}", item).ref for i, item in enumerate(value)]
            return group.create_dataset(name, data=[items], dtype=h5py.ref_dtype)
        value = np.atleast_2d(value).T
        if value.dtype.kind == "c":
            value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
        return group.create_dataset(name, data=value)

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def arrays(sample):
    return {"u": sample.u, "t": sample.t, "x": sample.x}


WRITERS = {
    "4.nc": lambda path, s: labelled(s).to_netcdf(path, engine="h5netcdf"),
    "3.nc": lambda path, s: labelled(s).to_netcdf(path, engine="scipy"),
    "a.h5": lambda path, s: write_hdf5(path, arrays(s)),
    "groups.h5": lambda path, s: write_hdf5(path, {"out/U": s.u, "mesh/X": s.x, "out/Time": s.t}),
    "a.npz": lambda path, s: np.savez(path, **arrays(s)),
    "packed.npz": lambda path, s: np.savez_compressed(path, **arrays(s)),
    "4.mat": lambda path, s: scipy.io.savemat(path, arrays(s), format="4"),
    "5.mat": lambda path, s: scipy.io.savemat(path, arrays(s), oned_as="column"),
    "7.mat": lambda path, s: scipy.io.savemat(path, arrays(s), do_compression=True),
    "struct.mat": lambda path, s: scipy.io.savemat(path, {"out": arrays(s) | {"title": "a run"}}),
    "73.mat": lambda path, s: write_matlab_73(path, arrays(s) | {"u": s.u.T + 0j}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_modes(name, sample, tmp_path):
    WRITERS[name](tmp_path / name, sample)
    sample.check(tmp_path / name)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("share", [0.3, 0.98])
def test_a_cut_off_file_is_named_as_such(name, share, sample, tmp_path, refused):
    WRITERS[name](path := tmp_path / name, sample)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    refused(path, name, "cut off")


def test_hdf5_is_known_whatever_its_suffix(sample, tmp_path):
    write_hdf5(tmp_path / "data.csv", arrays(sample))
    sample.check(tmp_path / "data.csv")


def test_a_bare_array_needs_its_axes_and_its_step(sample, tmp_path, refused):
    np.save(path := tmp_path / "u.npy", np.asfortranarray(sample.u.T).astype(">f8"))
    refused(path, "cannot be told apart", "axes=")
    refused(path, "holds no times", "delta=", axes="xt")
    refused(path, "`length=`", axes="xt", delta=0.0125)
    sample.check(path, axes="xt", delta=0.0125, length=2 * np.pi)
    path.write_bytes(path.read_bytes()[:-8])
    refused(path, "cut off")


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_matlab_cells_are_runs_of_unequal_length(version, sample, tmp_path):
    runs = {"u": [sample.u, sample.u[:9]], "t": [sample.t, sample.t[:9]]}
    if version == "5":
        cells = {name: np.fromiter(items, object) for name, items in runs.items()}
        scipy.io.savemat(tmp_path / "a.mat", cells | {"x": sample.x, "nu": 0.02})
    else:
        write_matlab_73(tmp_path / "a.mat", runs | {"x": sample.x, "nu": 0.02})
    data = burgers.read_field(tmp_path / "a.mat", modes=4)
    assert data.lengths.tolist() == [21, 9]
    np.testing.assert_allclose(data.u[1, :9], sample.modes[:9], atol=1e-12)


def test_a_group_for_each_snapshot_is_one_run(sample, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = sample.x
        for step, (time, u) in enumerate(zip(sample.t, sample.u, strict=True)):
            file[f"step{step}/u"] = u
            file[f"step{step}"].attrs["time"] = time
    sample.check(tmp_path / "a.h5")


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_conventions_are_followed(engine, make_sample, tmp_path, refused):
    square, path = make_sample(times=16), tmp_path / "a.nc"
    dataset = labelled(square).transpose().assign_attrs(Viscosity=0.02)
    packed = {
        "u": {"dtype": "int16", "scale_factor": 2e-4, "add_offset": 0.1, "_FillValue": -32768}
    }
    dataset.to_netcdf(path, engine=engine, encoding=packed)
    square.check(path, 1e-4, viscosity=None)
    dataset["u"][3, 5] = np.nan
    dataset.to_netcdf(path, engine=engine, encoding=packed)
    refused(path, "t = 0.0625", "NaN")


def test_a_record_array_is_a_long_table(sample, tmp_path):
    np.save(tmp_path / "a.npy", np.rec.fromarrays(sample.long.T, names="t,x,u"))
    sample.check(tmp_path / "a.npy")


def test_nothing_is_unpickled(sample, tmp_path, npz, refused):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    trap = np.array([Trap()])
    np.save(tmp_path / "a.npy", trap)
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(Trap()))
    refused(tmp_path / "a.npy", "Python objects")
    refused(tmp_path / "a.pkl", "a.pkl")
    refused(npz(u=trap, dudx=sample.u, t=sample.t, x=sample.x), "pickle")
    sample.check(npz(**arrays(sample), settings=trap))
    assert not (tmp_path / "sprung").exists()


def test_a_file_too_large_for_memory_is_refused_before_it_is_read(tmp_path, refused):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("u", (10**12, 10**4), float, chunks=(1, 10**4))
    refused(tmp_path / "a.h5", " GB", axes="tx", delta=1)


def test_a_header_that_promises_too_much_allocates_nothing(tmp_path, refused):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10**4)}
    np.lib.format.write_array_header_1_0(content := io.BytesIO(), header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("u.npy", content.getvalue())
    refused(tmp_path / "a.npz", "cut off")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "no table of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "format is not known"),
        (b"Dear reader,\nno numbers here.\n", "no table of numbers"),
        (b'{"u": [[1, 2]]}', "JSON"),
    ],
)
def test_other_files_are_told_for_what_they_are(content, words, tmp_path, refused):
    (tmp_path / "a").write_bytes(content)
    refused(tmp_path / "a", words)


def test_the_published_shock_loads_as_it_is():
    if not (REFERENCE / "burgers_shock.mat").exists():
        pytest.skip("burgers_shock.mat is not here; BURGERS_REFERENCE names its folder")
    data = burgers.read_field(REFERENCE / "burgers_shock.mat", viscosity=0.01 / np.pi)
    assert data.u.shape == (1, 100, 127)
    assert (data.viscosity, data.delta, data.length) == pytest.approx((0.01 / np.pi, 0.01, 2))
    # It starts from sin π(x + 1), and our solver follows it until the shock forms.
    full = burgers.FullModel(**data.equation.arguments, sigma=0, dt=data.delta / 20)
    ours = full.simulate(20 * data.delta, gap=20, initial=[-0.5j])
    np.testing.assert_allclose(data.u[:, :21], ours.u, atol=1e-7)


def test_the_axes_that_an_error_suggests_for_modes_read_them(tmp_path):
    modes = np.random.default_rng(0).standard_normal((2, 50, 4, 2)) @ [1, 1j]
    np.savez(path := tmp_path / "modes.npz", u_hat=modes, t=np.arange(50) / 10, L=2 * np.pi)
    with pytest.raises(ValueError, match='`axes="ktr"` or `axes="rtk"`'):
        burgers.read_field(path, viscosity=0.02)
    np.testing.assert_allclose(burgers.read_field(path, viscosity=0.02, axes="rtk").u, modes)


def write_netcdf3(path, sample, values, **marks):
    with scipy.io.netcdf_file(path, "w") as file:
        for name, coordinate in ("t", sample.t), ("x", sample.x):
            file.createDimension(name, len(coordinate))
            file.createVariable(name, "d", (name,))[:] = coordinate
        u = file.createVariable("u", values.dtype, ("t", "x"))
        u[:] = values
        u._attributes.update(marks)
        file._attributes.update(marks)


@pytest.mark.parametrize(
    ("dtype", "value", "marks"),
    [
        ("i2", -32767, {}),
        ("i4", -2147483647, {}),
        ("f4", 9.969209968386869e36, {}),
        ("f8", 9.969209968386869e36, {}),
        ("i2", 30000, {"missing_value": np.int16([29000, 30000])}),
        ("i2", 30000, {"valid_range": np.int16([-25000, 25000])}),
        ("f4", -999.9, {"missing_value": np.float64(-999.9)}),
        ("f8", -999.9, {"missing_value": np.float32(-999.9)}),
        ("f4", -30000, {"valid_min": np.float32(-25000)}),
        ("f8", 30000, {"valid_max": np.float64(25000)}),
    ],
)
def test_what_netcdf_marks_as_missing_is_no_number(dtype, value, marks, sample, tmp_path, refused):
    packed, marks = np.round(sample.u * 2**12).astype(dtype), marks | {"scale_factor": 2.0**-12}
    write_netcdf3(path := tmp_path / "a.nc", sample, packed, **marks)
    sample.check(path, 1e-4)
    packed[5, 3] = value
    write_netcdf3(path, sample, packed, **marks)
    refused(path, "t = 0.0625", "missing")


def test_a_netcdf3_file_may_have_its_times_as_records(sample, tmp_path):
    labelled(sample).to_netcdf(tmp_path / "a.nc", engine="scipy", unlimited_dims=["time"])
    sample.check(tmp_path / "a.nc")


def test_a_variable_may_fall_short_of_its_unlimited_dimension(sample, tmp_path):
    longer = labelled(sample).pad(time=(0, 3))
    longer.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", unlimited_dims=["time"])
    with h5py.File(tmp_path / "a.nc", "a") as file:
        file["u"].resize(21, axis=0)
    sample.check(tmp_path / "a.nc")


def test_unsigned_values_and_their_range_are_read_as_such(sample, tmp_path):
    packed = np.round((sample.u + 8) * 2**12).astype("u2").view("i2")
    marks = {"_Unsigned": "true", "valid_range": np.uint16([1, 65000]).view("i2")}
    write_netcdf3(tmp_path / "a.nc", sample, packed, scale_factor=2.0**-12, add_offset=-8, **marks)
    sample.check(tmp_path / "a.nc", 1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["dimensions", "variables", "mode", "data", "fp"])
def test_a_netcdf3_attribute_may_have_the_name_of_a_field_of_scipys(name, sample, tmp_path):
    write_netcdf3(tmp_path / "a.nc", sample, sample.u, **{name: "1D"})
    sample.check(tmp_path / "a.nc")


def test_a_matlab_file_may_also_hold_objects(sample, tmp_path):
    def element(kind, content):
        return np.uint32([kind, len(content)]).tobytes() + content + bytes(-len(content) % 8)

    # A string, a table or a date is an opaque array: three names, then a reference.
    scipy.io.savemat(content := io.BytesIO(), {"a": np.uint32([[0xDD000000, 2, 1, 1, 1, 1]])})
    flags, reference = element(6, np.uint32([17, 0]).tobytes()), content.getvalue()[128:]
    scipy.io.savemat(path := tmp_path / "a.mat", arrays(sample))
    with path.open("ab") as file:
        for kind in b"string", b"datetime":
            names = b"".join(element(1, name) for name in (b"a" + kind, b"MCOS", kind))
            file.write(element(14, flags + names + reference))
    sample.check(path)


def test_a_file_is_read_while_its_solver_has_it_open(sample, tmp_path):
    write_hdf5(path := tmp_path / "a.h5", arrays(sample))
    hold = "import h5py, sys; file = h5py.File(sys.argv[1], 'a'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as solver:
        assert solver.stdout.readline()
        sample.check(path)
        solver.communicate(b"\n")


@pytest.mark.parametrize("code", [307, 32015], ids=["bzip2", "zstd"])
def test_a_compression_that_h5py_lacks_is_named(code, sample, tmp_path, refused):
    if importlib.util.find_spec("hdf5plugin"):
        pytest.skip("hdf5plugin supplies it")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(t=sample.t, x=sample.x)
        layout = {"chunks": sample.u.shape, "compression": code, "allow_unknown_filter": True}
        u = file.create_dataset("u", sample.u.shape, float, **layout)
        u.id.write_direct_chunk((0, 0), b"compressed")
    refused(tmp_path / "a.h5", "compression", "hdf5plugin")


def test_the_layout_of_pdebench_is_read_as_it_is(make_sample, tmp_path):
    samples = [make_sample(seed=seed) for seed in range(3)]
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file["tensor"] = np.float32([sample.u for sample in samples])
        file["x-coordinate"] = np.float32((np.arange(16) + 0.5) / 16)
        file["t-coordinate"] = np.arange(22, dtype="f4") * np.float32(0.01)
        file.attrs["Nu"] = 0.01
    data = burgers.read_field(tmp_path / "a.hdf5", modes=4)
    np.testing.assert_allclose(data.u, [sample.modes for sample in samples], atol=1e-6)
    assert (data.delta, data.viscosity, data.length) == pytest.approx((0.01, 0.01 / np.pi, 1))


@pytest.mark.parametrize("origin", [np.timedelta64(0, "us"), np.datetime64("2020-01-01", "us")])
def test_dates_and_durations_are_seconds_unless_a_file_has_its_unit(
    origin, sample, tmp_path, npz, refused
):
    times = origin + np.timedelta64(12500, "us") * np.arange(21)
    sample.check(npz(u=sample.u, t=times, x=sample.x))
    dataset = labelled(sample).assign_coords(time=times)
    assert burgers.Trajectories.from_xarray(dataset).delta == 0.0125
    dataset.to_netcdf(path := tmp_path / "a.nc", engine="h5netcdf")
    sample.check(path, delta=0.0125)
    refused(path, "time is in microseconds", "`delta=`")
    with pytest.raises(ValueError, match="time is in microseconds"):
        burgers.Trajectories.from_xarray(xr.load_dataset(path))


@pytest.mark.parametrize("link", [h5py.ExternalLink("part.h5", "/u"), h5py.SoftLink("/out/u")])
def test_a_link_is_followed_and_a_broken_one_is_refused(link, sample, tmp_path, refused):
    beside = {"u": link, "dudx": -sample.u, "t": sample.t, "x": sample.x}
    write_hdf5(path := tmp_path / "a.h5", beside)
    refused(path, "u is a link to something that is missing")
    write_hdf5(tmp_path / "part.h5", {"u": sample.u})
    write_hdf5(path, beside | {"out/u": sample.u, "out/loop": h5py.SoftLink("/")})
    sample.check(path)


def test_a_dataset_that_was_never_written_is_refused(sample, tmp_path, refused):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(t=sample.t, x=sample.x)
        file.create_dataset("u", sample.u.shape, float, chunks=True)
    refused(tmp_path / "a.h5", "never written")


@pytest.mark.parametrize("size", [512, 1024, 8192])
def test_hdf5_may_start_after_a_user_block(size, sample, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=size) as file:
        file.update(arrays(sample))
    sample.check(tmp_path / "a.h5")


@pytest.mark.parametrize("axes", ["trx", "rtx"])
@pytest.mark.parametrize("whole", ["r", "t"])
def test_each_chunk_of_an_ensemble_is_unpacked_once(
    axes, whole, make_sample, tmp_path, monkeypatch
):
    samples = [make_sample(seed=seed) for seed in range(40)]
    u = np.einsum(f"rtx->{axes}", [sample.u for sample in samples])
    chunks = [
        length if axis in (whole, "x") else 1 for axis, length in zip(axes, u.shape, strict=True)
    ]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(t=samples[0].t, x=samples[0].x)
        file.create_dataset("u", data=u, chunks=tuple(chunks), compression="gzip")
    chunked_axis = axes.index("t" if whole == "r" else "r")
    touched = []
    read = h5py.Dataset.__getitem__

    def counting(dataset, index):
        values = read(dataset, index)
        if dataset.name == "/u":
            touched.append(values.shape[chunked_axis])
        return values

    monkeypatch.setattr(h5py.Dataset, "__getitem__", counting)
    monkeypatch.setattr("burgers.readers.transform.BLOCK", 2**11)
    data = burgers.read_field(tmp_path / "a.h5", 0.02, 4)
    np.testing.assert_allclose(data.u, [sample.modes for sample in samples], atol=1e-12)
    _, *blocks = touched  # The first is a sample, which shows what the grid is.
    assert sum(blocks) == u.shape[chunked_axis]
    assert 1 < len(blocks) < 10
