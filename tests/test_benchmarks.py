"""What the benchmarks rest on. Nothing here is timed, and exponax is not needed."""

from functools import partial

import numpy as np
import pytest

from benchmarks import avx2, kuramoto_sivashinsky, machine, solvers
from benchmarks.cases import SIZES, Measurements
from benchmarks.timing import Job, interleaved
from burgers.spectral import Etdrk4, advection
from burgers_book.building import speed_tables


def test_solvers_that_differ_are_not_timed():
    pair = {"burgers": solvers.with_burgers, "NumPy": solvers.with_numpy}
    with pytest.warns(RuntimeWarning, match="under-resolved"):
        assert solvers.disagreement(pair, 32) < 1e-13
    hasty = {"hasty": lambda u, steps: solvers.with_numpy(u, steps - 1)}
    with pytest.raises(RuntimeError, match="differ"):
        solvers.disagreement({"NumPy": solvers.with_numpy} | hasty, 8)


def test_a_peer_on_another_domain_of_kuramoto_sivashinsky_is_not_timed():
    def peer(u, steps, length=kuramoto_sivashinsky.LENGTH):
        dt = kuramoto_sivashinsky.DT
        scheme = Etdrk4.of(-1, u.shape[1], dt, damping={4: 1}, length=length)
        for _ in range(steps):
            u = scheme.step(u, nonlinear=partial(advection, length=length))
        return u

    assert kuramoto_sivashinsky.disagreement(peer) < solvers.ROUNDING
    with pytest.raises(RuntimeError, match="differ"):
        kuramoto_sivashinsky.disagreement(partial(peer, length=100.001))


def test_a_run_that_is_held_to_avx2_has_no_wider_vectors_and_says_so(monkeypatch):
    monkeypatch.setattr(avx2, "get_host_cpu_features", lambda: "+avx2,+avx512f,-avx512er,+fma")
    assert avx2.limits()["NUMBA_CPU_FEATURES"] == "+avx2,-avx512f,-avx512er,+fma"
    assert not avx2.is_held()
    for name, value in avx2.limits().items():
        monkeypatch.setenv(name, value)
    figures = speed_tables.stored()
    figures["machine"]["held_to_avx2"] = avx2.is_held()
    assert "held to AVX2" in speed_tables.hardware(figures)


def test_rounds_alternate_and_the_first_is_dropped():
    order = []
    seconds = interleaved({name: Job(lambda name=name: order.append(name)) for name in "ab"}, 2)
    assert "".join(order) == "ababab" and len(seconds["a"]) == len(seconds["b"]) == 2


@pytest.mark.parametrize("modes", SIZES)
def test_the_flop_count_is_near_that_of_textbook_transforms(modes):
    textbook = 8 * 5 * 2 * modes * np.log2(2 * modes)
    assert 0.8 * textbook < machine.flops_per_step(modes) < 1.05 * textbook


def test_a_missed_target_is_reported(tmp_path):
    run = Measurements(3, tmp_path)
    run.hold("fast", np.array([1.0, 2.0, 9.0]), least=3)
    run.hold("small", np.array([1.0, 2.0, 9.0]), most=3)
    assert list(speed_tables.target_table(run.figures).met) == ["no", "yes"]
