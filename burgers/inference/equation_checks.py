"""Faults that show in the `Balance` of a mode. Each check returns a `Finding`, or None."""

from collections.abc import Sequence

import numpy as np

from ..data.estimate import beyond_chance
from ..data.stationarity import Finding
from ..models.nar import NARModel
from .balance import Balance, correlation, size
from .excerpts import Excerpt

# How far a factor may be from that of sound data, beyond its margin:
_ADVECTION_TOLERANCE = 0.25
_FORCE_TOLERANCE = 0.15
_SPEED_TOLERANCE = 0.2  # in units of the first mode's amplitude
_STEADY_TOLERANCE = 0.1  # in units of its square

_LONGEST_SHIFT = 8  # Rows by which a force record is searched for a better match.
_COLOURED = 0.2  # Residuals are so if their correlation from step to step is surely higher,
_WHITE = 0.1  # and a longer step mends them if it brings that below this.
_NOT_BURGERS = "the data do not follow the Burgers equation"


def wrong_advection(balances: Sequence[Balance], kept_modes: int) -> Finding | None:
    """Ask the mode that tells best, which is often the first one beyond the force."""
    telling = [mode for mode in balances if mode.resolves("advection")]
    if not telling:
        return None
    mode = min(telling, key=lambda mode: mode.margins["advection"])
    excess = max(1.5 / kept_modes - 0.25, 0)  # What very few modes leave out adds to the factor.
    if not mode.is_off("advection", 1 + excess / 2, _ADVECTION_TOLERANCE + excess / 2):
        return None

    factor = mode.factors["advection"]
    sign = f"{_NOT_BURGERS}: advection acts on mode {mode.k} with the factor {factor:.2g}, not 1"
    first = balances[0]
    if size(first.terms["damping"].imag) <= 1e-9 * mode.amplitude:
        cause = "the first column is real, as that of k = 0 is"
        return Finding("equation", sign, cause, "the columns must start at k = 1")
    if abs(factor) <= mode.chances["advection"] / 2:
        return Finding("equation", sign, "they seem to come from another equation")
    if factor < 0:
        cause = "advection has the opposite sign, or x or t is reversed"
        return Finding("equation", sign, cause, "negate u and the force")
    force_factor = first.factors["force"]
    if force_factor and 0.75 < factor / force_factor < 1.35:
        remedy = f"delta should be {force_factor:.2g} times what was given"
        return Finding("equation", sign, "so does the force", remedy)
    remedy = (
        f"multiply either delta or u by about {factor:.2g}; check their units and the length of "
        "the domain"
    )
    if factor < 1 / 6:
        remedy += f", or divide a plain FFT by its {1 / factor:.0f} or so points"
    return Finding("equation", sign, remedy=remedy)


def rotation(balances: Sequence[Balance]) -> Finding | None:
    for mode in balances:
        tolerance = _SPEED_TOLERANCE * balances[0].amplitude
        if mode.k <= 2 and mode.resolves("damping") and mode.is_off("rotation", 0, tolerance):
            speed = mode.factors["rotation"]
            return Finding(
                "equation",
                sign=f"{_NOT_BURGERS}: mode {mode.k} travels at the speed {speed:.2g}",
                cause="the equation has dispersion, or u has a mean",
                remedy="read_field and Trajectories.from_xarray remove a mean",
            )
    return None


def wrong_force(balances: Sequence[Balance]) -> Finding | None:
    for mode in balances:
        is_forced = mode.terms["force"].any()
        if is_forced and mode.resolves("damping") and mode.is_off("force", 1, _FORCE_TOLERANCE):
            return _explained_force(mode)
    return None


def _explained_force(mode: Balance) -> Finding:
    record = mode.terms["force"]
    factor = mode.factors["force"]
    margin = mode.margins["force"]
    true_force = mode.residuals + factor * record
    shifts = range(-_LONGEST_SHIFT, _LONGEST_SHIFT + 1)
    match = {shift: abs(correlation(true_force, record, shift)) for shift in shifts}
    shift = max(shifts, key=match.__getitem__)

    if shift != 0 and match[shift] > max(0.5, 1.1 * match[0]):
        rows = "1 row" if abs(shift) == 1 else f"{abs(shift)} rows"
        cause = f"it is {rows} too {'early' if shift > 0 else 'late'}"
        remedy = "force[n] must lead from u[n] to u[n + 1]"
    elif match[0] > 0.85 or factor > 1 or factor < -margin:
        cause = "it is negated" if factor < 0 else "it is scaled"
        remedy = f"multiply it by {factor:.2g}"
    elif factor > margin / 2:
        cause = "it seems sampled at one instant"
        remedy = "it must be the mean over each step"
    else:
        cause = "it seems to belong to other runs, times or modes"
        remedy = "check the record"
    shown = round(factor, 3) + 0.0  # Adding zero turns −0 into 0.
    sign = (
        f"the recorded force does not explain the increments: it acts on mode {mode.k} with the "
        f"factor {shown:.2g}, not 1"
    )
    return Finding("force", sign, cause, f"{remedy}. Or else fit without it")


def steady_force(balances: Sequence[Balance]) -> Finding | None:
    for mode in balances:
        tolerance = _STEADY_TOLERANCE * balances[0].amplitude ** 2
        has_mean = mode.is_off("cosine", 0, tolerance) or mode.is_off("sine", 0, tolerance)
        if mode.resolves("damping") and has_mean:
            cosine = 2 * mode.factors["cosine"]
            sine = 2 * mode.factors["sine"]
            return Finding(
                "mean",
                sign=f"the residuals have a mean, as from a steady force {cosine:.2g} "
                f"cos({mode.k}x) {sine:+.2g} sin({mode.k}x)",
                remedy="the closure will miss the mean of the data without the constant terms "
                "that `steady=True` adds",
            )
    return None


def coloured_force(
    balances: Sequence[Balance], runs: Sequence[Excerpt], model: NARModel
) -> Finding | None:
    """Look for a force that was not recorded, and that the model's white noise cannot stand for."""
    if not balances:
        return None
    mode = max(balances, key=lambda mode: size(mode.residuals) / mode.k)
    persistence = correlation(mode.residuals)
    chance = beyond_chance(1e3) / np.sqrt(len(mode.slopes))
    is_large = size(mode.residuals) >= max(mode.unseen, 0.1 * size(mode.slopes))
    if persistence < _COLOURED + chance or not is_large:
        return None
    # A closure with a memory of the force, whatever its terms, leaves smaller innovations.
    absorbed = 1 - _innovation_power(model, mode.k) / size(mode.residuals) ** 2
    if absorbed > max(persistence**2 / 2, 0.15):
        return None

    remedy = "record the force"
    every = _whitening_stride(mode, runs)
    if every is not None:
        remedy += f", or take a step {every} times as long, with `every={every}`"
    sign = (
        f"the residuals of mode {mode.k} are correlated, by {persistence:.2f} from step to step, "
        "as under a coloured or held force, for which white noise is too weak"
    )
    return Finding("correlation", sign, remedy=remedy)


def _innovation_power(model: NARModel, k: int) -> float:
    """Return the mean square of what is new in the model's noise, as a slope of mode k."""
    power = 2 * (model.noise_std[k - 1] / model.delta) ** 2
    if model.moving_average is None:
        return power
    return power / (1 + np.sum(model.moving_average[k - 1] ** 2))


def _whitening_stride(mode: Balance, runs: Sequence[Excerpt]) -> int | None:
    """Return the fewest steps over which the sums of the residuals are hardly correlated."""
    ends = np.cumsum([run.kept_steps(1) for run in runs])
    by_run = np.split(mode.residuals, ends[:-1])
    for every in range(2, max(map(len, by_run)) // 8):
        sums = []
        for residuals in by_run:
            whole = len(residuals) // every * every
            sums.append(residuals[:whole].reshape(-1, every).sum(axis=1))
        if correlation(np.concatenate(sums)) < _WHITE:
            return every
    return None
