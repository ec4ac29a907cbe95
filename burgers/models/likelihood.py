"""The exact likelihood of a closure, from the residuals of its regression.

Given the past, a step is uⁿ = e + δ·Φⁿ + gⁿ, so the data tell each gⁿ, and their density is that of
the Gaussian noise. Terms that read the present residual pass it on to higher modes only. The map
from gⁿ to uⁿ is then triangular with a unit diagonal, and changes no volume.

A moving average gⁿ = ξⁿ + Σⱼ cⱼξⁿ⁻ʲ also depends on the q innovations z from before the record.
The others are linear in those, ξⁿ = ξ₀ⁿ + Hⁿz, and so z is integrated out exactly.
"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..data.agreement import require_same_domain
from ..data.trajectories import Trajectories, force_of
from ..kernels.arrays import from_lanes
from ..kernels.compiler import vector_width
from ..spectral import Modes, Reals, resize
from .collectors import Data, Layout, collect_by_part

if TYPE_CHECKING:
    from .nar import NARModel

_PIECE = 511  # Steps of a design at a time, so that it stays in the cache.


def log_likelihood(model: "NARModel", data: Data) -> Reals:
    """See `NARModel.log_likelihood`."""
    return np.concatenate(list(collect_by_part(data, partial(_Density, model), "weighing")))


class _Density:
    """Collects the log density of each run of one part."""

    def __init__(self, model: "NARModel", layout: Layout) -> None:
        require_same_domain("the model", model, "data", layout)
        if layout.modes != model.modes or not np.isclose(layout.delta, model.delta, 1e-9, 0):
            raise ValueError(
                f"data has {layout.modes} modes at delta={layout.delta:g}; expected the model's "
                f"{model.modes} at {model.delta:g}, as from data.coarsen"
            )
        self.model = model
        self.uses_record = layout.has_force and model.forcing is not None
        self.width = vector_width()
        self.readers = [model.regressors(self.width) for _ in range(0, layout.count, self.width)]
        # Each step keeps this share of e, and so of a force that is added to e.
        self.kept = np.exp(-model.delta * (0 if model.mode_damping is None else model.mode_damping))
        self.weights = model.delta * np.column_stack(
            [-model.coefficient_matrix, self.kept * np.ones(model.modes)]
        )
        self.halves = np.zeros(model.modes)
        self.halves[[k - 1 for k in model.outside]] = model.delta / 2
        self.mean, self.precision = self._law_of_noise()
        self.steps = np.zeros(layout.count, np.int64)
        self.squares = np.zeros(layout.count)
        has_average = model.moving_average is not None and model.moving_average.size
        self.average = _MovingAverage(model, self.precision, layout.count) if has_average else None

    def add(self, chunk: Trajectories) -> None:
        self.survived = chunk.survived
        first = max(self.model.memory - 1 - chunk.first_step, 0)
        for start in range(0, chunk.u.shape[1] - 1, _PIECE):
            piece = chunk.window(start, start + _PIECE + 1)
            noise = self._noise(piece)[:, :, max(first - start, 0) :]
            steps = np.arange(piece.u.shape[1] - 1)[max(first - start, 0) :]
            is_sample = (steps < piece.lengths[:, None] - 1)[:, None]
            noise = np.where(is_sample, noise, 0)
            if self.average is not None and steps.size:
                noise = self.average.innovations(noise, is_sample)
            self.squares += np.vecdot(noise, self.precision @ noise).real.sum(axis=1)
            self.steps += is_sample.sum(axis=(1, 2))

    def finish(self) -> Reals:
        if not self.steps.all():
            raise ValueError(
                f"data has a run of {self.model.memory} states or fewer; expected more than "
                "the model remembers"
            )
        per_step = np.linalg.slogdet(self.precision / (2 * np.pi)).logabsdet
        density = self.steps * per_step - self.squares / 2
        if self.average is not None:
            density += self.average.of_the_past()
        return np.where(self.survived, density, np.nan)

    def _noise(self, piece: Trajectories) -> Modes:
        """Return g = δ·(y − Xc) + (1 − kept)·e, (runs, K, steps), where e = uⁿ − δy."""
        by_group = []
        for rank, reader in enumerate(self.readers):
            runs = piece[rank * self.width : (rank + 1) * self.width]
            design = reader.read(runs.u, runs.force if self.uses_record else None)
            by_group.append(from_lanes(np.einsum("kinpl,ki->knpl", design, self.weights.real)))
            if np.iscomplexobj(self.weights):
                turned = from_lanes(np.einsum("kinpl,ki->knpl", design, self.weights.imag))
                by_group[-1] += 1j * turned
        ends = piece.u[:, 1:]
        if self.uses_record:  # The half of a force that follows the step is no part of e.
            ends = ends - self.halves * resize(force_of(piece), piece.modes)
        rest = (1 - self.kept) * ends - self.mean
        return np.concatenate(by_group)[: len(piece)] + rest.swapaxes(1, 2)

    def _law_of_noise(self) -> tuple[Modes, Modes]:
        """Return the mean of what is unexplained in a step, and the inverse of its covariance.

        The covariance is half of E[ξ·ξᴴ], so that its diagonal is the variance of one part.
        """
        model = self.model
        mixing = model.noise_mixing
        covariance = mixing @ mixing.conj().T
        mean = np.zeros(model.modes, complex)
        law = model.forcing
        if not self.uses_record and law is not None and (any(law.sigma) or any(law.mean)):
            _require_force_as_noise(model)
            mean = self.kept * model.delta * resize(np.array(law.mean), model.modes)
            sigma = resize(np.array(law.sigma), model.modes).real
            covariance = covariance + np.diag(model.delta * (self.kept * sigma / 2) ** 2)
        scale = np.sqrt(covariance.diagonal().real)
        if not scale.all() or np.linalg.cond(covariance / np.outer(scale, scale)) > 1e12:
            raise ValueError("the model's noise leaves some direction out, so data have no density")
        return mean, np.linalg.inv(covariance)


def _require_force_as_noise(model: "NARModel") -> None:
    """Refuse unless a force that is not on record just adds white noise to each step."""
    obstacles = {
        "its force is coloured": model.forcing is not None and model.forcing.correlation_time,
        "its force acts inside the step": model.force_inside,
        "its terms read the force": model.closure.fields & {"f", "end", "r"},
        "its noise is a moving average": model.moving_average is not None,
    }
    for obstacle, holds in obstacles.items():
        if holds:
            raise ValueError(
                f"data has no record of the force, and the model's likelihood is not exact without "
                f"it, since {obstacle}; fit the model on data without their force too"
            )


class _MovingAverage:
    """Undoes a moving average, and keeps the sums by which its unknown past is integrated out."""

    def __init__(self, model: "NARModel", precision: Modes, runs: int) -> None:
        self.precision = precision
        self.filters = np.column_stack([np.ones(model.modes), model.moving_average])
        modes, order = np.shape(model.moving_average)
        # The filter's state for each run, and then for a unit innovation at each past step.
        self.states = np.zeros((modes, runs + order, order), complex)
        for past in range(order):
            self.states[:, runs + past, : order - past] = -self.filters[:, past + 1 :]
        self.pull = np.zeros((runs, modes, order), complex)  # Σ Hᴴ·P·ξ₀
        self.stiffness = np.zeros((runs, modes, order, modes, order), complex)  # Σ Hᴴ·P·H

    def innovations(self, noise: Modes, is_sample: np.ndarray) -> Modes:
        """Return ξ₀ for the next steps of g, (runs, K, steps)."""
        from scipy.signal import lfilter  # It is slow to import, and seldom needed.

        runs, modes, _ = noise.shape
        series = np.pad(noise, [(0, self.states.shape[2]), (0, 0), (0, 0)])
        for k in range(modes):
            series[:, k], self.states[k] = lfilter(
                [1], self.filters[k], series[:, k], zi=self.states[k]
            )
        innovations = series[:runs] * is_sample
        responses = series[runs:].real * is_sample[:, None]  # (runs, q, K, steps)
        self.pull += np.einsum("rjkn,rkn->rkj", responses, self.precision @ innovations)
        overlaps = np.einsum("rjkn,riln->rkjli", responses, responses, optimize=True)
        self.stiffness += overlaps * self.precision[:, None, :, None]
        return innovations

    def of_the_past(self) -> Reals:
        """Return what the integral over z adds to each run's log density."""
        runs, modes, order = self.pull.shape
        prior = np.kron(self.precision, np.eye(order))
        posterior = prior + self.stiffness.reshape(runs, modes * order, modes * order)
        pull = self.pull.reshape(runs, -1)
        gain = np.vecdot(pull, np.linalg.solve(posterior, pull[..., None])[..., 0]).real
        return (
            gain / 2 + np.linalg.slogdet(prior).logabsdet - np.linalg.slogdet(posterior).logabsdet
        )
