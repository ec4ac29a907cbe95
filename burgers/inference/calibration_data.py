"""The data of a calibration: checking them, and bringing them to the model's modes and step."""

import math

import numpy as np

from ..data.stationarity import decays
from ..data.trajectories import BlowUpWarning, Trajectories
from ..models.collectors import Data, require_data
from ..models.simulator import Simulator
from ..models.stream import Stream
from ..runtime.notices import warn
from ..spectral import Reals

_FEWEST_STEPS = 16  # Of a run, beyond the states that the model starts from.
_EMPTY = 1e-24  # A mode with this share of the energy holds only rounding errors.


def stationary_groups(data: Data, model: Simulator) -> list[Trajectories]:
    """Return the runs that survived, in groups of one length, on the model's modes.

    Each item of the list is one such group, and may hold many runs.
    They come at the model's step, if that is a multiple of theirs.
    """
    pieces = _pieces(data)
    lost = sum(int((~piece.survived).sum()) for piece in pieces)
    if lost:
        warn(BlowUpWarning(f"{lost} of the trajectories in data blew up; they are left out"))
    groups = []
    for piece in pieces:
        groups += _groups_of(piece, model)
    if not groups:
        raise ValueError(
            f"data has no run that survives {model.memory + _FEWEST_STEPS} steps of the model; "
            "expected runs that are long enough to have a spectrum"
        )
    _require_steady_energy(groups)
    return groups


def correlation_steps(groups: list[Trajectories]) -> Reals:
    """Return about how many steps of the data each mode takes to forget its state, (K,).

    A change of the damping acts on the energy for about so long.
    """
    u = max(groups, key=lambda group: group.u.shape[1]).u
    energy = (abs(u) ** 2).mean(axis=(0, 1))
    steps = np.full(u.shape[2], 1.0)
    remembers = energy > 0
    lag = 1
    while lag < u.shape[1] // 4 and remembers.any():
        covariance = (u[:, lag:] * u[:, :-lag].conj()).real.mean(axis=(0, 1))
        remembers &= covariance > energy / 2
        steps[remembers] = lag
        lag = math.ceil(1.5 * lag)
    return steps


def _pieces(data: Data) -> list[Trajectories]:
    require_data("data", data)
    if isinstance(data, Stream):
        return [data.collect()]
    pieces = [data] if isinstance(data, Trajectories) else list(data)
    for piece in pieces:
        if not isinstance(piece, Trajectories):
            raise ValueError(f"data holds a {type(piece).__name__}; expected Trajectories")
        if not math.isclose(piece.delta, pieces[0].delta, rel_tol=1e-9):
            raise ValueError(
                f"data mixes delta={pieces[0].delta:g} with delta={piece.delta:g}; expected one"
            )
    return pieces


def _groups_of(piece: Trajectories, model: Simulator) -> list[Trajectories]:
    if piece.modes < model.active_modes:
        raise ValueError(
            f"data has {piece.modes} modes; expected at least the model's {model.active_modes}"
        )
    every = round(model.step / piece.delta)
    if not math.isclose(every * piece.delta, model.step, rel_tol=1e-9):
        every = 1
    is_usable = piece.survived & (piece.lengths > every * (model.memory + _FEWEST_STEPS))
    groups = []
    for length in np.unique(piece.lengths[is_usable]):
        group = piece[is_usable & (piece.lengths == length)].window(0, length)
        groups.append(group.coarsen(model.active_modes, every))
    return groups


def _require_steady_energy(groups: list[Trajectories]) -> None:
    spectrum = sum((abs(group.u) ** 2).sum(axis=(0, 1)) for group in groups)
    is_empty = spectrum <= _EMPTY * np.sum(spectrum)
    if np.any(is_empty):
        raise ValueError(
            f"mode {np.argmax(is_empty) + 1} of data holds no energy; expected some in each of "
            "the model's modes"
        )
    is_forced = any(group.force is not None and group.force.any() for group in groups)
    energies = [(abs(u) ** 2).sum(axis=1) for group in groups for u in group.u]
    if not is_forced and decays(energies):
        raise ValueError(
            "the energy of data only falls, so it has no steady spectrum; expected forced or "
            "chaotic runs"
        )
