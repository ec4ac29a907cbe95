"""The mean response to a push: a small steady force in one mode, on top of the random one.

The response of mode k is the change in the mean of Re ûₖ, divided by the push. Runs with and
without the push share their start and their random force, so most sampling noise cancels.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from burgers import Forcing, FullModel, Simulator, Trajectories
from burgers.spectral import Reals

from ...cache import cached
from ..common.error_bars import by_mode, ratio
from ..common.scales import PART, rounded_up

_FIRST_RUN = 2**20  # These runs share no random numbers with any that a closure has learnt from.
_TRANSIENT = 0.25  # A run settles under its push for this share of the time that is averaged.
_STRENGTH = 0.02  # Of a push, in units of mean(u²)·2π/L: a few per cent of the advection.


@dataclass(frozen=True, eq=False)
class Pushes:
    """A measurement of the response, which any model can repeat under the truth's random force.

    Attributes:
        full: The truth.
        states: Of the flow, on the modes that are pushed. Each run starts from one.
        strength: Of each push.
        duration: Of each run, its transient included.
        seed: Picks the random force.
    """

    full: FullModel
    states: Trajectories
    strength: float
    duration: float
    seed: int

    @classmethod
    def of(cls, full: FullModel, data: Trajectories, duration: float, seed: int) -> "Pushes":
        """Push each mode of `data`, from their last states, with a strength that suits them."""
        mean_square = 2 * (abs(data.u) ** 2).sum(axis=2).mean()
        strength = _STRENGTH * mean_square * 2 * np.pi / data.length
        states = data.window(-1)[np.arange(PART) % len(data)]
        return cls(full, states, float(f"{strength:.1g}"), duration, seed)

    def responses(self, model: Simulator) -> xr.Dataset:
        """Return by mode the `truth`'s response, and the `ratio` of the model's to it.

        The ratio is NaN if a run of the model blows up.
        """
        truth = _true_responses(self)
        return by_mode({"truth": ratio(truth), "ratio": ratio(_responses(self, model), truth)})


def _responses(pushes: Pushes, model: Simulator) -> Reals:
    """Return the response of each run to a push in each mode, (runs, modes)."""
    modes = pushes.states.modes
    law = pushes.full.forcing
    if model.forcing is None:  # Its noise stands for the random force, so it gets the push alone.
        law = Forcing((), model.step)
        model = replace(model, forcing=law)  # type: ignore[type-var]  # Closures are dataclasses.
    sigma = law.sigma + (0.0,) * (modes - len(law.sigma))
    gap = max(round(pushes.states.delta / model.step), 1)
    averaged = rounded_up(pushes.duration / (1 + _TRANSIENT), gap * model.step)

    def means(push: Reals) -> Reals:
        runs = model.simulate(
            averaged,
            gap=gap,
            keep=modes,
            spin_up=rounded_up(_TRANSIENT * averaged, model.step),
            seed=pushes.seed,
            initial=pushes.states.u[:, 0],
            force=replace(law, sigma=sigma, seed=pushes.seed, mean=tuple(push)),
            first_trajectory=_FIRST_RUN,
        )
        return runs.u.real.mean(axis=1)

    pushed = [means(pushes.strength * push)[:, k] for k, push in enumerate(np.eye(modes))]
    return (np.column_stack(pushed) - means(np.zeros(modes))) / pushes.strength


@cached
def _true_responses(pushes: Pushes) -> Reals:
    return _responses(pushes, pushes.full)
