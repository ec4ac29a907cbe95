import numpy as np
import pytest

from burgers.equation import Equation
from burgers.kernels.arrays import to_lanes
from burgers.kernels.compiler import vector_width
from burgers.kernels.few_modes import FewModeStepper
from burgers.kernels.galerkin import GalerkinStepper
from burgers.kernels.layouts import Across, Along
from burgers.kernels.recorder import Health, Recording
from burgers.spectral import Etdrk4, resize

WIDTH, STEPS, DT = vector_width(), 6, 0.002


def problem(modes, forced, runs=WIDTH):
    """Every mode is strong, so that any aliasing would show."""
    noise = np.random.default_rng(modes).normal(size=(runs, modes + STEPS * forced, 2))
    numbers = noise.view(complex)[..., 0]
    return numbers[:, :modes] / modes, numbers[:, modes:].reshape(runs, STEPS, forced)


def advance(u, force, width=WIDTH, pieces=1, dtype=float, damping=None):
    """Return the stepper, the states that it stored and the number of bounded steps."""
    settings = u, Equation.of(0.02, damping), DT, width
    stepper = FewModeStepper(*settings) if u.shape[1] <= 8 else GalerkinStepper(*settings, dtype)
    states = np.empty((len(u), STEPS, u.shape[1]), complex)
    health = Health(1e5, width)
    recording = Recording.of(states, states[..., :0], health, gap=1)
    for steps in np.array_split(np.arange(STEPS), pieces):
        stepper.advance(to_lanes(force[:, steps], width), recording.after(int(steps[0])))
    return stepper, states, health.bounded_steps


@pytest.mark.parametrize(
    ("modes", "forced", "runs"),
    [(1, 1, WIDTH), (3, 0, 1), (8, 8, WIDTH), (9, 4, 1), (16, 16, 1), (63, 9, 1), (500, 4, 1)],
)
@pytest.mark.parametrize("damping", [None, {0: -0.5, 1.5: 0.1, 4: 1e-6}])
def test_the_kernel_equals_the_numpy_statement(modes, forced, runs, damping):
    u, force = problem(modes, forced, runs)
    stepper, states, _ = advance(u, force, damping=damping)
    scheme = Etdrk4.of(0.02, modes, DT, damping=damping)
    for step in range(STEPS):
        u = scheme.step(u, resize(force[:, step], modes))
        np.testing.assert_allclose(states[:, step], u, rtol=0, atol=1e-14)
    np.testing.assert_array_equal(stepper.state()[:runs], states[:, -1])


def test_layout_width_and_pauses_change_no_bit():
    u, force = problem(127, 11)
    together, expected, _ = advance(u, force)
    assert isinstance(together.layout, Across)
    np.testing.assert_array_equal(advance(u, force, pieces=3)[1], expected)
    for rows, width in (slice(1, 2), WIDTH), (slice(WIDTH // 2, None), WIDTH), (slice(0, 1), 2):
        few, states, _ = advance(u[rows], force[rows], width, pieces=2)
        assert isinstance(few.layout, Along)
        np.testing.assert_array_equal(states, expected[rows])


def test_single_precision_has_the_same_bits_in_any_layout_and_width():
    u, force = problem(63, 11, 16)
    widest = advance(u, force, 16, dtype=np.float32)[1]
    assert 1e-10 < np.abs(widest[:WIDTH] - advance(u[:WIDTH], force[:WIDTH])[1]).max() < 1e-7
    few, states, _ = advance(u[5:8], force[5:8], 8, pieces=2, dtype=np.float32)
    assert isinstance(few.layout, Along)
    np.testing.assert_array_equal(states, widest[5:8])


@pytest.mark.parametrize("runs", [max(WIDTH // 2, 2), WIDTH])
def test_a_blow_up_is_noticed_and_stays_in_its_run(runs):
    u, force = problem(127, 4, runs)
    expected = advance(u, force)[1]
    u[0, -2] = 1e6
    _, states, bounded_steps = advance(u, force)
    assert bounded_steps.tolist() == [0] + [STEPS] * (WIDTH - 1)
    np.testing.assert_array_equal(states[1:], expected[1:])
