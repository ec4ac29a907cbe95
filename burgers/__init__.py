"""The stochastic Burgers equation, and closures for its first modes that are learnt from data."""

from . import runtime, statistics, terms  # noqa: F401
from .applications.forecasts import Ensemble, forecast
from .applications.high_modes import HighModeRegression, fit_high_modes
from .applications.kalman_filter import assimilate
from .applications.memory_length import Memory, measure_memory
from .applications.shocks import ShockMatch, match_shocks
from .applications.synchronization import synchronize
from .data.agreement import require_agreement
from .data.estimate import Estimate
from .data.forcing import Forcing
from .data.trajectories import BlowUpWarning, DataWarning, Trajectories
from .inference.calibration import calibrate
from .inference.fit import fit
from .inference.gathering import regression
from .inference.selection import Selection, Trial, select
from .inference.sparse import SparseRegression, sparse_regression
from .inference.sums import Regression
from .models.equations import kuramoto_sivashinsky
from .models.files import load
from .models.full import FullModel, Galerkin, NonlinearGalerkin
from .models.function import FunctionModel
from .models.nar import NARModel
from .models.resolution import ResolutionWarning
from .models.simulator import Simulator
from .models.stream import Stream
from .readers import read_field
from .statistics import (
    Comparison,
    Summary,
    autocorrelation,
    compare,
    energy_spectrum,
    marginal_density,
    summarize,
)

__version__ = runtime.VERSION

__all__ = [
    "BlowUpWarning",
    "Comparison",
    "DataWarning",
    "Ensemble",
    "Estimate",
    "Forcing",
    "FullModel",
    "FunctionModel",
    "Galerkin",
    "HighModeRegression",
    "Memory",
    "NARModel",
    "NonlinearGalerkin",
    "Regression",
    "ResolutionWarning",
    "Selection",
    "ShockMatch",
    "Simulator",
    "SparseRegression",
    "Stream",
    "Summary",
    "Trajectories",
    "Trial",
    "assimilate",
    "autocorrelation",
    "calibrate",
    "compare",
    "energy_spectrum",
    "fit",
    "fit_high_modes",
    "forecast",
    "kuramoto_sivashinsky",
    "load",
    "marginal_density",
    "match_shocks",
    "measure_memory",
    "read_field",
    "regression",
    "require_agreement",
    "select",
    "sparse_regression",
    "summarize",
    "synchronize",
]
