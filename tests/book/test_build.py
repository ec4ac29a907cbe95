"""The builder from end to end, on a tiny book."""

import contextlib
import html
import io
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import nbformat
import papermill
import psutil
import pytest
import xarray as xr

from burgers.cli import main
from burgers_book.building import BuildError, execution
from burgers_book.building.build import build, run
from burgers_book.building.sources import Book
from burgers_book.building.store import Store
from tests.baselines.tolerance import text_of
from tests.book.browser import faults_of, search

HOSTILE = '"); 1/0 #\n``` <script>alert(1)</script> {doc}`x` $a$ | *b* [c](d) {{e}}'
SHOWN = " ".join(HOSTILE.split())
WORK = "@article{work, author = {Lu, F.}, title = {A work}, journal = {A journal}, year = {2020}}"
RESULTS = """
import warnings

import pandas as pd
from matplotlib.figure import Figure

from burgers import notebook
from burgers_book.locations import cache_directory

drawn = Figure(figsize=(1, 1))
drawn.add_subplot(xlabel="$k$", ylabel="error")
frame = pd.DataFrame({label: [label, notebook.Markup("{doc}`second`")]})
notebook.number("total", sum(sigmas), 0.05)
notebook.text("label", label)
notebook.figure("picture", drawn, stored=drawn)
notebook.table("listing", frame)
notebook.publish("claims.json", [{"id": "C1"}])
warnings.warn(f"mind {cache_directory() / 'results' / 'the-step'}")
warnings.warn(f"mind {cache_directory() / 'results' / 'the-step'}")
print(open("beside.txt").read())
open("beside.txt", "w").write("overwritten")
"""
PROSE = """
The total is {glue:text}`total`, called {glue:text}`label`.

```{show} picture
:alt: An empty square
:name: square
A caption.
```

```{show} listing
```

:::{paper}
It is small.
:::

```{code-cell} ipython3
:tags: [stored]
notebook.number("answer", 42)
```
"""
SECOND = """
import xarray as xr
from matplotlib.figure import Figure

from burgers import notebook

found = xr.Dataset({"total": 7 * len(sigmas)})
print("before")
notebook.number("total", found.total.item())
print("after")
notebook.figure("blank", Figure(figsize=(1, 1)))
"""
QUOTING = """
Here {glue:text}`total`, there {glue:text}`first.ipynb::total:s`; {ref}`see <square>`.

It stores {glue:text}`first.ipynb::answer:s`, says {cite:t}`work`.
"""


class History(NamedTuple):
    book: Book
    out: Path
    before: dict[str, str]  # The pages of the first build,
    after: dict[str, str]  # and of the second.
    terminal: str


def build_into(book, out, only=(), **parameters):
    build(book, out, scale="smoke", only=only, parameters=parameters)
    return {page: (out / f"{page}.html").read_text(encoding="utf-8") for page in book.pages}


def forbid_running(monkeypatch):
    monkeypatch.setattr(execution, "_run", lambda *_: pytest.fail("a chapter was run"))


@pytest.fixture(scope="module")
def history(make_tiny_book, tmp_path_factory):
    """Two builds into one directory: of `second` alone, and then of `first` alone."""
    directory = tmp_path_factory.mktemp("history")
    book = make_tiny_book(directory)
    out = directory / "the output"
    (book.root / "book" / "beside.txt").write_text("read from beside the chapter")
    (book.root / "book" / "references.bib").write_text(WORK)
    book.path("index").write_text(
        book.text("index") + "\n```{repeat} square\n```\n\n```{bibliography}\n```\n"
    )
    book.write("first", RESULTS, PROSE)
    book.write("second", SECOND, QUOTING)
    for mine in out / "notes.txt", directory / "pages" / "notes.txt":
        mine.parent.mkdir()
        mine.write_text("mine")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BURGERS_CACHE", str(directory))
        with contextlib.redirect_stderr(io.StringIO()) as said:
            patch.setenv("GITHUB_REPOSITORY", "some/book")
            before = build_into(book, out, ["second"], sigmas="[1, 2, 3]")
            patch.delenv("GITHUB_REPOSITORY")
            after = build_into(book, out, ["first"], sigmas="[0.5]", label=HOSTILE)
        yield History(book, out, before, after, said.getvalue())


@pytest.fixture
def rebuild(history, monkeypatch):
    """Edits the prose of `first` for one more build, in which no chapter may run."""
    forbid_running(monkeypatch)
    path = history.book.path("first")
    text = path.read_text(encoding="utf-8")

    def with_edit(old, new):
        path.write_text(text.replace(old, new), encoding="utf-8")
        return build_into(history.book, history.out, ["first"], sigmas="[0.5]", label=HOSTILE)

    yield with_edit
    path.write_text(text, encoding="utf-8")


def test_only_without_a_last_build_marks_the_chapters_that_did_not_run(history):
    before = history.before
    assert "did not run this chapter" in before["first"]
    assert "The total is …" in before["first"]
    assert "did not run this chapter" not in before["second"]
    assert 'It stores <span class="pasted-text">42<' in before["second"]


def test_only_keeps_the_other_chapters_with_their_own_parameters(history):
    after = history.after
    assert 'pasted-text">21<' in after["second"]


def test_a_parameter_reaches_the_prose_of_its_own_and_of_another_chapter(history):
    after = history.after
    assert "0.50\xa0±\xa00.05" in after["first"]
    assert 'pasted-text">0.50\xa0±\xa00.05<' in after["second"]


def test_a_chapter_says_which_of_its_parameters_were_changed(history):
    assert "was run with sigmas = [1, 2, 3], as in" in history.after["second"].replace("\xa0", " ")


def test_a_rerun_has_its_own_alt_text_and_its_own_tab(history):
    page = history.after["first"]
    assert page.count('alt="An empty square"') == 1
    assert 'alt="This run, with sigmas = [0.5]' in page
    assert "<p>With sigmas = [0.5]" in page
    assert "<p>With sigmas = [0.5]" in history.after["index"]
    assert page.count("Stored, paper scale") == 1


def test_a_changed_parameter_opens_this_runs_tab_and_folds_the_papers_prose(history):
    tabs = re.findall(r"<input( checked)?[^>]*>\s*<label[^>]*>\s*(\w+)", history.after["first"])
    assert [label for checked, label in tabs if checked] == ["This"]
    assert '<details class="paper">' in history.after["first"]
    assert '<details class="paper" open>' in history.before["first"]


def test_a_known_address_brings_the_launch_buttons(history):
    known = history.before
    unknown = history.after
    assert "google.com/github/some/book/blob/notebooks/second.ipynb" in known["second"]
    assert "mybinder.org/v2/gh/some/book/notebooks?urlpath=lab/tree/second" in known["second"]
    assert "mybinder" not in unknown["second"]


def test_values_stay_text_in_prose_and_tables(history):
    page = history.after["first"]
    assert "<script>alert" not in page
    after_the_notice = html.unescape(page).partition("The total is")[2]
    without_labels = re.sub('alt=".*|<p>With .*', "", after_the_notice)
    assert without_labels.count(SHOWN) == 3  # Prose, heading and entry.
    assert '<td><p><a class="reference internal" href="second.html">' in page


def test_files_are_published_and_foreign_ones_stay(history):
    out = history.out
    assert json.loads((out / "claims.json").read_text()) == [{"id": "C1"}]
    assert (out / "notes.txt").read_text() == "mine"
    assert (out.parent / "pages" / "notes.txt").read_text() == "mine"  # It is in BURGERS_CACHE.


def test_a_repeated_figure_is_the_one_that_its_chapter_shows_now(history):
    repeated = re.findall(r'src="(_images/.*?)"', history.after["index"])
    assert len(repeated) == 2
    assert repeated == re.findall(r'src="(_images/.*?)"', history.after["first"])


def test_a_warning_is_on_the_page_and_in_the_terminal_once_and_without_a_path(history):
    page = history.after["first"]
    assert page.count("UserWarning: mind the-step") == 1
    assert "ipykernel_" not in page
    assert history.terminal.count("first: warning: mind the-step\n") == 1


def test_a_chapter_loads_a_file_beside_it_but_cannot_change_it(history):
    words = "read from beside the chapter"
    assert words in history.after["first"]
    assert (history.book.root / "book" / "beside.txt").read_text() == words


def test_the_download_runs_in_plain_papermill_and_saves_its_datasets(history, tmp_path):
    download = history.out / "_sources" / "second.ipynb"
    parameters = {"sigmas": [1], "save_to": str(tmp_path / "saved")}
    executed = papermill.execute_notebook(download, None, parameters, progress_bar=False)
    outputs = [output for cell in executed.cells for output in cell.get("outputs", [])]
    assert text_of(outputs[-1]) == "Here 7, there 0.50\xa0±\xa00.05; [see](first.ipynb)."
    assert "21" not in "".join(cell.source for cell in executed.cells)
    assert xr.load_dataset(tmp_path / "saved" / "found.nc").total == 7


def test_the_downloads_pass_nbval(history, tmp_path):
    shutil.copytree(history.out / "_sources", tmp_path, dirs_exist_ok=True)
    history.book.copy_inputs(tmp_path)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"]
    tested = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert tested.returncode == 0, tested.stdout


def test_in_a_download_a_picture_is_under_the_cell_that_draws_it(history):
    cells = nbformat.read(history.out / "_sources" / "first.ipynb", as_version=4).cells
    (with_picture,) = [cell for cell in cells if "image/png" in str(cell.get("outputs"))]
    assert with_picture.source.strip() == RESULTS.strip()


def test_a_change_of_prose_renders_no_other_chapter(history, rebuild):
    second = history.out / "second.html"
    rendered = second.stat().st_mtime_ns
    assert "It is tiny." in rebuild("It is small.", "It is tiny.")["first"]
    assert second.stat().st_mtime_ns == rendered
    assert "It is tiny." in (history.out / "_sources" / "first.ipynb").read_text(encoding="utf-8")


def test_a_fault_leaves_the_last_book_and_is_reported_until_it_is_mended(history, rebuild):
    last_good = (history.out / "first.html").read_bytes()
    for _ in range(2):
        with pytest.raises(BuildError) as failure:
            rebuild("It is small.", "{glue:text}`nothing` and {ref}`nowhere`")
        assert re.search(r"book.first\.md, cell \d: .*nothing", failure.value.detail)
        assert "nowhere" in failure.value.detail
        assert (history.out / "first.html").read_bytes() == last_good


def test_other_pages_follow_a_new_title(rebuild):
    rebuild("", "")
    assert "A new title" in rebuild("# The first chapter", "# A new title")["second"]


def test_plain_jupyter_book_gives_the_book_that_burgers_book_gives(tiny):
    out = tiny.root / "_build" / "html"
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    stock = subprocess.run([*command, "build", "-W", "."], cwd=tiny.root, capture_output=True)
    assert stock.returncode == 0, stock.stderr.decode()
    names = "index.html", "first.html", "_sources/first.ipynb"
    by_stock = [(out / name).read_text(encoding="utf-8") for name in names]
    assert "1.2" in by_stock[1]
    build(tiny, out, scale="standard", only=[], parameters={})
    assert [(out / name).read_text(encoding="utf-8") for name in names] == by_stock


@pytest.mark.parametrize(
    ("code", "cause"), [("1 / 0", "ZeroDivisionError"), ("import os; os._exit(1)", "Kernel died")]
)
def test_a_failing_cell_is_named_and_not_stored(tiny, code, cause):
    tiny.write("first", code)
    chapter = tiny.chapter("first")
    store = Store(tiny)
    place = re.escape(f"first failed in code cell 2 (`{code}`)")
    with pytest.raises(BuildError, match=f"{place}.*{cause}"):
        run(tiny, [chapter])
    assert store.load(chapter) is None


def test_a_cell_that_refuses_a_parameter_ends_the_build_with_one_line(tiny, monkeypatch, capsys):
    monkeypatch.setattr("burgers_book.locations.root", lambda: tiny.root)
    tiny.write("first", 'raise ValueError(f"it blows up at {sigmas=}")')
    arguments = ["--only", "first", "-p", "sigmas", "50", "--out", str(tiny.root / "out")]
    assert main(["book", *arguments]) == 2
    assert capsys.readouterr().err == "burgers book: first: it blows up at sigmas=[50]\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "sigma", "[1]"], "did you mean 'sigmas'"),
        (["-p", "sigmas", "1", "-p", "sigmas", "2"], "given twice"),
        (["-p", "sigmas", "1/2pi"], "1/(2*pi)"),
        (["-p", "sigmas=1"], "has no value"),
        (["-p", "sigmas", "strong"], "[1.0, 0.2]"),
        (["-p", "scale", "paper"], "--scale"),
        (["--only", "frist"], "did you mean 'first'"),
        (["--out", "taken"], "did not write it"),
        (["--out", "taken/index.html"], "not a directory"),
    ],
)
def test_bad_requests_are_refused_before_any_work(tiny, monkeypatch, capsys, arguments, message):
    monkeypatch.setattr("burgers_book.locations.root", lambda: tiny.root)
    monkeypatch.chdir(tiny.root)
    (tiny.root / "taken").mkdir()
    (tiny.root / "taken" / "index.html").touch()
    forbid_running(monkeypatch)
    assert main(["book", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_impossible_settings_are_refused_before_any_work(monkeypatch, capsys, tmp_path):
    forbid_running(monkeypatch)
    assert main(["book", "--only", "settings", "-p", "modes", "200", "--out", str(tmp_path)]) == 2
    assert "raise resolution" in capsys.readouterr().err


def test_a_scheduler_that_does_not_answer_is_refused(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr("burgers.runtime.cluster._SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert main(["book", "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"]) == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err
    assert "BURGERS_SCHEDULER" not in os.environ


def test_the_scheduler_reaches_the_chapters(tiny, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("burgers_book.locations.root", lambda: tiny.root)
    tiny.write("first", 'import os\nraise LookupError(os.environ["BURGERS_SCHEDULER"])')
    alone = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**alone) as cluster, mock.patch.dict(os.environ):
        address = cluster.scheduler_address
        out = str(tiny.root / "out")
        assert main(["book", "--only", "first", "--scheduler", address, "--out", out]) == 1
    assert capsys.readouterr().err.endswith(f"LookupError: {address}\n")


@pytest.mark.skipif(sys.platform == "win32", reason="there a process cannot be sent SIGINT")
def test_ctrl_c_ends_every_process(tiny, tmp_path):
    started = tmp_path / "started"
    slow = f"""
import signal, time

signal.signal(signal.SIGINT, signal.SIG_IGN)  # As compiled code does.
open({str(started)!r}, "w").close()
time.sleep(100)
"""
    tiny.write("first", slow)
    command = f"""
import pathlib, signal, sys
from burgers import cli
from burgers_book import locations

signal.signal(signal.SIGINT, signal.default_int_handler)
locations.root = lambda: pathlib.Path({str(tiny.root)!r})
sys.exit(cli.main(["book", "--only", "first"]))
"""
    with subprocess.Popen(
        [sys.executable, "-c", command], stderr=subprocess.PIPE, text=True, cwd=tmp_path
    ) as builder:
        while not started.exists():
            assert builder.poll() is None
            time.sleep(0.1)
        descendants = psutil.Process(builder.pid).children(recursive=True)
        builder.send_signal(signal.SIGINT)
        assert "Traceback" not in builder.communicate(timeout=60)[1]
    assert builder.returncode == 130
    assert descendants
    time.sleep(0.2)
    assert not [one for one in descendants if one.is_running() and one.status() != "zombie"]
    assert not (tmp_path / "_build").exists()


# The browser comes last, since papermill cannot run within Playwright's event loop.
def test_equations_figures_and_search_work_without_a_network(history, browser):
    out = history.out
    assert faults_of(browser, out, "index") == faults_of(browser, out, "first") == []
    assert search(browser, out, "beside") == ["first"]


@pytest.mark.parametrize(
    "breaks",
    [
        {
            "bad TeX": ("\\uhat", "\\uhta"),
            "outside": ("_static/pygments.css", "../pygments.css"),
            "script": ("</body>", "<script>nothing()</script></body>"),
            "cut off with no cue": ("_static/book.js", "_static/doctools.js"),
            "wider than a phone": ("</body>", '<p style="width: 600px">a</p></body>'),
        },
        {
            "not typeset": ("tex-chtml.js", "gone.js"),
            "image not loaded": ("_images/", "_gone/"),
            "cannot be enlarged": ('href="_gone/', 'href="#'),
        },
    ],
)
def test_the_browser_notices_a_broken_page(history, browser, breaks):
    text = history.after["index"]
    for old, new in breaks.values():
        text = text.replace(old, new)
    (history.out / "broken.html").write_text(text, encoding="utf-8")
    found = faults_of(browser, history.out, "broken")
    assert [fault for fault in breaks if not any(one.startswith(fault) for one in found)] == []
