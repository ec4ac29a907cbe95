"""The baselines can fail: nbval runs a chapter on a copy of the library with one sign changed."""

import os
import shutil
import subprocess
import sys

import pytest

from burgers_book.locations import root

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """A copy whose cache fills with right results, which must not hide a later fault."""
    directory = tmp_path_factory.mktemp("copy")
    for name in "book", "burgers", "data", "tests":
        shutil.copytree(root() / name, directory / name)
    for name in "_toc.yml", "pyproject.toml":
        shutil.copy(root() / name, directory)
    untouched = nbval(directory)
    assert untouched.returncode == 0, untouched.stdout
    return directory


def nbval(directory):
    command = [sys.executable, "-m", "pytest", "-x", "tests/baselines/inference.ipynb"]
    environment = os.environ | {"BURGERS_CACHE": str(directory / "cache")}
    return subprocess.run(command, cwd=directory, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("file", "right", "wrong", "failure"),
    [
        # The fit absorbs this one, so the runs stay the same and only a coefficient shows it.
        ("language/closures.py", "dx(_HIGH_MODES) / 4", "-dx(_HIGH_MODES) / 4", "outputs differ"),
        # This one the fit's own trial refuses.
        ("kernels/closure.py", "unforced[k] + f[k]", "unforced[k] - f[k]", "model fails beside"),
    ],
)
def test_a_wrong_sign_in_the_closure_fails_nbval(copy, file, right, wrong, failure):
    terms = f"burgers/{file}"
    source = (root() / terms).read_text(encoding="utf-8")
    assert source.count(right) == 1
    (copy / terms).write_text(source.replace(right, wrong), encoding="utf-8")
    mutated = nbval(copy)
    assert mutated.returncode == 1
    assert failure in mutated.stdout
