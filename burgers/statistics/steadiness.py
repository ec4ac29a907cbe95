"""The one test of whether runs are in a statistically steady state.

It reads the `Course` of each of the first runs. A sign must be both large and far beyond chance, so
short or noisy data have the benefit of the doubt.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.estimate import beyond_chance
from ..data.trajectories import Trajectories
from ..models.collectors import Layout
from ..spectral import Modes, Reals

MOST_COURSES = 32  # Only so many runs are followed, and the rest are taken to be like them.
_MOST_STATES = 512  # Of a run, at equal intervals.
_FEWEST_BINS = 8  # The energy is averaged over equal shares of a run's time, the bins.
_MOST_BINS = 64
_FEWEST_VALUES = 32  # Bins of all runs together, to know how far the energy wanders.
_AMPLITUDE_TOLERANCE = 0.11  # A smaller change is no drift: it is about a quarter of the energy.
_ODDS = 1e6  # Against a false alarm, were the energy Gaussian. It wanders far more often.
_EMPTY = 0.005  # Modes with this share of their usual energy have yet to be filled.


class Course(NamedTuple):
    """How one run goes.

    Attributes:
        energy: Σ|ûₖ|² at equal intervals.
        filling: The logarithm of the share of its mean energy that a typical mode has at the start.
            The modes count by that energy.
        is_brief: Whether the run is smooth, and ends before its state has gone round once.
        is_symmetric: Whether it keeps a mirror symmetry, so that each mode moves along a line.
        looks: How many independent states it is worth, by the scatter between its eighths. The
            briefest run gets about eight.
    """

    energy: Reals
    filling: float
    is_brief: bool
    is_symmetric: bool
    looks: float

    @classmethod
    def of(cls, u: Modes) -> "Course":
        """Follow the states `u`, (times, K), which are not all zero."""
        energies = abs(u) ** 2
        spectrum = energies.mean(axis=0)
        opening = energies[: len(u) // 32 + 2].mean(axis=0)
        rounding = 1e-12 * spectrum.sum()
        filling = np.average(np.log((opening + rounding) / (spectrum + rounding)), weights=spectrum)

        # The steps of a smooth run resemble each other. Under a white force they are independent,
        # so that their changes are larger than they are themselves.
        steps = np.diff(u, axis=0)
        is_smooth = np.linalg.norm(np.diff(steps, axis=0)) < 0.7 * np.linalg.norm(steps[1:])
        turns = np.linalg.norm(steps, axis=1).sum() / (2 * np.pi * np.sqrt(spectrum.sum()))

        swings = u - u.mean(axis=0)
        variance = np.vdot(swings, swings).real / len(u)
        along_lines = abs((swings**2).mean(axis=0)).sum()
        block_means = [block.mean(axis=0) for block in np.array_split(swings, _FEWEST_BINS)]
        variance_of_mean = np.var(block_means, axis=0, ddof=1).sum() / _FEWEST_BINS
        return cls(
            energy=energies.sum(axis=1),
            filling=filling,
            is_brief=bool(is_smooth and turns < 1),
            is_symmetric=bool(along_lines > 0.99 * variance),
            looks=variance / variance_of_mean if variance_of_mean else len(u),
        )


class CourseCollector:
    """Follows those runs of one part that are among the first of the data, and survive."""

    def __init__(self, layout: Layout) -> None:
        self.rows = slice(max(MOST_COURSES - layout.first, 0))
        self.states: Modes = np.zeros((layout.count, 0, layout.modes), complex)[self.rows]
        self.interval = 1

    def add(self, chunk: Trajectories) -> None:
        self.survived = chunk.survived[self.rows]
        # The length of the runs may be unknown, so every other state goes when they are many.
        while chunk.first_step + chunk.u.shape[1] > _MOST_STATES * self.interval:
            self.interval *= 2
            self.states = self.states[:, ::2]
        due = self.states.shape[1] * self.interval - chunk.first_step
        self.states = np.hstack([self.states, within_runs(chunk, self.rows, due, self.interval)])

    def finish(self) -> tuple[Course, ...]:
        runs = [u[np.isfinite(u[:, 0])] for u in self.states[self.survived]]
        return tuple(Course.of(u) for u in runs if len(u) >= _FEWEST_BINS and u.any())


def within_runs(chunk: Trajectories, rows: slice, start: int, every: int) -> Modes:
    """Return `u[rows, start::every]`, with NaN beyond the end of each run."""
    is_inside = np.arange(chunk.u.shape[1])[start::every] < chunk.lengths[rows, None]
    return np.where(is_inside[..., None], chunk.u[rows, start::every], np.nan)


def unsteadiness(courses: Sequence[Course]) -> str | None:
    """Say what shows that these runs are not steady, or return None if nothing does."""
    if not courses:
        return None
    bins = _binned(courses)
    if _decays(bins):
        return f"the energy only falls, from {bins[:, 0].mean():.3g} to {bins[:, -1].mean():.3g}"
    filling = np.exp(np.mean([course.filling for course in courses]))
    if filling < _EMPTY:
        return f"at the start a typical mode has {filling:.1g} of the energy that it has on average"
    if all(course.is_brief for course in courses):
        return "the runs are smooth, and end before the flow has gone round once"
    if all(course.is_symmetric for course in courses):
        return (
            "the runs keep a mirror symmetry, which any noise breaks, and so see few of the states"
        )
    return _drift(bins)


def seem_unforced(courses: Sequence[Course]) -> bool:
    """Return whether these runs show no force: their energy only falls, or all are brief."""
    if not courses:
        return False
    return _decays(_binned(courses)) or all(course.is_brief for course in courses)


def _binned(courses: Sequence[Course]) -> Reals:
    """Return the mean energy in equal shares of each run, (runs, bins)."""
    count = min(_MOST_BINS, *(len(course.energy) for course in courses))
    means = []
    for energy, *_ in courses:
        edges = len(energy) * np.arange(count + 1) // count
        means.append(np.add.reduceat(energy, edges[:-1]) / np.diff(edges))
    return np.array(means)


def _decays(bins: Reals) -> bool:
    """Return whether the energy nearly always falls, and ends over 1% lower."""
    changes = np.diff(bins)
    changes = changes[abs(changes) > 1e-9 * bins[:, :1]]  # A run may end in rounding noise.
    first, last = bins[:, [0, -1]].sum(axis=0)
    is_plain = len(changes) >= 20 or last < 1e-6 * first  # A few falls in a row may be chance.
    return bool(last < 0.99 * first and is_plain and np.mean(changes < 0) > 0.9)


def _drift(bins: Reals) -> str | None:
    """Set some of the first bins, or of the last, against the others."""
    count = bins.shape[1]
    for end, ordered in ("first", bins), ("last", bins[:, ::-1]):
        for share in count, 8, 4, 2:
            part = ordered[:, : count // share]
            rest = ordered[:, count // min(share, 8) :]  # A spin-up outlasts the first bin.
            if _differs(np.sqrt(part), np.sqrt(rest)):
                return (
                    f"the energy is {part.mean():.3g} in the {end} 1/{share} of the time, and "
                    f"{rest.mean():.3g} in the rest"
                )
    return None


def _differs(part: Reals, rest: Reals) -> bool:
    """Return whether the mean amplitude in `part` is further from `rest` than that wanders."""
    gap = abs(part.mean() - rest.mean())
    if rest.size < _FEWEST_VALUES or gap <= _AMPLITUDE_TOLERANCE * rest.mean():
        return False
    if np.ptp(rest) == 0:
        return True
    # The correlation from bin to bin is raised, since a short series understates it.
    seen = max(1 - np.mean(np.diff(rest) ** 2) / (2 * rest.var()), 0)
    persistence = min(seen + 3 * (1 + 3 * seen) / rest.size, 1)
    independent = np.array([part.size, rest.size]) * (1 - persistence) / (1 + persistence)
    looks = np.maximum(independent, len(rest))  # Each run gives at least one.
    standard_error = np.sqrt(rest.var() * (1 / looks).sum())
    return gap > beyond_chance(looks[1] - 1, _ODDS) * standard_error
