"""Scoring a model against runs of the truth, which it replays from their states and their force."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from burgers import Simulator, Trajectories, compare
from burgers.spectral import resize

from ..common.scores import ERRORS, LONGEST_LAG, errors_by_mode, errors_of, worst, worst_mode
from .flux import flux_errors
from .response import Pushes
from .targets import over_target

_LAGS = 150  # A model with a short step is looked at so many times within the longest lag.
_SEEDS = 2**32  # A model that draws its own force must not draw that of the truth.


@dataclass(frozen=True, eq=False)
class Judge:
    """Runs of the truth, and the measures by which a model's runs are set beside them.

    Attributes:
        truth: Runs of one length. If they hold no force, a model runs on its own from their first
            states, and sampling noise adds to every error.
        modes: Only modes 1 … `modes` are judged.
        seed: Picks the models' noise.
        max_lag: The longest lag of the autocorrelations.
        pushes: The truth's response to a steady force, where that is known.
    """

    truth: Trajectories
    modes: int
    seed: int
    max_lag: float = LONGEST_LAG
    pushes: Pushes | None = None

    @property
    def has_force(self) -> bool:
        return self.truth.force is not None and bool(self.truth.force.any())

    def errors(self, model: Simulator) -> xr.Dataset:
        """Return `spectrum`, `acf` and `ks` in the worst mode, and the share that survives."""
        runs, truth, paired = self._replayed(model)
        return worst_mode(errors_of(runs, truth, paired=paired, max_lag=self.max_lag))

    def score(self, model: Simulator) -> xr.Dataset:
        """Return all that `League.score` describes, but for the cost."""
        runs, truth, paired = self._replayed(model)
        comparison = compare(runs, truth, paired, max_lag=self.max_lag, check=False)
        score = worst_mode(errors_by_mode(comparison))
        score["within_chance"] = not comparison.differs
        for name in ERRORS:
            score[f"{name}_limit"] = np.fmax.reduce(comparison.noise_limit[name])

        score.update(worst(flux_errors(runs, truth, paired=paired), "flux").drop_vars("k"))
        if self.pushes is not None:
            responses = self.pushes.responses(model)
            misses = xr.Dataset({"response": abs(responses.ratio - 1)})
            misses["response_se"] = responses.ratio_se
            score.update(worst(misses, "response").drop_vars("k"))
        return score.assign(over_target=over_target(score))

    def _replayed(self, model: Simulator) -> tuple[Trajectories, Trajectories, bool]:
        """Return the model's runs, the truth at the same times, and whether they share a force."""
        truth = self.truth.coarsen(every=round(model.step / self.truth.delta))
        if model.active_modes > truth.modes:  # A grid starts with its further modes at rest.
            truth = replace(truth, u=resize(truth.u, model.active_modes))
        stream = model.replay(truth, seed=_SEEDS + self.seed)
        gap = max(round(self.max_lag / _LAGS / model.step), 1)
        runs = replace(stream, gap=gap, steps=stream.steps // gap, keep=self.modes).collect()
        beside = truth.window(model.memory - 1).coarsen(self.modes, gap)
        return runs, beside, self.has_force and model.forcing is not None
