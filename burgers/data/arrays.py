"""The arrays of `Trajectories`: runs of unequal length in one array, and the checks of each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime import checks
from ..spectral import Modes, Reals

Lengths = NDArray[np.int64]

MISSING = complex(np.nan, np.nan)  # What follows the end of a short run.
_EXPECTED_SHAPE = "expected (trajectories, times, modes), or a list of arrays (times, modes)"


def is_within(lengths: Lengths, times: int) -> NDArray[np.bool_]:
    """Tell which of `times` states each run has, (runs, times)."""
    return np.arange(times) < lengths[:, None]


def lengths_without_tail(is_absent: NDArray[np.bool_]) -> Lengths:
    """Return how many states each run has before those that are absent in all their modes."""
    is_present = ~is_absent.all(axis=2)
    counts = np.arange(1, is_absent.shape[1] + 1)
    return np.where(is_present, counts, 0).max(axis=1, initial=0)


def padded(name: str, runs: Any) -> tuple[Modes, Lengths]:
    """Return the runs as one complex array, and their lengths. A masked tail ends a run."""
    try:
        is_list = isinstance(runs, list | tuple) and len(runs) > 0 and np.ndim(runs[0]) == 2
        values = _stacked(runs) if is_list else np.ma.asarray(runs, dtype=complex, order="K")
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} is not an array of numbers, with the same modes in each run; {_EXPECTED_SHAPE}"
        ) from None
    if values.ndim not in (2, 3):
        raise ValueError(f"{name} has shape {values.shape}; {_EXPECTED_SHAPE}")
    if values.ndim == 2:
        values = values[None]
    lengths = np.full(len(values), values.shape[1])
    if np.ma.is_masked(values):
        lengths = lengths_without_tail(np.ma.getmaskarray(values))
    return np.asarray(values.filled(MISSING)), lengths


def _stacked(runs: Any) -> Any:
    """Return one masked array, in which what follows the end of each run is masked."""
    if set(map(type, runs)) == {np.ndarray}:  # This is many times as fast, but drops any mask.
        states = np.concatenate(runs)
    else:
        states = np.ma.concatenate([np.ma.asarray(run) for run in runs])
    lengths = np.array(list(map(len, runs)))
    stacked = np.ma.masked_all((len(runs), lengths.max(), states.shape[1]), complex)
    stacked[is_within(lengths, lengths.max())] = states
    return stacked


def checked_lengths(given: Any, u: Modes) -> Lengths:
    lengths = checks.array("lengths", given, float, len(u))
    times = u.shape[1]
    if (lengths != lengths.round().clip(0, times)).any():
        raise ValueError(f"lengths must be whole numbers from 0 to u's {times} times")
    return lengths.astype(np.int64)


def checked_blow_up_time(given: Any, runs: int) -> Reals:
    if given is None:
        return np.full(runs, np.inf)
    times = checks.array("blow_up_time", given, float, runs)
    if not (times >= 0).all():
        raise ValueError("blow_up_time holds NaN or a negative time; a survivor has inf")
    return times


def checked_force(given: Any, u: Modes, lengths: Lengths) -> Modes:
    force = padded("force", given)[0]
    runs, times, modes = u.shape
    if force.shape[:2] != (runs, times - 1):
        raise ValueError(
            f"force has shape {force.shape}; expected ({runs}, {times - 1}, forced modes), "
            "one value for each step of each run"
        )
    require_finite("force", force, lengths - 1)
    return force[:, :, :modes]


def require_finite(name: str, array: Modes, lengths: Lengths) -> None:
    is_bad = ~np.isfinite(array)
    is_bad[~is_within(lengths, array.shape[1])] = False
    if is_bad.any():
        run, time, mode = np.unravel_index(is_bad.argmax(), array.shape)
        fault = "infinite" if np.isinf(array[run, time, mode]) else "NaN, masked or missing"
        raise ValueError(
            f"{name}[{run}, {time}, {mode}] is {fault}; expected finite numbers up to the end "
            "of each run. Cut a run in two at a gap, and pass runs of unequal length as a list"
        )
