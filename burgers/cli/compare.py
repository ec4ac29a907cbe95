"""`burgers compare`: judge a closure, or any runs, against reference data."""

import argparse
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import statistics
from ..data.estimate import Estimate
from ..data.files import holds_model, holds_trajectories
from ..data.fingerprint import hashes
from ..data.stationarity import DataWarning
from ..data.trajectories import BlowUpWarning, Trajectories
from ..models.files import load
from ..models.stream import Stream
from ..readers.options import quantity
from ..readers.records import listed
from ..runtime import checks
from ..runtime.atomic import replacing, write
from ..runtime.notices import ignoring, warn
from ..statistics import Comparison, Summary, replay, tables
from ..statistics.collector import usable_summary
from ..statistics.equations import warn_of_different_equations
from . import shared

_RUNS = 16
_FEWEST_STEPS = 10_000
_MODES = 8
_IMAGES = ("png", "pdf", "svg")
_ERRORS = ("spectrum", "spectrum_bias", "ks", "acf")
_SIMULATION_OPTIONS = ("duration", "trajectories", "seed", "scheduler")


@dataclass(frozen=True)
class _Case:
    """The two sides of the comparison."""

    runs: Trajectories | Stream
    truth: Trajectories
    fingerprint: Sequence[int]  # Of the data that the candidate was fitted on.
    replay_errors: dict[str, Estimate] = field(default_factory=dict)  # If it was a replay.


def add_parser(subparsers: shared.Subparsers) -> None:
    parser = shared.add_command(
        subparsers,
        "compare",
        "judge a closure, or its runs, against data",
        "Print by mode the errors of the energy spectrum, the marginal density and the\n"
        "autocorrelation, relative to the data, and say which are beyond sampling noise.\n"
        "A saved model is simulated first. Unforced data that decay, or are brief, are\n"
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
        type=quantity,
        default=3.0,
        metavar="T",
        help="of the autocorrelation, in the time of the domain [0, 2π) (default: 3; 0 skips it)",
    )
    add = parser.add_argument_group("simulating a model").add_argument
    add("--duration", type=quantity, metavar="T", help="of each run (default: outweighs the data)")
    add("--trajectories", type=int, metavar="M", help=f"how many runs (default: {_RUNS})")
    add("--seed", type=int, metavar="N", help="picks the force and the noise (default: 1)")
    shared.add_scheduler(parser)
    shared.add_reading_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    paths = shared.files(arguments.files)
    _require_outputs(arguments, [arguments.candidate, *paths])
    if holds_model(arguments.candidate):
        case = _case_of_a_model(paths, arguments)
    else:
        case = _case_of_runs(paths, arguments)
    name = arguments.candidate.name
    truth_name = listed(case.truth.parameters["files"], 2)
    simulated = case.runs.model if isinstance(case.runs, Stream) else case.runs
    warn_of_different_equations(name, simulated.equation, truth_name, case.truth.equation)

    max_lag = checks.real("max_lag", arguments.max_lag, zero=True)
    if case.replay_errors:  # A brief run is no fault here.
        max_lag = min(max_lag, float(case.truth.times[-1]))
    data = _with_agreeing_step(case.truth, case.runs.delta, max_lag)
    runs = statistics.collect(case.runs, max_lag)
    truth = usable_summary(truth_name, data, max_lag, case.fingerprint)
    errors = statistics.compare_survivors(runs, truth, max_lag=max_lag)
    if runs.blown_up:
        lost = f"{runs.blown_up} of the {len(runs)} runs of {name} blew up"
        warn(BlowUpWarning(f"{lost}, the first at t = {runs.blow_up_time.min():g}"))

    document = json.dumps(_document(errors, runs, case), indent=2, allow_nan=False)
    if _prints_json(arguments):
        print(document)
    elif case.replay_errors:
        print(f"Errors of {name} in replaying {truth_name}:\n{_replay_table(case)}")
    else:
        size = f"{len(runs)} runs, {runs.samples.sum():,} states"
        print(f"Errors of {name} ({size}) against {truth_name}:\n{errors}")
    if arguments.json and not _prints_json(arguments):
        write(arguments.json, f"{document}\n".encode(), overwrite=arguments.overwrite)
    if arguments.plot:
        _write_page(runs, truth, case, (name, truth_name), arguments)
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


def _case_of_a_model(paths: list[Path], arguments: argparse.Namespace) -> _Case:
    model: Any = load(arguments.candidate)
    if arguments.modes is not None:
        checks.whole("modes", arguments.modes, 1, model.active_modes)
    # A replay starts from all the model's modes, however few are compared.
    data = shared.read_data(paths, arguments, modes=None, most_modes=model.active_modes)
    truth = data.coarsen(arguments.modes)
    shared.say_understood(truth, aside=_prints_json(arguments))
    if replay.calls_for_replay(data):
        return _replayed(model, data, truth.modes)
    return _Case(_stream(model, truth, arguments), truth, _fingerprint(model))


def _case_of_runs(paths: list[Path], arguments: argparse.Namespace) -> _Case:
    candidate = arguments.candidate
    misplaced = list(shared.given(arguments, _SIMULATION_OPTIONS))
    if misplaced:
        raise ValueError(f"--{misplaced[0]} is for simulating a model, and {candidate} holds runs")
    if holds_trajectories(candidate):
        # Saved runs are whole; the options that choose from a file are meant for the data.
        runs = shared.read_data(
            [candidate], arguments, start=None, stop=None, every=1, viscosity=None, damping=None
        )
    else:
        runs = shared.read_data([candidate], arguments, most_modes=_MODES)
    truth = shared.read_data(paths, arguments, most_modes=runs.modes)
    for data in runs, truth:
        shared.say_understood(data, aside=_prints_json(arguments))
    return _Case(runs, truth, runs.parameters.get("fingerprint", ()))


def _stream(model: Any, truth: Trajectories, arguments: argparse.Namespace) -> Stream:
    """By default simulate four times the data, so that their own noise sets the errors."""
    if arguments.duration is None:
        states = max(truth.lengths.max(), 4 * truth.lengths.sum() / _RUNS)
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


def _replayed(model: Any, data: Trajectories, modes: int) -> _Case:
    """Replay `data` by the model, and by the truncation as its rival."""
    task = replay.Replay.of(model, data)
    runs = task.by(model)
    rival_runs = task.by(replay.truncation(model, task.data))
    truth = task.truth.coarsen(modes)
    errors = {
        "closure": replay.replay_error(runs, truth),
        "truncation": replay.replay_error(rival_runs, truth),
    }
    return _Case(runs, truth, _fingerprint(model), errors)


def _fingerprint(model: Any) -> Sequence[int]:
    """A model from a file of version 1 has none, but knows the last states of its data."""
    states = getattr(model, "states", None)
    if states is None:
        return ()
    return model.fingerprint or hashes(states.u[:, -1]).tolist()


def _with_agreeing_step(truth: Trajectories, delta: float, max_lag: float) -> Trajectories:
    """Make the steps multiples of one another, if they are but for the rounding of time stamps."""
    ratio = max(truth.delta / delta, delta / truth.delta)
    multiple = round(ratio)
    if math.isclose(ratio, multiple, rel_tol=replay.STAMP_TOLERANCE):
        return replace(truth, delta=delta * multiple if truth.delta > delta else delta / multiple)
    if max_lag:
        raise ValueError(
            f"the steps {delta:.8g} and {truth.delta:.8g} are not multiples of one another, so the "
            "autocorrelations share no lags; --max-lag 0 compares the rest"
        )
    return truth


def _replay_table(case: _Case) -> str:
    modes = [str(k) for k in range(1, case.truth.modes + 1)]
    columns = [tables.Column(name, error) for name, error in case.replay_errors.items()]
    return "\n".join(tables.table([*modes, "all"], columns))


def _document(errors: Comparison, runs: Summary, case: _Case) -> dict[str, Any]:
    document: dict[str, Any] = {"k": list(range(1, len(errors.ks.value) + 1))}
    for name in _ERRORS:
        document[name] = _json_estimate(getattr(errors, name))
    document.update(p_value=None, noise_limit=None, replay=None)
    if case.replay_errors:  # The tests of chance need a steady state.
        document["replay"] = {name: _json_estimate(e) for name, e in case.replay_errors.items()}
    else:
        document["p_value"] = {name: _json_number(p) for name, p in errors.p_value.items()}
        document["noise_limit"] = {name: _json_list(v) for name, v in errors.noise_limit.items()}
    document.update(
        max_lag=errors.max_lag,
        trajectories=errors.trajectories,
        blown_up=errors.blown_up,
        blow_up_time=_json_list(runs.blow_up_time),
        truth_blown_up=errors.truth_blown_up,
    )
    return document


def _json_estimate(estimate: Estimate) -> dict[str, list[float | None]]:
    return {
        "value": _json_list(estimate.value),
        "standard_error": _json_list(estimate.standard_error),
    }


def _json_list(values: Any) -> list[float | None]:
    return [_json_number(value) for value in values.tolist()]


def _json_number(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _write_page(
    runs: Summary,
    truth: Summary,
    case: _Case,
    names: tuple[str, str],
    arguments: argparse.Namespace,
) -> None:
    if not runs.survived.any():
        warn(BlowUpWarning(f"no run is left to draw, so {arguments.plot} was not written"))
        return
    from .. import figures, studies  # Only a plot needs matplotlib.

    with ignoring(DataWarning):  # All of that has been said.
        numbers = studies.side_by_side(runs, truth, max_lag=arguments.max_lag)
    if case.replay_errors:
        numbers = numbers.drop_vars("noise_limit")
    page = figures.comparison(numbers, names)
    with replacing(arguments.plot, overwrite=arguments.overwrite) as draft:
        figures.save(page, draft)
