"""What a writer that is killed leaves behind."""

import os
import subprocess
import sys
import time

from burgers.runtime import atomic

WRITER = """
import runpy, sys
with runpy.run_path(sys.argv[1])["replacing"](sys.argv[2]) as draft:
    draft.write_text("half")
    print(flush=True)
    input()
"""


def test_the_next_write_removes_a_draft_once_its_writer_is_gone(tmp_path):
    command = [sys.executable, "-I", "-c", WRITER, atomic.__file__, tmp_path / "first.nc"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline()
        (draft,) = tmp_path.iterdir()
        atomic.write(tmp_path / "second.nc", b"whole", overwrite=True)
        assert draft.exists()
        writer.kill()
    atomic.write(tmp_path / "second.nc", b"whole", overwrite=True)
    assert os.listdir(tmp_path) == ["second.nc"]


def test_a_draft_from_another_machine_stays_for_a_day_and_other_files_for_good(tmp_path):
    fresh = tmp_path / ".a-draft-00000000-999999999-0123456789ab.nc"
    old = tmp_path / ".b-draft-00000000-999999999-0123456789ab.nc"
    notes = tmp_path / ".my-draft-2.nc"
    for path in fresh, old, notes:
        path.touch()
    two_days_ago = time.time() - 2 * 24 * 3600
    for path in old, notes:
        os.utime(path, (two_days_ago, two_days_ago))
    atomic.write(tmp_path / "a.nc", b"whole", overwrite=True)
    assert set(tmp_path.iterdir()) == {fresh, notes, tmp_path / "a.nc"}
