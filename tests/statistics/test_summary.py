import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import burgers
from burgers import summarize


def assert_same(a, b):
    for name in "blocks", "lowest", "blow_up_time", "samples", "pairs", "counts":
        assert_array_equal(getattr(a, name), getattr(b, name))
    assert_allclose(a.energy, b.energy, rtol=1e-12)
    assert_allclose(a.products, b.products, atol=1e-12 * a.products.max(), rtol=0)


def chunked(data, cuts):
    starts, stops = [0, *cuts], [*cuts, data.u.shape[1]]
    return [
        replace(data.window(start, stop + 1), first_step=start)
        for start, stop in zip(starts, stops, strict=True)
    ]


@pytest.mark.parametrize("seed", range(6))
def test_summary_does_not_depend_on_chunks(ou, seed):
    random = np.random.default_rng(seed)
    lengths = [400, *random.integers(1, 400, 2 * seed)]
    runs = [run[:n] for run, n in zip(ou(len(lengths), 400).u, lengths, strict=True)]
    data = burgers.Trajectories(runs, 0.05)
    cuts = sorted(random.choice(range(1, 399), 25, replace=False).tolist())
    assert_same(summarize(chunked(data, cuts)), summarize(data))


def test_stream_gives_the_summary_of_its_trajectories():
    model = burgers.FullModel(viscosity=0.2, modes=16, dt=0.005)
    run = {"duration": 20, "trajectories": 11, "gap": 4, "keep": 3}
    assert_same(summarize(model.stream(**run)), summarize(model.simulate(**run)))


def test_many_short_runs_give_the_sum_of_their_summaries(ou, blown):
    data = blown(ou(700, 20), [5, 450], 10)
    by_eight = [summarize(data[first : first + 8]) for first in range(0, 700, 8)]
    whole, joined = summarize(data), sum(by_eight[1:], by_eight[0])
    assert_same(replace(whole, counts=0, lowest=0), replace(joined, counts=0, lowest=0))
    assert_array_equal(whole.counts.sum(axis=(2, 3))[:, 0], whole.samples)
    assert burgers.compare(whole, joined, check=False).ks.value.max() < 1e-3


def test_summaries_of_parts_merge_into_that_of_the_whole(ou):
    data = ou(43, 200)
    whole = summarize(data)
    merged = summarize([summarize(data[i : i + 8]) for i in range(0, 43, 8)])
    assert_array_equal(merged.samples, 200 * np.bincount(np.arange(43) % 32))
    assert_allclose(merged.energy[3], (abs(data.u[[3, 35]]) ** 2).sum(axis=(0, 1)))
    assert_same(merged, whole)


def test_summaries_of_other_lengths_and_scales_merge(ou):
    short, long = ou(2, 30, std=(1e-3, 1e-3)), ou(3, 500, seed=1)
    merged = summarize([summarize(short), summarize(long)])
    together = burgers.Trajectories([*short.u, *long.u], 0.05)
    assert_allclose(
        burgers.autocorrelation(merged).value, burgers.autocorrelation(together).value, atol=1e-12
    )
    assert burgers.compare(merged, together).ks.value.max() < 1e-3


def test_counts_do_not_overflow_when_merged():
    one = summarize(burgers.Trajectories(np.ones((32, 200, 1)), 1.0))
    assert summarize([one] * 400).counts.sum() == 400 * 32 * 200


def test_size_does_not_grow_with_the_data(ou):
    small, large = (len(pickle.dumps(summarize(ou(*n)))) for n in [(32, 8000), (64, 16000)])
    assert large < 2 * small < 1e6


def test_max_lag_zero_changes_nothing_else(ou):
    data = ou(4, 300)
    without, whole = summarize(data, max_lag=0), summarize(data)
    assert without.lags.tolist() == [0]
    assert_same(without, replace(whole, pairs=whole.pairs[:, :1], products=whole.products[:, :1]))


@pytest.mark.parametrize("runs", [3, 10])
def test_run_that_blew_up_is_left_out_whole_with_a_warning(ou, blown, runs):
    data = ou(runs, 300)
    chunks = chunked(blown(data, [1], 250), [100, 200])
    chunks[:2] = [replace(chunk, blow_up_time=None) for chunk in chunks[:2]]
    with pytest.warns(burgers.BlowUpWarning, match=f"1 of the {runs} .* t = 12.5") as caught:
        acf = burgers.autocorrelation(chunks)
    assert caught[0].filename == __file__
    assert_allclose(acf.value, burgers.autocorrelation(data[np.arange(runs) != 1]).value)
    assert np.isfinite(acf.standard_error).all()
    assert summarize(chunks).blown_up == 1


def test_no_survivor_is_an_error_but_such_a_part_still_merges(ou, blown):
    data = blown(ou(16, 100), slice(8), 50)
    with pytest.raises(ValueError, match=r"8 of the 8 runs of data blew up"):
        burgers.energy_spectrum(summarize(data[:8]))
    with pytest.warns(burgers.BlowUpWarning, match="8 of the 16"):
        density = burgers.marginal_density(data)
    survivors = burgers.marginal_density(data[8:])
    assert_allclose(density.value, survivors.value)
    assert_allclose(density.standard_error, survivors.standard_error)


def test_bad_arguments_are_refused(ou):
    data = ou(2, 100)
    for bad, arguments, message in [
        (data, {"max_lag": -1}, "max_lag=-1"),
        (data, {"max_lag": np.nan}, "max_lag=nan"),
        ([], {}, "empty"),
        (data.u, {}, "ndarray"),
        ([summarize(data), summarize(data.coarsen(every=2))], {}, "delta=0.05 .* delta=0.1"),
        ([summarize(data), summarize(data.coarsen(modes=1))], {}, "2 modes .* 1 modes"),
        ([summarize(data), summarize(replace(data, length=3))], {}, "domain"),
        (replace(data, u=1e12 * data.u), {}, "rescale"),
    ]:
        with pytest.raises(ValueError, match=message):
            summarize(bad, **arguments)
