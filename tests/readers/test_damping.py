"""Files of equations with another linear term, in their own units."""

import numpy as np
import pytest
import xarray as xr

import burgers
from burgers.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("length", [1.0, 2 * np.pi, 22.0])
def test_each_mode_decays_in_a_step_as_it_does_in_the_file(length, sample, npz):
    viscosity = -0.7
    damping = {0: -0.1, 1.5: 0.3, 4: 2.0}
    path = npz(u=sample.u, t=sample.t, x=sample.x * length / (2 * np.pi))
    data = burgers.read_field(path, viscosity, 4, damping=damping)

    q = 2 * np.pi / length * np.arange(1, 5)
    in_the_file = viscosity * q**2 + sum(c * q**power for power, c in damping.items())
    np.testing.assert_allclose(data.equation.rates(4) * data.delta, in_the_file * 0.0125)


def test_a_mean_that_a_drag_wears_down_is_followed(sample, npz):
    drag = 0.4
    mean = 3 * np.exp(-drag * sample.t)
    travelled = (3 - mean) / drag
    u = [mean[n] + sample.at(sample.x - travelled[n])[n] for n in range(len(sample.t))]
    sample.check(npz(u=u, t=sample.t, x=sample.x), 1e-5, damping={0: drag})


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_file_may_state_its_damping(engine, sample, tmp_path):
    stated = {"viscosity": -1.0, "damping": "[[4, 1.0]]"}
    field = xr.DataArray(sample.u, {"t": sample.t, "x": 2 * sample.x}, name="u", attrs=stated)
    field.to_netcdf(tmp_path / "a.nc", engine=engine)
    for data in burgers.read_field(tmp_path / "a.nc"), burgers.Trajectories.from_xarray(field):
        assert data.viscosity == -1
        assert data.damping == {4: 1}
    assert burgers.read_field(tmp_path / "a.nc", damping={4: 2}).damping == {4: 2}
    with_a_remark = field.assign_attrs(viscosity=0.1, damping="none")
    assert burgers.Trajectories.from_xarray(with_a_remark).damping is None


def test_a_linear_term_without_a_meaning_is_refused(sample, npz, refused):
    path = npz(u=sample.u, t=sample.t, x=sample.x)
    refused(path, "`damping=`", viscosity=-1)
    refused(path, "finest scales", damping={4: -1})
    refused(path, "such as {0: 0.1", damping=0.1)
    refused(path, "0 if a damping is all", viscosity=None, damping={4: 1})
    path = npz(u=sample.u, t=sample.t, x=sample.x, nu=-1)
    refused(path, "viscosity of -1", "`damping=`", viscosity=None)
    assert burgers.read_field(path, damping={4: 1}).viscosity == -1


def test_saved_trajectories_keep_their_own_linear_term(sample, tmp_path, refused):
    paths = [tmp_path / name for name in ("bare.nc", "viscous.nc", "damped.nc")]
    burgers.Trajectories(sample.modes, 0.1).save(paths[0])
    burgers.Trajectories(sample.modes, 0.1, viscosity=0.02).save(paths[1])
    burgers.Trajectories(sample.modes, 0.1, viscosity=0.02, damping={0: 1}).save(paths[2])
    assert burgers.read_field(paths[0], -1, damping={4: 1}).damping == {4: 1}
    refused(paths[1], "expected one equation", damping={4: 1})
    refused(paths[1], "expected one equation", viscosity=0.03)
    refused(paths[1:], "damped.nc has", "expected one equation", viscosity=None)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--damping", "4"], "'4' is not POWER=COEFFICIENT"),
        (["--damping", "4=1", "--damping", "0=1,4=2"], "the power 4 is given twice"),
    ],
)
def test_a_mistyped_damping_is_named(flags, words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["fit", "data.npz", *flags])
    assert words in capsys.readouterr().err


def kuramoto_sivashinsky(length, runs, snapshots, points=48, dt=0.02, gap=5):
    """Solve uₜ + uuₓ + uₓₓ + uₓₓₓₓ = 0 by Heun's method with an integrating factor."""
    q = 2 * np.pi / length * np.arange(points // 2 + 1)
    decay = np.exp((q**2 - q**4) * dt)

    def advection(u_hat):
        return -0.5j * q * np.fft.rfft(np.fft.irfft(u_hat) ** 2) * dt

    u_hat = np.fft.rfft(np.random.default_rng(0).standard_normal((runs, points))) * (q > 0)
    fields = []
    for step in range(snapshots * gap):
        change = advection(u_hat)
        u_hat = decay * (u_hat + change / 2) + advection(decay * (u_hat + change)) / 2
        if step % gap == 0:
            fields.append(np.fft.irfft(u_hat))
    x = length * np.arange(points) / points
    return {"u": np.stack(fields, axis=1), "t": gap * dt * np.arange(snapshots), "x": x}


def test_kuramoto_sivashinsky_from_another_solver_is_fitted_in_its_units(npz, tmp_path):
    file = kuramoto_sivashinsky(length=22, runs=8, snapshots=2000)
    closure = tmp_path / "closure.json"
    reading = ["--viscosity", "-1e0", "--damping", "4=1", "--start", "60"]
    assert main(["fit", str(npz(**file)), *reading, "-o", str(closure)]) == 0
    assert burgers.load(closure).delta == 0.1

    # The file's u at t = 50 was not fitted. Two time units later it has changed by much more.
    start = file["u"][:, 500]
    truth = file["u"][:, 520]
    forecast = burgers.load(closure).simulate_field(2.0, 8, initial=start)
    error = (forecast.values[:, -1] - truth).std()
    assert error < 0.3 * (start - truth).std()
