import io
import os
import sys
import time
from types import SimpleNamespace

import pytest

from burgers.runtime import progress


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
        with progress.progress(300, "working") as bar:
            for _ in range(300):
                clock.now += 1
                bar.update()
        return stderr.getvalue()

    return run


def test_a_redirected_stderr_gets_a_plain_line_a_minute(work):
    lines = work(io.StringIO()).split("\n")
    assert lines[0] == "working: 20%, 01:00 so far, 04:00 left"
    assert len(lines) <= 6


def test_a_terminal_gets_a_bar(work):
    assert work(Terminal()).count("\rworking") > 100


def test_the_switch_overrides_both(work, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for off in "off", "0", os.devnull:
        monkeypatch.setenv("BURGERS_PROGRESS", off)
        assert work(Terminal()) == ""
    monkeypatch.setenv("BURGERS_PROGRESS", "on")
    assert work(io.StringIO()).count("\rworking") > 100
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv("BURGERS_PROGRESS", "relay")
    assert work(Terminal()) == ""
    assert "02:30 left" in (tmp_path / "relay").read_text()


def test_a_notebook_gets_one_output_which_ends_empty(work, monkeypatch):
    created, updates = [], []

    def display(content, **options):
        created.append(content)
        return SimpleNamespace(update=lambda content, raw: updates.append(content))

    monkeypatch.setattr("IPython.display.display", display)
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=None))
    assert work(io.StringIO()) == ""
    assert len(created) == 1
    assert "left" in updates[0]["text/plain"]
    assert updates[-1] == {}
