import gc
import os
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]

# Kernels and other child processes import this checkout, whichever copy is installed.
SEARCHED = [str(CHECKOUT), str(CHECKOUT / "book"), os.getenv("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, SEARCHED))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The test processes fill the cores already.
# Tests never use the user's cluster, and draw no progress bars into outputs.
os.environ.pop("BURGERS_SCHEDULER", None)
os.environ["BURGERS_PROGRESS"] = os.devnull
# Tracing a kernel makes many objects that all stay alive, which the collector would sift in vain.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def papers_runs():
    """Sixteen steady runs at the paper's settings and shortest Gap, too dear to make twice."""
    import burgers

    runs = burgers.FullModel(precision="single").simulate(200, 16, gap=5, keep=8, spin_up=20)
    runs.u.flags.writeable = False
    runs.force.flags.writeable = False
    return runs


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep each file in one process, and the built book after the notebooks that it reuses.

    The files that share the paper's runs go to one process too.
    """
    items.sort(key=lambda item: item.path.name == "test_pages.py")
    sharing = {item.path for item in items if "papers_runs" in getattr(item, "fixturenames", ())}
    for item in items:
        is_book = item.path.suffix == ".ipynb" or item.path.name == "test_pages.py"
        group = "papers_runs" if item.path in sharing else item.path.stem
        item.add_marker(pytest.mark.xdist_group("book" if is_book else group))
