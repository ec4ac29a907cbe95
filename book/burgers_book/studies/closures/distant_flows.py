"""The extended closure in flows far from those for which its terms were chosen."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from burgers import FullModel, Trajectories, fit

from ..common.scales import PART, by_scale
from ..common.scores import LONGEST_LAG
from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import labelled
from .extended_closure import FORMS
from .judge import Judge
from .league_runs import LONG_GAP, fast
from .targets import by_case


class Durations(NamedTuple):
    """Of eight training runs and eight held-out ones."""

    spin_up: float
    training: float
    held_out: float

    def runs(
        self, full: FullModel, gap: int, keep: int, seed: int
    ) -> tuple[Trajectories, Trajectories]:
        """Return both sets of runs."""
        sampling: dict[str, Any] = {"gap": gap, "keep": keep, "spin_up": self.spin_up, "seed": seed}
        training = full.simulate(self.training, PART, **sampling)
        return training, full.simulate(self.held_out, PART, first_trajectory=PART, **sampling)


class _Flow(NamedTuple):
    name: str
    training: Trajectories
    held_out: Trajectories
    counts: Sequence[int]  # The numbers K of modes to try.
    max_lag: float = LONGEST_LAG


SUBEL = FullModel(viscosity=0.02, sigma=0.01, modes=512, forced_modes=3, dt=0.01, length=100)
_MODELS = {
    "eight forced modes": FullModel(sigma=0.7, forced_modes=8),
    "low viscosity": FullModel(viscosity=0.005, sigma=0.5, modes=256),
}
_MODES = by_scale(smoke=(8,), paper=(4, 8, 16))
_DURATIONS = by_scale(
    smoke=Durations(0.8, 4, 4), quick=Durations(4, 24, 24), paper=Durations(20, 480, 1000)
)
_SUBEL_DURATIONS = Durations(500, 2000, 5000)


@study
def distant_flows(settings: Settings) -> xr.Dataset:
    """Return the worst-mode errors of the paper's form and ours, by case and form.

    The flows are fixed, so only the scale and the seed of `settings` count. That of Subel et al.
    is costly, and enters only at the paper's scale.
    """
    cases = []
    for flow in _flows(settings.scale, settings.seed):
        labels = {
            "flow": flow.name,
            "training_duration": flow.training.times[-1],
            "duration": flow.held_out.times[-1],
        }
        for modes in flow.counts:
            judge = Judge(flow.held_out, modes, settings.seed, flow.max_lag)
            data = flow.training.coarsen(modes)
            errors = {(form,): judge.errors(fit(data, form=form, check=False)) for form in FORMS}
            cases.append(labelled(errors, "form").assign_coords(labels | {"modes": modes}))
    return by_case(cases)


def subel_runs(duration: float, spin_up: float, random: np.random.Generator) -> Trajectories:
    """Return eight runs of the flow of arXiv:2012.06664, on 63 modes at 20 times the step.

    Its force is α·σ√(2/kδ)·cos(qx + φ), with a normal α and a uniform φ, held for each long step δ.
    """
    gap = 20
    delta = gap * SUBEL.dt
    k = np.arange(1, len(SUBEL.forcing.sigma) + 1)
    shape = PART, round((spin_up + duration) / delta), len(k)
    draws = random.standard_normal(shape) * np.exp(2j * np.pi * random.random(shape))
    force = np.repeat(draws * SUBEL.sigma / np.sqrt(2 * k * delta), gap, axis=1)
    return SUBEL.simulate(
        duration, gap=gap, keep=63, spin_up=spin_up, seed=0, initial=[0], force=force
    )


def _flows(scale: str, seed: int) -> Iterator[_Flow]:
    for name, full in _MODELS.items():
        runs = _DURATIONS[scale].runs(fast(full, scale), LONG_GAP, max(_MODES[scale]), seed)
        yield _Flow(name, *runs, _MODES[scale])
    if scale == "paper":
        spin_up, *durations = _SUBEL_DURATIONS
        random = np.random.default_rng(seed)
        training, held_out = (subel_runs(duration, spin_up, random) for duration in durations)
        yield _Flow("Subel et al.", training, held_out, [training.modes], max_lag=300)
