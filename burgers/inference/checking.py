"""The checks of a fit: do the data follow their equation, and does the model follow the data?

Both read `Excerpts`, which an `ExcerptCollector` takes in the pass that fits the data. A sign must
be both large and far beyond chance, so what passes has yet to be judged by `compare`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..data.fingerprint import Hashes, fingerprint, hashes
from ..data.trajectories import Trajectories, force_of
from ..equation import Equation
from ..models.collectors import Layout
from ..models.simulator import Simulator
from ..spectral import Modes, Reals, resize
from ..statistics.reference import REGARDLESS
from ..statistics.steadiness import (
    MOST_COURSES,
    Course,
    CourseCollector,
    seem_unforced,
    unsteadiness,
    within_runs,
)
from .balance import FEWEST_STEPS, misfits

_MOST_OPENINGS = 64
_OPENING_VALUES = 2**16  # Steps times modes: 8,192 steps of eight modes, which is one megabyte.
_FEWEST_OPENING_STEPS = 2**10  # However many modes there are.
_MOST_STARTS = 1024
_FIRST_HASHES = 32  # Of the first states. They give away a much shorter run with the same seed.
_NEIGHBOURS = 16  # A seam is set beside so many steps on either side,
_SEAM_RATIO = 100  # and its square exceeds their median so many times.

_TRIAL_SEED = 2**31 - 2  # Unlike those with which the data were made, or the model will be tested.
_TRIAL_RUNS = 8
_PERIODS = 4  # Of a trial run, whose misfits are set beside each other.
_TOLERANCE = 0.5  # The share by which a mode's energy may be off,
_CHANCE_SIGMAS = 3  # and so many standard errors more.


class Opening(NamedTuple):
    """The first states of one run, and the force between them."""

    u: Modes
    force: Modes  # It has no columns if it was not recorded.


@dataclass(frozen=True, eq=False)
class Excerpts:
    """What the checks keep of some runs: little, however long and many those are. They add.

    Attributes:
        delta: The step of the data.
        equation: Their equation.
        openings: Of the first runs.
        courses: Of the first runs, from start to end.
        hashes: The fingerprint of all the states.
        starts: A number for each run's second state. Sound runs may share a first.
        seam: Where a run jumps, in words; empty if none does.
    """

    delta: float
    equation: Equation
    openings: tuple[Opening, ...]
    courses: tuple[Course, ...]
    hashes: Hashes
    starts: Modes
    seam: str

    def __add__(self, other: "Excerpts") -> "Excerpts":
        return replace(
            self,
            openings=_bounded(self.openings + other.openings),
            courses=(self.courses + other.courses)[:MOST_COURSES],
            hashes=fingerprint(self.hashes, other.hashes),
            starts=np.append(self.starts, other.starts)[:_MOST_STARTS],
            seam=self.seam or other.seam,
        )

    @property
    def fingerprint(self) -> tuple[int, ...]:
        """Hashes of some states, by which `compare` recognises the training data."""
        first = [hashes(u[1 : _FIRST_HASHES + 1]) for u, _ in self.openings[:1]]
        return tuple(np.concatenate([self.hashes, *first]).tolist())

    @property
    def is_steady(self) -> bool:
        """False for a decay, a drift or a brief transient."""
        return unsteadiness(self.courses) is None

    @property
    def is_unforced(self) -> bool:
        """Whether no force is on record, and the runs decay or are smooth and brief."""
        return seem_unforced(self.courses) and not any(force.any() for _, force in self.openings)


class ExcerptCollector:
    """Takes the `Excerpts` of those runs of one part that survive."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.steps = _opening_steps(layout.modes)
        runs = np.clip(_TRIAL_RUNS * self.steps // layout.states, _TRIAL_RUNS, _MOST_OPENINGS)
        self.rows = slice(max(runs - layout.first, 0))
        self.states: list[Modes] = []
        self.forces: list[Modes] = []
        self.courses = CourseCollector(layout)
        self.hashes = np.zeros(0, np.int64)
        self.seams = np.full(layout.count, -1)

    def add(self, chunk: Trajectories) -> None:
        self.survived = chunk.survived
        self.courses.add(chunk)
        if not self.states:
            self.starts = chunk.u[:, 1:2].sum(axis=(1, 2))
        if chunk.first_step < self.steps:
            opening = chunk.window(0, self.steps - chunk.first_step + 1)
            self.states.append(within_runs(opening, self.rows, 1 if self.states else 0, 1))
            self.forces.append(force_of(opening)[self.rows].copy())
        low = within_runs(chunk.coarsen(min(chunk.modes, 2)), slice(None), 0, 1)
        later = low[:, 1:].reshape(-1, low.shape[2])  # Sound runs may share a first state.
        self.hashes = fingerprint(self.hashes, hashes(later))
        if chunk.u.shape[1] > 2 * _NEIGHBOURS + 1:
            seams = _seams(low, chunk.delta * force_of(chunk)[..., :2])
            self.seams = np.where(seams < 0, self.seams, chunk.first_step + seams)

    def finish(self) -> Excerpts:
        states = np.hstack(self.states)
        forces = np.hstack(self.forces)
        steps = np.isfinite(states[:, 1:, 0]).sum(axis=1) * self.survived[self.rows]
        openings = [
            Opening(states[n, : steps[n] + 1], forces[n, : steps[n]]) for n in np.flatnonzero(steps)
        ]
        seam = ""
        for row in np.flatnonzero(self.survived & (self.seams >= 0))[:1]:
            seam = f"run {self.layout.first + row} jumps after its state {self.seams[row]}"
        return Excerpts(
            delta=self.layout.delta,
            equation=self.layout.equation,  # type: ignore[arg-type]  # A fit has required one.
            openings=tuple(openings),
            courses=self.courses.finish(),
            hashes=self.hashes,
            starts=self.starts[self.survived & (abs(self.starts) > 0)],
            seam=seam,
        )


def require_sound(excerpts: Excerpts) -> None:
    """Raise a ValueError if the data cannot give a closure for the equation that they state."""
    fault = _fault(excerpts)
    if fault:
        raise ValueError(f"{fault}. {REGARDLESS}")


def require_working(model: Simulator, excerpts: Excerpts) -> None:
    """Raise a ValueError if `model` blows up beside its data, or misses their energy by half.

    Least squares makes the best single step, which does not ensure that many steps stay sound. So
    the model replays the openings of the data. Steady data judge the energy of each mode, and a
    transient only that of all modes together.
    """
    longest = max((len(u) for u, _ in excerpts.openings), default=0)
    # An opening of at least half that length is worth shortening the others for.
    fewest_states = max(longest // 2, model.memory + _PERIODS)
    openings = [opening for opening in excerpts.openings if len(opening.u) >= fewest_states]
    if not openings:
        return
    followed = np.arange(max(len(openings), _TRIAL_RUNS)) % len(openings)
    data = _side_by_side(openings, excerpts)[followed]
    runs = model.replay(data, seed=_TRIAL_SEED).collect()
    if runs.survived.all():
        truth = data.window(model.memory - 1)
        symptom = _wrong_energy(runs, truth, len(openings), excerpts)
    else:
        symptom = (
            f"it blows up in {(~runs.survived).sum()} of {len(runs)} runs from their states, the "
            f"first after {runs.lengths.min()} steps"
        )
    if symptom:
        raise ValueError(
            f"the fitted model fails beside its own data: {symptom}. The usual causes are too long "
            "a step (force_inside=True or form='extended' may serve), too few modes or samples, "
            "terms that do not suit the flow, and noise on the observations, which a longer step "
            "mends. To keep the model, for instance to calibrate it, pass try_out=False "
            "(--no-try-out)"
        )


def _opening_steps(modes: int) -> int:
    return max(_OPENING_VALUES // modes, _FEWEST_OPENING_STEPS)


def _bounded(openings: tuple[Opening, ...]) -> tuple[Opening, ...]:
    """Keep eight openings, or more if they are short."""
    values = np.cumsum([u.size for u, _ in openings])
    affordable = (values <= _TRIAL_RUNS * _OPENING_VALUES).sum()
    return openings[: np.clip(affordable, _TRIAL_RUNS, _MOST_OPENINGS)]


@np.errstate(all="ignore")  # A run may be blowing up.
def _seams(low: Modes, pushes: Modes) -> np.ndarray:
    """Return the step of each run that dwarfs those around it, or −1 if there is none.

    `low` holds the first modes, and `pushes` what the recorded force adds to them in each step.
    """
    jumps = np.diff(low, axis=1)
    jumps[..., : pushes.shape[2]] -= pushes
    squares = (jumps.real**2 + jumps.imag**2).sum(axis=2)
    # The first steps of a decay dwarf the later ones too, so a seam needs steps on both sides.
    inner = np.nan_to_num(squares[:, _NEIGHBOURS:-_NEIGHBOURS])
    largest = _NEIGHBOURS + inner.argmax(axis=1)
    rows = np.arange(len(low))
    around = largest + np.outer([-1, 1], np.arange(1, _NEIGHBOURS + 1))[..., None]
    usual = np.median(squares[rows, around], axis=1).max(axis=0)
    return np.where(squares[rows, largest] > _SEAM_RATIO * usual, largest, -1)


def _fault(excerpts: Excerpts) -> str | None:
    """Say what is wrong with the data. Each fault would also show as a later one."""
    openings = excerpts.openings
    steps = sum(len(force) for _, force in openings)
    if steps < FEWEST_STEPS:
        return f"the data have {steps} steps, and nothing can be told from under {FEWEST_STEPS}"

    modes = openings[0].u.shape[1]
    growing = excerpts.equation.growing_modes()
    growing = growing[growing > modes]
    if growing.size:
        return (
            f"the data keep {modes} modes, but with {excerpts.equation} the modes {growing[0]} to "
            f"{growing[-1]} grow, and no closure stands in for what drives the flow; keep at least "
            f"{growing[-1]} modes, and better half as many again"
        )
    repeated = len(excerpts.starts) - len(np.unique(excerpts.starts))
    if repeated:
        return (
            f"{repeated} of the runs repeat others, which makes the standard errors too small "
            "(usual causes: one `seed=` for two simulations, or one file given twice)"
        )
    if excerpts.seam:
        return (
            f"{excerpts.seam}, by over {_SEAM_RATIO**0.5:g} times the steps around it (usual "
            "causes: runs laid end to end, or states that are missing or out of place); pass the "
            "pieces as separate runs"
        )

    share = _opening_steps(modes) // len(openings)
    sentences = misfits(
        starts=np.vstack([u[:-1][:share] for u, _ in openings]),
        ends=np.vstack([u[1:][:share] for u, _ in openings]),
        force=np.vstack([resize(force[:share], modes) for _, force in openings]),
        delta=excerpts.delta,
        equation=excerpts.equation,
    )
    if not sentences:
        return None
    return f"the data do not follow their equation: {'; '.join(sentences)}"


def _side_by_side(openings: list[Opening], excerpts: Excerpts) -> Trajectories:
    """Return the openings as runs of one length."""
    steps = min(len(force) for _, force in openings)
    forced_modes = max(force.shape[1] for _, force in openings)
    states = np.stack([u[: steps + 1] for u, _ in openings])
    forces = np.stack([resize(force[:steps], forced_modes) for _, force in openings])
    return Trajectories(
        states, excerpts.delta, forces if forced_modes else None, **excerpts.equation.arguments
    )


def _wrong_energy(runs: Trajectories, truth: Trajectories, samples: int, excerpts: Excerpts) -> str:
    """Tell of the energy that is furthest off, if chance is no excuse.

    Runs beside one opening share the chance in its data, so only the openings are `samples`.
    """
    by_mode = excerpts.is_steady
    got, wanted = (_energies(data, by_mode) for data in (runs, truth))
    floor = 1e-10 * wanted.sum(axis=2).mean() + np.finfo(float).tiny  # Below lies mere rounding.
    by_run = np.log((got.mean(axis=1) + floor) / (wanted.mean(axis=1) + floor))
    misfit = by_run.mean(axis=0)
    variance = by_run.var(axis=0, ddof=1)
    if not excerpts.is_unforced:
        # With little noise, all the runs of a chaotic model leave the data along one path. That
        # this is chance shows only in how the misfit changes with time.
        by_period = np.log((got + floor) / (wanted + floor))
        variance += by_period.var(axis=1, ddof=1).mean(axis=0) / _PERIODS
    chance = _CHANCE_SIGMAS * np.sqrt(variance / samples)
    is_off = (misfit - chance > np.log(1 + _TOLERANCE)) | (misfit + chance < np.log(1 - _TOLERANCE))
    if not is_off.any():
        return ""
    worst = abs(misfit * is_off).argmax()
    holder = f"its mode {worst + 1}" if by_mode else "it"
    return f"{holder} holds {np.exp(misfit[worst]):.2g} times their energy"


def _energies(runs: Trajectories, by_mode: bool) -> Reals:
    """Return the mean of |ûₖ|² in equal periods, (runs, periods, K), or its sum over the modes."""
    periods = np.array_split(abs(runs.u[:, 1:]) ** 2, _PERIODS, axis=1)
    means = np.stack([period.mean(axis=1) for period in periods], axis=1)
    return means if by_mode else means.sum(axis=2, keepdims=True)
