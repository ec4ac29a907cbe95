"""One run in several pieces, rows that were never written, and fields too large to hold."""

import tracemalloc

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
        [(0, 30), (30, 59), (59, 60)],
        [(0, 21), (20, 41), (40, 60)],
        [(0, 20), (20, 40), (40, 43), (30, 50), (50, 60)],
        [(0, 20), (20, 26), (20, 40), (40, 60)],
        [(n, n + 1) for n in range(60)],
    ],
    ids=["plain", "single end", "shared ends", "restart", "restart at a seam", "singles"],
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


def test_the_pieces_of_two_runs_are_not_mixed(make_wave, dedalus, tmp_path):
    one, other, spans = make_wave(0), make_wave(1), [(0, 30), (30, 60)]
    (a, b), (c, d) = dedalus(one, *spans, name="one"), dedalus(other, *spans, name="other")
    halves = [one.modes[:30], other.modes[30:], other.modes[:30], one.modes[30:]]
    np.testing.assert_allclose(burgers.read_field([a, d, c, b], 0.02, 4).u, halves, atol=1e-12)
    assert burgers.read_field([a, d], 0.02).lengths.tolist() == [30, 30]

    (tmp_path / "other").mkdir()
    c, d = dedalus(other, *spans, name="other/out")
    data = burgers.read_field([a, d, c, b], 0.02, 4)
    np.testing.assert_allclose(data.u, [one.modes, other.modes], atol=1e-12)


def test_unrelated_runs_stay_apart_at_a_step_so_long_that_any_change_is_usual(make_sample, dedalus):
    paths = dedalus(make_sample(), (0, 10), name="a") + dedalus(make_sample(seed=1), (10, 21))
    assert burgers.read_field(paths, 0.02).lengths.tolist() == [10, 11]


@pytest.mark.parametrize("shared", [0, 19])
def test_runs_that_share_a_first_or_a_last_state_are_no_restarts(shared, make_wave, dedalus):
    one, other = make_wave(0), make_wave(1)
    other.u[shared] = one.u[shared]
    paths = dedalus(one, (0, 20), name="one") + dedalus(other, (0, 60))
    assert burgers.read_field(paths, 0.02).lengths.tolist() == [20, 60]


def test_single_snapshots_of_two_runs_in_one_folder_are_refused(make_wave, dedalus, refused):
    spans = [(0, 1), (1, 2), (2, 3)]
    paths = dedalus(make_wave(0), *spans, name="one") + dedalus(make_wave(1), *spans)
    refused(paths, "a folder of its own")


@pytest.mark.parametrize(("last", "lengths"), [(30, [30, 30]), (31, [60])])
def test_pieces_with_a_force_are_joined_only_if_they_share_a_state(last, lengths, make_wave, npz):
    wave, force = make_wave(), make_wave(1)
    paths = [
        npz(f"{a}.npz", u=wave.u[a:b], f=force.u[a : b - 1], t=wave.t[a:b], x=wave.x)
        for a, b in [(0, last), (30, 60)]
    ]
    data = burgers.read_field(paths, 0.02, 4)
    assert data.lengths.tolist() == lengths
    np.testing.assert_allclose(data.force[0], force.modes[: lengths[0] - 1], atol=1e-12)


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
    data = burgers.read_field(npz(u=wave.u, t=wave.t, x=wave.x), 0.02, 4)
    assert any("never written" in note for note in data.parameters["understood"])
    np.testing.assert_allclose(data.u[0], wave.modes[:45], atol=1e-12)


@pytest.mark.parametrize("row", [0, 7])
def test_other_rows_that_were_never_written_are_refused(row, make_wave, npz, refused):
    wave = make_wave()
    wave.u[row] = 0
    path = npz(u=wave.u, t=wave.t, x=wave.x)
    refused(path, f"t = {wave.t[row]:g} is flat", "never written", "`start=`")
    assert burgers.read_field(path, 0.02, start=0.1).lengths == 52


def test_a_run_may_start_from_rest(make_wave, npz):
    wave = make_wave()
    u = np.float32(1 + wave.u * wave.t[:, None])
    assert burgers.read_field(npz(u=u, t=wave.t, x=wave.x), 0.02).lengths == 60


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_large_field_is_read_in_little_memory(engine, make_wave, tmp_path, monkeypatch):
    monkeypatch.setattr("burgers.readers.transform.BLOCK", 2**14)
    wave = make_wave(times=2000, points=512)
    dataset = xr.Dataset({"u": (("t", "x"), wave.u)}, {"t": wave.t, "x": wave.x})
    dataset.to_netcdf(tmp_path / "a.nc", engine=engine)
    tracemalloc.start()
    data = burgers.read_field(tmp_path / "a.nc", 0.02, 4, start=wave.t[100], every=7)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    np.testing.assert_allclose(data.u[0], wave.modes[100::7], atol=1e-11)
    assert peak < wave.u.nbytes / 4
