"""One more reading of the paper: an R that is computed on the grid, without dealiasing."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from burgers import Estimate, Trajectories, energy_spectrum, spectral
from burgers.spectral import Modes, Reals, from_grid, to_grid, wavenumbers

from ..common.blow_ups import require_survival
from ..common.error_bars import by_mode, unknown
from ..common.scales import Sample, by_scale
from ..common.settings import PAPERS_FORMS, Settings, chosen_gaps
from ..common.stored import study
from ..common.sweep import sweep

# Half of the full model's runs are for training, and the others are the truth.
_FULL_RUNS = by_scale(smoke=Sample(8, 4.0), quick=Sample(8, 40.0), paper=Sample(32, 250.0))
_MODEL_RUNS = by_scale(smoke=Sample(8, 2.0), quick=Sample(16, 20.0), paper=Sample(128, 100.0))
_GAPS = by_scale(smoke=(40,), paper=(5, 10, 20, 40, 50))
_LONGEST_SPIN_UP = 20
_BLOWN_UP = 1e5

Advection = Callable[[Modes], Modes]


def _conservative(u: Modes) -> Modes:
    modes = u.shape[-1]
    return -0.5j * wavenumbers(modes) * from_grid(to_grid(u) ** 2, modes)


def _convective(u: Modes) -> Modes:
    modes = u.shape[-1]
    slope = 1j * wavenumbers(modes) * u
    return -from_grid(to_grid(u) * to_grid(slope), modes)


PRODUCTS = {"(u²)ₓ/2": _conservative, "u uₓ": _convective}  # On 2K + 2 points, where they differ.


@study
def aliased_slope(settings: Settings) -> xr.Dataset:
    """Fit and run NAR with an aliased R, for the first K, by (sigma, product, model, gap).

    `lost` of the runs blow up, in a total time `lived`. The survivors give `spectrum_bias`, by k.
    """
    full_runs = _FULL_RUNS[settings.scale]
    result = sweep(partial(_each_product, settings), sigma=settings.sigmas)
    return result.assign_attrs(
        _MODEL_RUNS[settings.scale]._asdict(),
        modes=settings.modes[0],
        training=full_runs.runs * full_runs.duration / 2,
    )


def _each_product(settings: Settings, sigma: float) -> xr.Dataset:
    full_runs = _FULL_RUNS[settings.scale]
    model_runs = _MODEL_RUNS[settings.scale]
    gaps = chosen_gaps(settings, _GAPS[settings.scale])
    data_gap = math.gcd(*gaps)
    full = settings.experiment(sigma).full
    data = full.simulate(
        settings.rounded(full_runs.duration, data_gap),
        full_runs.runs,
        gap=data_gap,
        keep=settings.modes[0],
        spin_up=settings.rounded(min(full_runs.duration, _LONGEST_SPIN_UP)),
        seed=settings.seed,
    )
    require_survival(full, data)
    training = data[: len(data) // 2]
    held_out = data[len(data) // 2 :]
    truth = energy_spectrum(held_out)
    states = held_out.u.reshape(-1, data.modes)
    initial = states[np.linspace(0, len(states) - 1, model_runs.runs).astype(int)]

    def fate(product: str, model: str, gap: int) -> xr.Dataset:
        coarse = training.coarsen(every=gap // data_gap)
        random = np.random.default_rng(settings.seed)
        step = AliasedStep(coarse, PRODUCTS[product], model, random)
        steps = math.ceil(model_runs.duration / coarse.delta)
        lifetimes, energy = _run(step, initial, steps)
        result = by_mode({"spectrum_bias": _relative_error(energy, truth)})
        return result.assign(lost=(lifetimes < steps).sum(), lived=lifetimes.sum() * coarse.delta)

    return sweep(fate, product=PRODUCTS, model=PAPERS_FORMS, gap=gaps)


class AliasedStep:
    """The step of the NAR model with p = 1 whose R has this advection, fitted on `data`."""

    def __init__(
        self, data: Trajectories, advection: Advection, form: str, random: np.random.Generator
    ) -> None:
        assert data.force is not None and data.viscosity is not None
        modes = data.modes
        self.viscosity = data.viscosity
        self.delta = data.delta
        self.advection = advection
        self.random = random
        self.scheme = spectral.Etdrk4.of(self.viscosity, modes, self.delta)
        self.high_mode_factor = -0.5j * wavenumbers(modes) if form == "derived" else -1

        # R is among the terms, so it can stay in the target: its weight is then 1 + cᴿ.
        design = np.concatenate([self._terms(run[:-1]) for run in data.u])
        force = spectral.resize(data.force, modes).reshape(-1, modes)
        target = np.diff(data.u, axis=1).reshape(-1, modes) / self.delta - force
        self.weights = _least_squares(design, target)

        # One draw serves for the noise and the force. With a coloured force it persists as they do.
        residual = target - (design * self.weights).sum(axis=-1)
        self.spread = np.sqrt((abs(residual) ** 2 + abs(force) ** 2).mean(axis=0) / 2)
        self.persistence = np.zeros(modes)
        if data.forcing is not None and data.forcing.correlation_time:
            drive = residual + force
            lagged = (drive[1:] * drive[:-1].conj()).real.sum(axis=0)
            self.persistence = lagged / (abs(drive) ** 2).sum(axis=0)
        self.noise = np.empty((0, modes), complex)

    def __call__(self, u: Modes) -> Modes:
        runs, modes = u.shape
        fresh = self.spread * self.random.standard_normal((runs, 2 * modes)).view(complex)
        if self.noise.shape == u.shape:
            self.noise = self.persistence * self.noise + np.sqrt(1 - self.persistence**2) * fresh
        else:  # At the start, and whenever a run is lost, the draws begin afresh.
            self.noise = fresh
        slope = (self._terms(u) * self.weights).sum(axis=-1)
        return u + self.delta * (slope + self.noise)

    def _terms(self, u: Modes) -> Modes:
        """Return u, R and the high-mode term, (..., K, 3)."""
        truncations_slope = (self.scheme.step(u, nonlinear=self.advection) - u) / self.delta
        extended = spectral.extended_modes(u, self.viscosity, self.delta)
        high = self.high_mode_factor * spectral.high_mode_sum(extended, extended)
        return np.stack([u, truncations_slope, high], axis=-1)


def _least_squares(design: Modes, target: Modes) -> Reals:
    """Return real weights, (K, terms), for a design (samples, K, terms)."""
    normal_matrix = np.einsum("nki,nkj->kij", design.conj(), design).real
    right_side = np.einsum("nki,nk->ki", design.conj(), target).real
    return np.einsum("kij,kj->ki", np.linalg.pinv(normal_matrix), right_side)


def _run(step: AliasedStep, u: Modes, steps: int) -> tuple[Reals, Estimate]:
    """Return the steps that each run lasts, and the survivors' spectrum after a short spin-up."""
    spin_up = steps // 10
    lifetimes = np.zeros(len(u))
    alive = np.arange(len(u))
    energy = np.zeros(u.shape)
    for number in range(steps):
        u = step(u)
        is_bounded = abs(u).max(axis=1) < _BLOWN_UP
        u = u[is_bounded]
        alive = alive[is_bounded]
        if not len(alive):
            return lifetimes, unknown(u.shape[1])
        lifetimes[alive] += 1
        if number >= spin_up:
            energy[alive] += abs(u) ** 2
    return lifetimes, Estimate.mean_of(energy[alive] / (steps - spin_up))


def _relative_error(energy: Estimate, truth: Estimate) -> Estimate:
    ratio = energy.value / truth.value
    error = np.hypot(energy.standard_error, ratio * truth.standard_error)
    return Estimate(ratio - 1, error / truth.value)
