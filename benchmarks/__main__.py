"""Measure this solver beside batched NumPy and exponax, and hold it to its targets."""

import argparse
import importlib.util
import json
import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import burgers
from burgers.runtime.atomic import replacing, require_writable
from burgers_book.building import speed_tables

from . import avx2, machine
from .cases import CASES, Measurements


def main() -> int:
    options = _options()
    if options.avx2 and not avx2.is_held():
        return avx2.run_again("benchmarks")

    os.environ.pop("BURGERS_SCHEDULER", None)
    os.environ["BURGERS_PROGRESS"] = "off"
    warnings.simplefilter("ignore", burgers.ResolutionWarning)  # One ν and dt serve every N here.
    with machine.on_cores(1), tempfile.TemporaryDirectory() as bytecode:
        run = Measurements(options.rounds, Path(bytecode))
        run.figures["machine"] = machine.description()
        run.figures["rounds"] = options.rounds
        for case in options.only or CASES:
            start = time.perf_counter()
            getattr(run, case)()
            print(f"{case}: {time.perf_counter() - start:.0f} s", file=sys.stderr)

    print(speed_tables.report(run.figures))
    if options.out:
        with replacing(options.out) as draft:
            draft.write_text(json.dumps(run.figures, indent=1, ensure_ascii=False) + "\n", "utf-8")
    return 0 if all(row["met"] for row in run.figures["targets"]) else 1


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    whole_or_part = parser.add_mutually_exclusive_group()
    whole_or_part.add_argument("--out", type=Path, help="write JSON, such as data/speed.json")
    whole_or_part.add_argument(
        "--only", nargs="+", choices=CASES, metavar="CASE", help=f"some of: {', '.join(CASES)}"
    )
    parser.add_argument("--rounds", type=int, default=9, help="timings of each case (default 9)")
    avx2.add_option(parser)
    options = parser.parse_args()
    if importlib.util.find_spec("exponax") is None:
        parser.error("exponax is missing; run `pip install -r benchmarks/requirements.txt`")
    if options.rounds < 1:
        parser.error(f"--rounds {options.rounds} is not at least 1")
    if options.avx2 and not avx2.is_available():
        parser.error("--avx2 needs a CPU that has AVX2")
    try:
        if options.out:
            require_writable(options.out)
    except OSError as error:
        parser.error(f"--out {options.out}: {error.strerror}")
    return options


if __name__ == "__main__":
    sys.exit(main())
