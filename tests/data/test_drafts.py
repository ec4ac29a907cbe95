"""A file is replaced whole, or not at all."""

import os
import subprocess
import sys

import pytest

from burgers.runtime import atomic, replacing

WRITER = """
import runpy, sys
with runpy.run_path(sys.argv[1])["replacing"](sys.argv[2]) as draft:
    draft.write_text("half")
    print(flush=True)
    input()
"""


def test_a_writer_that_is_killed_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "runs.nc"
    path.write_text("old")
    command = [sys.executable, "-I", "-c", WRITER, atomic.__file__, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline()
        writer.kill()
    assert path.read_text() == "old"
    assert [name for name in os.listdir(tmp_path) if not name.startswith(".")] == ["runs.nc"]


def test_a_file_that_appears_meanwhile_is_kept_and_no_draft_stays(tmp_path):
    path = tmp_path / "runs.nc"
    with pytest.raises(FileExistsError), replacing(path, overwrite=False) as draft:
        draft.write_text("second")
        path.write_text("first")
    assert path.read_text() == "first"
    assert os.listdir(tmp_path) == ["runs.nc"]
