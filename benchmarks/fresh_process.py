"""What only a new process can measure: the start, compiling, and the peak memory."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

_FIRST_RUN = "import burgers; burgers.FullModel().simulate(duration=1)"

_STREAMED = """
import resource, sys, time
import burgers

def study(duration, trajectories):
    stream = burgers.FullModel().stream(duration, trajectories, gap=2, keep=8)
    burgers.fit(stream, check=False)  # The trial's fixed cost would flatter the ratios.
    burgers.summarize(stream)

study(4, 8)
start = time.perf_counter()
study(int(sys.argv[1]), int(sys.argv[2]))
seconds = time.perf_counter() - start
try:  # On Linux, ru_maxrss starts from the size of the parent.
    status = open("/proc/self/status").read()
    peak = 1024 * int(status.partition("VmHWM:")[2].split()[0])
except OSError:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(seconds, peak / 1e6)
"""

_COMPILED = """
import sys, tempfile, time
import burgers, numba
from burgers.terms import FORMS, dx, j, u

data = burgers.FullModel(modes=512).simulate(0.1, keep=int(sys.argv[1]), spin_up=0.1)
smagorinsky = dx(abs(dx(u(1))) * dx(u(1)))
terms = {
    "many": FORMS["extended"] | {"w": FORMS["derived"]["w"], "smagorinsky": smagorinsky},
    "long": {"product": dx(u(j) ** 4 * dx(u(1)) ** 4)},
}[sys.argv[2]]
with tempfile.TemporaryDirectory() as numba.config.CACHE_DIR:
    start = time.process_time()
    burgers.fit(data, terms=terms, force_inside=True, check=False).simulate(0.001)
    print(time.process_time() - start)
"""


class StreamCost(NamedTuple):
    seconds: float
    megabytes: float  # At the peak.


def compiled(bytecode: Path, modes: int, terms: str) -> float:
    """Return the CPU seconds of the first fit and run, with "many" terms or a "long" one."""
    return float(_python(bytecode, _COMPILED, str(modes), terms))


def first_run(bytecode: Path) -> None:
    """Start Python, import the library and simulate 1000 steps."""
    _python(bytecode, _FIRST_RUN)


def streamed(bytecode: Path, duration: int, trajectories: int) -> StreamCost:
    """Return the cost of fitting and summarizing a stream."""
    printed = _python(bytecode, _STREAMED, str(duration), str(trajectories))
    return StreamCost(*map(float, printed.split()))


def _python(bytecode: Path, *arguments: str) -> str:
    # An ordinary installation has its bytecode, whatever this environment says.
    cache = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(bytecode)}
    command = [sys.executable, "-c", *arguments]
    checkout = Path(__file__).parents[1]
    return subprocess.check_output(command, cwd=checkout, env=os.environ | cache, text=True)
