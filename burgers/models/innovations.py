"""The noise that a model must have drawn to follow some data, as sums of its products.

Given the past, a step is uⁿ = e + δ·Φⁿ + gⁿ, so the rows of the model's regression tell each gⁿ.
Without a moving average these are the *innovations* ξⁿ.

A moving average gⁿ = ξⁿ + Σⱼ cⱼξⁿ⁻ʲ also depends on the q innovations z from before the record.
The others are linear in those: ξⁿ = ξ₀ⁿ + Hⁿz, in each mode apart. The sums then cover H too.
"""

from typing import TYPE_CHECKING

import numpy as np

from ..data.agreement import require_whole_record
from ..data.trajectories import Trajectories, force_of
from ..kernels.arrays import from_lanes
from ..kernels.compiler import vector_width
from ..spectral import Modes, resize
from .collectors import Layout

if TYPE_CHECKING:
    from .nar import NARModel

_PIECE = 511  # Steps of a design at a time, so that it stays in the cache.


class InnovationSums:
    """A collector of the products of ξ₀ and H, over the steps that have their past.

    Attributes:
        products: Σₙ conj(aⁿ)·bⁿ, (runs, 1 + q, K, 1 + q, K). The series are ξ₀ in each mode, and
            then H for each past innovation.
        steps: The number of terms in those sums, (runs,).
        survived: Which runs never blew up.
    """

    def __init__(self, model: "NARModel", layout: Layout, mean: Modes | float = 0.0) -> None:
        self.model = model
        self.mean = mean  # Of the noise.
        self.uses_record = layout.has_force and model.forcing is not None
        self.width = vector_width()
        self.readers = [model.regressors(self.width) for _ in range(0, layout.count, self.width)]
        self.filters = np.column_stack([np.ones(model.modes), model.average_weights])
        series = self.filters.shape[1]
        # The states of the filters 1/c(B). That of an H starts from a unit innovation in the past.
        self.states = np.zeros((model.modes, layout.count, series, series - 1), complex)
        for past in range(1, series):
            self.states[:, :, past, : series - past] = -self.filters[:, None, past:]
        self.products = np.zeros((layout.count, *(series, model.modes) * 2), complex)
        self.steps = np.zeros(layout.count, np.int64)

    def add(self, chunk: Trajectories) -> None:
        require_whole_record(chunk, self.model)
        self.survived = chunk.survived
        for start in range(0, chunk.u.shape[1] - 1, _PIECE):
            piece = chunk.window(start, start + _PIECE + 1)
            without_past = max(self.model.memory - 1 - chunk.first_step - start, 0)
            noise = self._noise(piece)[:, :, without_past:]
            is_sample = np.arange(without_past, piece.u.shape[1] - 1) < piece.lengths[:, None] - 1
            series = np.where(is_sample[:, None, None], self._series(noise), 0)
            rows = series.reshape(len(piece), self.filters.size, -1)
            self.products += (rows.conj() @ rows.swapaxes(1, 2)).reshape(self.products.shape)
            self.steps += is_sample.sum(axis=1)

    def finish(self) -> "InnovationSums":
        del self.readers  # The sums may have to travel to another process.
        return self

    def _noise(self, piece: Trajectories) -> Modes:
        """Return g = δ·(y − Xc) + (1 − kept)·e, (runs, K, steps), where e = uⁿ − δy."""
        model = self.model
        weights = model.delta * np.column_stack([-model.coefficient_matrix, model.kept_share])
        by_group = []
        for rank, reader in enumerate(self.readers):
            runs = piece[rank * self.width : (rank + 1) * self.width]
            design = reader.read(runs.u, runs.force if self.uses_record else None)
            by_group.append(from_lanes(np.einsum("kinpl,ki->knpl", design, weights.real)))
            if np.iscomplexobj(weights):
                by_group[-1] += 1j * from_lanes(np.einsum("kinpl,ki->knpl", design, weights.imag))
        ends = piece.u[:, 1:]
        if self.uses_record and model.outside:  # The half that follows the step is no part of e.
            is_outside = np.isin(np.arange(model.modes) + 1, model.outside)
            ends = ends - model.delta / 2 * is_outside * resize(force_of(piece), model.modes)
        rest = (1 - model.kept_share) * ends - self.mean
        return np.concatenate(by_group)[: len(piece)] + rest.swapaxes(1, 2)

    def _series(self, noise: Modes) -> Modes:
        """Return ξ₀ and H for the next steps of g, (runs, 1 + q, K, steps)."""
        order = self.filters.shape[1] - 1
        series = np.pad(noise[:, None], [(0, 0), (0, order), (0, 0), (0, 0)])
        if order and series.size:
            from scipy.signal import lfilter  # It is slow to import, and seldom needed.

            for k, weights in enumerate(self.filters):
                series[:, :, k], self.states[k] = lfilter(
                    [1], weights, series[:, :, k], zi=self.states[k]
                )
        return series
