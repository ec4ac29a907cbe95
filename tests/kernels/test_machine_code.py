import errno
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import burgers
from burgers.kernels.machine_code import compiled


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def loads(source="first", variant="plain", name="double"):
    """Compile and run `double`; tell whether it came from the disk."""
    dispatcher = compiled(double, numba.int64(numba.int64), name, source, variant)
    assert dispatcher(21) == 42
    return bool(dispatcher.stats.cache_hits)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc", "checksum.*"])
def test_damaged_code_is_compiled_again_and_mended(folder, pattern):
    assert (loads(), loads()) == (False, True)
    (path,) = folder.rglob(pattern)
    damaged = bytearray(path.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    path.write_bytes(damaged)
    assert (loads(), loads()) == (False, True)


def test_new_source_replaces_the_code_of_the_old(folder):
    loads(), loads(variant="wide"), loads(name="other")
    assert loads() and len(list(folder.rglob("*.nbc"))) == 3
    assert not loads(source="second")
    assert loads(name="other") and len(list(folder.rglob("*.double.*"))) == 3


def test_a_full_disk_costs_only_time(folder, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "replace", refuse)
    assert (loads(), loads()) == (False, False)


def test_no_writable_folder_costs_only_time(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr(os, "makedirs", refuse)
    assert (loads(), loads()) == (False, False)


ON_ANOTHER_CPU = """
import burgers, numpy as np
from burgers.kernels.galerkin import advance
u = burgers.FullModel(sigma=0).simulate(0.001).u[0]
assert np.abs(burgers.spectral.Etdrk4.of(0.02, 127, 0.001).step(u[0]) - u[1]).max() < 1e-14
(dispatcher,) = advance.compiled.values()
print(*dispatcher.inspect_asm().values())
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize(
    ("features", "register"), [("+sse2", "xmm"), ("+avx,+avx2,+fma", "ymm"), ("+avx512f", "zmm")]
)
@pytest.mark.slow
def test_the_arithmetic_fills_the_vectors_of_each_cpu(tmp_path, features, register):
    if features.split(",")[-1] not in numba.core.codegen.get_host_cpu_features().split(","):
        pytest.skip(f"this CPU lacks {features}")
    cpu = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
    assembly = subprocess.check_output(
        [sys.executable, "-c", ON_ANOTHER_CPU],
        cwd=Path(burgers.__file__).parents[1],
        env=os.environ | cpu | {"NUMBA_CACHE_DIR": str(tmp_path)},
        text=True,
    )
    sums = re.findall(r"\t(?:v?add|v?sub|v?mul|vf\w+)([ps])d\t.*%([xyz]mm)\d+$", assembly, re.M)
    assert len(sums) > 1000 and set(sums) == {("p", register)}
