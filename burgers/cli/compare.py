"""`burgers compare`: judge a closure, or any runs, against reference data."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..data.estimate import Estimate
from ..data.files import holds_model, holds_trajectories
from ..data.trajectories import BlowUpWarning, Trajectories
from ..models.files import load
from ..models.stream import Stream
from ..readers import listed
from ..runtime import checks, ignoring, number, replacing, warn
from ..runtime.atomic import write
from ..statistics import (
    Comparison,
    Summary,
    compare,
    replay,
    summarize,
    summarize_reference,
    tables,
)
from ..statistics.comparison import require_comparable
from . import shared

_RUNS = 16
_FEWEST_STEPS = 10_000
_MODES = 8
_IMAGES = ("png", "pdf", "svg")
_FACTS = (
    "spectrum",
    "spectrum_bias",
    "ks",
    "acf",
    "max_lag",
    "trajectories",
    "blown_up",
    "truth_blown_up",
)
_VERDICTS = ("differs", "p_value", "noise_limit")
_SIMULATION_OPTIONS = ("duration", "trajectories", "seed", "scheduler")


def add_parser(subparsers: shared.Subparsers) -> None:
    parser = shared.add_command(
        subparsers,
        "compare",
        "judge a closure, or its runs, against data",
        "Print by mode the errors of the energy spectrum, the marginal density and the\n"
        "autocorrelation, relative to the data, and say which are beyond sampling noise.\n"
        "A saved model is simulated first. Unforced data that are a transient are\n"
        "replayed from their first states instead, beside the truncation.",
        [
            "nar.json held-out.csv --plot page.png",
            "runs.nc data.nc --json",
            "nar.json snapshots.mat --start 300 --json errors.json",
        ],
    )
    add = parser.add_argument
    add("candidate", type=Path, metavar="MODEL_OR_RUNS", help="a saved model, or a file of runs")
    add("files", nargs="+", type=Path, metavar="DATA", help="the reference, read as by `fit`")
    add(
        "--json",
        nargs="?",
        const="-",
        metavar="FILE",
        help="give the errors as JSON: in FILE, or in place of the table",
    )
    add("--plot", type=Path, metavar="FILE", help="draw all three on one page: .png, .pdf or .svg")
    shared.add_overwrite(parser)
    add(
        "--modes",
        type=int,
        metavar="K",
        help=f"how many to compare (default: all that the candidate has, or {_MODES} of a field)",
    )
    add(
        "--max-lag",
        type=number,
        default=3.0,
        metavar="T",
        help="of the autocorrelation, in the data's time (default: 3; 0 skips it)",
    )
    add(
        "--no-check",
        dest="check",
        action="store_false",
        help="accept data of another equation, unsteady ones, or those of the training",
    )
    add = parser.add_argument_group("simulating a model").add_argument
    add("--duration", type=number, metavar="T", help="of each run (default: outweighs the data)")
    add("--trajectories", type=int, metavar="M", help=f"how many runs (default: {_RUNS})")
    add("--seed", type=int, metavar="N", help="picks the force and the noise (default: 1)")
    shared.add_scheduler(parser)
    shared.add_reading_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    paths = shared.files(arguments.files)
    _require_outputs(arguments, [arguments.candidate, *paths])
    replay_errors: dict[str, Estimate] = {}
    if holds_model(arguments.candidate):
        candidate: Any = load(arguments.candidate)
        fingerprint = getattr(candidate, "fingerprint", ())
        data = _read_for_a_model(candidate, paths, arguments)
    else:
        candidate, data = _read_runs(paths, arguments)
        fingerprint = candidate.parameters.get("fingerprint", ())
    name = arguments.candidate.name
    truth_name = listed(data.parameters["files"], 2)
    require_comparable(name, candidate, truth_name, data, arguments.check)

    max_lag = arguments.max_lag
    is_model = not isinstance(candidate, Trajectories)
    is_replay = is_model and replay.calls_for_replay(data, candidate)
    truth = summarize_reference(
        truth_name,
        data.coarsen(arguments.modes if is_model else None),
        max_lag,
        fingerprint,
        arguments.check,
        steady=not is_replay,
    )
    if is_replay:
        candidate, data, replay_errors = _replayed(candidate, data, truth.modes)
        truth = summarize(data, max_lag)
    elif is_model:
        candidate = _stream(candidate, truth, arguments)
    runs = summarize(candidate, max_lag)
    errors = compare(runs, truth, max_lag=max_lag, check=False)
    if runs.blown_up:
        warn(BlowUpWarning(runs.losses(name)))

    document = json.dumps(_json(_document(errors, runs, replay_errors)), indent=2)
    if _prints_json(arguments):
        print(document)
    elif is_replay:
        columns = [tables.Column(*entry) for entry in replay_errors.items()]
        lines = tables.table([*map(str, range(1, truth.modes + 1)), "all"], columns)
        print(f"Errors of {name} in replaying {truth_name}:", *lines, sep="\n")
    else:
        size = f"{len(runs)} runs, {runs.samples.sum():,} states"
        print(f"Errors of {name} ({size}) against {truth_name}:\n{errors}")
    if arguments.json and not _prints_json(arguments):
        write(arguments.json, f"{document}\n".encode(), overwrite=arguments.overwrite)
    if arguments.plot and runs.survived.any():
        _write_page(runs, truth, is_replay, (name, truth_name), arguments)
    elif arguments.plot:
        warn(BlowUpWarning(f"no run is left to draw, so {arguments.plot} was not written"))
    return 0


def _prints_json(arguments: argparse.Namespace) -> bool:
    return arguments.json == "-"


def _require_outputs(arguments: argparse.Namespace, inputs: list[Path]) -> None:
    if arguments.plot:
        checks.one_of("the suffix of --plot", arguments.plot.suffix[1:].lower(), _IMAGES)
        shared.require_output(arguments.plot, arguments, inputs)
    if arguments.json not in (None, "-"):
        shared.require_output(Path(arguments.json), arguments, inputs)
        if arguments.plot and arguments.plot.resolve() == Path(arguments.json).resolve():
            raise ValueError("--json and --plot name the same file; give each its own")


def _read_for_a_model(model: Any, paths: list[Path], arguments: argparse.Namespace) -> Trajectories:
    if arguments.modes is not None:
        checks.whole("modes", arguments.modes, 1, model.active_modes)
    # A replay starts from all the model's modes, however few are compared.
    data = shared.read_data(paths, arguments, modes=None, most_modes=model.active_modes)
    shared.say_understood(data.coarsen(arguments.modes), aside=_prints_json(arguments))
    return data


def _read_runs(
    paths: list[Path], arguments: argparse.Namespace
) -> tuple[Trajectories, Trajectories]:
    """Read the candidate's runs, and the reference."""
    candidate = arguments.candidate
    misplaced = list(shared.given(arguments, _SIMULATION_OPTIONS))
    if misplaced:
        raise ValueError(f"--{misplaced[0]} is for simulating a model, and {candidate} holds runs")
    own_grid = dict.fromkeys(["delta", "length"])  # A saved file states these itself.
    if holds_trajectories(candidate):
        # Saved runs are whole; the options that choose from a file are meant for the data.
        unset = own_grid | dict.fromkeys(["start", "stop", "viscosity", "damping"])
        runs = shared.read_data([candidate], arguments, every=1, **unset)
        truth = shared.read_data(paths, arguments, most_modes=runs.modes)
    else:
        runs = shared.read_data([candidate], arguments, most_modes=_MODES)
        unset = own_grid if all(map(holds_trajectories, paths)) else {}
        truth = shared.read_data(paths, arguments, most_modes=runs.modes, **unset)
    for data in runs, truth:
        shared.say_understood(data, aside=_prints_json(arguments))
    return runs, truth


def _stream(model: Any, truth: Summary, arguments: argparse.Namespace) -> Stream:
    """By default simulate four times the data, so that their own noise sets the errors."""
    if arguments.duration is None:
        states = truth.samples.sum() / min(len(truth), _RUNS / 4)
        steps = max(math.ceil(truth.delta * states / model.step), _FEWEST_STEPS)
    else:
        steps = max(round(checks.real("duration", arguments.duration) / model.step), 1)
    return model.stream(
        steps * model.step,
        trajectories=_RUNS if arguments.trajectories is None else arguments.trajectories,
        keep=truth.modes,
        spin_up=steps // 10 * model.step,
        seed=1 if arguments.seed is None else arguments.seed,
        executor=shared.executor(arguments),
    )


def _replayed(
    model: Any, data: Trajectories, modes: int
) -> tuple[Trajectories, Trajectories, dict[str, Estimate]]:
    """Return the model's replay, the truth beside it, and the errors of the model and its rival."""
    runs, followed = replay.unforced_replay(model, data)
    truth = followed.coarsen(modes)
    errors = {
        "closure": replay.replay_error(runs, truth),
        "truncation": replay.replay_error(replay.truncated_runs(model, followed), truth),
    }
    return runs, truth, errors


def _document(
    errors: Comparison, runs: Summary, replay_errors: dict[str, Estimate]
) -> dict[str, Any]:
    document: dict[str, Any] = {
        "k": np.arange(len(errors.ks.value)) + 1,
        "replay": replay_errors or None,
    }
    for name in _FACTS:
        document[name] = getattr(errors, name)
    for name in _VERDICTS:  # The tests of chance need a steady state.
        document[name] = None if replay_errors else getattr(errors, name)
    return document | {"blow_up_time": runs.blow_up_time}


def _json(value: Any) -> Any:
    """Return plain containers, with None for each number that is not finite."""
    if isinstance(value, Estimate):
        value = vars(value)
    if isinstance(value, dict):
        return {name: _json(entry) for name, entry in value.items()}
    if isinstance(value, np.ndarray):
        return [_json(entry) for entry in value.tolist()]
    return value if value is None or math.isfinite(value) else None


def _write_page(
    runs: Summary,
    truth: Summary,
    is_replay: bool,
    names: tuple[str, str],
    arguments: argparse.Namespace,
) -> None:
    from .. import figures, studies  # Only a plot needs matplotlib.

    with ignoring(BlowUpWarning):  # That has been said.
        numbers = studies.side_by_side(runs, truth, max_lag=arguments.max_lag, check=False)
    if is_replay:
        numbers = numbers.drop_vars("noise_limit")
    page = figures.comparison(numbers, names)
    with replacing(arguments.plot, overwrite=arguments.overwrite) as draft:
        figures.save(page, draft)
