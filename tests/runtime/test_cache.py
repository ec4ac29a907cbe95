import errno
import functools
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import burgers
from burgers import Forcing, Trajectories, spectral
from burgers.runtime.code import Sources
from burgers.runtime.notices import ignoring, warn
from burgers.runtime.parallel import ordered_map
from burgers_book.cache import MISSING, cached, functions


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BURGERS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def in_package(function):
    """Cache a function as if burgers.spectral defined it."""
    function.__module__ = "burgers.spectral"
    function.__qualname__ = function.__name__
    return cached(function)


@pytest.fixture
def counter():
    """A cached function that returns how often it has really run."""
    calls = []

    @in_package
    def count(argument=None, other=2, executor=None):
        calls.append(argument)
        return len(calls)

    return count


def assert_same(value, expected):
    assert type(value) is type(expected)
    if isinstance(expected, xr.Dataset | xr.DataArray):
        xr.testing.assert_identical(value, expected)
        for name in expected.coords:
            assert value[name].dtype == expected[name].dtype
    elif isinstance(expected, Trajectories | Forcing):
        assert_same(vars(value), vars(expected))
    elif isinstance(expected, dict):
        assert_same(list(value.items()), list(expected.items()))
    elif isinstance(expected, tuple | list):
        for pair in zip(value, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(value, expected, strict=True)
    else:
        assert repr(value) == repr(expected)


TABLE = xr.Dataset(
    {"error": (("form", "k"), np.arange(6.0).reshape(2, 3), {"units": "%"}), "runs": 8},
    coords={"form": ["derived", "printed"], "k": [1, 2, 3], "gap": ("k", [5, 10, 20])},
    attrs={"sigmas": (1.0, 0.2)},
)
VALUES = [
    None,
    (True, 1, 2**80, 0.1, -0.0, float("nan"), float("inf"), 1 - 2j, "ν", range(1, 9, 2)),
    [np.float64(0.1), np.float32(0.1), np.int64(3), np.bool_(True), np.str_("v")],
    {2: ["list", 0], ("a", 1): {}, "array": ()},
    [np.arange(12.0).reshape(3, 4).T[::2], np.empty((0, 2)), np.array(1j), np.array(["a", "bc"])],
    np.array([["a", None]], dtype=object),
    Trajectories([np.ones((3, 2)), np.ones((2, 2))], 0.1, forcing=Forcing((1.0,), 0.1)),
    spectral.Etdrk4.of(0.02, 4, 0.1),
    TABLE,
    TABLE.error.sel(form="derived"),
]


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_a_miss_and_a_hit_return_the_value_exactly(value):
    once = [value]

    @in_package
    def produce():
        return once.pop()

    assert_same(produce(), value)
    assert_same(produce(), value)


def test_every_difference_in_an_argument_is_another_entry(counter):
    zeros = np.zeros(4)
    arguments = [None, 1, 1.0, True, "1", 1 + 2**-52, (1,), [1], {"a": 1}, {"a": 2}, zeros]
    arguments += [zeros.reshape(2, 2), zeros.astype(int), zeros + 1e-300]
    arguments += [Forcing((1.0,), 0.1), Forcing((1.0,), 0.1, seed=0), Forcing, spectral.resize]
    arguments += [functools.partial(spectral.resize, modes=modes) for modes in (1, 2)]
    expected = list(range(1, len(arguments) + 1))
    assert [counter(argument) for argument in arguments] == expected
    assert [counter(argument) for argument in arguments] == expected


def test_the_spelling_of_a_call_and_its_executor_do_not_matter(counter):
    assert counter(0.5) == counter(0.5, 2) == counter(other=2, argument=np.float64(0.5)) == 1
    assert counter(0.5, executor=object()) == 1


@dataclass(frozen=True)
class Foreign:
    size: int = 1


@pytest.mark.parametrize(
    "argument",
    [{1}, object(), lambda: 0, np.sin, len, Foreign(), Path(), spectral.Etdrk4.of(1, 1, 1).step],
)
def test_an_argument_that_could_change_unseen_is_refused(counter, argument):
    with pytest.raises(TypeError, match="the cache cannot"):
        counter([argument])


def test_only_the_package_is_cached():
    with pytest.raises(TypeError, match="module-level function of this package"):
        cached(assert_same)


def test_peek_computes_nothing_and_put_fills_an_entry(counter):
    assert counter.peek("a") is MISSING
    counter.put(None, [], "a")
    assert counter.peek(argument="a") is None
    assert counter("a") is None
    assert counter("b") == 1


def test_a_cached_function_pickles_by_name(counter, monkeypatch):
    monkeypatch.setattr(spectral, "count", counter, raising=False)
    assert pickle.loads(pickle.dumps(counter)) is counter


def test_no_damage_changes_a_result(folder):
    @in_package
    def ramp():
        return {"slope": np.arange(5.0)}

    expected = ramp()
    (path,) = folder.rglob("*.npz")
    whole = path.read_bytes()
    for place in range(0, len(whole), 3):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        value = ramp.peek()
        if value is not MISSING:  # Some bytes of a zip file carry nothing.
            assert_same(value, expected)
    for length in 0, 10, len(whole) - 30:
        path.write_bytes(whole[:length])
        assert ramp.peek() is MISSING
        assert_same(ramp(), expected)
        assert_same(ramp.peek(), expected)


def test_an_entry_under_another_name_is_not_believed(counter, folder):
    counter("a"), counter("b")
    first, second = folder.rglob("*.npz")
    second.write_bytes(first.read_bytes())
    assert sum(counter.peek(name) is MISSING for name in "ab") == 1


def test_a_full_disk_warns_and_leaves_nothing_behind(counter, folder, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.warns(RuntimeWarning, match="No space left"):
        assert counter() == 1
    assert not [path for path in folder.rglob("*") if path.is_file()]


def test_a_folder_that_cannot_be_made_warns(counter, folder):
    folder.write_text("a file in the way")
    with pytest.warns(RuntimeWarning, match="BURGERS_CACHE"):
        assert counter() == 1


def test_a_failure_is_passed_on_and_not_stored():
    outcomes = [1, OSError("the function's own")]

    @in_package
    def flaky():
        outcome = outcomes.pop()
        if isinstance(outcome, OSError):
            raise outcome
        return outcome

    with pytest.raises(OSError, match="own"):
        flaky()
    assert flaky() == 1


def test_threads_that_want_one_entry_compute_it_once():
    calls = []
    together = threading.Barrier(4)

    @in_package
    def slow():
        calls.append(threading.Event().wait(0.1))
        return len(calls)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: (together.wait(), slow())[1], range(4))) == [1] * 4


HOLDER = """
import sys
from pathlib import Path
from burgers_book.cache.entries import Entry
with Entry(Path(sys.argv[1])).lock():
    print("locked", flush=True)
    sys.stdin.read()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="no alarms there")
def test_waiting_for_another_process_ends_with_ctrl_c_or_its_death(counter):
    command = [sys.executable, "-c", HOLDER, counter._entry((), {}).path]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=Path(burgers.__file__).parents[1], **pipes) as holder:
        assert holder.stdout.readline() == b"locked\n"
        before = signal.signal(signal.SIGALRM, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.3)
                counter()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, before)
        holder.kill()
        assert counter() == 1


PACKAGE = {
    "__init__": "from .solver import step as advance\nfrom .unrelated import other",
    "solver": '"""Prose."""\nfrom .parts import weights\ndef step():\n    from . import late',
    "late": "from .runtime.storage import save\nORDER = 4",
    "parts/__init__": "",
    "parts/weights": "import toy.absolute",
    "parts/unused": "",
    "absolute": "",
    "study": "from . import advance",
    "unrelated": "other = 1",
    "runtime/storage": "save = 1",
}


@pytest.fixture
def toy(tmp_path):
    for name, source in PACKAGE.items():
        path = tmp_path / "toy" / f"{name}.py"
        path.parent.mkdir(exist_ok=True)
        path.write_text(source)
    return tmp_path / "toy"


@pytest.mark.parametrize("name", PACKAGE)
def test_the_digest_follows_imports_and_no_further(toy, name):
    before = Sources(toy).digest({"toy.study"})
    (toy / f"{name}.py").write_text(PACKAGE[name] + "\nchanged = True")
    counts = name in {"study", "solver", "late", "parts/weights", "absolute"}
    assert (Sources(toy).digest({"toy.study"}) != before) == counts


def test_prose_keeps_the_digest(toy):
    running = Sources(toy)
    before = running.digest({"toy.study"})
    reworded = PACKAGE["solver"].replace("Prose", "Other").replace("():", '():  # Why\n    "Doc"\n')
    (toy / "solver.py").write_text(reworded)
    assert Sources(toy).digest({"toy.study"}) == running.digest({"toy.study"}) == before


def test_a_process_whose_code_was_edited_under_it_shares_no_keys(toy):
    running = Sources(toy)
    before = running.digest({"toy.study"})
    (toy / "late.py").write_text("ORDER = 2")
    assert len({before, running.digest({"toy.study"}), Sources(toy).digest({"toy.study"})}) == 3


def test_the_key_covers_the_code_of_the_function_and_of_its_arguments(counter, monkeypatch):
    forcing = Forcing((1.0,), 0.1)
    assert (counter(), counter(forcing)) == (1, 2)
    monkeypatch.setitem(functions.SOURCES.loaded, "burgers.data.forcing", b"changed = True")
    assert (counter(), counter(forcing)) == (1, 3)
    monkeypatch.setitem(functions.SOURCES.loaded, "burgers.spectral", b"changed = True")
    assert counter() == 4
    monkeypatch.setattr(functions, "library_versions", lambda: ["1.0"])
    assert counter() == 5


def test_only_the_present_code_and_the_last_keep_their_entries(counter, folder, monkeypatch):
    for name in "burgers.gone.study-1234", "burgers.spectral.count", "somebody's own":
        (folder / "results" / name).mkdir(parents=True)
    for edit in range(4):
        monkeypatch.setitem(functions.SOURCES.loaded, "burgers.spectral", b"edit = %d" % edit)
        counter("a"), counter("b")
    assert len(list(folder.rglob("*.npz"))) == 4
    assert sorted(path.name[:8] for path in (folder / "results").iterdir()) == [
        "burgers.",
        "somebody",
    ]
    monkeypatch.setitem(functions.SOURCES.loaded, "burgers.spectral", b"edit = 2")
    assert counter("a") == 5


def test_only_code_that_reads_the_clock_is_run_again_on_another_cpu(counter, monkeypatch):
    def on(cpu):
        monkeypatch.setattr(functions.machine, "cpu_name", lambda: cpu)
        return counter()

    assert [on("one"), on("other")] == [1, 1]
    monkeypatch.setitem(functions.SOURCES.loaded, "burgers.spectral", b"import time")
    assert [on("one"), on("other"), on("one")] == [2, 3, 2]


def test_a_hit_repeats_the_warnings_of_its_threads_and_inner_calls(monkeypatch):
    monkeypatch.setenv("BURGERS_THREADS", "2")
    once = [burgers.ResolutionWarning("coarse"), RuntimeWarning("late")]

    @in_package
    def inner():
        list(ordered_map(lambda _: warn(once.pop()), range(2), ""))

    @in_package
    def outer(ignored):
        with warnings.catch_warnings(action="ignore", category=ignored):
            inner()

    def heard(ignored):
        with warnings.catch_warnings(record=True, action="always") as caught:
            outer(ignored)
        return sorted(repr(each.message) for each in caught)

    for _ in "miss", "hit":
        assert heard(burgers.ResolutionWarning) == ["RuntimeWarning('late')"]
        assert heard(burgers.BlowUpWarning) == [
            "ResolutionWarning('coarse')",
            "RuntimeWarning('late')",
        ]


def test_a_warning_that_one_caller_ignores_is_kept_for_the_next():
    @in_package
    def inner():
        warn(burgers.ResolutionWarning("coarse"))

    @in_package
    def outer():
        with ignoring(burgers.ResolutionWarning):
            inner()

    with warnings.catch_warnings(action="error"):
        outer()
        outer()
    with pytest.warns(burgers.ResolutionWarning):
        inner()
