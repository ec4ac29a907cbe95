"""The cache of results: what counts as the same call, when it goes stale, and what it deletes."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pytest

import burgers
from burgers.runtime import ignoring, warn
from burgers_book import cache
from burgers_book.cache import cached


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BURGERS_CACHE", str(tmp_path))
    return tmp_path


@pytest.fixture
def counter():
    """A cached function that returns how often it has really run."""
    calls = []

    @cached
    def count(argument=None):
        calls.append(threading.Event().wait(0.01))
        return len(calls)

    return count


def test_every_difference_in_an_argument_is_another_entry(counter):
    zeros = np.zeros(4)
    full = burgers.FullModel()
    arguments = [None, 1, 1.0, "1", 1 + 2**-52, [1], {"a": 1}, {"a": 2}, zeros, zeros + 1e-300]
    arguments += [zeros.reshape(2, 2), full, replace(full, sigma=0.5), full.galerkin(2)]
    expected = list(range(1, len(arguments) + 1))
    for _ in "computed", "recalled":
        assert [counter(argument) for argument in arguments] == expected


def test_equal_values_are_one_entry(counter):
    ramp = np.arange(6.0)
    assert counter([0.5, ramp[::2]]) == counter([np.float64(0.5), np.array([0.0, 2, 4])])


def test_a_model_keeps_its_entry_once_it_has_run(counter):
    model = burgers.NARModel({"v": -np.ones((2, 1))}, np.ones(2), 0.01, 0.02)
    before = counter(model)
    model.simulate(0.01, initial=[1.0, 0.0], seed=0)
    assert counter(model) == before


@dataclass(frozen=True)
class Foreign:
    size: int = 1


@pytest.mark.parametrize("argument", [Foreign(), lambda: 0])
def test_code_that_could_change_unseen_is_run_every_time(counter, argument):
    assert [counter([argument]), counter([argument])] == [1, 2]


def test_a_damaged_entry_is_computed_again(counter, folder):
    counter()
    (entry,) = folder.rglob("output.pkl")
    entry.write_bytes(entry.read_bytes()[:5])
    assert [counter(), counter()] == [2, 2]


def test_threads_that_want_one_entry_compute_it_once(counter):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(counter, "aaaa")) == [1] * 4


def test_new_code_starts_afresh_and_deletes_only_our_own_old_results(counter, folder, monkeypatch):
    mine = folder / "results" / "burgers_run1" / "u.npy"
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    for edit in range(1, 5):
        monkeypatch.setattr(cache, "VERSION", f"edit {edit}")
        assert counter() == edit
    assert len(list(folder.rglob("output.pkl"))) == 2
    assert mine.read_text() == "mine"


def test_a_warning_comes_once_with_each_call_even_if_the_first_caller_ignored_it():
    @cached
    def coarse():
        for _ in range(2):
            warn(burgers.ResolutionWarning("coarse"))

    with ignoring(burgers.ResolutionWarning):
        coarse()
    with pytest.warns(burgers.ResolutionWarning) as caught:
        coarse()
    assert len(caught) == 1
