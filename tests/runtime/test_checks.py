import math

import numpy as np
import pytest

import burgers
from burgers.runtime import checks, typed

MASKED = np.ma.array([0.1, 0.2, 0.3], mask=[False, True, False])
DATA = burgers.Trajectories(np.ones((3, 1)), 0.01)


@pytest.mark.parametrize(
    "call",
    [
        lambda: checks.array("values", [[MASKED]], float),
        lambda: checks.array("values", [1.0, np.ma.masked], float),
        lambda: checks.real("value", np.ma.masked, zero=True),
        lambda: burgers.marginal_density(DATA, edges=MASKED),
        lambda: burgers.Ensemble(np.ma.stack([MASKED, MASKED])[None, :, :, None], 0.1),
        lambda: burgers.assimilate(burgers.FullModel(), DATA, 0.1, missing=MASKED > 0),
    ],
)
def test_masked_entries_are_refused(call):
    with pytest.raises(ValueError, match="masked"):
        call()


def test_a_mask_that_hides_nothing_is_no_obstacle():
    assert checks.array("values", np.ma.array([1, 2]), float).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("0.002pi", 0.002 * math.pi),
        ("-1e-2 π/4", -0.01 * math.pi / 4),
        ("[2pi, 3pi]", [2 * math.pi, 3 * math.pi]),
        ("1/2pi", "1/2pi"),  # It could mean two things, and is left to be refused.
    ],
)
def test_a_multiple_of_pi_needs_no_star(text, meant):
    assert typed.like(text, 1.0) == meant


@pytest.mark.parametrize(
    ("text", "meant"),
    [("0.01/pi", 0.01 / math.pi), ("-Pi/2", -math.pi / 2), (" 1E-3 ", 1e-3), ("32π", 32 * math.pi)],
)
def test_a_number_may_hold_pi(text, meant):
    assert typed.number(text) == meant


@pytest.mark.parametrize("text", ["", "1/0", "1,2", "9**9**9", "1" * 400, "-" * 9999, "f()", "nan"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match="is not a number"):
        typed.number(text)
