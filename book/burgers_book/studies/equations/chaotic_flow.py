"""Closures of the Kuramoto–Sivashinsky equation: their statistics, and how far they forecast."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from burgers import (
    Estimate,
    FullModel,
    NARModel,
    Simulator,
    Summary,
    Trajectories,
    autocorrelation,
    calibrate,
    energy_spectrum,
    fit,
    kuramoto_sivashinsky,
    summarize,
)
from burgers.spectral import Reals
from burgers.terms import R, dx, slaved, u

from ..closures.targets import mean_over
from ..common.error_bars import by_mode, with_errors
from ..common.scales import PART, by_scale
from ..common.scores import errors_of, worst_mode
from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import sweep

_INTERVAL = 0.5  # The statistics need a state only this often.
_SPIN_UP = 100
_HISTORY = 5  # The true steps that a forecast is given, which are enough for every model's lags.
_USEFUL = 0.9  # A forecast is useful while its mean anomaly correlation stays above this.
_RESAMPLES = 200

_HIGH_MODES = slaved(-dx(u(1) ** 2) / 2)
SLAVED_TERMS = {"v": u(1), "R": R(1), "vw": dx(u(1) * _HIGH_MODES), "ww": dx(_HIGH_MODES**2)}
MODELS = "truth", "galerkin", "nonlinear_galerkin", "derived", "slaved", "extended"


class Sample(NamedTuple):
    fits: int  # How often all is done again, with other training data.
    training: float  # The length of each of eight training runs,
    test: float  # and of eight that are compared with the truth.
    longest_lag: float
    forecasts: int  # For each fit.
    longest_lead: float

    @property
    def attributes(self) -> dict[str, float]:
        """How a result records these sizes."""
        return {
            "fits": self.fits,
            "training_duration": PART * self.training,
            "duration": PART * self.test,
            "forecasts": self.forecasts,
        }


_SAMPLES = by_scale(
    smoke=Sample(1, 50, 50, 5, 8, 20),
    quick=Sample(1, 1250, 5000, 50, 128, 100),
    paper=Sample(8, 1250, 40_000, 50, 512, 100),
)
_DOMAIN_SAMPLES = by_scale(
    smoke=_SAMPLES["smoke"],
    quick=Sample(1, 500, 2000, 50, 32, 100),
    paper=Sample(3, 1250, 10_000, 50, 64, 100),
)
_LENGTHS = by_scale(smoke=[21.55], quick=[21.55, 35], paper=[21.55, 28, 35, 50, 70])
_LENGTH_PER_MODE = 4  # The last mode then has a wavenumber near π/2; those below 1 grow.


@study
def chaotic_flow(settings: Settings, *, length: float = 21.55, modes: int = 5) -> xr.Dataset:
    """Score five reduced models of Kuramoto–Sivashinsky at δ = 0.1, as fitted and as calibrated.

    `spectrum` and `acf` are the errors of the worst mode, and `lead_time` is when the
    `correlation` of noiseless forecasts with the truth falls to 0.9. `energy` and `covariance` are
    the statistics themselves. The model "truth" is a second sample of the full model, so its errors
    are what chance alone gives. Only the scale and the seed of `settings` count.
    """
    sample = _SAMPLES[settings.scale]
    scores = _mean_scores(length, modes, [0.1], ["fitted", "calibrated"], sample, settings.seed)
    return scores.isel(delta=0, drop=True).assign_attrs(sample.attributes)


@study
def chaotic_domains(settings: Settings) -> xr.Dataset:
    """Score the models of `chaotic_flow`, as fitted, by the domain's length and by the step δ.

    They have a mode for every four units of length, which makes their number `modes`.
    """
    sample = _DOMAIN_SAMPLES[settings.scale]

    def measure(length: float) -> xr.Dataset:
        modes = round(length / _LENGTH_PER_MODE)
        scores = _mean_scores(length, modes, [0.1, 0.5], ["fitted"], sample, settings.seed)
        return scores.isel(tuning=0, drop=True).drop_dims(["k", "tau", "lead"]).assign(modes=modes)

    return sweep(measure, length=_LENGTHS[settings.scale]).assign_attrs(sample.attributes)


def _mean_scores(
    length: float,
    modes: int,
    deltas: Sequence[float],
    tunings: Sequence[str],
    sample: Sample,
    seed: int,
) -> xr.Dataset:
    """Fit, tune and score every model on each of some sets of data, and return the means."""
    full = kuramoto_sivashinsky(length)
    sampling: dict[str, Any] = {"keep": modes, "spin_up": _SPIN_UP}
    gap = round(deltas[0] / full.dt)

    def statistics(model: Simulator, seed: int, initial: Trajectories | None = None) -> Summary:
        every = round(_INTERVAL / model.step)
        runs = model.stream(sample.test, PART, gap=every, seed=seed, initial=initial, **sampling)
        return summarize(runs, sample.longest_lag)

    def one_round(repeat: int) -> xr.Dataset:
        first = 4 * (seed * sample.fits + repeat)
        training_seed, truth_seed, model_seed, forecast_seed = range(first, first + 4)
        training = full.simulate(sample.training, PART, gap=gap, seed=training_seed, **sampling)
        span = sample.longest_lead + _HISTORY * deltas[-1]
        cases = full.simulate(span, sample.forecasts, gap=gap, seed=forecast_seed, **sampling)
        truth = statistics(full, truth_seed)
        second_sample = statistics(full, model_seed)
        # A case that lacks a curve still needs its labels, to be joined with the others.
        leads = np.arange(0, sample.longest_lead, _INTERVAL)
        labels = {"k": np.arange(1, modes + 1), "tau": truth.lags, "lead": leads}

        def score(delta: float, model: str, tuning: str) -> xr.Dataset | None:
            if tuning == "calibrated" and model in ("truth", "nonlinear_galerkin"):
                return None  # They have no closure to which a damping could be added.
            if model == "truth":
                return _judged(second_sample, truth, sample.longest_lag).assign_coords(labels)
            every = round(delta / training.delta)
            data = training.coarsen(every=every)
            reduced = _reduced_model(model, full, data)
            if tuning == "calibrated":
                reduced = calibrate(reduced, data, seed=training_seed, check=False)
            futures = cases.coarsen(every=every)
            runs = statistics(reduced, model_seed, initial=futures[:PART])
            scores = _judged(runs, truth, sample.longest_lag)
            return scores.merge(_skill(reduced, futures, leads)).assign_coords(labels)

        return sweep(score, delta=deltas, model=MODELS, tuning=tunings)

    return mean_over(sweep(one_round, repeat=range(sample.fits)), "repeat")


def _reduced_model(name: str, full: FullModel, data: Trajectories) -> Any:
    """No fit is refused, since the scores are there to show which models fail."""
    if name.endswith("galerkin"):
        return getattr(full, name)(data.modes, round(data.delta / full.dt))
    if name == "slaved":
        return fit(data, terms=SLAVED_TERMS, check=False)
    return fit(data, form=name, check=False)


def _judged(runs: Summary, truth: Summary, longest_lag: float) -> xr.Dataset:
    """Return the worst errors of `runs` and, if they all survive, their statistics."""
    errors = worst_mode(errors_of(runs, truth, paired=False, max_lag=longest_lag))
    if not runs.survived.all():
        return errors
    curves = by_mode({"covariance": autocorrelation(runs, longest_lag)}, "tau")
    return errors.merge(curves).merge(by_mode({"energy": energy_spectrum(runs)}))


def _skill(model: Simulator, cases: Trajectories, leads: Reals) -> xr.Dataset:
    """Forecast each of the `cases` from its first states, with the model's noise switched off."""
    if isinstance(model, NARModel):
        model = replace(model, noise_std=np.zeros(model.modes))
    forecasts = model.replay(cases.window(_HISTORY + 1 - model.memory), seed=0).collect()
    correlations = anomaly_correlation(forecasts, cases.window(_HISTORY))
    times = forecasts.times

    picks = np.random.default_rng(0).integers(len(cases), size=(_RESAMPLES, len(cases)))
    resampled = [lead_time(correlations[pick].mean(axis=0), times) for pick in picks]
    at_leads = correlations[:, np.round(leads / model.step).astype(int)]
    return with_errors(("lead",), correlation=Estimate.mean_of(at_leads)).assign(
        lead_time=lead_time(correlations.mean(axis=0), times),
        lead_time_se=np.std(resampled, ddof=1),
    )


def anomaly_correlation(forecasts: Trajectories, truth: Trajectories) -> Reals:
    """Return the cosine of the angle between the fields, (runs, times), or 0 after a blow-up.

    The flow has no preferred place, so its mean is zero, and a field is its own anomaly.
    """
    product = np.sum(forecasts.u * truth.u.conj(), axis=-1).real
    sizes = np.linalg.norm(forecasts.u, axis=-1) * np.linalg.norm(truth.u, axis=-1)
    return np.nan_to_num(product / sizes)


def lead_time(correlation: Reals, leads: Reals) -> float:
    """Return the first lead at which `correlation` is below 0.9, or the last if there is none."""
    (too_low,) = np.nonzero(correlation < _USEFUL)
    return leads[too_low[0]] if too_low.size else leads[-1]
