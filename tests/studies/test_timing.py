import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import burgers
from burgers.terms import u
from burgers_book.studies.closures.timing import relative_costs


@pytest.mark.parametrize("threads", ["1", "2", "8"])
def test_all_the_work_of_a_timed_model_is_on_the_thread_whose_clock_is_read(threads, monkeypatch):
    monkeypatch.setenv("BURGERS_THREADS", threads)
    seen = set()

    def closure(inputs):
        widest_pool = max(pool["num_threads"] for pool in threadpool_info())
        seen.add((threading.get_ident(), widest_pool))
        return -inputs[:, 0]

    model = burgers.FunctionModel(
        closure, noise_std=np.full(2, 0.01), delta=0.01, viscosity=0.02, inputs=[u(1)]
    )
    relative_costs({"model": model}, burgers.FullModel(), rounds=1, steps=256)
    assert seen == {(threading.get_ident(), 1)}


def test_runs_that_stop_early_are_not_taken_for_fast_ones():
    full = burgers.FullModel()
    costs = relative_costs({gap: full.galerkin(8, gap) for gap in (20, 800)}, full, 1, 256)
    assert costs[20] > 0
    assert np.isnan(costs[800])
