"""Build the book from an empty cache, and hold its cost to the budgets.

The unit is the CPU time of one step of one trajectory of the full model, at N = 128 in double
precision. A build is the command `burgers book` with all its processes, and compiles its kernels.
"""

import argparse
import contextlib
import functools
import itertools
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

import burgers
from burgers_book.building.sources import Book
from burgers_book.locations import root

from . import machine

QUICK_STEPS = 35  # millions
STANDARD_STEPS = 180
MEMORY = 2.0  # GB
CACHE = 1.0
_RAN = re.compile(r"^(\S+): ran in (\d+) s$", re.MULTILINE)


class Cost(NamedTuple):
    chapters: dict[str, int]  # seconds on the clock, two chapters running at a time
    total: float  # millions of steps
    microseconds: float  # for a step
    minutes: float  # on the clock
    memory: float  # GB, in all processes together
    cache: float


def step_microseconds() -> float:
    """Return the CPU time of the unit: the best of four, since a core that was idle starts slow."""
    run = functools.partial(burgers.FullModel().simulate, 2.0, 8, gap=2000)
    with machine.on_cores(1):
        return 1e6 * min(timeit.repeat(run, timer=time.process_time, repeat=4, number=1)) / 16_000


def build(scale: str, only: Sequence[str]) -> Cost:
    """Build these chapters, or all, with nothing in any cache."""
    units = [step_microseconds()]  # A machine's speed drifts, so it is timed all through the build.
    with tempfile.TemporaryDirectory() as directory:
        cache = Path(directory, "cache")
        log = Path(directory, "log")
        command = [sys.executable, "-m", "burgers", "book", f"--scale={scale}"]
        command += [f"--out={directory}/html", *(f"--only={name}" for name in only)]
        caches = {"BURGERS_CACHE": str(cache), "NUMBA_CACHE_DIR": str(cache / "kernels")}
        before = os.times()
        memory = 0
        with (
            log.open("wb") as file,
            psutil.Popen(command, env=os.environ | caches, stdout=file, stderr=file) as process,
        ):
            ticks = itertools.count()
            while process.poll() is None:
                if next(ticks) % 12 == 0:  # Seldom, since it takes a core from the build.
                    units.append(step_microseconds())
                memory = max(memory, _resident(process))
                time.sleep(0.5)
        after = os.times()
        said = log.read_text("utf-8", "replace")
        if process.returncode:
            raise subprocess.SubprocessError(said[-4000:])
        stored = sum(path.stat().st_size for path in cache.rglob("*") if path.is_file())
    unit = statistics.median(units)
    chapters = {name: int(seconds) for name, seconds in _RAN.findall(said)}
    return Cost(
        chapters=chapters,
        total=(_cpu_of_children(after) - _cpu_of_children(before)) / unit,
        microseconds=unit,
        minutes=(after.elapsed - before.elapsed) / 60,
        memory=memory / 1e9,
        cache=stored / 1e9,
    )


def _cpu_of_children(times: os.times_result) -> float:
    return times.children_user + times.children_system


def _resident(process: psutil.Process) -> int:
    with contextlib.suppress(psutil.Error):
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    return 0


def report(name: str, cost: Cost, budget: float) -> bool:
    """Print a build's line, and tell whether it keeps to its budgets."""
    is_met = cost.total <= budget and cost.memory <= MEMORY and cost.cache <= CACHE
    print(
        f"{name:32} {cost.total:6.1f} of {budget} million steps, "
        f"{cost.minutes:.1f} min, {cost.memory:.2f} GB of memory, {cost.cache:.2f} GB of cache"
        f"{'' if is_met else ': OVER BUDGET'}",
        flush=True,
    )
    return is_met


def main() -> int:
    names = [chapter.name for chapter in Book(root()).chapters()]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.budgets", description=__doc__)
    parser.add_argument("--scale", choices=["quick", "standard"], help="both by default")
    parser.add_argument("--only", action="append", default=[], choices=names, metavar="CHAPTER")
    options = parser.parse_args()
    os.environ.pop("BURGERS_SCHEDULER", None)
    met = []
    if options.scale != "quick":
        cost = build("standard", options.only)
        for name, seconds in cost.chapters.items():  # One that comes later finds more in the cache.
            print(f"  {name:30} {seconds:4} s")
        met.append(report("standard", cost, STANDARD_STEPS))
    if options.scale != "standard":
        for name in options.only or names:
            cost = build("quick", [name])
            met.append(report(f"quick, {name}", cost, QUICK_STEPS))
    print(f"A step takes {cost.microseconds:.2f} µs.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
