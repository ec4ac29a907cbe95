"""`burgers fit`: from a file of snapshots to a closure."""

import argparse
import math
from pathlib import Path

from ..data.files import holds_trajectories
from ..data.trajectories import Trajectories
from ..inference.calibration import calibrate
from ..inference.fit import fit
from ..language.closures import closure_for
from ..readers import require_viscosity
from . import shared

_MODES = 8


def add_parser(subparsers: shared.Subparsers) -> None:
    parser = shared.add_command(
        subparsers,
        "fit",
        "fit a closure to snapshots or Fourier modes",
        "Fit a closure for the first modes to data from any solver, and print it. Files may be\n"
        "NetCDF, HDF5, .npy, .npz, MATLAB or text tables, with one run or several in each.",
        [
            "snapshots.csv --viscosity 0.02 --modes 8 --out nar.json",
            "run*.mat --viscosity 0.01/pi --start 50 --every 4 --lags 2 --out nar.json",
            "runs.nc --force-inside --calibrate --out nar.json",
            "u.npy --viscosity 0.02 --axes tx --delta 0.01 --length 2pi --out nar.json",
            "runs.nc --term 'v=u(1)' --term 'smagorinsky=dx(abs(dx(u(1))) * dx(u(1)))'",
        ],
    )
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="the data")
    parser.add_argument(
        "-o", "--out", type=Path, metavar="FILE", help="save the model here, as JSON"
    )
    shared.add_overwrite(parser)
    _add_closure_options(parser)
    shared.add_reading_options(parser)
    parser.set_defaults(run=run)


def _add_closure_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the closure").add_argument
    add(
        "--modes",
        type=int,
        metavar="K",
        help=f"how many (default: {_MODES}, or 1.5 times those that grow if that is more, "
        "or all that `burgers simulate` stored)",
    )
    add("--lags", type=lags, metavar="P", help="the memory, or by term as in v=2,R=1,w=2")
    add("--form", metavar="NAME", help="derived (the default), printed or extended")
    add(
        "--term",
        action="append",
        type=term,
        metavar="NAME=EXPRESSION",
        help="a term of your own, in place of a form; repeat it for each",
    )
    add(
        "--force-inside",
        action=argparse.BooleanOptionalAction,
        help="put the force inside the truncation's step (default: for the extended form)",
    )
    add(
        "--steady",
        action=argparse.BooleanOptionalAction,
        help="add constant terms, for a steady force (default: if the data show one)",
    )
    add("--noise", metavar="NAME", help="independent (the default), or correlated between modes")
    add("--moving-average", type=int, metavar="Q", help="lags of the noise (default: 0)")
    add("--ridge", type=float, metavar="X", help="added to the scaled normal matrix (default: 0)")
    add(
        "--calibrate",
        action="store_true",
        help="then tune a damping for each mode, so that runs have the data's spectrum",
    )
    add(
        "--try-out",
        action=argparse.BooleanOptionalAction,
        help="run the model briefly, and refuse it if it fails (default: unless --calibrate)",
    )
    add("--no-check", dest="check", action="store_false", help="take the data at their word")


def run(arguments: argparse.Namespace) -> int:
    choice = shared.given(arguments, ["lags", "form", "force_inside"])
    choice["terms"] = _terms_by_name(arguments.term)
    closure_for(**choice)  # A misspelt closure is refused before the files are read.
    paths = shared.files(arguments.files)
    if arguments.out:
        shared.require_output(arguments.out, arguments, paths)
    data = _read(paths, arguments)

    # A calibration gives its own verdict, and on the model that is saved.
    try_out = not arguments.calibrate if arguments.try_out is None else arguments.try_out
    options = shared.given(arguments, ["steady", "noise", "moving_average", "ridge"])
    model = fit(data, **choice, **options, try_out=try_out, check=arguments.check)
    if arguments.calibrate:
        model = calibrate(model, data, check=arguments.check)

    print(model)
    if arguments.out is None:
        print("\nThe model was not saved; --out FILE does that.")
        return 0
    model.save(arguments.out, overwrite=arguments.overwrite)
    print(f"\nWrote {arguments.out}. `burgers compare` judges it, best on other data than these.")
    return 0


def _terms_by_name(named_terms: list[tuple[str, str]] | None) -> dict[str, str] | None:
    if named_terms is None:
        return None
    terms = dict(named_terms)
    if len(terms) < len(named_terms):
        raise ValueError("two of --term have the same name; expected a name for each")
    return terms


def _read(paths: list[Path], arguments: argparse.Namespace) -> Trajectories:
    most_modes = None if all(map(holds_trajectories, paths)) else _MODES
    data = shared.read_data(paths, arguments, most_modes=most_modes)
    require_viscosity(data)
    assert data.equation is not None
    # Only the files may tell the equation, and so how many modes grow.
    covering = math.ceil(1.5 * data.equation.growing_modes().max(initial=0))
    if most_modes and arguments.modes is None and covering > most_modes:
        data = shared.read_data(paths, arguments, most_modes=covering)
    shared.say_understood(data)
    return data


def lags(text: str) -> int | dict[str, int]:
    """Parse 3, or v=2,w=3."""
    if "=" not in text:
        return int(text)
    counts = {}
    for entry in text.split(","):
        name, count = entry.split("=")
        counts[name.strip()] = int(count)
    return counts


def term(text: str) -> tuple[str, str]:
    """Split NAME=EXPRESSION."""
    name, equals_sign, expression = text.partition("=")
    if not equals_sign:
        raise argparse.ArgumentTypeError(f"{text!r} has no name; expected such as 'v=u(1)'")
    return name.strip(), expression
