"""What runs record of the force that drove them."""

from dataclasses import replace

import numpy as np
import pytest

import burgers

FULL = burgers.FullModel(0.1, modes=32, forced_modes=2, dt=0.01)


@pytest.mark.parametrize("model", [FULL, FULL.galerkin(4)])
def test_runs_state_only_the_force_that_ran(model):
    own = model.simulate(0.02)
    assert (own.forcing, own.parameters["sigma"]) == (FULL.forcing, 1.0)
    law = burgers.Forcing((0.5,) * 3, 0.01, 0.2)
    for force, forcing in (law, law), (replace(law, seed=7), law), (np.ones((2, 3)), None):
        runs = model.simulate(0.02, force=force)
        assert runs.forcing == forcing
        assert not {"sigma", "forced_modes", "correlation_time"} & set(runs.parameters)


def test_the_mean_of_a_force_is_added_to_its_random_part():
    steady = replace(FULL.forcing, mean=(2j,))
    surplus = FULL.simulate(0.05, 9, force=steady).force - FULL.simulate(0.05, 9).force
    np.testing.assert_allclose(surplus, np.broadcast_to([2j, 0], surplus.shape), atol=1e-13)
