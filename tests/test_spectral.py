import decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burgers import spectral

seeded = settings(derandomize=True, max_examples=25, deadline=None, database=None)
sizes, seeds = st.integers(1, 20), st.integers(0, 2**32)


def random_modes(count, seed):
    return np.random.default_rng(seed).standard_normal((count, 2)) @ [1, 1j]


def two_sided(u_hat):
    """Return the modes by signed wavenumber."""
    positive = dict(enumerate(u_hat, 1))
    return positive | {-k: value.conjugate() for k, value in positive.items()}


def test_first_mode_of_sine_plus_two_cosines():
    x = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    u_hat = spectral.from_grid(np.sin(x) + 2 * np.cos(x), 3)
    np.testing.assert_allclose(u_hat, [1 - 0.5j, 0, 0], atol=1e-15)
    np.testing.assert_allclose(spectral.to_grid(u_hat), np.sin(x) + 2 * np.cos(x), atol=1e-15)


@seeded
@given(sizes, seeds)
def test_advection_is_the_sum_over_triads(modes, seed):
    u = two_sided(u_hat := random_modes(modes, seed))
    sums = [-0.5j * k * sum(u[m] * u.get(k - m, 0) for m in u) for k in range(1, modes + 1)]
    np.testing.assert_allclose(spectral.advection(u_hat), sums, atol=1e-11)


@seeded
@given(sizes, seeds)
def test_advection_conserves_energy(modes, seed):
    u_hat = random_modes(modes, seed)
    assert np.vdot(u_hat, spectral.advection(u_hat)).real == pytest.approx(0, abs=1e-10)


@seeded
@given(sizes, seeds)
def test_high_mode_sum_takes_triads_with_one_high_mode(modes, seed):
    extended = random_modes(2 * modes, seed), random_modes(2 * modes, seed + 1)
    now, then = map(two_sided, extended)
    sums = [
        sum(now[m] * then.get(k - m, 0) for m in now if (abs(m) > modes) != (abs(k - m) > modes))
        for k in range(1, modes + 1)
    ]
    np.testing.assert_allclose(spectral.high_mode_sum(*extended), sums, atol=1e-11)


@pytest.mark.parametrize(
    "formula",
    [
        spectral.advection,
        spectral.peak_speed,
        lambda u: spectral.from_grid(u.real, 1),
        lambda u: spectral.resize(u, 8),
        lambda u: spectral.galerkin_slope(u, 0.1, 0.1),
        lambda u: spectral.high_mode_sum(u, u),
    ],
)
def test_the_numbers_under_a_mask_are_not_used(formula):
    u_hat = random_modes(4, 0)
    np.testing.assert_array_equal(formula(np.ma.array(u_hat, mask=False)), formula(u_hat))
    with pytest.raises(ValueError, match="has masked entries"):
        formula(np.ma.array(u_hat, mask=[0, 1, 0, 0]))


def test_one_mode_feeds_its_second_harmonic():
    extended = spectral.extended_modes(np.array([1 + 2j]), viscosity=0.5, age=0.1)
    np.testing.assert_allclose(extended, [1 + 2j, np.exp(-0.2) * -1j * (1 + 2j) ** 2])


@pytest.mark.parametrize("viscosity", [1e-14, 1e-5, 0.02, 1.5, 2.5, 1e3])
def test_step_is_exact_for_diffusion_under_a_constant_force(viscosity):
    u_hat, force = random_modes(12, 0), random_modes(12, 1)
    rate = viscosity * spectral.wavenumbers(12) ** 2
    stepped = spectral.Etdrk4.of(viscosity, 12, 1.0).step(u_hat, force, np.zeros_like)
    exact = np.exp(-rate) * u_hat - np.expm1(-rate) / rate * force
    np.testing.assert_allclose(stepped, exact, rtol=1e-11)


def test_weights_without_viscosity_are_those_of_runge_and_kutta():
    np.testing.assert_allclose(np.ravel(spectral.Etdrk4.of(0.0, 1, 6.0)), [1, 3, 1, 1, 2, 1])


def test_step_is_exact_for_any_linear_term_with_growing_and_neutral_modes():
    u_hat, force = random_modes(6, 0), random_modes(6, 1)
    k = spectral.wavenumbers(6)
    rate = -(k**2) + k**4 / 16  # Mode 4 is neutral.
    scheme = spectral.Etdrk4.of(-1.0, 6, 0.5, damping={4: 1 / 16})
    response = np.divide(-np.expm1(-rate / 2), rate, out=np.full(6, 0.5), where=rate != 0)
    exact = np.exp(-rate / 2) * u_hat + response * force
    np.testing.assert_allclose(scheme.step(u_hat, force, np.zeros_like), exact, rtol=1e-11)


@pytest.mark.parametrize("size", [1e-9, 0.3, 0.75, 1.499, 1.5, 2.5, 2.999, 3, 5, 40])
@pytest.mark.parametrize("sign", [-1, 1])
def test_all_weights_of_growing_and_decaying_modes_are_those_of_cox_and_matthews(sign, size):
    with decimal.localcontext(prec=80):  # Enough digits for the quotients to cancel.
        z = decimal.Decimal(sign * size)
        growth = z.exp()
        exact = spectral.Etdrk4(
            half_decay=(z / 2).exp(),
            half_weight=((z / 2).exp() - 1) / z,
            decay=growth,
            first_weight=(-4 - z + growth * (4 - 3 * z + z**2)) / z**3,
            middle_weight=2 * (2 + z + growth * (z - 2)) / z**3,
            last_weight=(-4 - 3 * z - z**2 + growth * (4 - z)) / z**3,
        )
    weights = spectral.Etdrk4.of(-sign * size, 1, 1.0)
    np.testing.assert_allclose(np.ravel(weights), np.array(exact, float), rtol=1e-13, atol=1e-15)


def test_one_mode_slaves_its_second_harmonic_by_its_own_rate():
    u = 1 + 2j
    w = -1j * u**2 / (-0.1 * 2**2 + 0.05 * 2**4)
    slope = spectral.slaved_advection(np.array([u]), -0.1, damping={4: 0.05})
    np.testing.assert_allclose(slope, [-1j * w * u.conjugate()])


@pytest.mark.parametrize(("viscosity", "damping"), [(0, None), (-1, {4: 0.1}), (-0.9, {4: 0.1})])
def test_a_growing_or_neutral_mode_cannot_be_slaved(viscosity, damping):
    with pytest.raises(ValueError, match="mode 3 does not decay"):
        spectral.slaved_advection(random_modes(2, 0), viscosity, damping=damping)
