"""Gaussian random numbers, one independent sequence for each trajectory and mode.

The bits come from NumPy's SFC64 generator, restated for vector lanes. Box and Muller's transform
turns two words into a complex normal; unlike a ziggurat it has no branch, so lanes stay in step.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from ..spectral import Reals
from .arrays import Lanes, RealLanes, Table, as_table, loop, when, zeros
from .compiler import kernel
from .seeding import seed_words
from .values import Bits, Complex, Index, Real

FORCE, NOISE = range(2)  # What a sequence is for. Each purpose has seeds of its own.

_ONE = 0x3FF0_0000_0000_0000  # The bits of 1.0,
_ROOT_HALF = 0x3FE6_A09E_667F_3BCD  # of √½,
_TWO_TO_52 = 0x4330_0000_0000_0000  # and of 2⁵², whose last bits count in units of one.
_WARM_UP = 12  # Words that NumPy discards after seeding SFC64.


class Source(Protocol):
    """A force or a noise, which a time loop takes a few steps at a time."""

    def take(self, steps: int) -> Reals:
        """Return a lane array (steps, modes). The next call may overwrite it."""

    def carried(self) -> list[Reals]:
        """Return views of what it remembers from step to step, as lane arrays."""


class _Law(NamedTuple):
    """xⁿ = persistence·xⁿ⁻¹ + amplitude·(ξ + iη), averaged over `substeps` at a time."""

    amplitude: Table  # By mode.
    persistence: Table  # Alone.
    substeps: Index
    share: Table  # 1/substeps, alone.

    @classmethod
    def of(cls, amplitude: Reals, persistence: float, substeps: int) -> "_Law":
        return cls(
            amplitude=as_table(np.asarray(amplitude, float)),
            persistence=as_table([float(persistence)]),
            substeps=cast(Index, substeps),
            share=as_table([1 / substeps]),
        )


class GaussianSource:
    """xⁿ = ρ xⁿ⁻¹ + (1 − ρ)·amplitude·(ξ + iη) by mode, averaged over `substeps` at a time."""

    def __init__(
        self,
        seed: int,
        trajectories: range,
        purpose: int,
        amplitude: Reals,
        width: int,
        persistence: float = 0.0,
        substeps: int = 1,
    ) -> None:
        modes = len(amplitude)
        self.width = width
        self.generators = _seeded_generators(seed, trajectories, purpose, modes, width)
        self.latest = zeros(modes, 2, width)
        self.drawn = zeros(0, modes, 2, width)
        # The warm-up leaves a draw from the stationary law behind, to start from.
        stationary = amplitude * math.sqrt((1 - persistence) / (1 + persistence))
        self._fill(zeros(_WARM_UP // 2, modes, 2, width), _Law.of(stationary, 0.0, 1))
        self.law = _Law.of(amplitude * (1 - persistence), persistence, substeps)
        self.has_memory = persistence != 0 and modes > 0

    def take(self, steps: int) -> Reals:
        if len(self.drawn) < steps:
            self.drawn = zeros(steps, *self.latest.shape)
        return self._fill(self.drawn[:steps], self.law)

    def carried(self) -> list[Reals]:
        return [self.latest] if self.has_memory else []

    def _fill(self, out: Reals, law: _Law) -> Reals:
        draw(self.generators, self.latest, law, out, width=self.width)
        return out


def _seeded_generators(
    seed: int, trajectories: range, purpose: int, modes: int, width: int
) -> NDArray[np.uint64]:
    """Return the states (mode, word, lane): three words from the seed, and a counter at one."""
    generators = np.ones((modes, 4, width), np.uint64)
    run_of_lane = np.arange(trajectories.start, trajectories.start + width).clip(
        max=trajectories[-1]
    )
    words = seed_words(seed, run_of_lane, purpose, 3 * modes)
    generators[:, :3] = words.reshape(modes, 3, width)
    return generators


@kernel
def draw(generators: RealLanes, latest: Lanes, law: _Law, out: Lanes) -> None:
    """The modes are the innermost loop: being independent, their draws overlap in the CPU."""

    def next_value(mode: Index) -> Complex:
        state = [generators[mode, i] for i in range(4)]
        uniform = 2 - _from_one_to_two(_next_word(state))  # Above zero, so that it has a log.
        radius = (-2 * _log(uniform)).sqrt() * law.amplitude[mode]
        turns = _from_one_to_two(_next_word(state)) - 1.5
        direction = _direction(turns)
        for i, word in enumerate(state):
            generators[mode, i] = word
        latest[mode] = latest[mode] * law.persistence[0] + direction * radius
        return latest[mode]

    modes = out.shape[1]
    for step in loop(0, out.shape[0]):
        for mode in loop(0, modes):
            out[step, mode] = next_value(mode)
        with when(Index.of(1).below(law.substeps)):
            for _ in loop(1, law.substeps):
                for mode in loop(0, modes):
                    out[step, mode] += next_value(mode)
            for mode in loop(0, modes):
                out[step, mode] *= law.share[0]


def _next_word(state: list[Bits]) -> Bits:
    """Return the next word of SFC64, and advance its `state`."""
    a, b, c, counter = state
    word = a + b + counter
    state[0] = b ^ (b >> 11)
    state[1] = c + (c << 3)
    state[2] = ((c << 24) | (c >> 40)) + word
    state[3] = counter + 1
    return word


def _from_one_to_two(word: Bits) -> Real:
    return ((word >> 12) | _ONE).as_real()


def _log(x: Real) -> Real:
    """Write x = 2ᵉm with m near one, where log m = 2 artanh((m − 1)/(m + 1)) converges fast."""
    shifted = x.as_bits() + (_ONE - _ROOT_HALF)
    exponent = ((shifted >> 52) | _TWO_TO_52).as_real() - (2.0**52 + 1023)
    mantissa = ((shifted & (2**52 - 1)) + _ROOT_HALF).as_real()
    s = (mantissa - 1) / (mantissa + 1)
    return exponent * math.log(2) + s * _polynomial(s * s, [2 / (2 * n + 1) for n in range(10)])


def _direction(turns: Real) -> Complex:
    """Return exp(2πi·turns) for |turns| ≤ ½, from the Taylor series at a quarter of the angle."""
    series = [(-1) ** (n // 2) * (math.pi / 2) ** n / math.factorial(n) for n in range(17)]
    square = turns * turns
    z = Complex(_polynomial(square, series[::2]), turns * _polynomial(square, series[1::2]))
    half = z * z
    return half * half


def _polynomial(x: Real, coefficients: Sequence[float]) -> Real:
    """Evaluate Σ cₙxⁿ as its even and odd halves, which the CPU can work on side by side."""
    if len(coefficients) == 1:
        return Real.of(coefficients[0])
    square = x * x
    return _polynomial(square, coefficients[::2]) + x * _polynomial(square, coefficients[1::2])
