"""Time two reruns of the book by the clock, here and in a checkout of an earlier commit.

    git clone . ../released && git -C ../released checkout 184a77a
    python -m benchmarks.rerun ../released

Each side is copied into --work, where it builds the whole book at smoke scale and compiles its
kernels before anything is timed. That takes minutes the first time, and is kept for the next.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from burgers.runtime import machine
from burgers_book.locations import cache_directory, root

CHAPTER = "deterministic-response"
WHOLE_BOOK = ["--scale", "smoke"]
ONE_CHAPTER = ["--scale", "quick", "--only", CHAPTER, "-p", "viscosity"]
SOURCES = ["book", "burgers", "data", "_config.yml", "_toc.yml", "pyproject.toml"]


@dataclass(frozen=True)
class Side:
    """A copy of one checkout, with its caches and its book."""

    directory: Path

    @property
    def copy(self) -> Path:
        return self.directory / "checkout"

    @property
    def cache(self) -> Path:
        return self.directory / "cache"

    def copy_from(self, checkout: Path) -> None:
        """Copy the sources with their dates, by which Numba knows its compiled kernels."""
        shutil.rmtree(self.copy, ignore_errors=True)
        self.copy.mkdir(parents=True)
        for name in SOURCES:
            if (checkout / name).is_dir():
                ignore = shutil.ignore_patterns("__pycache__")
                shutil.copytree(checkout / name, self.copy / name, ignore=ignore)
            else:
                shutil.copy2(checkout / name, self.copy / name)

    def build(self, *arguments: str) -> float:
        """Run `burgers book`, and return its seconds."""
        environment = os.environ | {
            "PYTHONPATH": str(self.copy),
            "BURGERS_CACHE": str(self.cache),
            "NUMBA_CACHE_DIR": str(self.directory / "kernels"),
        }
        environment.pop("BURGERS_SCHEDULER", None)
        out = self.directory / "html"
        command = [sys.executable, "-m", "burgers", "book", f"--out={out}", *arguments]
        started = time.perf_counter()
        build = subprocess.run(command, cwd=self.copy, env=environment, capture_output=True)
        seconds = time.perf_counter() - started
        if build.returncode:
            raise subprocess.SubprocessError(build.stderr.decode(errors="replace")[-4000:])
        return seconds

    def require_on_the_page(self, words: str) -> None:
        page = self.directory / "html" / f"{CHAPTER}.html"
        if words not in page.read_text(encoding="utf-8"):
            raise RuntimeError(f"the build did not bring {words!r} to {page}")


def change_of_prose(side: Side) -> float:
    """Return the seconds of a build after one chapter of a built book has gained a sentence."""
    sentence = f"This sentence dates from {time.time_ns()}."
    with (side.copy / "book" / f"{CHAPTER}.md").open("a", encoding="utf-8") as page:
        page.write(f"\n{sentence}\n")
    seconds = side.build(*WHOLE_BOOK)
    side.require_on_the_page(sentence)
    return seconds


def change_of_viscosity(side: Side) -> float:
    """Return the seconds of a chapter's rerun, when one at another viscosity has gone before."""
    side.build(*ONE_CHAPTER, "0.03")
    earlier = set(side.cache.rglob("*"))
    try:
        seconds = side.build(*ONE_CHAPTER, "0.04")
    finally:  # The next run of this benchmark must compute it all again.
        for path in set(side.cache.rglob("*")) - earlier:
            if path.is_file():
                path.unlink()
    side.require_on_the_page("0.04")
    return seconds


class Case(NamedTuple):
    measure: Callable[[Side], float]
    target: float  # The most that it may take, as a share of the earlier commit's time.
    rounds: int  # A machine's speed drifts, which a short build feels most.


CASES = Case(change_of_prose, 0.25, rounds=5), Case(change_of_viscosity, 0.5, rounds=1)


def report(case: Case, earlier: Side, present: Side) -> bool:
    """Time the two sides in turn, print the median round, and tell whether it meets the target."""
    rounds = []
    for _ in range(case.rounds):
        then = case.measure(earlier)
        now = case.measure(present)
        rounds.append((now / then, now, then))
    ratio, now, then = statistics.median_low(rounds)
    is_met = ratio <= case.target
    ratios = ", ".join(f"{each:.2f}" for each, _, _ in rounds)
    print(
        f"{case.measure.__name__.replace('_', ' ')}: {now:.1f} s against {then:.1f} s, a ratio of "
        f"{ratio:.2f} (rounds: {ratios}; target {case.target}){'' if is_met else ': MISSED'}",
        flush=True,
    )
    return is_met


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.rerun",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("earlier", type=Path, help="a checkout of the commit to compare with")
    parser.add_argument("--work", type=Path, default=root() / "_build" / "rerun", metavar="DIR")
    options = parser.parse_args()
    if not all((options.earlier / name).exists() for name in SOURCES):
        parser.error(f"{options.earlier} is not a checkout of this project")

    earlier = Side(options.work.resolve() / "earlier")
    earlier.copy_from(options.earlier)
    present = Side(options.work.resolve() / "present")
    present.copy_from(root())
    tested = cache_directory() / "notebooks"  # `make test` leaves the smoke chapters there.
    if tested.is_dir():
        shutil.copytree(tested, present.cache / "notebooks", dirs_exist_ok=True)
        shutil.rmtree(present.cache / "notebooks" / CHAPTER, ignore_errors=True)

    print(f"{machine.cpu_name()}, {machine.cores()} cores", flush=True)
    earlier.build(*WHOLE_BOOK)
    present.build(*WHOLE_BOOK)
    are_met = [report(case, earlier, present) for case in CASES]
    return 0 if all(are_met) else 1


if __name__ == "__main__":
    sys.exit(main())
