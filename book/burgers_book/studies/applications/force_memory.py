"""How the useful memory of a closure depends on K, σ, the force's colour and the step."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from burgers import (
    FullModel,
    NARModel,
    Regression,
    Trajectories,
    measure_memory,
    regression,
    summarize,
)

from ...cache import cached
from ..closures.targets import mean_over
from ..common.blow_ups import require_survival
from ..common.error_bars import ratio, with_errors
from ..common.scales import by_scale, rounded_up
from ..common.scores import LONGEST_LAG, errors_of, where_largest, worst_mode
from ..common.settings import Settings, chosen_gaps
from ..common.stored import study
from ..common.sweep import labelled, sweep

GAP = 40
_GAPS = 5, GAP, 160
_MOST_RUNS_BY_STEP = 16
_KEPT_ERRORS = ["spectrum", "spectrum_se", "acf", "acf_se"]


class MemorySizes(NamedTuple):
    runs: int
    duration: float
    spin_up: float
    max_age: float = 5.12
    correlation_times: tuple[float, ...] = (0.0, 0.1, 0.4, 1.6)
    lags: tuple[int, ...] = (1, 2, 3, 4, 8, 16)
    is_filled_in: bool = False  # with K = K₀, and a σ between the extremes
    samples: int = 1  # Independent repeats, in the study of the step.


SIZES = by_scale(
    smoke=MemorySizes(
        runs=8,
        duration=8.0,
        spin_up=4.0,
        max_age=2.56,
        correlation_times=(0.0, 0.4),
        lags=(1, 2, 4),
    ),
    quick=MemorySizes(runs=8, duration=40.0, spin_up=10.0, correlation_times=(0.0, 0.4, 1.6)),
    paper=MemorySizes(runs=32, duration=160.0, spin_up=20.0, is_filled_in=True, samples=4),
)


@study
def force_memory(settings: Settings) -> xr.Dataset:
    """Measure memory by σ, the force's correlation time τ and K, on held-out runs.

    `gain` and `length` are those of `measure_memory`, and `speed` is the root mean square of the K
    modes' field. By the number of `lags` of all terms, fitted on half of the runs: `one_step` is
    the squared one-step error on the others, and `tracking` that of whole noiseless runs under the
    true force, both divided by their value with one lag. `spectrum` is the relative error in the
    worst mode, of runs with noise. NaN there means a blow-up.
    """
    sizes = SIZES[settings.scale]

    def memory(sigma: float, tau: float) -> xr.Dataset:
        full = replace(settings.experiment(sigma).full, correlation_time=tau)
        measured = _measured(full, (GAP,), _modes(settings), sizes, settings.seed, max_lag=0.0)
        return measured.sel(gap=GAP, drop=True).drop_vars(["acf", "acf_se"])

    times = sorted({*sizes.correlation_times, settings.correlation_time})
    result = sweep(memory, sigma=_sigmas(settings), tau=times)
    return result.assign_attrs(runs=sizes.runs, duration=sizes.duration, delta=GAP * settings.dt)


@study
def memory_by_step(settings: Settings) -> xr.Dataset:
    """Measure memory as `force_memory` does, but by σ, Gap and K, under the settings' force.

    `peak` is the greatest gain, and `acf` the error of the autocorrelation in the worst mode. At
    the paper's scale each number is a mean over `samples` independent sets of runs, each with its
    own fits, so its standard error includes the scatter between fits.
    """
    usual = SIZES[settings.scale]
    fewer_lags = tuple(sorted({1, 2, 4, usual.lags[-1]}))
    sizes = usual._replace(runs=min(usual.runs, _MOST_RUNS_BY_STEP), lags=fewer_lags)
    gaps = tuple(chosen_gaps(settings, _GAPS))

    def at_peak(sample: int, sigma: float) -> xr.Dataset:
        full = settings.experiment(sigma).full
        seed = settings.seed + 2 * sample  # The next seed is that of the models' noise.
        measured = _measured(full, gaps, _modes(settings), sizes, seed, LONGEST_LAG)
        peak = measured.isel(where_largest(measured.gain, ["age"])).drop_vars("age")
        return peak.rename(gain="peak", gain_se="peak_se")

    samples = sweep(at_peak, sample=range(sizes.samples), sigma=settings.sigmas)
    result = mean_over(samples, "sample")
    return result.assign_attrs(samples=sizes.samples, runs=sizes.runs, duration=sizes.duration)


def _sigmas(settings: Settings) -> list[float]:
    sigmas = set(settings.sigmas)
    if SIZES[settings.scale].is_filled_in and len(sigmas) == 2:
        middle = math.sqrt(math.prod(sigmas))
        sigmas.add(round(middle, 2) or middle)
    return sorted(sigmas, reverse=True)


def _modes(settings: Settings) -> tuple[int, ...]:
    modes = set(settings.modes)
    if SIZES[settings.scale].is_filled_in:
        modes.add(settings.forced_modes)
    return tuple(sorted(modes))


@cached
def _measured(
    full: FullModel,
    gaps: tuple[int, ...],
    counts: tuple[int, ...],
    sizes: MemorySizes,
    seed: int,
    max_lag: float,
) -> xr.Dataset:
    """Measure one set of runs at each of the `gaps`, and with each of the `counts` of modes."""
    data_gap = math.gcd(*gaps)
    data = full.simulate(
        rounded_up(sizes.duration, data_gap * full.dt),
        sizes.runs,
        gap=data_gap,
        keep=max(counts),
        spin_up=rounded_up(sizes.spin_up, data_gap * full.dt),
        seed=seed,
    )
    require_survival(full, data)

    def measure(gap: int, modes: int) -> xr.Dataset:
        low = data.coarsen(modes, gap // data_gap)
        memory = measure_memory(low, rounded_up(sizes.max_age, low.delta))
        mean_square = 2 * (np.abs(low.u) ** 2).sum(axis=2).mean(axis=1)
        result = with_errors((), length=memory.length, speed=ratio(mean_square, power=0.5))
        result = result.assign(with_errors(("age",), gain=memory.gain))
        result = result.assign(_by_lags(low, sizes.lags, seed + 1, max_lag))
        return result.assign_coords(age=memory.ages)

    return sweep(measure, gap=gaps, modes=counts)


def _by_lags(data: Trajectories, lags: tuple[int, ...], seed: int, max_lag: float) -> xr.Dataset:
    """Fit on one half of the runs and judge on the other. All the lags get the same samples."""
    counts = {p: {"v": p, "R": p, "f": p - 1, "w": p} for p in lags}
    longest = lags[-1]
    training = regression(data[: len(data) // 2], counts[longest], check=False)
    held_out = data[len(data) // 2 :]
    by_run = [
        regression(held_out[run], counts[longest], check=False) for run in range(len(held_out))
    ]
    truth = held_out.window(longest - 1)
    true_summary = summarize(truth, max_lag)

    one_step = []
    tracking = []
    errors = {}
    for p in lags:
        model = training.narrow(counts[p]).solve()
        one_step.append([_one_step(model, sums.narrow(counts[p])) for sums in by_run])
        followed = held_out.window(longest - model.memory)
        noiseless = replace(model, noise_std=np.zeros(model.modes)).replay(followed, seed=seed)
        tracking.append((np.abs(noiseless.collect().u - truth.u) ** 2).mean(axis=(1, 2)))
        runs = model.replay(followed, seed=seed)
        worst = worst_mode(errors_of(runs, true_summary, paired=True, max_lag=max_lag))
        errors[p,] = worst[_KEPT_ERRORS].where(worst.survival == 1)

    result = with_errors(
        ("lags",),
        one_step=ratio(np.transpose(one_step), np.transpose(one_step[:1])),
        tracking=ratio(np.transpose(tracking), np.transpose(tracking[:1])),
    )
    return result.assign(labelled(errors, "lags"))


def _one_step(model: NARModel, sums: Regression) -> float:
    """Return the mean squared error of the model's step on the samples of `sums`."""
    coefficients = np.hstack(list(model.coefficients.values()))
    weights = np.column_stack([-coefficients, np.ones(model.modes)])
    return np.einsum("ki,kij,kj", weights, sums.moments(), weights)
