"""uₜ + u uₓ + uₓₓ + uₓₓₓₓ = 0, by this library and by exponax's own stepper for that equation."""

import functools
from typing import Any

import burgers
from burgers.spectral import Modes

from . import solvers

LENGTH = 100.0
MODES = 128
DT = 0.02
STEPS = 1000  # Of the comparison. Chaos would soon blow rounding up to a real difference.


def model() -> burgers.FullModel:
    return burgers.kuramoto_sivashinsky(LENGTH, modes=MODES, dt=DT)


def with_burgers(u: Modes, steps: int) -> Modes:
    return model().simulate(steps * DT, gap=steps, initial=u).u[:, -1]


def with_exponax(u: Modes, steps: int) -> Modes:
    return solvers.run_exponax(_exponax_loop, u, steps, "double")


def disagreement(peer: solvers.Solver) -> float:
    """Return the largest difference from `peer` in any mode, from a state of the chaotic flow."""
    start = model().simulate(DT, spin_up=200).u[:, -1]
    return solvers.largest_difference({"burgers": with_burgers, "the peer": peer}, start, STEPS)


@functools.cache
def _exponax_loop(points: int, _precision: str) -> Any:
    import exponax

    stepper = exponax.stepper.KuramotoSivashinskyConservative(1, LENGTH, points, DT, order=4)
    return solvers.jitted_loop(stepper)
