"""What a model costs: CPU time per unit of simulated time, as a share of the full model's."""

import math
import time
from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from burgers import FunctionModel, Simulator
from burgers.runtime import ignoring

_Key = TypeVar("_Key")

_RUNS = 8
_PYTHON_SLOWDOWN = 128  # A model that calls Python is timed on so many times fewer steps.


def relative_costs(
    models: Mapping[_Key, Simulator], full: Simulator, rounds: int, steps: int
) -> dict[_Key, float]:
    """Time the models in turn, round after round, and take the median ratio to the full model.

    A model that blows up has the cost NaN, since its runs may stop early.
    """
    ratios: dict[_Key, list[float]] = {key: [] for key in models}
    # A network's matrix products must count as this thread's work. Warnings come with the scores.
    with threadpool_limits(1), ignoring(Warning):
        for model in full, *models.values():
            _cpu_time(model, 1)  # Compilation is not to be timed.
        for _ in range(rounds):
            unit = _cpu_time(full, steps // 4)
            for key, model in models.items():
                ratios[key].append(_cpu_time(model, steps) / unit)
    return {key: float(np.median(values)) for key, values in ratios.items()}


def _cpu_time(model: Simulator, steps: int) -> float:
    """Return the CPU time per unit of time of eight runs, which store nothing.

    `simulate` shares its runs among threads, by the width of the CPU's vectors. A stream is run by
    the thread that reads it, so that thread's clock counts all of this work and nothing else.
    """
    if isinstance(model, FunctionModel):
        steps = math.ceil(steps / _PYTHON_SLOWDOWN)
    duration = steps * model.step
    stream = model.stream(duration, _RUNS, gap=steps, keep=1, seed=0)
    start = time.thread_time()
    survived = [chunk.survived.all() for chunk in stream]
    spent = time.thread_time() - start
    return spent / duration if all(survived) else np.nan
