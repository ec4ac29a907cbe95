"""The sums of a regression: added, narrowed to fewer terms, and solved.

Let eⁿ be where one step of the truncated equation, with its force, takes the data's state uⁿ⁻¹.
For each mode apart, a closure is the linear regression

    yⁿ = Σᵢ cᵢ·Xᵢⁿ + noise,    with the target yⁿ = (uⁿ − eⁿ)/δ.

Each step n of each run is a sample, and each column Xᵢ is one term at one lag. The coefficients c
follow from the sums XᴴX and Xᴴy, and what is left of y gives the size of the noise.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.agreement import require_agreement, require_same_sampling
from ..data.estimate import beyond_chance
from ..data.forcing import Forcing
from ..data.trajectories import Trajectories
from ..equation import Equation
from ..language.closures import (
    OWN,
    STEADY,
    Closure,
    Drive,
    SymmetryWarning,
    lags_by_name,
)
from ..language.expressions import r
from ..models.collectors import RunInChunk
from ..models.nar import NARModel
from ..runtime import checks, warn
from ..spectral import Reals, resize
from .checking import Excerpts
from .force_record import ForceRecord
from .normal_equations import Mask, NormalEquations, Solution

# A force that was not recorded, and is correlated in time, shows again in the next residual.
COLOUR = {"colour": r(1)}
_LEAST_PERSISTENCE = 0.2  # Of the residuals from step to step, to need that term.
MOST_ENDINGS = 32
_FEWEST_SAMPLES = 10  # For each coefficient, and for the noise, unless the check is off.
# A mode that a term cannot reach gets this share of its power at most, by a transform's rounding.
_ROUNDING = 1e-26
_LEAST_POWER = 1e-250  # Of a term in its strongest mode. Below it, the squares lose their digits.


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """The sums of products of a closure's terms, over some runs. `burgers.regression` makes them.

    ``a + b`` holds the runs of both, and `sum` works too. The sums take the same memory for any
    amount of data, and can be pickled.

    Attributes:
        closure: The terms and lags that were gathered.
        spare: The names of those among them that a model takes only if the data need them.
        steady: The constant terms, if they were asked for, which stay when the sums are narrowed.
        equations: The sums themselves, apart for each of some independent batches.
        equation: That of the data.
        delta: Their step.
        modes: Their K.
        drive: Whether the force is "recorded" or "hidden", or there is "none".
        force: The sums over its record.
        endings: The last states of some runs, to start a model from.
        blown_up: The number of runs that are left out because they blew up.
        excerpts: What the checks keep of the data; None with ``check=False``.
    """

    closure: Closure
    spare: tuple[str, ...]
    steady: tuple[str, ...]
    equations: NormalEquations
    equation: Equation
    delta: float
    modes: int
    drive: Drive
    force: ForceRecord | None
    endings: tuple[RunInChunk, ...]
    blown_up: int
    excerpts: Excerpts | None

    @property
    def samples(self) -> int:
        """The number of steps in the sums."""
        return int(self.equations.samples.sum())

    @property
    def is_checked(self) -> bool:
        """False if the data were taken at their word, with ``check=False``."""
        return self.excerpts is not None

    @property
    def length(self) -> float:
        """That of the domain."""
        return self.equation.length

    @property
    def forcing(self) -> Forcing | None:
        """The law of the force that the data name, if any."""
        return None if self.force is None else self.force.forcing

    def __repr__(self) -> str:
        lags = {name: count for name, _, count in self.closure.without(self.spare).used}
        return f"Regression({self.samples:,} steps of {self.modes} modes, lags={lags})"

    def __add__(self, other: "Regression") -> "Regression":
        if not isinstance(other, Regression):
            return NotImplemented
        if (self.force is None) != (other.force is None):
            raise ValueError("data has the force for some runs only; expected all or none")
        require_agreement("one part of the data", self, "another", other)
        require_same_sampling(self, other)
        if self.closure != other.closure:
            raise ValueError(
                f"{self} cannot be added to {other}; expected the same terms, lags and `check`"
            )
        if self.is_checked and self.force is not None and other.force is not None:
            self.force.require_like(other.force, "two parts of the data")
        return replace(
            self,
            equations=self.equations + other.equations,
            drive=other.drive if self.drive == "none" else self.drive,
            force=_sum(self.force, other.force),
            endings=(self.endings + other.endings)[:MOST_ENDINGS],
            blown_up=self.blown_up + other.blown_up,
            excerpts=_sum(self.excerpts, other.excerpts),
        )

    def __radd__(self, zero: int) -> "Regression":
        return self if zero == 0 else NotImplemented

    def narrow(self, lags: int | Mapping[str, int]) -> "Regression":
        """Return the sums for fewer terms or lags, on the same samples. See `fit` for `lags`."""
        further = self.spare + self.steady
        if not isinstance(lags, Mapping):
            asked = self.closure.without(further)
            lags = lags_by_name(asked.terms_by_name, lags, asked.form, self.drive)
        counts = {**dict.fromkeys(further, 1), **lags}
        return self._of(Closure.of(self.closure.terms_by_name, counts, self.closure.force_inside))

    def without(self, names: Collection[str]) -> "Regression":
        """Return the sums without the terms of these names."""
        return replace(
            self._of(self.closure.without(names)),
            spare=tuple(name for name in self.spare if name not in names),
            steady=tuple(name for name in self.steady if name not in names),
        )

    def needed(self) -> "Regression":
        """Return the sums without the spare terms that the data do not need.

        The constants are needed if one of them is far beyond chance, as under a steady force that
        is not on record. The last residual is needed if the residuals persist in the mode that is
        driven hardest, as under a coloured one.
        """
        if not self.spare:
            return self
        unneeded = set(self.spare)
        batches = int(np.count_nonzero(self.equations.samples))
        if self.drive != "none" and batches > 1:
            solution = self.solution()
            values = self.by_term(solution.coefficients)
            doubts = self.by_term(beyond_chance(batches - 1) * solution.standard_errors)
            if any((abs(values[name]) > doubts[name]).any() for name in unneeded & STEADY.keys()):
                unneeded -= STEADY.keys()
            if "colour" in unneeded:
                k = solution.residual_power.argmax()
                least = max(doubts["colour"][k, 0], _LEAST_PERSISTENCE / self.delta)
                if values["colour"][k, 0] > least:
                    unneeded -= {"colour"}
        return replace(self.without(unneeded), spare=())

    def solve(
        self, ridge: float = 0.0, complex_coefficients: bool = False, support: Mask | None = None
    ) -> NARModel:
        """Return the model with the least squared error in one step. It has not been run yet.

        Args:
            ridge, complex_coefficients: See `fit`.
            support: Which coefficients may differ from zero, laid out as the model's
                `coefficient_matrix`; by default all.
        """
        ridge = checks.real("ridge", ridge, zero=True)
        checks.instance("complex_coefficients", complex_coefficients, bool)
        sums = self.needed()
        closure = sums.closure
        # Whoever asks for the printed form by name means it.
        if (
            closure.without([*STEADY, *COLOUR]).form == OWN
            and closure.asymmetry
            and not complex_coefficients
        ):
            warn(SymmetryWarning(closure.asymmetry))
        return sums.model_of(sums.solution(ridge, complex_coefficients, support))

    def solution(
        self, ridge: float = 0.0, complex_coefficients: bool = False, support: Mask | None = None
    ) -> Solution:
        """Return the bare numbers of least squares, for all the columns that are gathered."""
        self._require_samples()
        self._require_moderate_terms()
        power = self.equations.powers()[:, :-1]
        is_free = power > _ROUNDING * power.max(axis=0)  # Does the term reach the mode?
        if support is not None:
            is_free &= support
        return self.equations.solve(
            ridge, complex_coefficients=complex_coefficients, support=is_free
        )

    def model_of(self, solution: Solution) -> NARModel:
        """Join a solution with what the data say of their equation, force and states."""
        form = self.closure.form
        forcing = Forcing((), self.delta) if self.drive == "none" else None
        return NARModel(
            coefficients=self.by_term(solution.coefficients),
            # The real and the imaginary part of the noise each have half of the residual's power.
            noise_std=self.delta * np.sqrt(solution.residual_power / 2),
            delta=self.delta,
            **self.equation.arguments,
            form=form,
            terms=self.closure.terms_by_name if form == OWN else None,
            force_inside=self.closure.force_inside,
            forcing=forcing if self.force is None else self.force.law(self.delta),
            states=self._starting_states(),
            standard_errors=self.by_term(solution.standard_errors),
            condition_number=solution.condition_number,
            samples=self.samples,
            fingerprint=() if self.excerpts is None else self.excerpts.fingerprint,
        )

    def moments(self) -> Reals:
        """Return the means of Re conj(Xᵢ)·Xⱼ, (K, columns, columns). The last is the target."""
        return self.needed().equations.moments()

    def scatter(self) -> float:
        """Return the relative standard error of the coefficients, as one number.

        Each is weighted by the size of its term beside the target. The scatter falls to zero with
        more data if the estimate is consistent.
        """
        sums = self.needed()
        solution = sums.solution()
        power = sums.equations.powers()
        weights = power[:, :-1] / np.where(power[:, -1:] > 0, power[:, -1:], np.inf)
        signal = (weights * solution.coefficients**2).sum()
        # Terms that the data cannot tell apart have no finite standard errors, but a steady effect.
        noise = (weights * solution.sampling_errors**2).sum()
        return float(np.sqrt(noise / signal)) if signal else 0.0

    def by_term(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """Cut an array (K, columns) into one (K, lags) for each term."""
        pieces = np.split(values, np.cumsum(self.closure.counts, dtype=int), axis=1)[:-1]
        return dict(zip(self.closure.names, pieces, strict=True))

    def _of(self, closure: Closure) -> "Regression":
        gathered = self.closure.columns
        for name, lag in closure.columns:
            if (name, lag) not in gathered:
                raise ValueError(f"lags asks for {name!r} at lag {lag}, which {self} does not hold")
        kept = [gathered.index(column) for column in closure.columns]
        return replace(self, closure=closure, equations=self.equations.select(kept))

    def _starting_states(self) -> Trajectories | None:
        """Return the last states of some of the runs, with the force between them."""
        if not self.endings:
            return None
        memory = self.closure.memory
        u = np.stack([ending.u[-memory:] for ending in self.endings])
        forced_modes = max(ending.force.shape[1] for ending in self.endings)
        forces = [resize(ending.force, forced_modes) for ending in self.endings]
        force = np.stack([each[len(each) + 1 - memory :] for each in forces])
        return Trajectories(u, self.delta, force if force.size else None, **self.equation.arguments)

    def _require_samples(self) -> None:
        unknowns = len(self.closure.columns) - len(self.spare) + 1
        least = unknowns * (_FEWEST_SAMPLES if self.is_checked else 1)
        if self.samples < least:
            lost = f", after {self.blown_up} runs blew up" if self.blown_up else ""
            raise ValueError(
                f"data has too few samples for these lags: {self.samples}{lost}; expected at least "
                f"{least} steps with {self.closure.memory} states before them, so take fewer lags "
                "or longer runs"
            )

    def _require_moderate_terms(self) -> None:
        """Refuse a term whose square is beyond the range of floating-point numbers."""
        if not np.isfinite(self.equations.gram).all():
            raise ValueError(
                f"data is so large that a step of delta={self.delta:g} overflows; expected modes "
                'of the size of u itself, as from an FFT with norm="forward", and no term that '
                "divides by zero or has a huge factor"
            )
        sizes = abs(self.equations.gram.sum(axis=0)[:, :-1]).max(axis=(0, 2))
        powers = self.equations.powers().max(axis=0)[:-1]
        for (name, _), size, power in zip(self.closure.columns, sizes, powers, strict=True):
            if size > 0 and power < _LEAST_POWER:  # A term that is rightly zero has no size.
                raise ValueError(
                    f"the term {name!r} is so small on these data that its square underflows; "
                    "expected a term of moderate size, so leave its constant factor to the fit"
                )


def _sum(first: Any, second: Any) -> Any:
    return None if first is None or second is None else first + second
