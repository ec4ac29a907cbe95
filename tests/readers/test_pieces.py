"""One run in several pieces, rows that were never written, and fields too large to hold."""

import tracemalloc
import warnings

import h5py
import numpy as np
import pytest
import xarray as xr

import burgers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def make_wave(make_sample):
    """A sample that changes little in a step, so that a wrong seam shows."""

    def make(seed=0, times=60, points=16):
        wave = make_sample(times=times, points=points, seed=seed)
        wave.modes = wave.modes[0] * np.exp(2j * np.outer(wave.t, [1, -2, 3, 5]))
        wave.u = wave.at(wave.x)
        return wave

    return make


@pytest.fixture
def dedalus(tmp_path):
    def write(wave, *spans, name="snapshots", grid="x_hash_5e1f07"):
        paths = [tmp_path / f"{name}_s{number + 1}.h5" for number in range(len(spans))]
        for path, (first, last) in zip(paths, spans, strict=True):
            with h5py.File(path, "w") as file:
                u = file.create_dataset("tasks/u", data=wave.u[first:last])
                file["tasks/fine"] = np.ones((last - first, 24))
                file["scales/" + grid[:-1] + "5"] = np.arange(24.0)
                t = wave.t[first:last]
                scales = {"sim_time": t, "wall_time": t**2, "timestep": 0 * t + 1e-3, grid: wave.x}
                u.dims[0].label, u.dims[1].label = "t", "x"
                for key, values in scales.items():
                    file[f"scales/{key}"] = values
                    file[f"scales/{key}"].make_scale(key)
                    u.dims[int(key == grid)].attach_scale(file[f"scales/{key}"])
        return paths

    return write


@pytest.mark.parametrize(
    "spans",
    [
        [(0, 16), (16, 32), (32, 48), (48, 60)],
        [(0, 1), (1, 59), (59, 60)],
        [(0, 21), (20, 41), (40, 60)],
        [(0, 20), (20, 40), (40, 43), (30, 50), (50, 60)],
        [(0, 20), (20, 26), (20, 40), (40, 60)],
        [(n, n + 1) for n in range(60)],
    ],
    ids=["plain", "single ends", "shared ends", "restart", "restart at a seam", "singles"],
)
def test_consecutive_files_in_any_order_are_one_run(spans, make_wave, dedalus):
    paths = dedalus(wave := make_wave(), *spans)
    wave.check(np.random.default_rng(0).permutation(paths))


def test_the_grid_of_dedalus_2_is_found(make_wave, dedalus):
    wave = make_wave()
    wave.check(dedalus(wave, (0, 30), (30, 60), grid="x/1.0"))


def test_a_span_and_a_stride_reach_across_files(make_wave, dedalus):
    paths = dedalus(wave := make_wave(), (0, 20), (20, 40), (40, 60))
    data = burgers.read_field(paths, 0.02, 4, start=wave.t[25], stop=wave.t[55], every=7)
    np.testing.assert_allclose(data.u[0], wave.modes[25:56:7], atol=1e-12)


def test_the_pieces_of_two_runs_are_not_mixed(make_wave, dedalus):
    one, other, spans = make_wave(0), make_wave(1), [(0, 30), (30, 60)]
    (a, b), (c, d) = dedalus(one, *spans, name="one"), dedalus(other, *spans, name="other")
    data = burgers.read_field([a, d, c, b], 0.02, 4)
    np.testing.assert_allclose(data.u, [one.modes, other.modes], atol=1e-12)
    assert burgers.read_field([a, d], 0.02).lengths.tolist() == [30, 30]


def test_a_lost_file_splits_the_run(make_wave, dedalus):
    paths = dedalus(make_wave(), (0, 20), (20, 30), (31, 60))
    assert burgers.read_field(paths, 0.02).lengths.tolist() == [30, 29]


@pytest.mark.parametrize("again", [40, 39, 25])
def test_after_a_restart_within_a_file_the_later_rows_count(again, make_wave, npz):
    wave, rows = make_wave(), np.r_[:40, again:60]
    u = wave.u[rows]
    u[again + 1 : 40] *= 1.01  # The run that was given up had another force.
    wave.check(npz(u=u, t=wave.t[rows], x=wave.x))


def test_runs_that_a_column_tells_apart_stay_apart(make_wave, npz):
    t, x, u = make_wave().long.T
    assert burgers.read_field(npz(t=t, x=x, u=u, run=1 * (t > 0.3)), 0.02).lengths.sum() == 60
    assert len(burgers.read_field(npz(t=t, x=x, u=u, run=1 * (t > 0.3)), 0.02)) == 2


def test_jittered_stamps_are_read_with_the_given_step(make_wave, dedalus, refused):
    wave = make_wave()
    even, wave.t = wave.t, wave.t + np.random.default_rng(0).uniform(0, 0.004, 60)
    paths, wave.t = dedalus(wave, (0, 30), (30, 60)), even
    refused(paths, "uneven", "delta=")
    wave.check(paths, delta=0.0125)


@pytest.mark.parametrize("blank", [0, np.nan, -999, 9.969209968386869e36])
@pytest.mark.parametrize("with_times", [False, True])
def test_last_rows_that_were_never_written_are_cut_off(blank, with_times, make_wave, npz):
    wave = make_wave()
    wave.u[45:] = blank
    wave.t[45:] = blank if with_times else wave.t[45:]
    with pytest.warns(UserWarning, match=r"blank from u\[45, 0\] on"):
        data = burgers.read_field(npz(u=wave.u, t=wave.t, x=wave.x), 0.02, 4)
    np.testing.assert_allclose(data.u[0], wave.modes[:45], atol=1e-12)


def test_other_rows_that_were_never_written_are_named(make_wave, npz, refused):
    wave = make_wave()
    rows = np.arange(60)[:, None]
    refused(npz(u=wave.u * (rows != 7), t=wave.t, x=wave.x), "u[7, 0]", "never written")
    with pytest.warns(burgers.DataWarning) as caught:
        burgers.read_field(npz(u=wave.u * (rows > 0), t=wave.t, x=wave.x), 0.02)
    assert "never written, give `start=0.0125`" in str(caught[0].message)


def test_a_run_may_start_from_rest_or_fade_to_its_mean(make_wave, npz):
    wave = make_wave()
    for size in wave.t, np.exp(-80 * wave.t):
        u = np.float32(1 + wave.u * size[:, None])
        with warnings.catch_warnings(action="ignore", category=burgers.NotStationaryWarning):
            assert burgers.read_field(npz(u=u, t=wave.t, x=wave.x), 0.02).lengths == 60


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_large_field_is_read_in_little_memory(engine, make_wave, tmp_path, monkeypatch):
    for module in "records", "binary.arrays":
        monkeypatch.setattr(f"burgers.readers.{module}.BLOCK", 2**14)
    wave = make_wave(times=2000, points=512)
    dataset = xr.Dataset({"u": (("t", "x"), wave.u)}, {"t": wave.t, "x": wave.x})
    dataset.to_netcdf(tmp_path / "a.nc", engine=engine)
    tracemalloc.start()
    data = burgers.read_field(tmp_path / "a.nc", 0.02, 4, start=wave.t[100], every=7)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    np.testing.assert_allclose(data.u[0], wave.modes[100::7], atol=1e-11)
    assert peak < wave.u.nbytes / 4


def test_several_decaying_files_are_noticed_together(npz):
    full = burgers.FullModel(viscosity=0.1, sigma=0, modes=16, dt=0.005)
    starts = np.random.default_rng(0).standard_normal((5, 3, 2)) @ [0.3, 0.3j]
    runs, x = full.simulate(3, gap=10, initial=starts), np.arange(32) * np.pi / 16
    paths = [
        npz(f"{n}.npz", u=u[: 61 - 9 * n], t=runs.times[: 61 - 9 * n], x=x)
        for n, u in enumerate(runs.field(32))
    ]
    with pytest.warns(burgers.NotStationaryWarning, match="only falls"):
        assert len(burgers.read_field(paths, 0.1)) == 5
