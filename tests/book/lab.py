"""A stock JupyterLab on this machine, started by `burgers lab`, and a browser's page on it."""

import contextlib
import secrets
import shutil
import socket
import time

import nbformat
from playwright.sync_api import expect

from burgers_book.building import processes

_COMMAND = "import sys; from burgers.cli import main; sys.exit(main())"
_SELF_CONTAINED = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port-retries=0",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
_SETTINGS = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"


@contextlib.contextmanager
def jupyterlab(browser, html, directory, chapter):
    """Yield a page that shows `chapter`, with the outputs that it has in the book at `html`."""
    shutil.copytree(html / "_executed", directory / "_build" / "html" / "_executed")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    token = secrets.token_hex()
    options = [*_SELF_CONTAINED, f"--port={port}", f"--IdentityProvider.token={token}"]
    command = f"import os; os.chdir({str(directory)!r}); {_COMMAND}"
    settings = {name: str(directory / name) for name in _SETTINGS}
    log = directory / "log"
    with (
        processes.python(["-c", command, "lab", "--", *options], log, **settings) as server,
        # JupyterLab draws only the cells that are in view.
        browser.new_context(viewport={"width": 1200, "height": 16_000}) as context,
    ):
        while "is running at" not in log.read_text(encoding="utf-8"):
            assert server.poll() is None, log.read_text(encoding="utf-8")
            time.sleep(0.2)
        page = context.new_page()
        page.goto(f"http://127.0.0.1:{port}/lab/tree/{chapter}.ipynb?token={token}")
        cells = nbformat.read(directory / "notebooks" / f"{chapter}.ipynb", as_version=4).cells
        drawn = page.locator(".jp-Notebook:visible .jp-Cell")  # They come a few at a time.
        expect(drawn).to_have_count(len(cells), timeout=120_000)
        yield page
