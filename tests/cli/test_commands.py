import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.cli import main

pytestmark = pytest.mark.filterwarnings("default")
CLOSURE_BIAS = 0.03  # Much data leave about this error in the spectrum; it is not sampling noise.


def beyond_noise(value, standard_error):
    return np.max(value - 4 * np.array(standard_error))


@pytest.fixture(scope="module")
def truth(papers_runs):
    return papers_runs.window(0, 20_001).coarsen(every=2)


@pytest.fixture(scope="module")
def inputs(truth, tmp_path_factory):
    """A folder with data.nc, the closure nar.json that was fitted on it, and other.nc."""
    folder = tmp_path_factory.mktemp("inputs")
    short = truth.window(0, 2001)
    short[:8].save(folder / "data.nc")
    short[8:].save(folder / "other.nc")
    burgers.fit(short[:8]).save(folder / "nar.json")
    return folder


@pytest.fixture
def command(capsys, monkeypatch, tmp_path, inputs):
    """Run a command in a copy of the inputs."""
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        try:
            result = main(shlex.split(line))
        except SystemExit as stop:
            result = stop.code
        printed = capsys.readouterr()
        assert result == status, printed.err
        return printed

    return run


@pytest.mark.parametrize(
    "line", ["fit data.nc --out made.json", "compare nar.json other.nc --json made.json"]
)
def test_files_are_written_although_the_reader_of_the_output_has_left(command, line, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        words = [sys.executable, "-m", "burgers", *line.split()]
        subprocess.run(words, stdout=pipe, stderr=pipe, check=True)
    assert json.loads((tmp_path / "made.json").read_text())


def test_a_misspelt_form_is_refused_before_the_data_are_read(command):
    assert "did you mean 'derived'" in command("fit absent.nc --form derive", 2).err


def test_a_time_beyond_counting_gets_one_line(command):
    assert "too many steps" in command("simulate runs.nc --model nar.json --duration 1e308", 2).err


def test_two_commands_lead_from_snapshots_to_a_judged_closure(command, truth, tmp_path):
    """The force is withheld, the domain is [−1, 1], and the closure is judged on other runs."""
    x, t = np.linspace(-1, 1, 18, endpoint=False), truth.times / np.pi
    np.savez("train.npz", u=truth[:8].field(), x=x, t=t)
    np.savez("test $^$.npz", u=truth[8:].field(), x=x, t=t)
    said = command("fit train.npz --viscosity 0.02/pi --out model.json").out
    assert "force: not recorded" in said
    model = burgers.load("model.json")
    units = model.length, model.delta, model.viscosity
    assert units == pytest.approx((2, truth.delta / np.pi, 0.02 / np.pi))
    printed = command("compare model.json 'test $^$.npz' --json errors.json --plot page.svg")
    assert printed.err == ""
    assert "K-S distance" in printed.out
    errors = json.loads((tmp_path / "errors.json").read_text())
    assert errors["k"] == list(range(1, 9))
    assert beyond_noise(**errors["spectrum"]) < CLOSURE_BIAS
    assert "test $^$.npz" in (tmp_path / "page.svg").read_text()


def test_a_fit_with_the_force_withheld_reproduces_the_spectrum(truth):
    without = burgers.fit(replace(truth[:8], force=None, forcing=None))
    assert without.forcing is None
    # The noise takes the place of the force, whose parts have σ√δ/2 over one step.
    np.testing.assert_allclose(without.noise_std[:4], np.sqrt(truth.delta) / 2, rtol=0.02)

    def distance(model):
        error = burgers.compare(model.stream(200, 16, seed=1), truth[8:], max_lag=0).spectrum
        return beyond_noise(error.value, error.standard_error)

    assert distance(without) < CLOSURE_BIAS
    assert distance(burgers.FullModel().galerkin(8, 10)) > 10 * CLOSURE_BIAS


def test_simulate_writes_what_the_library_returns(command):
    command("simulate a.nc --duration 1 --trajectories 2 --gap 5 --keep 3 --sigma 0.5 --seed 4")
    expected = burgers.FullModel(sigma=0.5).simulate(1, 2, gap=5, keep=3, seed=4)
    np.testing.assert_array_equal(burgers.load("a.nc").u, expected.u)
    command("simulate --out b.nc --model nar.json --duration 1.003")
    np.testing.assert_array_equal(burgers.load("b.nc").u, burgers.load("nar.json").simulate(1).u)


def test_simulate_tells_of_a_blow_up(command):
    assert "1 of 1 runs blew up" in command("simulate a.nc --galerkin 8 --dt 0.5").err


def test_fit_passes_its_options_on(command):
    command("fit data.nc --modes 4 --every 2 --lags v=2,w=1 --form printed -o other.json")
    model = burgers.load("other.json")
    assert (model.modes, model.delta, model.form) == (4, 0.02, "printed")
    assert model.lags == {"v": 2, "R": 0, "f": 0, "w": 1}


def test_fit_takes_terms_as_text(command):
    closure = "--term 'v=u(j)' --term R=R(1) --lags 2 --force-inside"
    command(f"fit data.nc --modes 2 {closure} --no-try-out -o m.json")
    data, terms = burgers.load("data.nc").coarsen(2), {"v": "u(j)", "R": "R(1)"}
    model = burgers.load("m.json")
    expected = burgers.fit(data, 2, terms=terms, force_inside=True, try_out=False)
    assert (model.terms, model.lags) == (expected.terms, {"v": 2, "R": 1})
    np.testing.assert_array_equal(model.coefficients["v"], expected.coefficients["v"])
    command("fit absent.nc --term v=u(1)+", status=2)


def test_compare_reconciles_steps_and_modes_and_prints_only_json(command, truth):
    truth[:8].window(0, 2001).coarsen(4, 5).save("coarse.nc")
    errors = json.loads(command("compare coarse.nc data.nc --json").out)
    expected = burgers.compare(burgers.load("coarse.nc"), burgers.load("data.nc"))
    np.testing.assert_allclose(errors["acf"]["value"], expected.acf.value, rtol=1e-9)
    replace(truth[:2], delta=0.015).save("odd.nc")
    assert "--max-lag 0" in command("compare odd.nc data.nc", 2).err
    assert (
        json.loads(command("compare odd.nc data.nc --json --max-lag 0").out)["acf"]["value"][0]
        is None
    )


def test_the_step_of_another_solvers_data_is_not_taken_for_that_of_saved_runs(command):
    coarse = burgers.load("other.nc").coarsen(every=2)
    np.save("bare.npy", coarse.field(32))
    reading = f"--axes rtx --delta {coarse.delta} --length 2pi --viscosity 0.02 --no-endpoint"
    errors = json.loads(command(f"compare data.nc bare.npy {reading} --json").out)
    expected = burgers.compare(burgers.load("data.nc"), coarse).spectrum.value
    np.testing.assert_allclose(errors["spectrum"]["value"], expected, atol=1e-6)

    errors = json.loads(command(f"compare bare.npy data.nc {reading} --modes 4 --json").out)
    expected = burgers.compare(coarse.coarsen(4), burgers.load("data.nc").coarsen(4)).spectrum.value
    np.testing.assert_allclose(errors["spectrum"]["value"], expected, atol=1e-6)


def test_compare_tells_training_data_from_held_out_data(command):
    command("fit data.nc --stop 10 -o half.json")
    assert "fitted on these data" in command("compare half.json data.nc --duration 5", 2).err
    assert command("compare half.json data.nc --duration 5 --start 10").err == ""
    assert command("compare half.json data.nc --duration 5 --no-check").err == ""


def test_two_simulations_without_a_seed_are_known_for_one(command):
    for name, duration, gap in ("long", 40, 5), ("short", 0.5, 10), ("again", 0.5, 5):
        command(f"simulate {name}.nc --duration {duration} --gap {gap} --keep 8 --spin-up 1")
    command("fit long.nc -o long.json --no-try-out")
    assert "fitted on these data" in command("compare long.json short.nc --duration 1", 2).err
    assert "repeat" in command("fit long.nc again.nc", 2).err


def test_fit_refuses_unsound_data_and_writes_no_model(command, tmp_path):
    data = burgers.load("data.nc")
    replace(data, force=-data.force).save("negated.nc")
    assert "--no-check" in command("fit negated.nc -o wrong.json", 2).err
    assert not (tmp_path / "wrong.json").exists()
    command("fit negated.nc -o wrong.json --no-check")
    assert burgers.load("wrong.json").modes == 8


def test_decaying_data_are_replayed_beside_the_truncation(command, tmp_path):
    full, random = burgers.FullModel(0.05, 0, 64, dt=0.002), np.random.default_rng(0)
    starts = 0.5 * np.exp(2j * np.pi * random.random((12, 2))) / [1, 3]
    runs = replace(full.simulate(4, gap=10, keep=8, initial=starts), force=None, forcing=None)
    runs[:8].save("train.nc"), runs[8:].save("test.nc")
    command("fit train.nc --lags 2 -o decay.json")
    printed = command("compare decay.json test.nc --modes 4 --json errors.json --plot page.svg")
    assert "truncation" in printed.out
    errors = json.loads((tmp_path / "errors.json").read_text())["replay"]
    truth = runs[8:].window(1)
    cut = full.galerkin(8).simulate(3.98, gap=10, initial=truth.u[:, 0]).u
    expected = np.linalg.norm((cut - truth.u)[:, 1:, :4]) / np.linalg.norm(truth.u[:, 1:, :4])
    assert errors["truncation"]["value"][-1] == pytest.approx(expected, rel=1e-3)
    assert errors["closure"]["value"][-1] < expected / 3


def test_a_model_that_blows_up_is_blamed_and_the_json_is_written(command, tmp_path):
    model = burgers.load("nar.json")
    replace(model, coefficients={"v": np.full((8, 1), 20.0)}).save("wild.json")
    printed = command("compare wild.json other.nc --json errors.json --plot page.png")
    assert "16 of the 16 runs of wild.json blew up" in printed.err
    errors = json.loads((tmp_path / "errors.json").read_text())
    assert (errors["blown_up"], errors["ks"]["value"]) == (16, [None] * 8)
    assert all(time > 0 for time in errors["blow_up_time"])


@pytest.mark.parametrize(
    "line",
    [
        "simulate old.png --duration 0.01",
        "fit data.nc --out old.png",
        "compare data.nc data.nc --json old.png",
        "compare data.nc data.nc --modes 1 --plot old.png",
    ],
)
def test_nothing_is_replaced_without_overwrite(line, command, tmp_path):
    (old := tmp_path / "old.png").write_bytes(b"precious")
    printed = command(line, 2)
    assert "--overwrite" in printed.err
    assert (printed.out, old.read_bytes()) == ("", b"precious")
    command(f"{line} --overwrite")
    assert old.read_bytes() != b"precious"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit absent.nc", "absent.nc: No such file"),
        ("fit .", "Is a directory"),
        ("fit nar.json", "expected data"),
        ("fit data.nc --modes 9", "--modes 8 or fewer"),
        ("fit data.nc --lags 4000", "too few samples"),
        ("fit data.nc --form derive", "did you mean 'derived'"),
        ("fit data.nc --viscosity 2x3", "invalid"),
        ("fit data.nc -o data.nc --overwrite", "also an input"),
        ("fit data.nc -o absent/a.json", "folder does not exist"),
        ("fit u.npy --viscosity 1", "--axes tx or --axes xt"),
        ("fit u.npy --axes tx --delta 1 --length 1", "--viscosity"),
        ("simulate a.nc --duration 0.0123 --gap 5", "0.01 and 0.015"),
        ("simulate a.nc --duration 1e9", "GB of memory"),
        ("simulate a.nc --model nar.json --sigma 2", "--sigma does not apply"),
        ("simulate a.nc --model data.nc", "not a model"),
        ("simulate", "required"),
        ("compare data.nc nar.json", "expected data"),
        ("compare data.nc data.nc --seed 1", "--seed is for simulating"),
        ("compare nar.json other.nc --plot a.doc", "png, pdf, svg"),
    ],
)
def test_bad_input_gets_one_line(line, words, command, truth):
    np.save("u.npy", truth[0].window(0, 5).field()[0])
    (said,) = [row for row in command(line, 2).err.splitlines() if "warning" not in row]
    assert words in said


@pytest.mark.parametrize("line", ["simulate a.nc", "compare nar.json other.nc"])
def test_a_scheduler_that_does_not_answer_is_named(line, command, monkeypatch):
    monkeypatch.setattr("burgers.runtime.cluster._SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert address in command(f"{line} --scheduler {address}", 2).err


def test_a_scheduler_gives_the_same_numbers(command):
    from distributed import LocalCluster

    line = "compare nar.json other.nc --json --duration 5"
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as cluster:
        there = command(f"{line} --scheduler {cluster.scheduler_address}").out
        burgers.runtime.cluster.client(cluster.scheduler_address).close()
        assert cluster.workers[0].state.executed_count > 0
    assert there == command(line).out


def test_the_module_is_the_command(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "burgers", "fit", tmp_path / "a"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
