"""The machine that is measured: its name, its cores and the peak rate of one."""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from llvmlite.binding import get_host_cpu_name

from burgers.kernels import fourier
from burgers.kernels.arrays import Lanes, local, loop, zeros
from burgers.kernels.compiler import kernel, vector_width
from burgers.kernels.values import Index

from . import avx2
from .timing import Job

CAN_PIN = hasattr(os, "sched_setaffinity")
_CORES = sorted(os.sched_getaffinity(0) if CAN_PIN else range(os.cpu_count() or 1))
_CHAINS = 6  # Of complex numbers: twelve independent sums hide the latency, in sixteen registers.
_BUTTERFLY_FLOPS = {2: 4, 4: 16, 8: 56}


def description() -> dict[str, Any]:
    name = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        name = next(line.partition(":")[2].strip() for line in lines if "model name" in line)
    versions = {package: version(package) for package in ("numpy", "numba", "jax", "exponax")}
    return {
        "cpu": f"{name} ({get_host_cpu_name()})",
        "vector_width": vector_width(),
        "held_to_avx2": avx2.is_held(),
        "cores": len(_CORES),
        "pinned": CAN_PIN,
        "versions": {"python": platform.python_version(), **versions},
    }


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confine this thread, and the threads and processes that it starts, to `count` cores."""
    before = os.environ.get("BURGERS_THREADS", "")
    os.environ["BURGERS_THREADS"] = str(count)
    if CAN_PIN:
        allowed = os.sched_getaffinity(0)
        os.sched_setaffinity(0, _CORES[-count:])
    try:
        yield
    finally:
        os.environ["BURGERS_THREADS"] = before
        if CAN_PIN:
            os.sched_setaffinity(0, allowed)


def peak_job() -> Job:
    """Return a loop of nothing but vector multiply-adds, with its work in flops."""
    width = vector_width()
    turns = 20_000_000
    numbers = zeros(_CHAINS + 1, 2, width) + 0.5
    return Job(lambda: _multiply_add(numbers, turns, width=width), 4 * _CHAINS * width * turns)


def flops_per_step(modes: int) -> int:
    """Count the additions and multiplications of one step of the full model, without the force."""
    size = fourier.grid_size(modes - 1)
    # Six for the square of each point, less three for the zeros and unused modes at the edge.
    per_stage = (6 - 3) * size
    block = size
    while block > 1:
        radix = fourier._radix(block)  # noqa: SLF001  # The count must follow the kernel.
        twiddles = 6 * (radix - 1) if block > radix else 0
        per_stage += 2 * (size // radix) * (_BUTTERFLY_FLOPS[radix] + twiddles)
        block //= radix
    return 4 * per_stage + 64 * (size // 2)  # The four stages' updates take 64 for each mode.


@kernel
def _multiply_add(numbers: Lanes, turns: Index) -> None:
    sums = local(_CHAINS)
    constant = numbers[_CHAINS]
    for i in range(_CHAINS):
        sums[i] = numbers[i]
    for _ in loop(0, turns):
        for i in range(_CHAINS):
            sums[i] = sums[i] * constant.real + constant
    for i in range(_CHAINS):
        numbers[i] = sums[i]
