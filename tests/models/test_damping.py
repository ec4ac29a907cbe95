"""Models with a general linear term, or with a force whose strength differs by mode."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import burgers
from burgers import cli, spectral

pytestmark = pytest.mark.filterwarnings("error")

STORED = Path(__file__).parents[1] / "stored"
DAMPING = {0: -0.1, 1.5: 0.05, 4: 1e-3}
FULL = burgers.FullModel(0.02, sigma=0, modes=32, dt=0.01, damping=DAMPING)
KS = burgers.kuramoto_sivashinsky(length=2 * np.pi / 0.085**0.5)
SLAVED = {"a": "u(1) * slaved(u(1)**2)"}
START = np.array([0.3 - 0.1j, 0.2j, -0.1, 0.05 + 0.05j])


@pytest.mark.parametrize(
    "model",
    [
        FULL,
        replace(FULL, modes=64, precision="single"),
        FULL.galerkin(4, gap=5),
        FULL.nonlinear_galerkin(4, gap=5),
        burgers.NARModel({}, [0] * 4, 0.05, 0.02, damping=DAMPING),
        burgers.FunctionModel(lambda u: 0 * u[:, 0], [0] * 2, 0.05, 0.02, damping=DAMPING),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_weak_field_follows_the_exact_linear_solution(model):
    start = 1e-9 * START[: model.active_modes]
    runs = model.simulate(2, initial=start, keep=len(start))
    k = np.arange(len(start)) + 1
    rates = 0.02 * k**2 - 0.1 + 0.05 * k**1.5 + 1e-3 * k**4
    exact = start * np.exp(-rates * runs.times[:, None])
    np.testing.assert_allclose(runs.u[0], exact, rtol=1e-7 if model.precision == "double" else 1e-5)
    assert (runs.viscosity, runs.damping) == (0.02, DAMPING)


@pytest.mark.parametrize(("modes", "fewest_steps"), [(8, 64), (31, 256)])
def test_kuramoto_sivashinsky_converges_at_fourth_order(modes, fewest_steps):
    """The last of 31 modes are stiff, so there the full order shows only at shorter steps."""
    start = KS.simulate(0.02, spin_up=100).u[0, 0, :modes]

    def end(steps):
        return replace(KS, dt=2 / steps).galerkin(modes).simulate(2, initial=start).u[0, -1]

    finest = end(32 * fewest_steps)
    errors = [abs(end(factor * fewest_steps) - finest).max() for factor in (1, 2, 4)]
    np.testing.assert_allclose(np.log2(np.divide(errors[:-1], errors[1:])), 4, atol=0.3)


def test_the_nonlinear_galerkin_method_slaves_by_the_whole_rate_of_decay():
    scheme = spectral.Etdrk4.of(0.02, 4, 0.01, damping=DAMPING)
    slaved = scheme.step(START, 0.0, lambda u: spectral.slaved_advection(u, 0.02, damping=DAMPING))
    runs = FULL.nonlinear_galerkin(4).simulate(0.01, initial=START)
    np.testing.assert_allclose(runs.u[0, 1], slaved, rtol=1e-12)


def test_kuramoto_sivashinsky_has_the_spectrum_of_an_independent_solver():
    reference = np.array([0.0501, 0.347, 0.221, 0.0949, 0.0172])  # E|ûₖ|², to about 2%.
    spectrum = burgers.energy_spectrum(KS.stream(1000, 16, gap=25, keep=5, spin_up=100))
    error = np.hypot(spectrum.standard_error, 0.02 * reference)
    assert (abs(spectrum.value - reference) < 3 * error).all()


def test_each_chaotic_run_has_a_start_of_its_own_without_symmetry():
    starts = KS.simulate(0.02, 3, seed=1).u[:, 0]
    assert len({*starts[:, 0], KS.simulate(0.02, seed=2).u[0, 0, 0]}) == 4
    alone = KS.galerkin(8).simulate(0.02, seed=1, first_trajectory=2)
    np.testing.assert_array_equal(alone.u[0, 0], starts[2, :8])
    # If u is odd about some point, then û₁²·conj(û₂) is imaginary.
    assert (abs(np.cos(np.angle(starts[:, 0] ** 2 * starts[:, 1].conj()))) > 1e-3).all()


def test_a_damping_that_repeats_the_viscosity_changes_nothing():
    plain = burgers.FullModel(0.1, modes=32, dt=0.01)
    split = replace(plain, viscosity=-0.15, damping={2: 0.25})
    np.testing.assert_allclose(split.simulate(1).u, plain.simulate(1).u, atol=1e-12)
    assert replace(plain, damping={4: 0}) == plain
    assert "damping" not in repr(plain)
    assert eval(repr(split), vars(burgers)) in {split}


def test_each_mode_gets_its_own_strength_of_force():
    even = burgers.FullModel(0.1, modes=32, dt=0.01, forced_modes=6)
    strengths = [k**-0.5 for k in range(1, 7)]
    model = burgers.FullModel(0.1, strengths, modes=32, dt=0.01)
    runs = model.simulate(0.1)
    np.testing.assert_allclose(runs.force, even.simulate(0.1).force * strengths)
    assert model.forced_modes == runs.parameters["forced_modes"] == 6
    assert runs.parameters["sigma"] == strengths


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: burgers.FullModel(damping={4: -1e-6}), "finest scales grow"),
        (lambda: burgers.FullModel(-0.1, damping={1: 1}), "finest scales grow"),
        (lambda: burgers.FullModel(-0.1), "viscosity=-0.1"),
        (lambda: burgers.FullModel(damping={3: 1j}), "not a finite real number"),
        (lambda: burgers.FullModel(sigma=[1, -1]), "sigma=-1"),
        (lambda: burgers.FullModel(sigma=[[1, 1]]), "sigma has shape"),
        (lambda: burgers.FullModel(sigma=[1] * 8, modes=8), "7 active modes"),
        (lambda: burgers.FullModel(sigma=[1, 1], forced_modes=3), "sigma has 2 strengths"),
        (lambda: burgers.FullModel(sigma=[1, 1], forced_modes=4), "sigma has 2 strengths"),
        (lambda: burgers.kuramoto_sivashinsky(length=-1), "length=-1"),
        (lambda: replace(KS, modes=4), "still makes the modes grow"),
        (lambda: KS.nonlinear_galerkin(2), "mode 3 does not decay"),
        (lambda: burgers.NARModel({}, [0], 0.1, 0.1, mode_damping=[1, 2]), "mode_damping"),
        (
            lambda: burgers.NARModel({"a": [[1]]}, [0], 0.1, 0, terms=SLAVED),
            "not decay",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(make, said):
    with pytest.raises(ValueError, match=said):
        make()


def test_a_grid_that_misses_the_dissipation_is_reported():
    with pytest.warns(burgers.ResolutionWarning, match="under-resolved"):
        replace(KS, modes=6).simulate(400, 8, gap=100)


def test_a_field_states_its_equation_and_reads_back():
    field = burgers.kuramoto_sivashinsky(32, modes=16).simulate_field(5, gap=50, points=32)
    runs = burgers.Trajectories.from_xarray(field)  # Its times and its x are whole numbers.
    assert (runs.equation, runs.delta) == (burgers.kuramoto_sivashinsky(32).equation, 1)


@pytest.mark.parametrize(
    ("options", "model"),
    [
        (
            "--viscosity -0.01 --damping 4=1e-3 --sigma 1,0.5 --modes 32",
            burgers.FullModel(-0.01, [1, 0.5], 32, damping={4: 1e-3}),
        ),
        ("--length 3pi --modes 32", burgers.FullModel(modes=32, length=3 * np.pi)),
        ("--kuramoto-sivashinsky 22 --galerkin 8", burgers.kuramoto_sivashinsky(22).galerkin(8)),
    ],
)
def test_the_command_simulates_other_equations(options, model, tmp_path):
    path = str(tmp_path / "runs.nc")
    assert cli.main(["simulate", path, "--duration", "0.1", *options.split()]) == 0
    runs = burgers.load(path)
    np.testing.assert_array_equal(runs.u, model.simulate(0.1).u)
    assert runs.equation == model.equation


def test_a_full_model_of_version_3_still_opens():
    model = burgers.FullModel(0.05, [1, 0.5], modes=32, dt=0.01, damping=DAMPING)
    assert burgers.load(STORED / "full-3.json") == model


def test_a_closure_of_version_3_still_opens_and_runs():
    model = burgers.load(STORED / "calibrated-3.json")
    assert (model.viscosity, model.damping) == (0.05, DAMPING)
    np.testing.assert_allclose(model.mode_damping, [0.026112, -0.01205], atol=1e-6)
    last = model.simulate(0.4, seed=1).u[0, -1]
    np.testing.assert_allclose(last, [0.240586 - 0.93247j, 0.296467 - 0.104554j], atol=1e-5)
