"""On a real cluster of two worker processes, which these tests start on loopback."""

import multiprocessing
import os
import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from concurrent.futures import CancelledError, ProcessPoolExecutor
from dataclasses import fields, is_dataclass
from functools import partial

import joblib
import numpy as np
import pytest

import burgers
from burgers.runtime import checkpoint, cluster, digest, ordered_map

distributed = pytest.importorskip("distributed")

FULL = burgers.FullModel()
RUNS = {"duration": 2.0, "trajectories": 19, "gap": 5, "keep": 8, "seed": 3, "spin_up": 5}
PATIENCE = 60  # Seconds after which a wait counts as endless.


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("workers")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": scratch}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, env={"BURGERS_CACHE": str(scratch)}, **settings
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def scheduler(client, monkeypatch):
    monkeypatch.setenv("BURGERS_SCHEDULER", client.scheduler.address)
    yield
    cluster.client(client.scheduler.address).close()


def bits(value):
    """Return a digest of all the numbers in the fields of `value`."""
    return joblib.hash(repr(plain(value)))


def plain(value):
    if is_dataclass(value):
        return [plain(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    return value.tobytes() if isinstance(value, np.ndarray) else value


def test_trajectories_fits_and_statistics_have_the_same_bits(client):
    assert bits(FULL.simulate(**RUNS, executor=client)) == bits(FULL.simulate(**RUNS))
    here, there = FULL.stream(**RUNS), FULL.stream(**RUNS, executor=client)
    model = burgers.fit(here)
    assert bits(burgers.fit(there)) == bits(burgers.fit(here, executor=client)) == bits(model)
    assert bits(burgers.summarize(there, 0.5)) == bits(burgers.summarize(here, 0.5))
    assert bits(model.simulate(1, 9, executor=client)) == bits(model.simulate(1, 9))


def test_the_variable_sends_a_stream_to_workers_which_return_only_sums(client, scheduler):
    with distributed.get_task_stream(client) as tasks:
        burgers.summarize(FULL.galerkin(8, 5).stream(400, 8, spin_up=20), 0.1)
    trajectories = 16 * 8 * 8 * 400 / 0.005
    assert 0 < sum(task["nbytes"] for task in tasks.data) < trajectories / 100


def test_a_killed_worker_changes_no_bit(client, tmp_path):
    def dying_once(part):
        if part.runs.start == 8 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), 9)
        return part.collect().u

    found = ordered_map(dying_once, FULL.stream(**RUNS).parts(), "", client)
    np.testing.assert_array_equal(np.concatenate(list(found)), FULL.simulate(**RUNS).u)
    assert (tmp_path / "died").exists()


def test_a_task_may_use_the_library_without_waiting_for_other_workers(client):
    def sweep(sigma, address=""):
        os.environ["BURGERS_SCHEDULER"] = address
        try:
            return burgers.summarize(burgers.FullModel(sigma=sigma).stream(1, 9, keep=2), 0).energy
        finally:
            del os.environ["BURGERS_SCHEDULER"]

    sigmas, on_workers = [0.2, 0.5, 1.0], partial(sweep, address=client.scheduler.address)
    expected = [sweep(sigma) for sigma in sigmas]
    by_hand = [future.result(PATIENCE) for future in client.map(on_workers, sigmas)]
    np.testing.assert_array_equal(by_hand, expected)
    np.testing.assert_array_equal(list(ordered_map(on_workers, sigmas, "", client)), expected)


def test_giving_up_stops_the_task_that_a_worker_is_running(client, tmp_path):
    def wait_for(name):
        for _ in range(100 * PATIENCE):
            if (tmp_path / name).exists():
                return True
            checkpoint()
            time.sleep(0.01)
        return False

    def task(item):
        if item == 0:
            return wait_for("started")
        (tmp_path / "started").touch()
        try:
            return wait_for("nothing")
        except CancelledError:
            return (tmp_path / "stopped").touch()

    client.wait_for_workers(2)
    results = ordered_map(task, range(2), "", client)
    assert next(results)
    results.close()
    assert wait_for("stopped")


def test_warnings_and_errors_reach_the_caller(client):
    with pytest.warns(RuntimeWarning, match="under-resolved"):
        burgers.FullModel(modes=16).simulate(10, gap=100, executor=client)
    with pytest.raises(ValueError, match="too few samples"):
        burgers.fit(FULL.stream(0.002, keep=2), lags=5, executor=client)


def test_a_worker_with_other_code_is_refused(client, monkeypatch):
    monkeypatch.setitem(digest.VERSIONS, "burgers", "a later version")
    with pytest.raises(ValueError, match="another version of burgers"):
        FULL.simulate(0.01, executor=client)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("BURGERS_SCHEDULER", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(ValueError, match="no Dask scheduler answers at 'tcp://127"):
            burgers.fit(FULL.stream(**RUNS))


@pytest.mark.slow
def test_a_pool_of_processes_serves_as_well():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert bits(FULL.simulate(0.1, 9, executor=pool)) == bits(FULL.simulate(0.1, 9))


def test_an_empty_cluster_and_its_closing_are_a_line_each(tmp_path):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=0, protocol="tcp", **settings) as empty:
        command = [
            sys.executable,
            "-m",
            "burgers",
            "simulate",
            tmp_path / "a.nc",
            "--duration",
            "1",
        ]
        environment = {k: v for k, v in os.environ.items() if k != "BURGERS_PROGRESS"}
        child = subprocess.Popen(
            [*command, "--scheduler", empty.scheduler_address],
            stderr=subprocess.PIPE,
            text=True,
            env=environment,
        )
        assert "has no workers yet" in child.stderr.readline()
        deadline = time.monotonic() + PATIENCE
        while not empty.scheduler.tasks and time.monotonic() < deadline:
            time.sleep(0.05)
    (line,) = child.communicate(timeout=PATIENCE)[1].strip().splitlines()
    assert "cluster closed before the work was done" in line
    assert child.returncode == 2
