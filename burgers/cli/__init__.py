"""The command line. Each command is a module with `add_parser(subparsers)`."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from typing import Any, NoReturn, TextIO

from ..runtime import VERSION
from ..runtime.text import SPELLED
from . import book, compare, fit, simulate

_COMMANDS = (book, simulate, fit, compare)
_OPTION = re.compile(r'`(\w+)="?([^`"]*)"?`')  # As the library's messages write one.


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {_one_line(message)}; see `{self.prog} --help`\n")


class _Output:
    """A stream whose reader may leave, as `head` does. The command still writes its files."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        try:
            return self.stream.write(text)
        except BrokenPipeError:
            self._discard()
            return len(text)

    def flush(self) -> None:
        try:
            self.stream.flush()
        except BrokenPipeError:
            self._discard()

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def _discard(self) -> None:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self.stream.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status: 2 for bad input, 130 after Ctrl-C."""
    parser = _Parser(
        prog="burgers",
        description="Simulate the stochastic Burgers equation, and fit and judge closures for it.",
    )
    parser.add_argument("--version", action="version", version=f"burgers {VERSION}")
    subparsers = parser.add_subparsers(title="commands", dest="command", required=True)
    for command in _COMMANDS:
        command.add_parser(subparsers)  # type: ignore[arg-type]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A legacy console has no ν.
            stream.reconfigure(errors=SPELLED)
    arguments = parser.parse_args(argv)
    with redirect_stdout(_Output(sys.stdout)), redirect_stderr(_Output(sys.stderr)):
        return _run(arguments)


def _run(arguments: argparse.Namespace) -> int:
    def say(message: object) -> None:
        line = _OPTION.sub(_as_typed, _one_line(message))
        print(f"burgers {arguments.command}: {line}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            status = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except ValueError as error:
        say(error)
    except OSError as error:
        remedy = "; give another name, or --overwrite" * isinstance(error, FileExistsError)
        say(f"{error.filename}: {error.strerror}{remedy}" if error.filename else error)
    except OverflowError:
        say("a time is too many steps long to be counted; give a shorter one, or a larger step")
    except MemoryError as error:
        say(f"out of memory ({error}); ask for fewer runs, states or modes")
    return 2


def _as_typed(option: re.Match[str]) -> str:
    name, value = option.groups()
    flag = name.replace("_", "-")
    return {"True": f"--{flag}", "False": f"--no-{flag}"}.get(value, f"--{flag} {value}".strip())


def _one_line(message: object) -> str:
    return " ".join(str(message).splitlines())
