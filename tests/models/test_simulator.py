"""What `simulate` and `stream` promise, for every kind of model."""

import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burgers
from burgers.equation import Equation
from burgers.kernels import compiler
from burgers.kernels.recorder import blow_up_limit
from burgers.kernels.seeding import seed_words
from burgers.models import stepping, stream

FULL = burgers.FullModel(dt=0.002)
seeded = settings(derandomize=True, max_examples=8, deadline=None, database=None)


@pytest.fixture(scope="module", params=["full", "galerkin", "nar"])
def model(request):
    if request.param == "nar":
        return burgers.fit(FULL.simulate(5, 3, keep=8), lags=3)
    return FULL if request.param == "full" else FULL.galerkin(8)


def assert_same(one, other):
    np.testing.assert_array_equal(one.u, other.u)
    np.testing.assert_array_equal(one.force, other.force)


@seeded
@given(count=st.integers(1, 20), seed=st.integers(0, 2**70), data=st.data())
def test_a_trajectory_depends_on_its_seed_and_number_alone(model, count, seed, data):
    number = data.draw(st.integers(0, count - 1))
    ensemble = model.simulate(0.1, count, seed=seed)
    assert_same(model.simulate(0.1, seed=seed, first_trajectory=number), ensemble[number])
    assert len({run.tobytes() for run in ensemble.u}) == count
    assert not np.array_equal(model.simulate(0.1, seed=seed + 1).u, ensemble[0].u)


@seeded
@given(piece=st.integers(1, 40), chunk=st.integers(1, 99), threads=st.integers(1, 3))
def test_pieces_chunks_and_threads_change_nothing(model, piece, chunk, threads):
    request = model.stream(0.3, 11, gap=3, keep=5, spin_up=0.05)
    expected = request.collect()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stepping, "PIECE", piece)
        patch.setattr(stream, "_CHUNK_VALUES", chunk)
        patch.setenv("BURGERS_THREADS", str(threads))
        assert_same(request.collect(), expected)
        states = 0
        for part in request:
            first, start = part.parameters["first_trajectory"], part.first_step
            assert_same(part, expected[first : first + 8].window(start, start + part.u.shape[1]))
            states += part.force[:, :, 0].size
    assert states == 11 * 50


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("duration", [0.1, 10])
def test_the_width_of_the_vectors_changes_nothing(width, duration, monkeypatch):
    """Short runs share a call of the kernel, and long ones go vector by vector."""
    model = burgers.NARModel({"v": -np.ones((2, 2))}, [0.01] * 2, 0.002, 0.1, forcing=FULL.forcing)
    expected = model.simulate(duration, 5)
    monkeypatch.setattr(stepping, "vector_width", lambda: width)
    monkeypatch.setattr(compiler, "vector_width", lambda: width)
    assert_same(model.simulate(duration, 5), expected)


def test_many_short_runs_are_the_beginnings_of_long_ones(model):
    long = model.simulate(2.2, 10, seed=2, first_trajectory=250).window(0, 6)
    assert_same(model.simulate(0.01, 260, seed=2)[250:], long)
    for count in range(1, 11):
        assert_same(model.simulate(0.01, count, seed=2, first_trajectory=250), long[:count])


@given(seed=st.integers(0, 2**200), run=st.integers(0, 2**32 - 1), purpose=st.integers(0, 1))
@settings(seeded, max_examples=50)
def test_the_seeds_of_the_runs_are_numpys(seed, run, purpose):
    expected = np.random.SeedSequence(seed, spawn_key=(run, purpose)).generate_state(9, np.uint64)
    np.testing.assert_array_equal(seed_words(seed, np.array([7, run]), purpose, 9)[:, 1], expected)


def test_the_parts_of_a_stream_are_its_runs_by_eights(model):
    request = model.stream(0.1, 19, seed=1)
    whole = request.collect()
    assert [part.runs for part in request.parts()] == [range(8), range(8, 16), range(16, 19)]
    assert_same(pickle.loads(pickle.dumps(request.parts()[2])).collect(), whole[16:])


def test_an_executor_changes_nothing(model):
    with ThreadPoolExecutor(2) as executor:
        assert_same(model.simulate(0.1, 19, executor=executor), model.simulate(0.1, 19))


def test_gap_keep_and_spin_up_select_from_the_same_run(model):
    whole = model.simulate(0.5, 2).window(50).coarsen(modes=3, every=10)
    part = model.simulate(0.4, 2, gap=10, keep=3, spin_up=0.1)
    np.testing.assert_array_equal(part.u, whole.u)
    np.testing.assert_allclose(part.force, whole.force, atol=1e-13)
    assert part.delta == pytest.approx(0.02)


def test_the_recorded_force_replays_a_run(model):
    run = model.simulate(0.2, 3, seed=5)
    assert_same(model.simulate(0.2, seed=5, force=run.force), run)


def test_a_run_continues_from_trajectories():
    run = FULL.simulate(0.2, 3)
    rest = FULL.simulate(0.1, initial=run.window(0, 51), force=run.force[:, 50:])
    np.testing.assert_allclose(rest.u, run.u[:, 50:], atol=1e-14)


def test_by_default_no_two_calls_share_a_force_and_each_repeats_itself(model):
    def forces():
        first = model.simulate(0.1)
        second = model.simulate(0.1, initial=first)
        third = model.simulate(0.1, initial=second.u[:, -1])
        return [run.force.tobytes() for run in (first, second, third)]

    assert len(set(forces())) == 3
    assert forces() == forces()
    assert_same(model.simulate(0.1), model.simulate(0.1))
    if model.states is None:  # A closure continues its data, whose seed may have been 0.
        assert_same(model.simulate(0.1), model.simulate(0.1, seed=0))


def test_the_default_seed_does_not_hang_on_rounding():
    start = FULL.simulate(0.1).u[:, -1]
    forces = [FULL.simulate(0.01, initial=start * factor).force for factor in (1, 1 + 1e-15)]
    np.testing.assert_array_equal(*forces)


def test_one_seed_pairs_two_runs_but_cannot_continue_its_own(model):
    run = model.simulate(0.1, 2, seed=4)
    twin = model.simulate(0.1, initial=run.u[:, -1], seed=4)
    np.testing.assert_array_equal(twin.force, run.force)
    with pytest.raises(ValueError, match="seed=4, so its random numbers would repeat"):
        model.simulate(0.1, initial=run, seed=4)
    assert not np.array_equal(model.simulate(0.1, initial=run, seed=5).force, run.force)


def test_no_model_continues_runs_that_lack_some_of_its_modes(model):
    run = model.simulate(0.1, keep=4)
    with pytest.raises(ValueError, match="initial holds 4 of the model's"):
        model.simulate(0.1, initial=run)
    assert not model.simulate(0.1, initial=run.u[:, -1]).u[0, 0, 4:].any()


def test_a_subclass_that_writes_the_public_methods_gets_all_the_rest():
    inner = FULL.galerkin(4)

    class Own(burgers.Simulator):
        viscosity, forcing = inner.viscosity, inner.forcing
        step, active_modes, parameters = inner.step, 4, inner.parameters

        def default_starts(self, seed, runs):
            return self.history([1j])

        def stepper(self, stream, width):
            return inner.stepper(stream, width)

    runs = Own().simulate(0.1, 3)
    assert_same(runs, inner.simulate(0.1, 3, initial=[1j], seed=0))
    forecasts = [burgers.forecast(model, runs, 0.1, 2).u for model in (Own(), inner)]
    np.testing.assert_array_equal(*forecasts)


def test_a_saved_model_makes_the_same_runs(model, tmp_path):
    model.save(tmp_path / "model.json")
    assert_same(burgers.load(tmp_path / "model.json").simulate(0.1, 3), model.simulate(0.1, 3))


def test_a_request_that_is_too_large_is_refused_before_anything_is_copied(model):
    past = model.simulate(0.1)
    tracemalloc.start()
    with pytest.raises(ValueError, match="would need"):
        model.simulate(1e6, 10**5)
    with pytest.raises(ValueError, match="would need"):
        burgers.forecast(model, past, 1e6, members=10**6)
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size < 1e6


def test_initial_modes_are_padded_and_shared():
    np.testing.assert_array_equal(FULL.simulate(0.01, keep=2).u[0, 0], [1 - 0.5j, 0])
    shared = FULL.simulate(0.01, 2, keep=3, initial=[0, 1j]).u[:, 0]
    np.testing.assert_array_equal(shared, [[0, 1j, 0]] * 2)
    np.testing.assert_array_equal(FULL.simulate(0.01, initial=[[1], [2]]).u[:, 0, 0], [1, 2])


@pytest.mark.parametrize("correlation_time", [0, 0.05])
def test_a_seeded_forcing_gives_a_coarser_model_the_force_of_a_full_run(correlation_time):
    full = replace(FULL, correlation_time=correlation_time)
    truth = full.simulate(1, 9, gap=25, keep=2, spin_up=0.1, seed=3)
    force = replace(full.forcing, seed=3)
    coarse = full.galerkin(2, gap=25).simulate(1, 9, spin_up=0.1, force=force)
    np.testing.assert_allclose(coarse.force, truth.force, atol=1e-13)


def test_a_blow_up_is_timed_and_spares_the_other_runs():
    galerkin = FULL.galerkin(8, gap=20)
    runs = galerkin.simulate(40, initial=[[0.1], [30.0], [0.1]], seed=0)
    length = runs.lengths[1]
    assert runs.survived.tolist() == [True, False, True]
    assert runs.blow_up_time[1] == pytest.approx(length * 0.04)
    assert np.abs(runs.u[1, :length]).max() < 1e5
    assert np.isnan(runs.u[1, length:]).all()
    assert_same(runs[2], galerkin.simulate(40, initial=[0.1], seed=0, first_trajectory=2))


@pytest.mark.parametrize("unit", [2.0**-20, 2.0**20])
def test_a_blow_up_does_not_depend_on_the_unit_of_u(unit):
    def lengths(unit):
        full = burgers.FullModel(0.02 * unit, unit**1.5, 16, dt=0.002 / unit)
        runs = full.galerkin(8, gap=20).simulate(
            4 / unit, initial=[[0.1 * unit], [30 * unit]], seed=0
        )
        return runs.lengths.tolist(), runs.survived.tolist()

    assert lengths(unit) == lengths(1.0)
    assert lengths(1.0)[1] == [True, False]


def test_the_papers_settings_keep_the_papers_limit_at_every_gap():
    assert {blow_up_limit(Equation(0.02), gap * 0.001) for gap in range(1, 200)} == {1e5}


def test_a_blow_up_during_the_spin_up_leaves_no_states():
    runs = FULL.galerkin(8, gap=20).simulate(4, spin_up=4, initial=[30.0])
    assert runs.lengths.tolist() == [0]
    assert runs.blow_up_time[0] < 4


def test_memory_of_a_streamed_fit_does_not_grow_with_the_duration():
    def peak(duration):
        tracemalloc.start()
        burgers.fit(FULL.galerkin(8).stream(duration, 8))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)  # Compiling takes memory too.
    assert peak(250) < 1.2 * peak(50)


def test_importing_loads_nothing_heavy():
    heavy = "matplotlib", "IPython", "xarray", "pandas", "sklearn", "h5py", "distributed"
    program = f"import sys, burgers; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration": 0.0123, "gap": 5}, "duration=0.0123 .* the nearest are 0.01 and 0.02"),
        ({"duration": -1}, "duration=-1"),
        ({"duration": 1e9}, "would need .* GB"),
        ({"duration": 1e308}, "too many stored steps"),
        ({"trajectories": 0}, "trajectories=0"),
        ({"trajectories": 10**12}, "would need .* GB"),
        ({"gap": 1.5}, "gap=1.5"),
        ({"keep": 128}, "keep=128 .* 1 to 127"),
        ({"spin_up": 0.003}, "spin_up=0.003"),
        ({"seed": -1}, "seed=-1"),
        ({"initial": np.ones(200)}, r"initial has shape \(200,\)"),
        ({"initial": np.sin(np.arange(64) * np.pi / 32)}, "looks like values of u"),
        ({"initial": [np.nan]}, "initial holds NaN"),
        ({"initial": np.ones((3, 2)), "trajectories": 2}, "initial has 3 trajectories"),
        ({"force": np.ones((1, 7, 4))}, r"force has shape \(1, 7, 4\); expected .* 500"),
        ({"force": burgers.Forcing((1,), 0.003)}, "the force's steps of 0.003"),
        ({"executor": 4}, "executor=4"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        FULL.simulate(**{"duration": 1} | arguments)


@pytest.mark.parametrize("change", [{"keep": 128}, {"gap": 0}, {"model": FULL.galerkin(2)}])
def test_a_stream_cannot_be_changed_into_one_that_reads_out_of_bounds(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        replace(FULL.stream(1, keep=2), **change)
