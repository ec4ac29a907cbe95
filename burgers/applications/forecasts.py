"""Ensembles of runs that stand for what is known of a state, and how to score them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..data.agreement import is_same_step, require_same_domain
from ..data.trajectories import Trajectories, require_trajectories
from ..equation import TWO_PI
from ..models.seeds import default_seed, require_other_seed
from ..models.simulator import Simulator, require_model
from ..runtime import checks
from ..runtime.text import printable
from ..spectral import Modes, Reals


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """Equally likely runs for each of several cases, from `forecast` or `assimilate`.

    A score takes the truth, with a run for each case, at the same times and with at least the
    same modes. It returns (cases, times, K), with NaN from where a member blew up.

    Attributes:
        u: Complex, (cases, members, times, K).
        delta: The time between two states.
        length: Of the domain.
    """

    u: Modes
    delta: float
    length: float = TWO_PI

    def __post_init__(self) -> None:
        u = checks.array("u", self.u, complex, "cases", "members", "times", "modes")
        checks.whole("members", u.shape[1], 2)
        vars(self).update(
            u=u, delta=checks.real("delta", self.delta), length=checks.real("length", self.length)
        )

    @property
    def members(self) -> int:
        """The number of runs for each case."""
        return self.u.shape[1]

    @property
    def mean(self) -> Modes:
        """The mean over the members, (cases, times, K)."""
        return self.u.mean(axis=1)

    def squared_error(self, truth: Trajectories) -> Reals:
        """Return |mean − truth|²."""
        return np.abs(self.mean - self._matching(truth)) ** 2

    def squared_spread(self) -> Reals:
        """Return the squared error that the ensemble expects: its variance × (1 + 1/members)."""
        return self.u.var(axis=1, ddof=1) * (1 + 1 / self.members)

    def crps(self, truth: Trajectories) -> Reals:
        """Return the continuous ranked probability score, E|X − truth| − E|X − X′|/2.

        It is least for an ensemble with the right law. This is the mean of the scores of the real
        and imaginary parts, with X and X′ distinct members, so that size brings no advantage.
        """
        miss = self.u - self._matching(truth)[:, None]
        return (_ranked_probability_score(miss.real) + _ranked_probability_score(miss.imag)) / 2

    def rank(self, truth: Trajectories) -> Reals:
        """Return how many members lie below the truth in Re ûₖ: uniform, if calibrated."""
        miss = self.u.real - self._matching(truth).real[:, None]
        is_below = np.heaviside(-miss, 0)  # Unlike a comparison, this keeps a NaN.
        return is_below.sum(axis=1)

    def __repr__(self) -> str:
        cases, members, times, modes = self.u.shape
        size = f"{cases} cases × {members} members × {times} states of {modes} modes"
        return printable(f"Ensemble({size}, delta={self.delta:g})")

    def _matching(self, truth: Trajectories) -> NDArray[np.complex128]:
        cases, _, times, modes = self.u.shape
        u = require_trajectories("truth", truth).u[:, :, :modes]
        require_same_domain("truth", truth, "the ensemble", self)
        has_same_step = is_same_step(truth.delta, self.delta)
        if u.shape != (cases, times, modes) or not has_same_step:
            raise ValueError(
                f"truth has shape {truth.u.shape} and delta={truth.delta:g}; expected "
                f"({cases}, {times}, {modes} or more) and delta={self.delta:g}"
            )
        return u


def forecast(
    model: Simulator,
    past: Trajectories,
    duration: float,
    members: int = 32,
    *,
    gap: int = 1,
    keep: int | None = None,
    seed: int | None = None,
    force: ArrayLike | None = None,
) -> Ensemble:
    """Continue each run of `past` several times, each time with another force and other noise.

    A model with neither, such as that of an unforced chaotic flow, gives equal members.

    Args:
        model: Any model that has `simulate`.
        past: A run for each case, with all the model's modes. Lags come from its last states.
        duration: The longest lead time.
        members: How many runs for each case.
        gap: Store every gap-th state.
        keep: Store modes 1 … keep; all active modes by default.
        seed: Picks the members' forces and noise. By default it follows from the last state of
            `past`, so that no member knows the force of the truth.
        force: The force to come, if it is known: (cases, steps of the model, forced modes).
    """
    members = checks.whole("members", members, 2)
    start = require_model(model).history(require_trajectories("past", past), "past")
    if seed is None:
        seed = default_seed("forecasting", past.u[0, -1])
    require_other_seed("past", past, seed)
    one_run = model.stream(duration, gap=gap, keep=keep, seed=seed, initial=start[0])
    values_per_run = (one_run.steps + 1) * one_run.keep + start.u[0].size
    checks.fits_in_memory("this ensemble", 16 * len(past) * members * values_per_run, "keep less")
    case_of_run = np.repeat(np.arange(len(past)), members)
    if force is not None:
        by_case = checks.finite("force", force, complex, len(past), "steps", "forced modes")
        force = by_case[case_of_run]
    runs = model.simulate(
        duration, gap=gap, keep=keep, seed=seed, initial=start[case_of_run], force=force
    )
    return Ensemble(runs.u.reshape(len(past), members, *runs.u.shape[1:]), runs.delta, runs.length)


def _ranked_probability_score(miss: Reals) -> Reals:
    """Score the members' real departures from the truth, (cases, members, times, K)."""
    members = miss.shape[1]
    # In the sum of all distances, each member is added once for each one below it, and subtracted
    # once for each one above.
    below = np.arange(members)
    above = members - 1 - below
    weights = (below - above) / (members * (members - 1))
    half_the_mean_distance = np.einsum("m,cmtk->ctk", weights, np.sort(miss, axis=1))
    return np.abs(miss).mean(axis=1) - half_the_mean_distance
