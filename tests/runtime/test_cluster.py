"""On a real cluster of two worker processes, which these tests start on loopback."""

import multiprocessing
import os
import pickle
import socket
import subprocess
import sys
import time
from concurrent.futures import CancelledError, ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest

import burgers
from burgers.models.collectors import Together, collect_by_part
from burgers.runtime import cluster
from burgers.runtime.parallel import checkpoint, ordered_map
from burgers.statistics import SummaryCollector
from burgers.studies import Candidate, Experiment
from burgers_book.cache.encoding import Encoder, fingerprint

distributed = pytest.importorskip("distributed")

FULL = burgers.FullModel()
RUNS = {"duration": 2.0, "trajectories": 19, "gap": 5, "keep": 8, "seed": 3}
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
    encoder = Encoder()
    return fingerprint(encoder.encode(value), encoder.arrays)


def test_trajectories_fits_and_statistics_have_the_same_bits(client):
    assert bits(FULL.simulate(**RUNS, executor=client)) == bits(FULL.simulate(**RUNS))
    here, there = FULL.stream(**RUNS), FULL.stream(**RUNS, executor=client)
    model = burgers.fit(here)
    assert bits(burgers.fit(there)) == bits(burgers.fit(here, executor=client)) == bits(model)
    assert bits(burgers.summarize(there, 0.5)) == bits(burgers.summarize(here, 0.5))
    own = burgers.fit(there, terms=burgers.terms.FORMS["derived"])
    assert bits(own) == bits(burgers.fit(here, terms=burgers.terms.FORMS["derived"]))
    for each in model, own:
        assert bits(each.simulate(1, 9, executor=client)) == bits(each.simulate(1, 9))


def test_a_study_finds_the_scheduler_and_has_the_same_bits(
    client, scheduler, tmp_path, monkeypatch
):
    def study():
        experiment = Experiment(FULL, "smoke")
        return bits(experiment.score(*experiment.fit([Candidate(2, 20)])))

    monkeypatch.setenv("BURGERS_CACHE", str(tmp_path / "there"))
    with distributed.get_task_stream(client) as tasks:
        there = study()
    monkeypatch.delenv("BURGERS_SCHEDULER")
    monkeypatch.setenv("BURGERS_CACHE", str(tmp_path / "here"))
    assert len(tasks.data) >= 3 and there == study()


def test_workers_return_summaries_and_not_trajectories(client):
    def size(duration):
        stream = FULL.galerkin(8, 5).stream(duration, 8, executor=client)
        return len(
            pickle.dumps(list(collect_by_part(stream, partial(SummaryCollector, max_lag=0.1))))
        )

    trajectories = 16 * 8 * 8 * 400 / 0.005
    assert size(400) < min(3 * size(40), trajectories / 100)  # Histograms widen, but slowly.


def test_a_killed_worker_changes_no_bit(client, tmp_path):
    class DiesOnce:
        def __init__(self, layout):
            self.is_doomed = layout.first == 8

        def add(self, chunk):
            if self.is_doomed and not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os.kill(os.getpid(), 9)

        def finish(self):
            return None

    statistics = partial(SummaryCollector, max_lag=0.5)
    found = collect_by_part(
        FULL.stream(**RUNS, executor=client), partial(Together, [statistics, DiesOnce])
    )
    assert bits([pair[0] for pair in found]) == bits(
        list(collect_by_part(FULL.stream(**RUNS), statistics))
    )
    assert (tmp_path / "died").exists()


def test_a_task_may_use_the_library_without_waiting_for_other_workers(client):
    def sweep(sigma, address=""):
        os.environ["BURGERS_SCHEDULER"] = address
        try:
            return burgers.fit(burgers.FullModel(sigma=sigma).stream(1, 9, gap=5, keep=2)).noise_std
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
    monkeypatch.setattr(cluster, "code_digest", lambda _: "a later version")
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
