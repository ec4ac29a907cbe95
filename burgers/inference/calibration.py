"""Calibration: the damping of each mode that gives a closure the spectrum of its data.

`calibration_runs.py` measures how far a model is off, and `quasi_newton.py` chooses the next
damping to try.
"""

from dataclasses import replace
from typing import overload

import numpy as np

from ..data.agreement import require_agreement, require_same_domain
from ..data.estimate import Estimate
from ..data.trajectories import Trajectories
from ..models.collectors import Data
from ..models.full import Galerkin, NonlinearGalerkin
from ..models.function import FunctionModel
from ..models.nar import NARModel
from ..models.stream import PART
from ..runtime import checks
from ..spectral import Reals, wavenumbers
from ..statistics.reference import require_steady_courses
from .calibration_runs import Reference, correlation_steps, misfit_on
from .gathering import regression
from .quasi_newton import QuasiNewton

_Closure = NARModel | FunctionModel

_PATIENCE = 12  # So many idle rounds in a row end the search.
_LEAST_PROGRESS = 0.05  # A round that takes a smaller share off the squared misfit is idle.
_CHANCE_SIGMAS = 3  # A misfit of more standard errors than this is a failure.
# Against blow-ups, a viscosity is tried that gives the last mode these values of d·δ, in turn.
_RESCUES = 0.02, 0.06, 0.15, 0.3, 0.6, 1.2


@overload
def calibrate(
    model: NARModel | Galerkin,
    data: Data,
    *,
    tolerance: float = ...,
    rounds: int = ...,
    seed: int = ...,
    check: bool = ...,
) -> NARModel: ...


@overload
def calibrate(
    model: FunctionModel,
    data: Data,
    *,
    tolerance: float = ...,
    rounds: int = ...,
    seed: int = ...,
    check: bool = ...,
) -> FunctionModel: ...


def calibrate(
    model: NARModel | FunctionModel | Galerkin,
    data: Data,
    *,
    tolerance: float = 0.01,
    rounds: int = 40,
    seed: int = 0,
    check: bool = True,
) -> NARModel | FunctionModel:
    """Return `model` with the `mode_damping` that gives its runs the spectrum of `data`.

    Least squares makes the best single step, but small errors in the damping add up in a long
    run. This simulates the model, and adjusts one rate for each mode. If the data hold their
    force and have the model's step, or a fraction of it, the model replays them. Otherwise it
    makes runs of its own. The result takes on the sampling error of the data's spectrum, which a
    replay removes only as far as the force on the model's modes explains it. That spectrum is
    then no test of the result.

    Args:
        model: A `NARModel` or a `FunctionModel`; its runs may blow up. Or a
            `Galerkin` truncation, which comes back as a `NARModel` without terms.
        data: `Trajectories`, a list of them, or a `Stream`, in a statistically steady state, and
            with at least the model's modes. Of a long stream only the opening is held, two million
            values of u. A replay follows that, and the model's own runs are set beside the
            spectrum of the whole stream.
        tolerance: Stop once the energy of every mode is within this share of the data's, or
            within the sampling error.
        rounds: The most simulations to spend; five or so are usual. Each is up to four times as
            long as the data, or some thousand steps if they are short.
        seed: Picks the random numbers, which are the same in every round.
        check: With False, the data are taken at their word, and the best model that was found is
            returned. If it misses the spectrum, its `findings` say so under "calibration".

    Raises:
        ValueError: If the data are not steady, or are of another flow than the model. Or if the
            spectrum stays off by more than chance explains.
    """
    if isinstance(model, NonlinearGalerkin) or not isinstance(model, _Closure | Galerkin):
        raise ValueError(
            f"model is a {type(model).__name__}; expected a closure, such as burgers.fit returns, "
            "or a plain truncation"
        )
    tolerance = checks.real("tolerance", tolerance)
    rounds = checks.whole("rounds", rounds)
    seed = checks.whole("seed", seed, 0)
    reference = Reference.of(data, model)
    groups = reference.groups
    require_same_domain("the model", model, "data", groups[0])
    seen = _checked_fingerprint(model, reference) if check else ()
    closure = _without_terms(model, groups) if isinstance(model, Galerkin) else model

    closure, problem = _search(closure, reference, tolerance, rounds, seed)
    if problem and check:
        raise ValueError(f"{problem}. With check=False you get the best model that was found")
    if not isinstance(closure, NARModel):
        return closure
    findings = {kind: words for kind, words in closure.findings.items() if kind != "calibration"}
    if problem:
        findings["calibration"] = problem
    return replace(
        closure,
        findings=findings,
        fingerprint=tuple(dict.fromkeys([*closure.fingerprint, *seen])),
    )


def _search(
    model: _Closure, reference: Reference, tolerance: float, rounds: int, seed: int
) -> tuple[_Closure, str]:
    """Return the best model that so many simulations find, and any fault that it has."""
    groups = reference.groups
    misfit_of = misfit_on(reference, model, bool(np.any(model.noise_std)), seed)
    viscous_profile = (wavenumbers(model.active_modes) / model.active_modes) ** 2
    spent = 0
    for strength in [0.0, *_RESCUES][:rounds]:
        best = _amplified(model, -strength * viscous_profile)
        misfit = misfit_of(best)
        spent += 1
        if not np.isnan(misfit.value).any():
            break
    if not np.isfinite(misfit.value).all():
        return model, _shortfall(misfit, tolerance, spent)

    # A damping acts on the energy at twice its rate, and for as long as the mode remembers.
    gain = model.step / groups[0].delta / (2 * correlation_steps(groups))
    newton = QuasiNewton(gain, noise=float(np.median(np.nan_to_num(misfit.standard_error))) / 2)
    idle_rounds = 0
    while spent < rounds and idle_rounds < _PATIENCE:
        # Aim at half a standard error, but settle for one as soon as the search stalls.
        if _excess(misfit, tolerance, 1.0 if idle_rounds else 0.5).max() <= 1:
            break
        change = newton.propose(misfit.value)
        trial = _amplified(best, change)
        trial_misfit = misfit_of(trial)
        spent += 1
        share_left = float(np.sum(trial_misfit.value**2) / np.sum(misfit.value**2))
        newton.learn(change, misfit.value - trial_misfit.value, is_better=share_left < 1)
        idle_rounds = 0 if share_left < 1 - _LEAST_PROGRESS else idle_rounds + 1
        if share_left < 1:
            best = trial
            misfit = trial_misfit
    return best, _shortfall(misfit, tolerance, spent)


def _checked_fingerprint(model: _Closure | Galerkin, reference: Reference) -> tuple[int, ...]:
    """Refuse data that the model cannot be tuned on, or return hashes by which to know them."""
    if not reference.is_intact:
        raise ValueError("data holds a run that blew up; with check=False it is left out")
    groups = reference.groups
    if groups[0].equation is None:
        groups = [replace(group, **model.equation.arguments) for group in groups]
    require_agreement("the model", model, "data", groups[0])
    # A regression without terms checks the data, and finds the law of a force that they record.
    bare = regression(reference.stream or groups, lags={}, steady=False)
    assert bare.excerpts is not None
    require_steady_courses("data", bare.excerpts.courses)
    require_agreement("the model", model, "data", bare.solve())
    return bare.excerpts.fingerprint


def _without_terms(truncation: Galerkin, groups: list[Trajectories]) -> NARModel:
    """Return a truncation as a closure that has no terms and no noise, and starts in the data."""
    return NARModel(
        coefficients={},
        noise_std=np.zeros(truncation.modes),
        delta=truncation.delta,
        **truncation.equation.arguments,
        force_inside=True,
        forcing=truncation.forcing.on_first(truncation.modes),
        states=Trajectories(
            groups[0].u[:PART, -1:].copy(), truncation.delta, length=truncation.length
        ),
    )


def _amplified(model: _Closure, change: Reals) -> _Closure:
    """Let each step amplify each mode by the share `change`. A negative one adds damping."""
    before = 0.0 if model.mode_damping is None else model.mode_damping
    return replace(model, mode_damping=before - change / model.step)


def _excess(misfit: Estimate, tolerance: float, standard_errors: float) -> Reals:
    """Return each mode's misfit over what the tolerance, or else chance, allows it."""
    chance = standard_errors * np.nan_to_num(misfit.standard_error, posinf=0)
    return abs(misfit.value) / np.maximum(np.log1p(tolerance), chance)


def _shortfall(misfit: Estimate, tolerance: float, spent: int) -> str:
    """Say how the spectrum is missed, or return no text if it is met."""
    excess = _excess(misfit, tolerance, _CHANCE_SIGMAS)
    worst = excess.argmax()
    if excess[worst] <= 1:
        return ""
    outcome = f"mode {worst + 1} has {np.exp(-misfit.value[worst]):.3g} times the data's energy"
    if np.isnan(excess[worst]):
        outcome = "the runs blow up at every damping that was tried"
    return (
        f"calibrate did not reach the data's spectrum in {spent} rounds: {outcome}; raise rounds, "
        "or fit at another step, with force_inside=True, or with other terms"
    )
