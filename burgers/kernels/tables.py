"""The settings of a closure that reach its kernels as data, and so need no compiling."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..equation import Equation
from ..language.closures import Closure
from ..language.expressions import MOST_BANDS, j, parts
from .arrays import Table, as_table


class Tables(NamedTuple):
    """A table by wavenumber starts at k = 0, and covers all bands that a term can reach."""

    first_columns: Table  # By term: where its lags begin among the coefficients,
    lag_counts: Table  # and how many it has.
    numbers: Table  # Those within the terms' cores.
    inverse_step: Table  # 1/δ, alone.
    halves: Table  # By wavenumber: δ/2 where the force acts before and after the step, or 0.
    within: Table  # By wavenumber: 0 there, and else 1.
    wavenumbers: Table
    inverse_wavenumbers: Table
    lifetimes: Table  # By wavenumber, for `slaved`.
    decay: Table  # By number of steps and wavenumber, for `decay`.

    @classmethod
    def of(
        cls,
        closure: Closure,
        numbers: Sequence[float],
        equation: Equation,
        modes: int,
        delta: float,
        outside: Sequence[int],
    ) -> "Tables":
        """Return the tables of `closure`, whose cores hold `numbers`. See `Step` for `outside`."""
        counts = np.array(closure.counts, np.int64)
        highest = MOST_BANDS * modes
        q = np.append(1, equation.wavenumbers(highest))  # No kernel reads k = 0.
        rates = np.append(0, equation.rates(highest))
        is_outside = np.isin(np.arange(modes + 1), outside)
        steps = range(_longest_decay(closure) + 1)
        return cls(
            first_columns=as_table(counts.cumsum() - counts),
            lag_counts=as_table(counts),
            numbers=as_table(np.array(numbers, float)),
            inverse_step=as_table([1 / delta]),
            halves=as_table(delta / 2 * is_outside),
            within=as_table(1.0 - is_outside),
            wavenumbers=as_table(q),
            inverse_wavenumbers=as_table(1 / q),
            lifetimes=as_table(np.append(0, equation.lifetimes(highest))),
            decay=as_table(np.exp(-delta * np.outer(steps, rates))),
        )


def _longest_decay(closure: Closure) -> int:
    """Return the most steps that any `decay` in the closure can be asked for."""
    longest = 1
    for term, count in zip(closure.terms, closure.counts, strict=True):
        for part in parts(term):
            if part.operation == "decay":
                longest = max(longest, count if part.value == j else part.value)
    return longest
