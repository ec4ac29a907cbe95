"""Timing side by side, so that a change in the machine's speed falls on every contender."""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from burgers.spectral import Reals


class Job(NamedTuple):
    """Something to time, and how much work it is in the unit of the result."""

    run: Callable[[], Any]
    work: float = 1.0


def wall_seconds(job: Job) -> float:
    """Run `job`, and return the seconds for a unit of its work."""
    start = time.perf_counter()
    job.run()
    return (time.perf_counter() - start) / job.work


def interleaved(jobs: Mapping[str, Job], rounds: int) -> dict[str, Reals]:
    """Return the seconds of each job in each round, after one round that compiles."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(1 + rounds):
        for name, job in jobs.items():
            seconds[name].append(wall_seconds(job))
    return {name: np.array(values[1:]) for name, values in seconds.items()}


def spread(samples: Reals) -> dict[str, float]:
    """Return the median, and the quartiles on either side of it, to four digits."""
    percents = {"median": 50, "low": 25, "high": 75}
    return {name: float(f"{np.percentile(samples, p):.4g}") for name, p in percents.items()}
