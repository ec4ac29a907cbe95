import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

import burgers
from burgers.runtime import ignoring, parallel, warn
from burgers.runtime.parallel import checkpoint, ordered_map, thread_count

PATIENCE = 60  # Seconds after which a wait counts as endless.


@pytest.fixture(autouse=True)
def four_threads(monkeypatch):
    monkeypatch.setenv("BURGERS_THREADS", "4")


def work_until_cancelled():
    for _ in range(100 * PATIENCE):
        checkpoint()
        time.sleep(0.01)


def test_results_keep_their_order_when_the_first_finishes_last():
    last_done = threading.Event()

    def task(item):
        assert last_done.wait(PATIENCE) if item == 0 else True
        if item == 9:
            last_done.set()
        return item

    assert list(ordered_map(task, range(10), "")) == list(range(10))


def test_threads_do_not_run_far_ahead_of_the_reader():
    started = []
    results = ordered_map(started.append, range(1000), "")
    next(results)
    time.sleep(0.05)
    results.close()
    assert len(started) < 50


@pytest.mark.parametrize(("outer", "inner"), [(1, 4), (2, 2), (4, 1)])
def test_nested_maps_share_all_the_threads_and_no_more(outer, inner):
    together = threading.Barrier(4, timeout=PATIENCE)

    def meet(_):
        together.wait()
        return threading.get_ident()

    found = ordered_map(lambda _: set(ordered_map(meet, range(8), "")), range(outer), "")
    assert [len(threads) for threads in found] == [inner] * outer


@pytest.mark.parametrize("own_pool", [False, True])
def test_a_failure_stops_the_other_tasks(own_pool):
    running, stopped = threading.Barrier(3, timeout=PATIENCE), []

    def task(item):
        running.wait()
        if item == 0:
            raise KeyError
        try:
            list(ordered_map(lambda _: work_until_cancelled(), range(2), ""))
        except CancelledError:
            stopped.append(item)

    with ThreadPoolExecutor(3) if own_pool else nullcontext() as pool, pytest.raises(KeyError):
        list(ordered_map(task, range(3), "", pool))
    assert sorted(stopped) == [1, 2]


def test_a_thread_holds_back_its_own_warnings_and_those_of_its_tasks():
    together = threading.Barrier(2, timeout=PATIENCE)

    def task(item):
        with ignoring(UserWarning if item else RuntimeWarning) as held:
            together.wait()
            list(ordered_map(lambda _: warn(UserWarning(f"from {item}")), range(2), ""))
            together.wait()
        return len(held)

    with pytest.warns(UserWarning) as issued:
        assert list(ordered_map(task, range(2), "")) == [0, 2]
    assert {str(warning.message) for warning in issued} == {"from 0"}


def test_progress_adds_up_through_nested_maps(monkeypatch):
    steps = []
    bar = nullcontext(SimpleNamespace(update=steps.append))
    monkeypatch.setattr(parallel, "progress", lambda *_: bar)
    monkeypatch.setenv("BURGERS_THREADS", "1")
    list(ordered_map(lambda _: list(ordered_map(checkpoint, [0.5, 7], "")), range(3), ""))
    assert [step for step in steps if step] == pytest.approx([1 / 12, 1 / 12, 1 / 6] * 3)


@pytest.mark.parametrize("asked", ["0", "-1", "two", "1.5", "²"])
def test_a_bad_number_of_threads_is_refused(monkeypatch, asked):
    monkeypatch.setenv("BURGERS_THREADS", asked)
    with pytest.raises(ValueError, match="BURGERS_THREADS"):
        thread_count()


ENDLESS = """
import signal, time
import burgers
from burgers.runtime.parallel import ordered_map

def task(item):
    if item:
        burgers.FullModel().simulate(0.01)
        print("running", flush=True)
        burgers.FullModel().simulate(1e6, gap=10**6)

signal.signal(signal.SIGINT, signal.default_int_handler)
results = ordered_map(task, range(2), "")
next(results)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
@pytest.mark.parametrize("reader", ["next(results)", "time.sleep(1000)"])
def test_ctrl_c_ends_a_simulation_wherever_its_reader_is(reader):
    command, pipe = [sys.executable, "-c", ENDLESS + reader], subprocess.PIPE
    place = Path(burgers.__file__).parents[1]
    with subprocess.Popen(command, cwd=place, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=PATIENCE)[1].endswith("KeyboardInterrupt\n")
        finally:
            process.kill()
