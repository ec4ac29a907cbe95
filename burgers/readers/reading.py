"""`read_field`, which takes files or a dataset through the stages of the readers."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..data import xarray_form
from ..data.files import holds_model, holds_trajectories, load_trajectories, require_known_version
from ..data.trajectories import Trajectories, unchecked
from ..equation import Damping
from . import formats, layout, pieces, runs, spacing
from .arrays import Array
from .names import listed
from .options import Options
from .transform import Piece, transformed

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

PathLike = str | os.PathLike[str]

_DATASET = Path("the dataset")  # What messages say in place of a file's name.


def read_field(
    path: PathLike | Iterable[PathLike],
    viscosity: float | None = None,
    modes: int | None = None,
    *,
    damping: Damping | None = None,
    delta: float | None = None,
    length: float | None = None,
    axes: str | None = None,
    endpoint: bool | None = None,
    variable: str | None = None,
    time: str | None = None,
    space: str | None = None,
    force: str | None = None,
    columns: str | None = None,
    divisor: float | None = None,
    start: float | None = None,
    stop: float | None = None,
    every: int = 1,
) -> Trajectories:
    """Read snapshots u(x, t), or Fourier modes, from NetCDF, HDF5, NumPy, MATLAB or text files.

    All arguments, and the result's step, viscosity, damping, force and `length`, are in the file's
    own units. A mean is removed by the Galilean shift. What was understood is listed in
    `parameters["understood"]`; what is ambiguous is refused, with the argument that settles it.

    Args:
        path: A file, or several. Each holds one run, many, or a piece that others continue.
        viscosity: ν, unless the file states it.
        modes: How many modes to keep; by default all that the grid holds.
        damping: The coefficient c of each power p, if a wave of wavenumber q = 2πk/L decays at
            νq² + Σ c·qᵖ. For uₜ + uuₓ + uₓₓ + uₓₓₓₓ = 0, give `viscosity=-1, damping={4: 1}`.
        delta: The time between two snapshots, if the file has no times, or rough or whole ones.
        length: The length of the domain, if the file has no x, or only whole numbers for it.
        axes: The order of the axes, such as "tx" or "rxt": t time, x space, k wavenumber, r run.
        endpoint: Whether the last point repeats the first; by default the values tell.
        variable: The name of the field. A * matches any text, to take several as runs.
        time: The name of the times.
        space: The name of the positions or wavenumbers.
        force: The name of the mean force over each step: laid out like u, with one time fewer.
        columns: The names of a table's columns in order, such as "t,x,u".
        divisor: What modes are to be divided by: the number of points, after a plain FFT.
        start: Leave out the snapshots before this time.
        stop: Leave out those after this time.
        every: Keep each `every`-th snapshot.
    """
    given = dict(locals())
    del given["path"]
    data = read_files(path, Options(**given))
    require_viscosity(data)
    return data


def read_files(path: PathLike | Iterable[PathLike], options: Options) -> Trajectories:
    """Do what `read_field` does, except that the viscosity may stay unknown.

    The runs that the library saved come first, and then those of other programs.
    """
    paths = _paths(path)
    gathered = _Gathered(options)
    for each in paths:
        with _about(each), ExitStack() as open_files:
            if holds_model(each):
                raise ValueError("it is JSON, as a model is; expected data")
            if holds_trajectories(each):
                gathered.parts.append((str(each), runs.selected(load_trajectories(each), options)))
            else:
                gathered.add(each, formats.file_arrays(each, open_files, options))
    return gathered.trajectories([each.name for each in paths])


def read_dataset(dataset: "Dataset | DataArray", options: Options) -> Trajectories:
    """Return the runs in a dataset of `to_xarray`, or in one with a field u(x, t)."""
    import xarray as xr

    if isinstance(dataset, xr.DataArray):
        dataset = dataset.to_dataset(name=dataset.name or "u")
    if not isinstance(dataset, xr.Dataset):
        raise ValueError(f"dataset is a {type(dataset).__name__}; expected a Dataset or DataArray")
    with _about(_DATASET):
        if dataset.attrs.get("format") == xarray_form.FORMAT:
            version = dataset.attrs.get("format_version", 1)
            require_known_version(_DATASET, version, xarray_form.NEWEST_VERSION)
            return runs.selected(xarray_form.from_dataset(dataset), options)
        gathered = _Gathered(options)
        gathered.add(_DATASET, list(formats.dataset_arrays(dataset)))
    return gathered.trajectories([str(_DATASET)])


def require_viscosity(data: Trajectories) -> None:
    """Refuse data that were read without a viscosity."""
    if data.viscosity is None:
        raise ValueError(
            f"{listed(data.parameters['files'])}: the viscosity is not stated; give it, in the "
            "file's units, as `viscosity=`, which is 0 if a damping is all there is"
        )


class _Gathered:
    """What the files have given so far: trajectories, pieces, and single snapshots by folder."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.parts: list[tuple[str, Trajectories]] = []
        self.pieces: list[Piece] = []
        self.snapshots: dict[Path, list[layout.Field]] = {}

    def add(self, source: Path, arrays: list[Array]) -> None:
        """Take the fields among the arrays of another program."""
        for field in layout.fields(source, arrays, self.options):
            if len(field.times) > 1:
                self.pieces += transformed(field, self.options)
            else:  # One snapshot says too little about its grid, so it waits for the others.
                u = Array.holding(str(field.u), field.read(field.u)[0])
                in_folder = self.snapshots.setdefault(source.absolute().parent, [])
                in_folder.append(replace(field, u=u, axes="tx"))

    def trajectories(self, names: list[str]) -> Trajectories:
        """Put all runs together, and record their files and what was understood."""
        options = self.options
        for snapshots in self.snapshots.values():
            with _about(snapshots[0].source):
                self.pieces += transformed(pieces.strung(snapshots), options)
        whole = pieces.joined(self.pieces, options)
        usable = [run for run in whole if len(run.times) > options.every]
        if len(usable) < len(whole):
            options.note("runs that are too short for a single step are left out")
        if usable:
            longest = max(usable, key=lambda run: len(run.times))  # It knows the step best.
            with _about(longest.source):
                step = runs.time_step(longest, options)
        elif not self.parts:
            raise ValueError(f"{listed(names)}: too few snapshots would be read for a single step")
        for run in usable:
            with _about(run.source):
                delta = step if spacing.has_step(run.times, step) else runs.time_step(run, options)
                self.parts.append((str(run.source), runs.as_trajectories(run, delta, options)))
        data = runs.merged(self.parts, options)
        origin = {"files": names, "understood": list(options.understood)}
        return unchecked(data, parameters={**data.parameters, **origin})


def _paths(given: Any) -> list[Path]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise ValueError(f"path is a {type(given).__name__}; expected a file's name, or several")
    paths = [Path(name).expanduser() for name in names]
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a file is named twice, and would count as two runs; name each once")
    return paths


@contextmanager
def _about(source: Path) -> Iterator[None]:
    """Start each refusal with the name of the file."""
    try:
        yield
    except ValueError as refusal:
        if str(refusal).startswith(str(source)):
            raise
        raise ValueError(f"{source}: {refusal}") from None
