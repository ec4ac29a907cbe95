"""Trajectories from files: from our own, and from those of other programs."""

from collections.abc import Iterable

from ..data.trajectories import Trajectories
from ..equation import Damping
from .gathering import PathLike, read_files, require_viscosity
from .options import Options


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

    A domain of length L is mapped to [0, 2π): u keeps its values, and x, t and ν are multiplied by
    2π/L. A mean is removed by the Galilean shift. What was understood is listed in the result's
    `parameters["understood"]`; what is ambiguous is refused, with the argument that settles it.
    All arguments are in the file's units.

    Args:
        path: A file, or several. Each holds one run, many, or a piece that others continue.
        viscosity: ν, unless the file states it.
        modes: How many modes to keep; by default all that the grid holds.
        damping: The coefficient c of each power p, if a wave of wavenumber q = 2πk/L decays at
            νq² + Σ c·qᵖ. For uₜ + uuₓ + uₓₓ + uₓₓₓₓ = 0, give `viscosity=-1, damping={4: 1}`.
        delta: The time between two snapshots, if the file has no times or only rough ones.
        length: The length of the domain, if the file has no x.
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
