"""A fitted model's trial: it runs beside the opening of its own data, from the same states.

Least squares makes the best single step, which does not ensure that many steps stay sound. The
trial is there to catch gross failure. A model that passes has yet to be judged on other data.
`fit` makes it unless `try_out=False`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.stationarity import Finding
from ..data.trajectories import Trajectories, force_of
from ..language.expressions import j, r
from ..models.nar import NARModel
from ..models.stream import PART
from ..runtime.notices import recording
from ..spectral import Reals, resize
from .balance import correlation
from .diagnosis import balances_of
from .excerpts import Excerpt
from .gathering import Gathered
from .openings import stretch_steps

_SEED = 2**31 - 2  # Unlike those with which the data were made, or the model will be tested.
_TOLERANCE = 0.5  # The share by which a mode's energy may be off,
_CHANCE_SIGMAS = 3  # and so many standard errors more.
_PERIODS = 4  # Of a stretch, whose misfits are set beside each other.
_LEAST_SHARE = 1e-10  # Of the energy. A mode with less may hold only the data's rounding.
_ALTERNATING = -0.2  # A correlation of successive residuals below this points to noisy data.
_FEW_SAMPLES = 30  # For each coefficient.
_LASTING = 0.9  # The share of a residual that lives on from step to step, to be called so.
_HARMLESS = "decay", "repetition"  # Findings of the data that explain no failure of the model.
_GRAVE = "equation", "force"  # Findings that leave nothing to try the model against.


def trial_findings(
    model: NARModel, gathered: Gathered, data_findings: Sequence[Finding]
) -> list[Finding]:
    """Return a finding if `model` blows up, or misses the energy of a mode by more than half.

    Data without steady statistics are replayed, which is to say with no noise. Data that do not
    follow the equation get no trial. A lesser fault of theirs may explain a wrong energy, so then
    only a blow-up is told.
    """
    kinds = [finding.kind for finding in data_findings]
    faults = [kind for kind in kinds if kind not in _HARMLESS]
    truth = _stretches(gathered.openings, model.memory)
    if truth is None or any(kind in _GRAVE for kind in faults):
        return []
    is_replay = "decay" in kinds
    runs = _runs_beside(truth, model, has_noise=not is_replay)

    symptom = _blow_ups(runs)
    if symptom is None and not faults:
        symptom = _wrong_energy(runs, truth.window(model.memory - 1), is_replay)
    if symptom is None:
        return []
    if faults:
        return [Finding("trial", symptom, remedy=f"first mend the data ({', '.join(faults)})")]
    return [_explained(symptom, model, gathered.excerpts, has_spectrum=not is_replay)]


def _stretches(openings: Sequence[Trajectories], memory: int) -> Trajectories | None:
    """Cut the openings into up to eight stretches of one length, unless all are too short."""
    fewest_states = memory + _PERIODS
    longest = max((opening.u.shape[1] for opening in openings), default=0)
    if longest < fewest_states:
        return None
    states = min(longest, max(stretch_steps(openings[0].modes), 2 * fewest_states))
    # An opening of at least half that length is worth shortening the others for.
    enough = max(states // 2, fewest_states)
    usable = [opening for opening in openings if opening.u.shape[1] >= enough]
    states = min(states, *(opening.u.shape[1] for opening in usable))

    stretches = []
    for opening in usable:
        for start in range(0, opening.u.shape[1] - states + 1, states):
            stretches.append(opening.window(start, start + states))
    stretches = stretches[:PART]
    forced_modes = max(force_of(stretch).shape[2] for stretch in stretches)
    u = np.concatenate([stretch.u for stretch in stretches])
    force = np.concatenate([resize(force_of(stretch), forced_modes) for stretch in stretches])
    return Trajectories(u, openings[0].delta, force if forced_modes else None)


def _runs_beside(truth: Trajectories, model: NARModel, has_noise: bool) -> Trajectories:
    """Make eight runs, which take the stretches in turn, each under the force of its own."""
    if not has_noise:
        model = replace(model, noise_std=np.zeros(model.modes))
    followed = truth[np.arange(PART) % len(truth)]
    future = followed.window(model.memory - 1)
    steps = future.u.shape[1] - 1
    with recording(silent=True):  # The user asked for no run, and can mend none of its warnings.
        return model.simulate(
            steps * model.delta,
            seed=_SEED,
            initial=followed.window(0, model.memory),
            force=future.force,
        )


def _blow_ups(runs: Trajectories) -> str | None:
    lost = int((~runs.survived).sum())
    if not lost:
        return None
    return (
        f"the model blows up in {lost} of {len(runs)} trial runs from the data's states, the first "
        f"after {runs.lengths.min()} steps"
    )


def _wrong_energy(runs: Trajectories, truth: Trajectories, is_replay: bool) -> str | None:
    """Name the mode whose energy is furthest off, among those for which chance is no excuse."""
    followed = np.arange(len(runs)) % len(truth)
    wanted = _energies(truth)[followed]
    got = _energies(runs)
    spectra = wanted.mean(axis=1)
    has_energy = (spectra > _LEAST_SHARE * spectra.sum(axis=1, keepdims=True)).all(axis=0)
    by_run = _log_ratio(got.mean(axis=1), spectra)
    misfit = by_run.mean(axis=0)

    variance = by_run.var(axis=0, ddof=1)
    if not is_replay:
        # With little noise, all the runs of a chaotic model leave the data along one path. That
        # this is chance shows only in how the misfit changes with time.
        variance += _log_ratio(got, wanted).var(axis=1, ddof=1).mean(axis=0) / _PERIODS
    # Runs beside one stretch share the chance in its data, so only the stretches count as samples.
    chance = _CHANCE_SIGMAS * np.sqrt(variance / len(truth))
    is_high = misfit - chance > np.log(1 + _TOLERANCE)
    is_low = misfit + chance < np.log(1 - _TOLERANCE)
    off = np.flatnonzero(has_energy & (is_high | is_low))
    if not off.size:
        return None
    worst = off[abs(misfit[off]).argmax()]
    return (
        f"the model misses its own data: in a trial, mode {worst + 1} holds "
        f"{np.exp(misfit[worst]):.2g} times their energy"
    )


def _energies(runs: Trajectories) -> Reals:
    """Return the mean of |uₖ|² in equal periods after the first state, (runs, periods, K)."""
    later = runs.u[:, 1:]
    periods = np.array_split(later.real**2 + later.imag**2, _PERIODS, axis=1)
    return np.stack([period.mean(axis=1) for period in periods], axis=1)


def _log_ratio(got: Reals, wanted: Reals) -> Reals:
    tiny = np.finfo(float).tiny  # A mode may be empty.
    return np.log(got + tiny) - np.log(wanted + tiny)


def _explained(
    symptom: str, model: NARModel, excerpts: Sequence[Excerpt], has_spectrum: bool
) -> Finding:
    """Add the likeliest cause of a failure, and its remedy."""
    with np.errstate(all="ignore"):
        balances = balances_of(excerpts, stride=1)
        is_noisy = any(correlation(mode.residuals) < _ALTERNATING for mode in balances)
    if is_noisy:
        cause = "the residuals alternate, as noise on the observations makes them"
        remedy = "take a longer step, with `every=`, so that the flow moves further than the noise"
        return Finding("trial", symptom, cause, remedy)

    unknowns = sum(model.lags.values())
    if model.samples < _FEW_SAMPLES * unknowns:
        cause = f"{model.samples} samples are few for {unknowns} coefficients of each mode"
        return Finding("trial", symptom, cause, "take more data, or fewer terms and lags")

    extrapolating = _extrapolating_term(model)
    if extrapolating is not None:
        cause = (
            f"its term {extrapolating!r} extrapolates the past residuals, as smooth data invite, "
            "and so never forgets an error"
        )
        remedy = "take a longer step, or terms with fewer lags of r, such as those of the paper"
        return Finding("trial", symptom, cause, remedy)

    remedies = []
    if not model.force_inside:
        remedies.append("`force_inside=True`")
    remedies += ["a shorter step", "more data", "other terms"]
    if has_spectrum:
        remedies.append("a calibration (burgers.calibrate, or --calibrate)")
    cause = "the errors of its steps add up"
    return Finding("trial", symptom, cause, f"try {', '.join(remedies[:-1])}, or {remedies[-1]}")


def _extrapolating_term(model: NARModel) -> str | None:
    """Return the name of a term r(j) that, taken alone, lets a residual live on or grow."""
    closure = model._closure
    for name, term in closure.terms_by_name.items():
        if term == r(j):
            for weights in closure.unit(model.delta) * model.coefficients[name]:
                if (abs(np.roots([1, *-weights])) > _LASTING).any():
                    return name
    return None
