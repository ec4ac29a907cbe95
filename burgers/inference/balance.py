"""How well a low mode follows the equation itself, with no closure.

The slope Δûₖ/δ is regressed on the equation's own terms, and on a few that it should not have:

    advection   −(u²)ₓ/2            sound data give it the factor 1
    force       as recorded         1
    damping     −ûₖ                 any: the linear term, with what the modes beyond K drain
    rotation    −ikûₖ               0
    cosine      1                   0
    sine        −i                  0

The terms are means over both ends of a step, so that this holds for long steps too. The end
depends on the step's noise; the terms at the start, which do not, serve as instruments.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.estimate import beyond_chance
from ..spectral import Modes, Reals, advection, resize
from .excerpts import Piece

TERMS = "advection", "force", "damping", "rotation", "cosine", "sine"
_MODES = 6
_BATCHES = 32
_LEAST_VARIATION = 1e-6  # In a flow that stands still, no term can be told from a constant.
_ROUNDING = 1e-9  # An advection under this share of the energy is zero by symmetry.


@dataclass(frozen=True, eq=False)
class Balance:
    """The regression of one mode.

    Attributes:
        k: The mode.
        factors: Of each term.
        chances: How far chance may have moved each factor.
        margins: The same, with what the modes beyond K and a long step may have done.
        slopes: Δûₖ/δ, (steps,), for one run after the other.
        terms: The values of each, (steps,).
        residuals: What they leave of the slopes.
        unseen: The size of what the modes beyond K may add to a slope.
        delta: The step.
    """

    k: int
    factors: dict[str, float]
    chances: dict[str, float]
    margins: dict[str, float]
    slopes: Modes
    terms: dict[str, Modes]
    residuals: Modes
    unseen: float
    delta: float

    @property
    def amplitude(self) -> float:
        """The root mean square of ûₖ."""
        return size(self.terms["damping"])

    def is_off(self, term: str, sound: float, tolerance: float) -> bool:
        """Return whether the factor of `term` is surely further than `tolerance` from `sound`."""
        return abs(self.factors[term] - sound) > tolerance + self.margins[term]

    def resolves(self, term: str) -> bool:
        """Return whether `term` varies, and the steps are short enough to follow it."""
        values = self.terms[term]
        variation = values - values.mean()
        is_constant = size(variation) < _LEAST_VARIATION * size(values)
        is_stiff = self.factors["damping"] * self.delta > 1
        return not (is_constant or is_stiff) and correlation(variation) > 0.5


def balances(pieces: Sequence[Piece], delta: float) -> list[Balance]:
    """Return the balance of each of the first six modes, or none if there are too few steps."""
    if sum(len(piece.force) for piece in pieces) < _BATCHES:
        return []
    u = np.concatenate([piece.u for piece in pieces])
    force = np.concatenate([resize(piece.force, _MODES) for piece in pieces])
    last_states = np.cumsum([len(piece.u) for piece in pieces]) - 1
    starts = np.delete(np.arange(len(u)), last_states)
    ends = starts + 1
    advected = advection(u)

    spectrum = np.mean(abs(u) ** 2, axis=0)
    # Beyond a shock's mode K lies as much energy as between K/2 and K.
    hidden_energy = spectrum[len(spectrum) // 2 :].sum()
    persistence = np.clip(correlation(u[:, 0]), 0, 1)
    independent_looks = 1 + len(starts) * (1 - persistence) / 2

    by_mode = []
    for k in range(1, min(len(spectrum), _MODES) + 1):
        mode: Modes = u[:, k - 1]
        advected_mode = advected[:, k - 1]
        if size(advected_mode) <= _ROUNDING * spectrum.sum():
            advected_mode = np.zeros_like(advected_mode)
        steps = _Steps(
            slopes=np.diff(mode)[starts] / delta,
            terms_at_start=_terms(k, mode[starts], advected_mode[starts], force[:, k - 1]),
            terms_at_end=_terms(k, mode[ends], advected_mode[ends], force[:, k - 1]),
            delta=delta,
        )
        unseen = k * np.sqrt(hidden_energy * (hidden_energy + spectrum[-k:].sum()))
        by_mode.append(_regressed(k, steps, unseen, independent_looks))
    return by_mode


def size(values: Modes | Reals) -> float:
    """Return the root mean square."""
    return np.sqrt(np.vdot(values, values).real / len(values))


def correlation(values: Modes, others: Modes | None = None, lag: int = 1) -> float:
    """Return the correlation, about zero, of `values` with themselves or `others` `lag` earlier."""
    earlier = np.roll(values if others is None else others, lag)
    scale = len(values) * size(values) * size(earlier)
    return np.vdot(values, earlier).real / scale if scale else 0.0


class _Steps(NamedTuple):
    slopes: Modes  # (steps,)
    terms_at_start: Modes  # (terms, steps)
    terms_at_end: Modes
    delta: float


def _terms(k: int, mode: Modes, advected: Modes, force: Modes) -> Modes:
    """Return the `TERMS`, (terms, steps)."""
    ones = np.ones(len(mode))
    return np.array([advected, force, -mode, -1j * k * mode, ones, -1j * ones])


def _regressed(k: int, steps: _Steps, unseen: float, independent_looks: float) -> Balance:
    slopes = steps.slopes
    terms = (steps.terms_at_start + steps.terms_at_end) / 2
    # The factors are real, so a complex value counts as two samples.
    scales = np.array([size(term) or 1 for term in steps.terms_at_start])[:, None]
    instruments = (steps.terms_at_start / scales).view(float)
    columns = (terms / scales).view(float)
    weights = np.linalg.pinv(instruments @ columns.T, rcond=1e-12) @ instruments / scales
    factors = weights @ slopes.view(float)
    residuals = slopes - factors @ terms

    batch_starts = 2 * (len(slopes) * np.arange(_BATCHES) // _BATCHES)
    moves = np.add.reduceat(weights * residuals.view(float), batch_starts, axis=1)
    chances = beyond_chance(_BATCHES - len(TERMS)) * np.linalg.norm(moves, axis=1)

    # What the unseen modes do averages out over independent looks. What the mean over two ends
    # misses of a fast decay does not. Cauchy and Schwarz bound how far the two move a factor.
    decay_in_a_step = factors[TERMS.index("damping")] * steps.delta
    neglected = unseen / np.sqrt(independent_looks) + size(slopes) * decay_in_a_step**2 / 12
    biases = neglected * np.linalg.norm(weights, axis=1) * np.sqrt(len(slopes))

    return Balance(
        k=k,
        factors=dict(zip(TERMS, factors, strict=True)),
        chances=dict(zip(TERMS, chances, strict=True)),
        margins=dict(zip(TERMS, chances + biases, strict=True)),
        slopes=slopes,
        terms=dict(zip(TERMS, terms, strict=True)),
        residuals=residuals,
        unseen=unseen,
        delta=steps.delta,
    )
