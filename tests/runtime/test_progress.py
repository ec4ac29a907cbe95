import io
import sys
import time
from types import SimpleNamespace

import pytest

from burgers.runtime.progress import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def work(monkeypatch):
    """Report five minutes of work, on a clock that moves a second at each step."""
    clock = SimpleNamespace(now=time.time())
    monkeypatch.setattr("tqdm.std.time", lambda: clock.now)
    monkeypatch.delenv("BURGERS_PROGRESS")

    def run(stderr):
        monkeypatch.setattr(sys, "stderr", stderr)
        with progress("working") as bar:
            for _ in range(300):
                clock.now += 1
                bar.update(1 / 300)
        return stderr.getvalue()

    return run


def test_a_terminal_gets_a_bar_and_a_redirected_stderr_none(work):
    assert "02:30 so far, 02:30 left" in work(Terminal())
    assert work(io.StringIO()) == ""


def test_the_switch_overrides_both(work, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BURGERS_PROGRESS", "off")
    assert work(Terminal()) == ""
    monkeypatch.setenv("BURGERS_PROGRESS", "on")
    assert "02:30 left" in work(io.StringIO())
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv("BURGERS_PROGRESS", "relay")
    assert work(Terminal()) == ""
    assert "02:30 left" in (tmp_path / "relay").read_text("utf-8")


CELL = """
import runpy
with runpy.run_path({!r})["progress"]("working") as bar:
    bar.refresh()
"""


def test_a_notebook_gets_a_bar_only_if_a_person_runs_it(monkeypatch):
    """Papermill and nbval send their cells with `allow_stdin=False`, and JupyterLab with True."""
    manager = pytest.importorskip("jupyter_client.manager")
    monkeypatch.delenv("BURGERS_PROGRESS")
    cell = CELL.format(sys.modules[progress.__module__].__file__)
    with manager.run_kernel() as kernel:
        for is_attended in False, True:
            messages = []
            kernel.execute_interactive(cell, allow_stdin=is_attended, output_hook=messages.append)
            shown = {message["msg_type"] for message in messages} - {"status", "execute_input"}
            assert "error" not in shown
            assert bool(shown) == is_attended
