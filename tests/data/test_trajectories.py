import re
from dataclasses import replace

import numpy as np
import pytest

import burgers


def random_runs(lengths, modes=3):
    rng = np.random.default_rng(0)
    u = [rng.standard_normal((length, modes, 2)) @ [1, 1j] for length in lengths]
    return burgers.Trajectories(u, 0.1, [np.diff(run, axis=0) / 0.1 for run in u], 0.02)


def test_coarsening_averages_the_force_between_the_states_that_it_keeps():
    coarse = random_runs([13, 8]).coarsen(modes=2, every=3)
    assert (coarse.u.shape, coarse.lengths.tolist()) == ((2, 5, 2), [5, 3])
    assert coarse.delta == pytest.approx(0.3)
    np.testing.assert_allclose(coarse.force, np.diff(coarse.u, axis=1) / coarse.delta)


def test_numbers_may_come_as_an_npz_file_holds_them(tmp_path):
    np.savez(tmp_path / "own.npz", u=np.ones((5, 2)), delta=0.1, nu=0.02, every=2)
    with np.load(tmp_path / "own.npz") as own:
        data = burgers.Trajectories(own["u"], own["delta"], viscosity=own["nu"])
        data = data.coarsen(every=own["every"])
    assert (data.delta, data.viscosity, data.u.shape) == (0.2, 0.02, (1, 3, 2))


def test_field_is_the_sum_of_the_modes():
    x = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    field = burgers.Trajectories([[0.5, -0.5j]], 1.0).field(10)
    np.testing.assert_allclose(field[0, 0], np.cos(x) + np.sin(2 * x), atol=1e-15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: burgers.Trajectories(np.ones(3), 1), r"u has shape \(3,\)"),
        (lambda: burgers.Trajectories([[np.nan]], 1), r"u\[0, 0, 0\] is"),
        (lambda: burgers.Trajectories([np.ones((2, 2)), np.ones((2, 3))], 1), "same modes in"),
        (lambda: burgers.Trajectories([[1]], 0), "delta=0"),
        (
            lambda: burgers.Trajectories(np.ones((1, 4, 2)), 1, np.ones((1, 4, 2))),
            r"\(1, 3, forced",
        ),
        (lambda: random_runs([5]).coarsen(modes=4), "modes=4"),
        (lambda: random_runs([5]).coarsen(every=5), "every=5"),
        (lambda: random_runs([5]).field(6), "points=6"),
        (lambda: random_runs([5])[1:], "none of the 1 trajectories"),
        (lambda: random_runs([5])[:, :2], "selects runs only"),
        (lambda: random_runs([5]).window(0, 0.2), "stop=0.2 is not a whole number"),
        (lambda: burgers.Trajectories(np.ones((3, 1)), 1, lengths=[2.5]), "whole numbers"),
        (lambda: burgers.Trajectories([[1]], 1, blow_up_time=[np.nan]), "blow_up_time holds"),
        (lambda: burgers.Trajectories([[1]], 1, forcing="white"), "forcing='white'"),
        (lambda: burgers.Trajectories([[1]], 1, parameters=3), "parameters=3"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "given", [lambda runs: runs, list, lambda runs: [list(run) for run in runs]]
)
def test_a_masked_tail_ends_its_run(given):
    whole = random_runs([9, 9])
    u = np.ma.array(whole.u, copy=True)
    force = np.ma.array(whole.force, copy=True)
    u[1, 5:] = np.ma.masked
    force[1, 4:] = np.ma.masked
    data = burgers.Trajectories(given(u), 0.1, given(force))
    assert data.lengths.tolist() == [9, 5]
    assert type(data.u) is type(data.force) is np.ndarray
    np.testing.assert_array_equal(data.u, u.filled(np.nan))


def test_any_other_masked_entry_is_refused():
    whole = random_runs([9, 9])

    def masked(array, *index):
        array = np.ma.array(array, copy=True)
        array[index] = np.ma.masked
        return array

    for place, changes in [
        ("u[1, 3, 0]", {"u": masked(whole.u, 1, 3)}),
        ("u[1, 8, 2]", {"u": masked(whole.u, 1, 8, 2)}),
        ("u[1, 8, 0]", {"u": masked(whole.u, 1, 8)}),  # The lengths say that it goes on.
        ("force[0, 7, 0]", {"force": masked(whole.force, 0, 7)}),
        ("lengths", {"lengths": masked(whole.lengths, 0)}),
    ]:
        with pytest.raises(ValueError, match=f"{re.escape(place)}.* masked"):
            replace(whole, **changes)
    with pytest.raises(ValueError, match="sigma has masked"):
        burgers.Forcing(masked([1.0, 1.0], 1), 0.001)
    with pytest.raises(ValueError, match="samples has masked"):
        burgers.Estimate.mean_of(masked([1.0, 2.0, 3.0], 1))


def test_strengths_of_the_force_are_shown_if_they_differ_by_mode():
    sloped = replace(random_runs([5]), forcing=burgers.Forcing(1 / np.arange(1, 9), 0.001))
    assert "sigma=[1, 0.5, 0.333, …, 0.125]" in repr(sloped)
    assert "1, 0.5, 0.333, …, 0.125" in sloped._repr_html_()
    assert "sigma" not in repr(replace(sloped, forcing=burgers.Forcing((1, 1), 0.001)))


def test_saved_runs_under_different_forces_are_not_pooled(tmp_path):
    def saved(sigma, seed):
        path = tmp_path / f"{sigma}-{seed}.nc"
        replace(random_runs([5]), forcing=burgers.Forcing(sigma, 0.001, seed=seed)).save(path)
        return path

    assert len(burgers.read_field([saved(1.0, 0), saved(1.0, 1)])) == 2
    with pytest.raises(ValueError, match="expected one force"):
        burgers.read_field([saved(1.0, 0), saved(0.2, 1)])
