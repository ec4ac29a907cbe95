"""The options of the commands `book` and `lab`, whose work is the book's."""

from pathlib import Path

from .. import find_book  # noqa: F401
from . import shared

# isort: split
from burgers_book import commands


def add_parser(subparsers: shared.Subparsers) -> None:
    _add_book(subparsers)
    _add_lab(subparsers)


def _add_book(subparsers: shared.Subparsers) -> None:
    parser = shared.add_command(
        subparsers,
        "book",
        "run the chapters and render the book as HTML",
        "Run the book's notebooks and render them as HTML. A chapter is run again\n"
        "only if its code, its parameters, the library or the stored results have changed.",
        [
            "",
            "--only settings -p sigmas 1 0.5 -p viscosity 0.05",
            "--scale paper --scheduler tcp://127.0.0.1:8786",
        ],
    )
    parser.add_argument(
        "--scale",
        choices=["smoke", "quick", "standard", "paper"],
        default="standard",
        help="sample sizes: enough to test the code, to see each main effect, "
        "to see the details (the default), or the paper's own",
    )
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="CHAPTER",
        help="run this chapter, and keep the others from the last build; may be repeated",
    )
    parser.add_argument(
        "-p",
        "--parameter",
        nargs="+",
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a name of the chapters' parameters cells to a value, or to a list of several; "
        "may be repeated",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=commands.HTML,
        metavar="DIR",
        help="where index.html goes (default: %(default)s); other files there are left alone",
    )
    shared.add_scheduler(parser)
    parser.set_defaults(run=commands.run)


def _add_lab(subparsers: shared.Subparsers) -> None:
    lab = subparsers.add_parser(
        "lab",
        help="open the chapters as notebooks in JupyterLab",
        description="Write the chapters as plain notebooks, and open them in JupyterLab.",
    )
    lab.add_argument(
        "--out",
        type=Path,
        default=Path("notebooks"),
        metavar="DIR",
        help="where the notebooks go (default: %(default)s)",
    )
    shared.add_overwrite(lab)
    lab.add_argument("options", nargs="*", help="for JupyterLab, after --, as in: -- --port 8890")
    lab.set_defaults(run=commands.open_lab)
