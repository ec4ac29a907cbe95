"""The cores and the CPU of this machine."""

from joblib import cpu_count as cores  # noqa: F401
from llvmlite.binding import get_host_cpu_name as cpu_name  # noqa: F401
