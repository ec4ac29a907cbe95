"""`burgers simulate`: run a model and save its trajectories."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..data.files import holds_model, require_room_to_save
from ..data.trajectories import BlowUpWarning, Trajectories
from ..models.equations import kuramoto_sivashinsky
from ..models.files import load
from ..models.full import PRECISIONS, FullModel
from ..models.simulator import Simulator
from ..runtime import checks, number, warn
from . import shared

_DURATION = 100.0
_EQUATION = "viscosity", "damping", "length", "sigma", "forced_modes", "correlation_time"
_SOLVER = "modes", "dt", "precision"


def add_parser(subparsers: shared.Subparsers) -> None:
    parser = shared.add_command(
        subparsers,
        "simulate",
        "run the full model, a truncation or a saved closure",
        "Run the full model, its truncation or a saved closure, and write the Fourier\n"
        "modes and the force as NetCDF.",
        [
            "data.nc --duration 500 --trajectories 8 --gap 5 --keep 8 --spin-up 100",
            "runs.nc --model nar.json --duration 2000 --trajectories 8 --seed 1",
            "cut.nc --galerkin 8 --gap 5",
            "drag.nc --damping 0=0.1 --sigma 1,0.7,0.6",
            "ks.nc --kuramoto-sivashinsky 21.55 --duration 2000 --gap 5 --keep 5 --spin-up 100",
        ],
    )
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("file", nargs="?", type=Path, metavar="FILE", help="the file to write")
    target.add_argument("-o", "--out", type=Path, metavar="FILE", help="the same")
    shared.add_overwrite(parser)
    _add_run_options(parser)
    shared.add_scheduler(parser)
    _add_model_options(parser)
    parser.set_defaults(run=run)


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the run").add_argument
    add("--duration", type=number, metavar="T", help=f"after the spin-up (default: {_DURATION:g})")
    add("--trajectories", type=int, metavar="M", help="how many runs (default: 1)")
    add("--gap", type=int, default=1, metavar="N", help="store every N-th step (default: 1)")
    add("--keep", type=int, metavar="K", help="store the first K modes (default: all)")
    add("--spin-up", type=number, metavar="T", help="run this long before storing (default: 0)")
    add("--seed", type=int, metavar="N", help="picks the force and the noise (default: 0)")


def _add_model_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model")
    defaults = FullModel()

    def add(name: str, meaning: str, **options: Any) -> None:
        described = f"{meaning} (default: {getattr(defaults, name)})"
        group.add_argument(_flag(name), help=described, **options)

    add("viscosity", "the viscosity", type=number, metavar="NU")
    shared.add_damping(group)
    group.add_argument("--length", type=number, metavar="L", help="of the domain (default: 2pi)")
    add("sigma", "the strength of the force, or one by mode", type=strengths, metavar="X,...")
    add("modes", "N: the grid has 2N points", type=int, metavar="N")
    add("forced_modes", "how many modes the force acts on", type=int, metavar="N")
    add("dt", "the time step", type=number, metavar="X")
    add("correlation_time", "that of the force; zero is white", type=number, metavar="X")
    add("precision", "single is about twice as fast", choices=list(PRECISIONS))
    group.add_argument(
        "--kuramoto-sivashinsky",
        type=number,
        metavar="L",
        help="run that equation instead, on a domain of length L, with its own N and time step",
    )
    group.add_argument(
        "--galerkin", type=int, metavar="K", help="cut the model to K modes, with no closure"
    )
    group.add_argument("--model", type=Path, metavar="FILE", help="run this saved closure instead")


def strengths(text: str) -> float | list[float]:
    """Parse one number, or several with commas between them."""
    values = [number(item) for item in text.split(",")]
    return values if len(values) > 1 else values[0]


def run(arguments: argparse.Namespace) -> int:
    out = arguments.file or arguments.out
    shared.require_output(out, arguments, [arguments.model] if arguments.model else [])
    model = _full_model(arguments) if arguments.model is None else _saved_model(arguments)
    stream = model.stream(**_run_settings(arguments, model), executor=shared.executor(arguments))
    values = len(stream.runs) * (stream.steps + 1) * (stream.keep + stream.forced_modes)
    require_room_to_save(16 * values, "raise --gap, or lower --keep, --duration or --trajectories")
    data = stream.collect()
    data.save(out, overwrite=arguments.overwrite)
    _warn_of_blow_ups(data)
    print(f"Wrote {out}: {data}")
    return 0


def _full_model(arguments: argparse.Namespace) -> Simulator:
    """Return the full model that the options describe, or its truncation."""
    solver = shared.given(arguments, _SOLVER)
    if arguments.kuramoto_sivashinsky is None:
        full = FullModel(**shared.given(arguments, _EQUATION), **solver)
    else:
        _refuse(arguments, _EQUATION, "--kuramoto-sivashinsky, which sets the whole equation")
        full = kuramoto_sivashinsky(arguments.kuramoto_sivashinsky, **solver)
    return full if arguments.galerkin is None else full.galerkin(arguments.galerkin)


def _saved_model(arguments: argparse.Namespace) -> Simulator:
    options = *_EQUATION, *_SOLVER, "kuramoto_sivashinsky", "galerkin"
    _refuse(arguments, options, "a saved model, which has its own settings")
    if not holds_model(arguments.model):
        raise ValueError(f"{arguments.model} is not a model; expected what `burgers fit` wrote")
    return load(arguments.model)


def _run_settings(arguments: argparse.Namespace, model: Simulator) -> dict[str, Any]:
    names = "duration", "trajectories", "gap", "keep", "spin_up", "seed"
    settings = shared.given(arguments, names)
    duration = checks.real("duration", settings.get("duration", _DURATION))
    if arguments.model or arguments.duration is None:  # A file's step may be no round number.
        stored_step = model.step * max(arguments.gap, 1)
        spin_up = checks.real("spin_up", settings.get("spin_up", 0), zero=True)
        settings["duration"] = max(round(duration / stored_step), 1) * stored_step
        settings["spin_up"] = round(spin_up / model.step) * model.step
    return settings


def _warn_of_blow_ups(data: Trajectories) -> None:
    if not data.survived.all():
        lost = f"{(~data.survived).sum()} of {len(data)} runs blew up"
        first = f"the first at t = {data.blow_up_time.min():g}"
        warn(BlowUpWarning(f"{lost}, {first}; the file has the times, as blow_up_time"))


def _refuse(arguments: argparse.Namespace, names: Iterable[str], other: str) -> None:
    """Refuse the first of these options that was typed, since it does not go with the `other`."""
    for name in shared.given(arguments, names):
        raise ValueError(f"{_flag(name)} does not apply to {other}")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
