"""`burgers fit` tries its model, or calibrates it."""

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


def test_the_trial_is_told_and_saved_unless_it_is_switched_off(data, capsys):
    assert main(["fit", "runs.nc", "-o", "tried.json"]) == 0
    assert "try --force-inside" in capsys.readouterr().err
    assert "misses its own data" in burgers.load("tried.json").findings["trial"]
    assert main(["fit", "runs.nc", "--no-try-out"]) == 0
    assert capsys.readouterr().err == ""


def test_calibrate_saves_what_the_library_gives(data, capsys):
    assert main(["fit", "runs.nc", "--calibrate", "-o", "tuned.json"]) == 0
    assert "trial" not in capsys.readouterr().err
    expected = burgers.calibrate(burgers.fit(data, try_out=False), data)
    assert expected.mode_damping.any()
    np.testing.assert_allclose(burgers.load("tuned.json").mode_damping, expected.mode_damping)
