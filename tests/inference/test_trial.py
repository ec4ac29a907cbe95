"""A fit tries its model against its own data."""

from dataclasses import replace

import numpy as np
import pytest

import burgers
from burgers.inference.checking import require_working


def refusal(data, **options):
    with pytest.raises(ValueError, match="try_out=False") as caught:
        burgers.fit(data, **options)
    return str(caught.value)


def spectrum(runs):
    return (abs(runs.u) ** 2).mean(axis=(0, 1))


@pytest.fixture(scope="module")
def viscous():
    """The forced modes decay within a step, so a force that is added after it is too strong."""
    full = burgers.FullModel(viscosity=1.0, modes=16, dt=0.004)
    return full.simulate(80, 8, gap=40, keep=4, spin_up=8)


def test_a_wrong_energy_is_refused_with_its_size_and_a_remedy_that_works(viscous):
    said = refusal(viscous)
    ratios = spectrum(burgers.fit(viscous, try_out=False).simulate(160, 8)) / spectrum(viscous)
    told = float(said.partition(f"mode {ratios.argmax() + 1} holds ")[2].split()[0])
    assert told == pytest.approx(ratios.max(), rel=0.2)
    assert "force_inside=True" in said
    burgers.fit(viscous, force_inside=True)


def test_a_blow_up_is_refused_and_a_longer_step_mends_noisy_observations():
    full = burgers.FullModel(sigma=0.2, modes=64, dt=0.005)
    data = full.simulate(40, 8, keep=8, spin_up=30, seed=3)
    noise = np.random.default_rng(0).normal(size=(*data.u.shape, 2)) @ [0.005, 0.005j]
    noisy = replace(data, u=data.u + noise)
    assert "blows up" in refusal(noisy)
    burgers.fit(noisy.coarsen(every=16))


def test_the_trial_is_seeded_and_changes_no_coefficient(viscous):
    assert refusal(viscous) == refusal(viscous)
    tried, untried = (burgers.fit(viscous, force_inside=True, try_out=on) for on in (True, False))
    np.testing.assert_array_equal(tried.simulate(8).u, untried.simulate(8).u)


def test_data_in_any_form_get_their_trial(viscous):
    unequal = [viscous[0], viscous[1].window(0, 300), viscous[2].window(0, 3)]
    short = [viscous.window(first, first + 20) for first in range(0, 480, 20)]
    for data in viscous[0], unequal, short, iter([viscous[:4], viscous[4:]]):
        assert "times their energy" in refusal(data)


def test_a_stream_gets_the_trial_of_its_runs():
    full = burgers.FullModel(viscosity=1.0, modes=16, dt=0.02)
    stream = full.stream(1600, 1, gap=8, keep=8, spin_up=8)  # It comes in several chunks.
    assert refusal(stream) == refusal(stream.collect())


def test_a_transient_judges_the_energy_of_all_modes_together():
    full = burgers.FullModel(viscosity=0.05, sigma=0, modes=64, dt=0.005)
    decay = full.simulate(8, gap=4, keep=8, initial=[0.5j])
    model = burgers.fit(decay)
    wrong = replace(model, coefficients={}, viscosity=0.5)
    with pytest.raises(ValueError, match=r"it holds 0\.\d+ times their energy"):
        require_working(wrong, burgers.regression(decay).excerpts)
