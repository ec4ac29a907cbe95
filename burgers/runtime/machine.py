"""The memory and the cores that this process may use, which a container or a batch job limits."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_SELF = Path("/proc/self")


@functools.cache
def memory() -> float:
    """Return the bytes of the machine, or the least limit of this process's control groups."""
    import psutil

    limits = _settings("memory", ["memory.max"], ["memory.limit_in_bytes"])
    return min([psutil.virtual_memory().total, *(limit for (limit,) in limits)])


@functools.cache
def cpu_quota() -> float:
    """Return how many cores' worth of time the control groups allow, rounded up."""
    quotas = _settings("cpu", ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    return min((math.ceil(time / period) for time, period in quotas), default=math.inf)


def cores() -> int:
    """Return how many threads can run at once."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(allowed or 1, cpu_quota()))


def cpu_name() -> str:
    """Return the family of this CPU, such as "znver3"."""
    from llvmlite import binding

    return binding.get_host_cpu_name()


def _settings(controller: str, *versions: list[str]) -> Iterator[list[int]]:
    """Yield the numbers in each version's files, from the groups where they set a limit."""
    for group in _groups(controller):
        for names in versions:
            with suppress(OSError, ValueError):  # Another version, or "max".
                text = " ".join((group / name).read_text() for name in names)
                limits = [int(word) for word in text.split()]
                if limits and min(limits) > 0:
                    yield limits


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's groups, v1 and v2, and of all the groups above them."""
    try:
        memberships = [line.split(":", 2) for line in (_SELF / "cgroup").read_text().splitlines()]
        mounts = [line.split() for line in (_SELF / "mountinfo").read_text().splitlines()]
    except (OSError, ValueError):  # Only Linux has them.
        return
    for _, controllers, path in memberships:
        for mount in mounts:
            if _serves(mount, controller, controllers):
                yield from _up_to_the_top(mount, PurePosixPath(path))


def _serves(mount: list[str], controller: str, group_controllers: str) -> bool:
    """Tell whether a line of mountinfo is the file system of a group that has `controller`."""
    kind = mount[-3]
    options = mount[-1].split(",")
    if kind == "cgroup2":
        return not group_controllers  # Version 2 has one tree for all, and so names none.
    return kind == "cgroup" and controller in options and controller in group_controllers.split(",")


def _up_to_the_top(mount: list[str], group: PurePosixPath) -> list[Path]:
    """A container may see its own group as the top of the mount."""
    top = mount[3]
    folder = mount[4]
    below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
    return [Path(folder, part) for part in (below, *below.parents)]
