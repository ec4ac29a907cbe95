"""Several runs, each in several files, at a step so long that the states tell nothing."""

from unittest import mock

import numpy as np
import pytest

import burgers
from burgers.readers import layout

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RUNS = 3
THIRDS = [(0, 8), (8, 16), (16, 24)]


@pytest.fixture
def runs(make_sample):
    return [make_sample(times=24, seed=seed) for seed in range(RUNS)]


@pytest.fixture
def write(tmp_path):
    def write(name, run, first, last):
        path = tmp_path / f"{name}.npz"
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, u=run.u[first:last], t=run.t[first:last], x=run.x)
        return path

    return write


@pytest.fixture
def write_all(write, runs):
    def write_all(pattern, spans=THIRDS):
        paths = []
        for piece, span in enumerate(spans):
            for number, run in enumerate(runs):
                words = {"run": number, "piece": piece, "file": number * len(spans) + piece}
                name = pattern.format(word=["hot", "cold_wet", "dry"][number], **words)
                paths.append(write(name, run, *span))
        # The order of the files says nothing, but for that of the runs.
        return paths[:RUNS] + paths[: RUNS - 1 : -1]

    return write_all


def assert_whole(paths, runs):
    expected = [run.modes for run in runs]
    np.testing.assert_allclose(burgers.read_field(paths, 0.02, 4).u, expected, atol=1e-12)


@pytest.mark.parametrize(
    "pattern",
    [
        "run{run}/s{piece}",
        "{word}/out{file}",
        "run{run}_part{piece}",
        "part{piece}_run{run}",
        "{run}_{piece}",
        "seed{run}_file{file}",
    ],
)
def test_folders_or_names_tell_the_runs_apart(pattern, write_all, runs):
    assert_whole(write_all(pattern), runs)


def test_a_file_for_each_snapshot_of_several_runs(write_all, runs):
    singles = [(row, row + 1) for row in range(24)]
    assert_whole(write_all("run{run}_{piece}", singles), runs)


@pytest.mark.parametrize("pattern", ["out{file}", "job{file}/out", "part{piece}/{word}"])
def test_shared_states_tell_the_runs_apart(pattern, write_all, runs):
    assert_whole(write_all(pattern, [(0, 9), (8, 19), (15, 24)]), runs)


@pytest.mark.parametrize("spans", [THIRDS, [(0, 1), (1, 2), (2, 3)]])
def test_pieces_that_nothing_tells_apart_are_refused(spans, write_all, refused):
    refused(write_all("out{file}", spans), "a folder of their own", "run1_part2")


@pytest.mark.parametrize("pattern", ["job{file}/out", "part{piece}/run{run}"])
def test_times_alone_do_not_join_files_in_different_folders(pattern, write_all):
    data = burgers.read_field(write_all(pattern), 0.02)
    assert set(data.lengths) == {8}
    assert any("are separate runs" in note for note in data.parameters["understood"])


def test_a_lost_file_does_not_hand_its_run_to_another(write, runs):
    one, other, _ = runs
    first_half = write("run0_s0", one, 0, 12)
    second_half = write("run1_s2", other, 12, 24)
    beginning = write("run1_s0", other, 0, 6)
    for paths in [first_half, second_half], [first_half, second_half, beginning]:
        assert burgers.read_field(paths, 0.02).lengths[:2].tolist() == [12, 12]


def test_whole_runs_need_no_names_whatever_their_times(write, runs):
    spans = [(0, 12), (0, 20), (5, 24)]
    paths = [write(f"out{n}", runs[n], *span) for n, span in enumerate(spans)]
    assert burgers.read_field(paths, 0.02).lengths.tolist() == [12, 20, 19]


@pytest.mark.parametrize(("pattern", "shared"), [("{run}_{piece}", 0), ("out{file}", 1)])
def test_the_reading_grows_as_the_number_of_pieces(pattern, shared, write, make_sample):
    def reads_for(count):
        paths = []
        for number in range(count):
            run = make_sample(times=8, seed=number)
            for piece, span in enumerate([(0, 4 + shared), (4, 8)]):
                name = pattern.format(run=number, piece=piece, file=2 * number + piece)
                paths.append(write(name, run, *span))
        with mock.patch.object(layout, "read_snapshots", wraps=layout.read_snapshots) as read:
            assert len(burgers.read_field(paths, 0.02)) == count
        return read.call_count

    assert reads_for(20) <= 4.4 * reads_for(5)
