import numpy as np
import pytest

from burgers.equation import Equation


def test_a_rate_is_the_sum_of_the_powers():
    linear = Equation.of(-0.5, {0: 0.1, 1.5: -2, 4: 0.25, -1: 3})
    k = np.arange(1.0, 7)
    np.testing.assert_allclose(linear.rates(6), -0.5 * k**2 + 0.1 - 2 * k**1.5 + k**4 / 4 + 3 / k)


def test_without_damping_a_rate_has_the_bits_of_viscosity_times_k_squared():
    assert (Equation.of(0.02).rates(500) == 0.02 * np.arange(1.0, 501) ** 2).all()


def test_the_same_term_is_equal_however_it_is_spelled():
    linear = Equation.of(0.02, {4: 1e-6, 0: 0.1})
    other = Equation.of(np.array(0.02), {0.0: np.array(0.1), np.int64(4): 1e-6, 6: 0})
    assert linear == other
    assert hash(linear) == hash(other)
    assert str(other.damping) == "{0: 0.1, 4: 1e-06}"


@pytest.mark.parametrize("damping", [None, {}, {4: 0}])
def test_a_damping_of_nothing_is_none(damping):
    assert Equation.of(0.02, damping).damping is None


@pytest.mark.parametrize(
    ("viscosity", "damping", "words"),
    [
        (-1, None, "viscosity=-1"),
        (-1, {0: 5}, r"finest scales grow.*k\^2"),
        (1, {4: -1e-9}, r"finest scales grow.*k\^4"),
        (1, {2: -2}, r"finest scales grow.*k\^2"),
        (1, {2: -1, 1: -1}, r"finest scales grow.*k\^1"),
        (np.nan, {4: 1}, "viscosity=nan"),
        (1, {4: np.inf}, r"damping\[4\]=inf"),
        (1, {4: 10**400}, r"damping\[4\]=1000"),
        (1, {3: 1j}, r"damping\[3\]=1j is not a finite real"),
        (1, {4: np.ma.masked}, r"damping\[4\]=masked"),
        (1, {"4": 1}, "a power in damping='4'"),
        (1, 0.1, "a coefficient for each power"),
    ],
)
def test_what_has_no_meaning_is_refused(viscosity, damping, words):
    with pytest.raises(ValueError, match=words):
        Equation.of(viscosity, damping)


def test_a_rate_that_overflows_is_refused():
    with pytest.raises(ValueError, match="overflows at mode 128"):
        Equation.of(0.02, {200: 1}).rates(128)


def test_only_modes_that_decay_have_a_lifetime():
    linear = Equation.of(-1, {4: 0.25})  # Mode 1 grows, and mode 2 is neutral.
    np.testing.assert_allclose(linear.lifetimes(3), [0, 0, 1 / 11.25])
    linear.require_damped(3, 6, "a test")
    with pytest.raises(ValueError, match="mode 2 does not decay"):
        linear.require_damped(2, 6, "a test")


def test_a_mode_that_is_neutral_but_for_rounding_is_not_damped():
    linear = Equation.of(-0.3, {2: 0.1 + 0.2})
    assert linear.rates(1) > 0
    with pytest.raises(ValueError, match="mode 1 does not decay"):
        linear.require_damped(1, 1, "a test")


def test_the_growing_modes_leave_out_one_that_is_neutral_but_for_rounding():
    linear = Equation.of(-(0.1 + 0.2), {4: 0.3 / 16})
    assert linear.rates(4)[-1] < 0
    assert linear.growing_modes().tolist() == [1, 2, 3]
    assert Equation.of(0.02).growing_modes().size == 0
