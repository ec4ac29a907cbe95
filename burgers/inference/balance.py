"""How well the first modes follow the equation itself, with no closure.

The slope Δûₖ/δ of each is regressed on a constant, on the equation's own terms, and on two that it
should not have:

    advection     −(u²)ₓ/2      sound data give it the factor 1
    force         as recorded   1
    damping       −ûₖ           the mode's rate of decay or more, since the modes beyond K drain it
    travel        −iqûₖ         0
    steepening    −(uₓ)²/2      0

The terms are means over both ends of a step, so that this holds for long steps too. The end
depends on the step's noise; the terms at the start, which do not, serve as instruments.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..data.estimate import beyond_chance
from ..equation import Equation
from ..spectral import Modes, Reals, advection

FEWEST_STEPS = 32  # The regression takes its standard errors from so many batches.
_MODES = np.array([1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45])  # Those that are regressed.
_ROUNDING = 1e-6  # A term that varies by less, beside its like, is constant or zero by symmetry.


class _Term(NamedTuple):
    name: str
    tolerance: float  # By which the factor may be off beyond its margin.
    causes: str


_TERMS = (
    _Term(
        "the advection −(u²)ₓ/2",
        0.25,
        "u, the times or the length in a wrong unit, modes from a plain FFT that were not divided "
        "by the number of points, a column for k = 0, the opposite sign of u, or another equation",
    ),
    _Term(
        "the recorded force",
        0.15,
        "a record that is negated, scaled, shifted by some rows, of other runs, or sampled where "
        "force[n] should be the mean from u[n] to u[n + 1], or times in a wrong unit",
    ),
    _Term("the damping −u", 0, "a viscosity or a damping of the wrong sign"),
    _Term("the travel −uₓ", 0, "dispersion, or a mean of u that was not removed"),
    _Term("the term −(uₓ)²/2", 0.25, "a height h in place of its slope u = hₓ"),
)
_ADVECTION, _FORCE, _DAMPING = range(3)


@np.errstate(all="ignore")
def misfits(
    starts: Modes, ends: Modes, force: Modes, delta: float, equation: Equation
) -> list[str]:
    """Return a sentence for each term whose factor is surely not that of the equation.

    Args:
        starts, ends: The states before and after some steps, (steps, K), run after run.
        force: Its record over those steps, (steps, K).
        delta: The step.
        equation: What the data state.
    """
    modes = starts.shape[1]
    columns = _MODES[modes >= _MODES] - 1
    at_start = _terms(starts, force, equation, columns)
    at_end = _terms(ends, force, equation, columns)
    spectrum = np.mean(abs(starts) ** 2, axis=0)
    # Beyond a shock's mode K lies K times its energy, and as much as between K/2 and K.
    hidden_energy = min(modes * spectrum[-2:].mean(), spectrum[modes // 2 :].sum())
    looks = 1 + len(starts) * (1 - _persistence(starts.ravel(), ends.ravel())) / 2

    q = equation.wavenumbers(modes)
    by_mode = []
    for row, k in enumerate(columns):
        unseen = q[k] * np.sqrt(hidden_energy * (hidden_energy + spectrum[-k - 1 :].sum())) / looks
        slopes = (ends[:, k] - starts[:, k]) / delta
        by_mode.append(_regressed(slopes, at_start[row], at_end[row], unseen, delta))
    factors, margins = np.stack(by_mode, axis=-1)
    rates = equation.rates(modes)[columns]
    margins[:, rates * delta > 1] = np.inf  # The steps are too long to follow these modes.
    return list(_sentences(factors, margins, rates))


def _terms(u: Modes, force: Modes, equation: Equation, columns: np.ndarray) -> Modes:
    """Return the `_TERMS` in some `columns` of u, (columns, terms, steps), less their means."""
    derivative = 1j * equation.wavenumbers(u.shape[1])
    advected = advection(u, equation.length)
    steepened = advection(derivative * u, equation.length) / derivative
    terms = np.stack([advected, force, -u, -derivative * u, steepened])
    varying = (terms - terms.mean(axis=1, keepdims=True))[..., columns].transpose(2, 0, 1)
    scales = np.linalg.norm(terms, axis=(1, 2))[:, None]
    is_varying = np.linalg.norm(varying, axis=2, keepdims=True) > _ROUNDING * scales
    return np.ascontiguousarray(varying * is_varying)


def _regressed(slopes: Modes, at_start: Modes, at_end: Modes, unseen: float, delta: float) -> Reals:
    """Return the factor of each term in one mode, and how far sound data may move it, (2, terms).

    `unseen` is how much of what the modes beyond K add to a slope the terms may imitate by
    accident. That is all of it in a brief sample. In a long one it stays in the residuals.
    """
    slopes = slopes - slopes.mean()
    terms = (at_start + at_end) / 2
    # The factors are real, so a complex value counts as two samples.
    sizes = np.linalg.norm(at_start, axis=1, keepdims=True)
    scales = np.where(sizes > 0, sizes, np.inf)
    instruments = (at_start / scales).view(float)
    columns = (terms / scales).view(float)
    weights = np.linalg.pinv(instruments @ columns.T, rcond=1e-13) @ instruments / scales
    factors = weights @ slopes.view(float)
    residuals = slopes - factors @ terms

    batch_starts = 2 * (len(slopes) * np.arange(FEWEST_STEPS) // FEWEST_STEPS)
    moves = np.add.reduceat(weights * residuals.view(float), batch_starts, axis=1)
    chance = beyond_chance(FEWEST_STEPS - len(_TERMS)) * np.linalg.norm(moves, axis=1)

    # White noise cannot bias a factor. The modes beyond K, a coloured force that was not recorded
    # and the mean over two ends can, and Cauchy and Schwarz bound by how much.
    decay = factors[_DAMPING] * delta
    lasting = np.sqrt(abs(np.vdot(residuals[1:], residuals[:-1]).real))
    neglected = unseen * np.sqrt(len(slopes)) + np.linalg.norm(slopes) * (0.01 + decay**2 / 12)
    reach = np.linalg.norm(weights, axis=1)
    shared = reach * lasting
    shared[_FORCE] *= abs(_persistence(at_start[_FORCE, 1:], at_start[_FORCE, :-1]))
    bias = reach * neglected + shared
    # In a slow balance with what is not seen, a factor shrinks as far as Frisch's bound allows.
    for term in _ADVECTION, _FORCE:
        bias[term] += shared[term] ** 2 / (abs(factors[term]) or 1)

    persistence = _persistence(at_start, at_end)
    persistence[_FORCE] = persistence[_DAMPING]  # A record counts where the steps follow the mode.
    is_resolved = (sizes[:, 0] > 0) & (persistence > 0.5) & (decay < 1)
    return np.array([factors, np.where(is_resolved, chance + bias, np.inf)])


def _sentences(factors: Reals, margins: Reals, rates: Reals) -> Iterator[str]:
    """Tell of each term in the mode where its factor, (terms, modes), is furthest off."""
    expected = np.zeros_like(factors)
    expected[[_ADVECTION, _FORCE]] = 1
    expected[_DAMPING] = rates
    gaps = abs(factors - expected)
    # A closure makes up for the size of a damping, so only its sign counts.
    gaps[_DAMPING] = np.where(rates > 0, -factors[_DAMPING], 0)
    for term, measured, wanted, gap, margin in zip(
        _TERMS, factors, expected, gaps, margins, strict=True
    ):
        excess = np.nan_to_num(gap / (margin + term.tolerance))
        k = excess.argmax()
        if excess[k] > 1:
            yield (
                f"{term.name} acts on mode {_MODES[k]} with the factor {measured[k]:.2g}, where "
                f"{wanted[k]:.2g} is expected (usual causes: {term.causes})"
            )


def _persistence(before: Modes, after: Modes) -> Reals:
    """Return the correlation between these, about zero, along the last axis."""
    sizes = np.linalg.norm(before, axis=-1) * np.linalg.norm(after, axis=-1)
    return np.nan_to_num(np.vecdot(before, after).real / sizes)
