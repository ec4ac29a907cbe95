import math

import psutil
import pytest

from burgers.runtime import machine

V2 = {
    "cgroup": "0::/job/step",
    "mountinfo": "1 0 0:1 / {}/v2 rw shared:1 - cgroup2 cgroup2 rw",
    "v2/job/memory.max": "5000000",
    "v2/job/cpu.max": "max 100000",
    "v2/job/step/memory.max": "max",
    "v2/job/step/cpu.max": "150000 100000",
    "v2/other/memory.max": "1",
}
V1 = {
    "cgroup": "4:memory:/job\n3:cpu,cpuacct:/job\n0::/",
    "mountinfo": "1 0 0:1 / {}/memory rw - cgroup cgroup rw,memory\n"
    "2 0 0:2 / {}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n3 0 0:3 / / rw - ext4 /dev/a rw",
    "memory/memory.limit_in_bytes": "9223372036854771712",
    "memory/job/memory.limit_in_bytes": "5000000",
    "cpu/cpu.cfs_quota_us": "-1",
    "cpu/cpu.cfs_period_us": "100000",
    "cpu/job/cpu.cfs_quota_us": "200000",
    "cpu/job/cpu.cfs_period_us": "100000",
}
CONTAINER = {
    "cgroup": "0::/docker/abc",
    "mountinfo": "1 0 0:1 /docker/abc {}/v2 rw - cgroup2 cgroup2 rw",
    "v2/memory.max": "5000000",
    "v2/cpu.max": "200000 100000",
}


@pytest.mark.parametrize(
    ("files", "memory", "cores"),
    [
        (V2, 5e6, 2),
        (V1, 5e6, 2),
        (CONTAINER, 5e6, 2),
        ({}, psutil.virtual_memory().total, math.inf),
    ],
)
def test_the_limits_are_those_of_the_process_s_own_groups(
    files, memory, cores, tmp_path, monkeypatch
):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content.replace("{}", str(tmp_path)) + "\n")
    monkeypatch.setattr(machine, "_SELF", tmp_path)
    assert (machine.memory.__wrapped__(), machine.cpu_quota.__wrapped__()) == (memory, cores)


def test_a_quota_bounds_the_threads(monkeypatch):
    monkeypatch.setattr(machine, "cpu_quota", lambda: 1)
    assert machine.cores() == 1
