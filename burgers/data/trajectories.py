"""Time series of Fourier modes: what every model produces and every estimator reads."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from .. import readers
from ..runtime.text import printable
from ..spectral import Modes
from . import display, files, xarray_form
from .series import ModeSeries
from .series import domain_length as domain_length

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


class BlowUpWarning(RuntimeWarning):
    """Some runs blew up, and a result leaves them out."""


@dataclass(frozen=True, eq=False, repr=False)
class Trajectories(ModeSeries):
    """Modes 1 … K of one or more runs, at equal steps in time.

    Attributes:
        u: Complex, (trajectories, times, K); column 0 is k = 1. One run, (times, K), and a list
            of runs of unequal length are accepted too. Short runs are padded with NaN. In a
            masked array, a masked tail ends that run, and any other masked entry is refused.
        delta: The time between two states.
        force: The mean force over each step, (trajectories, times − 1, forced modes), or None
            if it was not recorded. `force[:, n]` leads from `u[:, n]` to `u[:, n + 1]`.
        viscosity: ν, on the domain [0, 2π). Fitting needs it.
        damping: The coefficient c of each power p, if mode k decays at νk² + Σ c·kᵖ. With it, ν
            may be negative.
        lengths: The number of states in each run, (trajectories,).
        blow_up_time: When each run blew up, from the start of its spin-up; inf if it survived.
        forcing: The law that the force was drawn from, where that is known.
        parameters: Where the data came from, as JSON values. They are saved with the data.
        first_step: Zero, unless this is a later chunk of a stream: then the index of `u[:, 0]`,
            which repeats the last state of the chunk before.
    """

    def save(self, path: str | PathLike[str], *, overwrite: bool = True) -> None:
        """Write a NetCDF file, atomically. `burgers.load` reads it, and so does xarray."""
        files.save_series(self, path, overwrite=overwrite)

    def to_xarray(self) -> "Dataset":
        """Return a dataset with the complex `u`, (trajectory, time, k), and all else there is."""
        return xarray_form.to_dataset(self)

    @staticmethod
    def from_xarray(dataset: "Dataset | DataArray", **options: Any) -> "Trajectories":
        """Undo `to_xarray`, or read a labelled field u(x, t) with the options of `read_field`."""
        return unchecked(readers.read_dataset(dataset, readers.Options.of(options)))

    def _repr_html_(self) -> str:
        return display.trajectories_html(self)

    def __repr__(self) -> str:
        return printable(display.trajectories_line(self))


def unchecked(like: ModeSeries | None = None, /, **fields: Any) -> Trajectories:
    """Return trajectories with the fields of `like` and these, which are known to be sound."""
    trajectories = object.__new__(Trajectories)
    if like is not None:
        vars(trajectories).update(vars(like))
    vars(trajectories).update(fields)
    return trajectories


def force_of(data: Trajectories) -> Modes:
    """Return the force, which has no columns if it was not recorded."""
    return data.u[:, 1:, :0] if data.force is None else data.force


def require_trajectories(name: str, data: object) -> Trajectories:
    """Return `data`, if it is `Trajectories` whose runs all reach the end."""
    if not isinstance(data, Trajectories):
        raise ValueError(f"{name} is a {type(data).__name__}; expected Trajectories")
    shortest = data.lengths.min()
    if shortest < data.u.shape[1]:
        remedy = f".window(0, {shortest})" if shortest else f"[{name}.lengths > 0]"
        raise ValueError(
            f"{name} has a run of {shortest} states, and room for {data.u.shape[1]}; expected "
            f"runs of one length, such as {name}{remedy}"
        )
    return data
