"""`burgers fit` tries its model, or calibrates it."""

from pathlib import Path

import numpy as np
import pytest

import burgers
from burgers.cli import main

pytestmark = pytest.mark.filterwarnings("default")


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A viscous flow at a long step, whose spectrum the paper's model misses."""
    monkeypatch.chdir(tmp_path)
    full = burgers.FullModel(viscosity=0.3, modes=16, dt=0.01)
    runs = full.simulate(160, 8, gap=16, keep=8, spin_up=16)
    runs.save("runs.nc")
    return runs


def test_a_model_that_fails_its_trial_is_not_saved_unless_that_is_switched_off(data, capsys):
    assert main(["fit", "runs.nc", "-o", "tried.json"]) == 2
    assert "--no-try-out" in capsys.readouterr().err
    assert not Path("tried.json").exists()
    for flag in "--no-try-out", "--no-check":
        assert main(["fit", "runs.nc", flag]) == 0
        assert capsys.readouterr().err == ""


def test_the_default_number_of_modes_covers_those_that_grow(tmp_path):
    flow = burgers.kuramoto_sivashinsky(46, dt=0.05)
    field = flow.simulate_field(300, 2, gap=2, spin_up=100, points=128)
    field.to_netcdf(tmp_path / "field.nc", engine="h5netcdf")
    out = tmp_path / "model.json"
    assert main(["fit", str(tmp_path / "field.nc"), "--no-try-out", "-o", str(out)]) == 0
    assert burgers.load(out).modes == 11  # The modes 1 to 7 grow.


def test_calibrate_saves_what_the_library_gives(data, capsys):
    assert main(["fit", "runs.nc", "--calibrate", "-o", "tuned.json"]) == 0
    assert "trial" not in capsys.readouterr().err
    expected = burgers.calibrate(burgers.fit(data, try_out=False), data)
    assert expected.mode_damping.any()
    np.testing.assert_allclose(burgers.load("tuned.json").mode_damping, expected.mode_damping)
