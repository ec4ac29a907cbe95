"""What the commands that read data, write files or simulate have in common."""

import argparse
import glob
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..data.display import trajectories_facts
from ..data.trajectories import Trajectories
from ..readers import Options, listed, read_files
from ..runtime import cluster, number
from ..runtime.atomic import require_writable

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|pi|π)")
_FACTS_ON_A_LINE = 3


class _Flag(NamedTuple):
    parse: Callable[[str], Any]
    placeholder: str
    meaning: str


_READING = {
    "viscosity": _Flag(number, "NU", "unless the file states it; 0.01/pi is a number"),
    "start": _Flag(number, "T", "leave out the snapshots before this time, such as a spin-up"),
    "stop": _Flag(number, "T", "leave out those after this time"),
    "every": _Flag(int, "N", "keep every N-th snapshot, for a larger step"),
    "delta": _Flag(number, "T", "the time between two snapshots, if the file has no times"),
    "length": _Flag(number, "L", "the length of the domain, if the file has no x"),
    "axes": _Flag(str, "ORDER", "such as tx or rxt: t time, x space, k wavenumber, r run"),
    "variable": _Flag(str, "NAME", "the field; a * matches any text, to take several as runs"),
    "time": _Flag(str, "NAME", "the variable or column that holds the times"),
    "space": _Flag(str, "NAME", "the one that holds the positions or wavenumbers"),
    "force": _Flag(str, "NAME", "the one that holds the mean force over each step"),
    "columns": _Flag(str, "NAMES", "a table's columns in order, such as t,x,u"),
    "divisor": _Flag(number, "N", "divide Fourier modes by this: the points of a plain FFT"),
}


def add_command(
    subparsers: Subparsers, name: str, summary: str, description: str, examples: list[str]
) -> argparse.ArgumentParser:
    commands = [f"burgers {name} {example}" for example in examples]
    parser = subparsers.add_parser(
        name,
        help=summary,
        description=description,
        epilog="\n  ".join(["examples:", *commands]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    # argparse knows -1 and -0.5 as numbers, and would take -1e-3 or -1/pi for an option.
    parser._negative_number_matcher = _NEGATIVE_NUMBER
    return parser


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the data, in the file's own units")
    for name, flag in _READING.items():
        group.add_argument(
            f"--{name}", type=flag.parse, metavar=flag.placeholder, help=flag.meaning
        )
    add_damping(group)
    group.add_argument(
        "--endpoint",
        action=argparse.BooleanOptionalAction,
        help="whether the last point repeats the first; by default the values tell",
    )


def add_damping(parser: Any) -> None:
    """Add --damping, whose value is the dictionary that the library takes, or None."""
    parser.add_argument(
        "--damping",
        type=_damping_terms,
        action=_AddTerms,
        metavar="P=C,...",
        help="a wave of wavenumber q decays at NU q^2 plus each C q^P; NU may then be negative",
    )


def _damping_terms(text: str) -> list[tuple[float, float]]:
    """Parse the powers of k and their coefficients, as in 0=0.1,4=1e-6."""
    terms = []
    for term in text.split(","):
        try:
            power, coefficient = map(number, term.split("="))
        except ValueError:
            message = f"{term!r} is not POWER=COEFFICIENT; expected such as 4=1 or 0=0.1,4=1e-6"
            raise argparse.ArgumentTypeError(message) from None
        terms.append((power, coefficient))
    return terms


class _AddTerms(argparse.Action):
    """Collect the terms of each --damping in one dictionary."""

    def __call__(self, parser: Any, arguments: Any, terms: Any, flag: str | None = None) -> None:
        arguments.damping = arguments.damping or {}
        for power, coefficient in terms:
            if power in arguments.damping:
                raise argparse.ArgumentError(self, f"the power {power:g} is given twice")
            arguments.damping[power] = coefficient


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace a file that exists")


def add_scheduler(parser: Any) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="simulate on this Dask scheduler's workers"
    )


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return the options that were typed, so that the library's defaults hold for the rest."""
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def files(names: list[Path]) -> list[Path]:
    """Expand patterns, for the shells that do not."""
    paths = []
    for name in names:
        matches = [] if name.exists() else sorted(glob.glob(str(name)))
        paths += [Path(match) for match in matches] or [name]
    return paths


def read_data(paths: list[Path], arguments: argparse.Namespace, **changes: Any) -> Trajectories:
    """Read the files with the options that were typed."""
    typed = given(arguments, [*_READING, "modes", "damping", "endpoint"])
    return read_files(paths, Options(**(typed | changes)))


def say_understood(data: Trajectories, *, aside: bool = False) -> None:
    """Print how `data` was read: to stderr if that is `aside` from the command's output."""
    facts = [f"{name}: {fact}" for name, fact in trajectories_facts(data).items()]
    lines = [f"Read {listed(data.parameters['files'])}:", *data.parameters["understood"]]
    for first in range(0, len(facts), _FACTS_ON_A_LINE):
        lines.append("; ".join(facts[first : first + _FACTS_ON_A_LINE]))
    stream = sys.stderr if aside else sys.stdout
    print(*lines, sep="\n  ", end="\n\n", file=stream, flush=True)


def require_output(path: Path, arguments: argparse.Namespace, inputs: Iterable[Path]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if path.exists() and any(item.exists() and path.samefile(item) for item in inputs):
        raise ValueError(f"{path} is also an input; give the output another name")
    require_writable(path, overwrite=arguments.overwrite)


def executor(arguments: argparse.Namespace) -> Any:
    """Return a client of the scheduler that was named, or None."""
    return None if arguments.scheduler is None else cluster.client(arguments.scheduler)
