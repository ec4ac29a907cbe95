"""Taking files, or a dataset, through the stages of the readers."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..data import xarray_form
from ..data.files import holds_model, holds_trajectories, load_trajectories, require_known_version
from ..data.stationarity import DataWarning
from ..data.trajectories import Trajectories
from ..runtime.notices import warn
from . import binary, layout, merging, pieces, saved, text
from .conversion import Run, converted
from .options import Options
from .records import Record, Report, listed

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

PathLike = str | os.PathLike[str]

_DATASET = "the dataset"  # What messages say in place of a file's name.


def read_files(path: PathLike | Iterable[PathLike], options: Options) -> Trajectories:
    """Return the runs in these files: first those that we saved, then those of other programs."""
    paths = _paths(path)
    report = Report()
    own: dict[str, Trajectories] = {}
    files: list[list[Record]] = []
    with binary.keeping_arrays():
        for each in paths:
            if holds_trajectories(each):
                own[str(each)] = saved.selected(load_trajectories(each), str(each), options, report)
            else:
                files.append(_records(each, options, report))
        runs = _runs(files, options, report)
    return _finished(own, runs, [each.name for each in paths], options, report)


def read_dataset(dataset: "Dataset | DataArray", options: Options) -> Trajectories:
    """Return the runs in a dataset of `to_xarray`, or in one with a field u(x, t)."""
    import xarray as xr

    if isinstance(dataset, xr.DataArray):
        dataset = dataset.to_dataset(name=dataset.name or "u")
    if not isinstance(dataset, xr.Dataset):
        raise ValueError(f"dataset is a {type(dataset).__name__}; expected a Dataset or DataArray")
    report = Report()
    if dataset.attrs.get("format") == xarray_form.FORMAT:
        version = dataset.attrs.get("format_version", 1)
        require_known_version(_DATASET, version, xarray_form.NEWEST_VERSION)
        data = saved.selected(xarray_form.from_dataset(dataset), _DATASET, options, report)
        _issue_doubts(report)
        return data
    with binary.keeping_arrays():
        records = layout.records(_DATASET, binary.dataset_variables(dataset), options, report)
        runs = _runs([records], options, report)
    return _finished({}, runs, [], options, report)


def require_viscosity(data: Trajectories) -> None:
    """Refuse data that were read without a viscosity."""
    if data.viscosity is None:
        remedy = "give it, in the file's units, with `viscosity=`"
        if data.damping:
            remedy += ", or `viscosity=0` if the damping is all there is"
        raise ValueError(
            f"{listed(data.parameters['files'])}: the viscosity is not stated; {remedy}"
        )


def _paths(given: PathLike | Iterable[PathLike]) -> list[Path]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if is_several else [given]  # type: ignore[arg-type]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise ValueError(
            f"path is a {type(given).__name__}; expected a file's name, or a list of such"
        )
    paths = [Path(name).expanduser() for name in names]  # type: ignore[arg-type]
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a file is named twice, and would count as two runs; name each once")
    return paths


def _records(path: Path, options: Options, report: Report) -> list[Record]:
    if holds_model(path):
        raise ValueError(f"{path} is JSON, as a model is; expected data")
    variables = binary.variables(path, report)
    if variables is None:
        variables = text.variables(path, options, report)
    return layout.records(str(path), variables, options, report)


def _runs(files: list[list[Record]], options: Options, report: Report) -> list[Run]:
    whole_runs = pieces.whole_runs(files, options, report)
    padded_snapshots = len(whole_runs) * max(map(len, whole_runs), default=0)
    return [converted(run, padded_snapshots, options, report) for run in whole_runs]


def _finished(
    own: dict[str, Trajectories],
    runs: list[Run],
    names: list[str],
    options: Options,
    report: Report,
) -> Trajectories:
    """Put all runs together, issue the warnings, and record what was understood."""
    parts = dict(own)
    if runs:
        parts[runs[0].source] = merging.assembled(runs, options, report)
    data = merging.joined(parts, report)
    _issue_doubts(report)
    origin = {"files": names, "understood": list(report.notes)}
    return replace(data, parameters={**data.parameters, **origin})


def _issue_doubts(report: Report) -> None:
    for doubt in report.doubts.values():
        warn(DataWarning(doubt))
