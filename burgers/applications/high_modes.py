"""Estimating the high modes by regression on the recent low ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.agreement import is_same_step, require_same_domain
from ..data.trajectories import Trajectories, require_trajectories
from ..inference.normal_equations import NormalEquations
from ..runtime import checks
from ..spectral import Modes, Reals, advection, from_grid, resize, to_grid, wavenumbers

FEATURES = "fronts", "picard"
_POWERS = 1, 2, 4, 8
_STATES_AT_A_TIME = 128


@dataclass(frozen=True, eq=False, repr=False)
class HighModeRegression:
    """ûₖ ≈ Σ cₖⱼ Fₖⱼ for k > K, where the Fⱼ are fields made from the low modes at some lags.

    Shifting or mirroring the low modes shifts or mirrors each field, and the coefficients are
    real, so the estimate shares these symmetries of the equation. See `fit_high_modes`.

    Attributes:
        coefficients: (all modes, fields); zero for the low modes.
        modes: The number K of low modes.
        lags: The ages, in steps, of the states that the fields are made from.
        features: "fronts" or "picard".
        delta: The step.
        slope: The root mean square of the slope vₓ of the low modes, in the training data.
        length: Of the domain.
    """

    coefficients: Reals
    modes: int
    lags: tuple[int, ...]
    features: str
    delta: float
    slope: float
    length: float

    def rebuild(self, low: Trajectories) -> Trajectories:
        """Return the first K modes of `low`, with estimates of the rest.

        Until a run is as old as the longest lag, its first state stands in for those before.
        """
        require_trajectories("low", low)
        require_same_domain("low", low, "the regression", self)
        if low.modes < self.modes or not is_same_step(low.delta, self.delta):
            raise ValueError(
                f"low has {low.modes} modes and delta={low.delta:g}; expected at least "
                f"{self.modes} modes and delta={self.delta:g}"
            )
        runs, states, _ = low.u.shape
        all_modes = len(self.coefficients)
        checks.fits_in_memory("these trajectories", 16 * runs * states * all_modes, "take a window")
        u = resize(low.u[..., : self.modes], all_modes)
        for run in u:
            for times, fields in self._fields(run, 0):
                estimate = np.einsum("kj,jtk->tk", self.coefficients, fields)
                run[times, self.modes :] = estimate[:, self.modes :]
        return Trajectories(
            u, low.delta, viscosity=low.viscosity, damping=low.damping, length=low.length
        )

    def __repr__(self) -> str:
        return (
            f"HighModeRegression(modes {self.modes + 1} to {len(self.coefficients)} from "
            f"{self.features} at lags {self.lags}, delta={self.delta:g})"
        )

    def _fields(self, run: Modes, first: int) -> Iterator[tuple[slice, Modes]]:
        """Yield stretches of `run` from state `first` on, with their (fields, times, modes)."""
        oldest = max(self.lags)
        fields_of = self._picard if self.features == "picard" else self._fronts
        for start in range(first, len(run), _STATES_AT_A_TIME):
            stop = min(start + _STATES_AT_A_TIME, len(run))
            with_past = np.maximum(np.arange(start - oldest, stop), 0)
            v = run[with_past, : self.modes]
            fields = fields_of(v, run.shape[1])
            by_lag = [fields[:, oldest - lag : len(v) - lag] for lag in self.lags]
            yield slice(start, stop), np.concatenate(by_lag)

    def _picard(self, v: Modes, modes: int) -> Modes:
        """The one field that is the advection of v, which reaches twice as many modes as v has."""
        fed = advection(resize(v, 2 * self.modes), self.length)
        return resize(fed, modes)[None]

    def _fronts(self, v: Modes, modes: int) -> Modes:
        """Bumps of several widths where v falls steeply: i·bump, and bump·v for their motion."""
        points = 2 * modes + 2
        slope = to_grid(1j * wavenumbers(self.modes, self.length) * v, points)
        fall = np.maximum(-slope / self.slope, 0)
        fall /= 1 + fall / 4  # Bounded, so that no rare state makes a high power explode.
        bumps = np.array([fall**power for power in _POWERS])
        moving = bumps * to_grid(v, points)
        return np.concatenate([1j * from_grid(bumps, modes), from_grid(moving, modes)])


def fit_high_modes(
    data: Trajectories, modes: int, lags: Sequence[int] = (0, 1, 3), features: str = "fronts"
) -> HighModeRegression:
    """Learn to estimate the modes of `data` beyond `modes` from the first ones, by least squares.

    Args:
        data: Runs with all the modes that are to be estimated.
        modes: K, the number of modes that will be known.
        lags: The ages, in steps of `data`, of the states to use; 0 is the present.
        features: "picard" is what the low modes v feed into modes K + 1 … 2K, as in the NAR
            model. "fronts" are powers of max(−vₓ, 0), which reach all modes.
    """
    all_modes = require_trajectories("data", data).modes
    modes = checks.whole("modes", modes, 1, all_modes - 1)
    if np.ndim(lags) != 1 or not len(lags):
        raise ValueError(f"lags={lags!r} is not a list of one or more whole numbers")
    lags = tuple(checks.whole("lags", lag, 0, data.u.shape[1] - 1) for lag in lags)
    features = checks.one_of("features", features, FEATURES)
    slope_hat = data.u[..., :modes] * wavenumbers(modes, data.length)
    slope = float(np.sqrt(2 * modes * np.mean(np.abs(slope_hat) ** 2)))
    unfitted = HighModeRegression(
        np.zeros((all_modes, 0)), modes, lags, features, data.delta, slope or 1.0, data.length
    )
    gram = np.zeros((1, 1, 1), complex)
    for of_stretch in _grams(unfitted, data):
        gram = gram + of_stretch
    samples = len(data) * (data.u.shape[1] - max(lags))
    unknowns = gram.shape[1] - 1
    if samples <= unknowns:
        raise ValueError(
            f"data has too few samples for these lags: {samples}, for {unknowns} coefficients of "
            "each mode; take fewer lags, or longer runs"
        )
    coefficients = NormalEquations(gram[None], np.array([samples])).solve().coefficients
    coefficients[:modes] = 0
    return replace(unfitted, coefficients=coefficients)


def _grams(regression: HighModeRegression, data: Trajectories) -> Iterator[Reals]:
    """Yield the real products of the fields and the target over each stretch, (modes, c, c)."""
    for run in data.u:
        for times, fields in regression._fields(run, max(regression.lags)):
            columns = np.concatenate([fields, run[None, times]]).transpose(2, 0, 1)
            parts = np.ascontiguousarray(columns).view(float)
            yield parts @ parts.swapaxes(1, 2)
