"""A stock JupyterLab on this machine, started by `burgers lab`, and a browser's page on it."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time

import nbformat
from playwright.sync_api import expect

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
def _python(arguments, log, environment):
    command = [sys.executable, *arguments]
    with (
        log.open("wb") as output,
        subprocess.Popen(command, stdout=output, stderr=output, env=environment) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def jupyterlab(browser, html, directory, chapter):
    """Yield a page that shows `chapter`, with the outputs that it has in the book at `html`."""
    shutil.copytree(html / "_sources", directory / "_build" / "html" / "_sources")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    token = secrets.token_hex()
    options = [*_SELF_CONTAINED, f"--port={port}", f"--IdentityProvider.token={token}"]
    command = f"import os; os.chdir({str(directory)!r}); {_COMMAND}"
    settings = {name: str(directory / name) for name in _SETTINGS}
    log = directory / "log"
    with (
        _python(["-c", command, "lab", "--", *options], log, os.environ | settings) as server,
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
