"""Calibration: the damping of each mode that gives a closure the spectrum of its data.

`calibration_data.py` prepares the data, `calibration_runs.py` measures how far a model is off, and
`calibration_search.py` chooses the next damping to try.
"""

from dataclasses import replace
from typing import TypeVar, overload

import numpy as np

from ..data.estimate import Estimate
from ..data.fingerprint import fingerprint, hashes
from ..data.trajectories import Trajectories
from ..models.collectors import Data
from ..models.display import CALIBRATION
from ..models.full import Galerkin, NonlinearGalerkin
from ..models.function import FunctionModel
from ..models.nar import NARModel
from ..models.stream import PART
from ..runtime import checks
from ..runtime.notices import warn
from ..spectral import Reals, wavenumbers
from .calibration_data import correlation_steps, stationary_groups
from .calibration_runs import TrialRuns, trial_runs_for
from .calibration_search import QuasiNewton, Search

_ReducedModel = NARModel | FunctionModel
_SameModel = TypeVar("_SameModel", bound=_ReducedModel)

_PATIENCE = 12  # So many idle rounds in a row end the search.
_CHANCE_SIGMAS = 3  # A misfit of more standard errors than this is reported.
_REFIT = "fit at another step, with force_inside=True, or with other terms"
# Against blow-ups, a viscosity is tried that gives the last mode these values of d·δ, in turn.
_RESCUES = 0.02, 0.06, 0.15, 0.3, 0.6, 1.2


@overload
def calibrate(
    model: _SameModel, data: Data, *, tolerance: float = ..., rounds: int = ..., seed: int = ...
) -> _SameModel: ...
@overload
def calibrate(
    model: Galerkin, data: Data, *, tolerance: float = ..., rounds: int = ..., seed: int = ...
) -> NARModel: ...
def calibrate(
    model: NARModel | FunctionModel | Galerkin,
    data: Data,
    *,
    tolerance: float = 0.01,
    rounds: int = 40,
    seed: int = 0,
) -> NARModel | FunctionModel:
    """Return `model` with the `mode_damping` that gives its runs the spectrum of `data`.

    Least squares makes the best single step, but small errors in the damping add up in a long
    run. This simulates the model, and adjusts one rate for each mode. If the data hold their
    force and have the model's step, or a fraction of it, the model replays them. Otherwise it
    makes runs of its own. The result takes on the sampling error of the data's spectrum, which a
    replay removes only as far as the force on the model's modes explains it. That spectrum is
    then no test of the result.

    If the spectrum stays off by more than chance explains, there is a `RuntimeWarning`, and the
    best model that was found is returned.

    Args:
        model: A `NARModel`, an `ExtendedModel` or a `FunctionModel`; its runs may blow up. Or a
            `Galerkin` truncation, which comes back as a `NARModel` without terms.
        data: `Trajectories`, a list of them, or a `Stream`, in a statistically steady state, and
            with at least the model's modes. They are held in memory.
        tolerance: Stop once the energy of every mode is within this share of the data's, or
            within the sampling error.
        rounds: The most simulations to spend; five or so are usual. Each is up to four times as
            long as the data, or some thousand steps if they are short.
        seed: Picks the random numbers, which are the same in every round.
    """
    _require_closure(model)
    tolerance = checks.real("tolerance", tolerance)
    rounds = checks.whole("rounds", rounds)
    seed = checks.whole("seed", seed, 0)
    groups = stationary_groups(data, model)
    if isinstance(model, Galerkin):
        model = _without_terms(model, groups)
    trial_runs = trial_runs_for(model, groups, seed)

    stable, misfit = _stabilised(model, trial_runs, rounds)
    if not np.isfinite(misfit.value).all():
        return _with_outcome(model, groups, _obstacle(misfit, trial_runs.rounds_spent))

    # A damping acts on the energy at twice its rate, and for as long as the mode remembers.
    data_steps_per_step = model.step / groups[0].delta
    gain = data_steps_per_step / (2 * correlation_steps(groups))
    strategy = QuasiNewton(gain, noise=float(np.median(_standard_error(misfit))) / 2)
    search = Search(stable, misfit, strategy, _amplified, trial_runs.misfit)
    while trial_runs.rounds_spent < rounds and not _is_done(search, tolerance):
        search.try_next()

    problem = None
    if not _is_within(search.misfit, tolerance, _CHANCE_SIGMAS):
        problem = _shortfall(search, tolerance, trial_runs.rounds_spent)
    return _with_outcome(search.model, groups, problem)


def _require_closure(model: object) -> None:
    is_truncation = isinstance(model, Galerkin) and not isinstance(model, NonlinearGalerkin)
    if not (isinstance(model, _ReducedModel) or is_truncation):
        raise ValueError(
            f"model is a {type(model).__name__}; expected a closure, such as burgers.fit returns, "
            "or a plain truncation"
        )


def _without_terms(truncation: Galerkin, groups: list[Trajectories]) -> NARModel:
    """Return a truncation as a closure that has no terms and no noise, and starts in the data."""
    law = truncation.forcing
    return NARModel(
        coefficients={},
        noise_std=np.zeros(truncation.modes),
        delta=truncation.delta,
        viscosity=truncation.viscosity,
        damping=truncation.damping,
        force_inside=True,
        forcing=replace(law, sigma=law.sigma[: truncation.modes]),
        states=Trajectories(groups[0].u[:PART, -1:].copy(), truncation.delta),
    )


def _stabilised(
    model: _ReducedModel, trial_runs: TrialRuns, rounds: int
) -> tuple[_ReducedModel, Estimate]:
    """Add ever more viscosity until no run blows up. Return that model and its misfit."""
    viscous_profile = (wavenumbers(model.active_modes) / model.active_modes) ** 2
    for strength in [0.0, *_RESCUES][:rounds]:
        trial = _amplified(model, -strength * viscous_profile)
        misfit = trial_runs.misfit(trial)
        if not np.isnan(misfit.value).any():
            break
    return trial, misfit


def _amplified(model: _ReducedModel, change: Reals) -> _ReducedModel:
    """Let each step amplify each mode by the share `change`. A negative one adds damping."""
    before = 0.0 if model.mode_damping is None else model.mode_damping
    return replace(model, mode_damping=before - change / model.step)


def _standard_error(misfit: Estimate) -> Reals:
    return np.nan_to_num(misfit.standard_error)


def _excess(misfit: Estimate, tolerance: float, standard_errors: float) -> Reals:
    """Return each mode's misfit over what the tolerance, or else chance, allows it."""
    allowed = np.maximum(np.log1p(tolerance), standard_errors * _standard_error(misfit))
    return abs(misfit.value) / allowed


def _is_within(misfit: Estimate, tolerance: float, standard_errors: float) -> bool:
    """Tell whether each mode is off by at most the tolerance, or so many standard errors."""
    return bool(_excess(misfit, tolerance, standard_errors).max() <= 1)


def _is_done(search: Search[_ReducedModel], tolerance: float) -> bool:
    """Aim at half a standard error, but settle for one as soon as the search stalls."""
    standard_errors = 1.0 if search.idle_rounds else 0.5
    is_close = _is_within(search.misfit, tolerance, standard_errors)
    return is_close or search.idle_rounds == _PATIENCE


def _obstacle(misfit: Estimate, spent: int) -> str:
    """Say why the search cannot even start."""
    if np.isnan(misfit.value).any():
        return (
            f"calibrate found no damping in {spent} rounds that keeps the runs from blowing up; "
            f"{_REFIT}"
        )
    return (
        f"calibrate cannot fill mode {np.isinf(misfit.value).argmax() + 1}, which stays empty "
        "in the model's runs; the model needs a force or a noise"
    )


def _shortfall(search: Search[_ReducedModel], tolerance: float, spent: int) -> str:
    worst = _excess(search.misfit, tolerance, _CHANCE_SIGMAS).argmax()
    ratio = np.exp(-search.misfit.value[worst])
    remedy = "raise rounds"
    if search.idle_rounds > 2:
        remedy = f"a damping alone does not mend this closure, so {_REFIT}"
    return (
        f"calibrate did not reach the data's spectrum in {spent} rounds: mode {worst + 1} has "
        f"{ratio:.3g} times the data's energy; {remedy}"
    )


def _with_outcome(
    model: _ReducedModel, groups: list[Trajectories], problem: str | None
) -> _ReducedModel:
    """Warn of a problem. Let the model keep it, and recognise the runs that it has now seen."""
    if problem is not None:
        warn(RuntimeWarning(problem))
    if not isinstance(model, NARModel):
        return model
    findings = dict(model.findings)
    if problem is None:  # What earlier runs showed no longer holds.
        findings.pop(CALIBRATION, None)
        findings.pop("trial", None)
    else:
        findings[CALIBRATION] = problem
    seen = fingerprint(*(fingerprint(hashes(u)) for group in groups for u in group.u))
    known = dict.fromkeys([*model.fingerprint, *seen.tolist()])
    return replace(model, findings=findings, fingerprint=tuple(known))
