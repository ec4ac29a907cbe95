"""The closures on Burgers equations with another linear term, or another force."""

import xarray as xr

from burgers import FullModel, fit

from ..closures.distant_flows import Durations
from ..closures.judge import Judge
from ..closures.league_runs import LONG_GAP, fast
from ..common.scales import PART, by_scale
from ..common.settings import Settings
from ..common.stored import study
from ..common.sweep import sweep

MODES = 8
SHORT_GAP = 5

FLOWS = {
    "the paper's flow": FullModel(),
    "drag": FullModel(damping={0: 0.5}),
    "hyperviscosity": FullModel(viscosity=0, damping={4: 2e-5}),
    "k⁻¹ force": FullModel(sigma=[k**-0.5 for k in range(1, 33)]),
}
_DURATIONS = by_scale(
    smoke=Durations(0.8, 4, 4), quick=Durations(4, 32, 64), paper=Durations(20, 640, 1000)
)


@study
def neighbouring_flows(settings: Settings) -> xr.Dataset:
    """Return the worst-mode errors on eight modes, by flow and model. No model is calibrated.

    A model replays held-out runs, and gets their force in the modes that it has. The flows are
    fixed, so only the scale and the seed of `settings` count.
    """
    times = _DURATIONS[settings.scale]

    def errors_in(flow: str) -> xr.Dataset:
        full = fast(FLOWS[flow], settings.scale)
        fine, held_out = times.runs(full, SHORT_GAP, MODES, settings.seed)
        coarse = fine.coarsen(every=LONG_GAP // SHORT_GAP)
        models = {
            "galerkin": full.galerkin(MODES, SHORT_GAP),
            "derived, short step": fit(fine, check=False),
            "derived, long step": fit(coarse, check=False),
            "extended, long step": fit(coarse, form="extended", check=False),
        }
        judge = Judge(held_out, MODES, settings.seed)
        return sweep(lambda model: judge.errors(models[model]), model=models)

    return sweep(errors_in, flow=FLOWS).assign_attrs(
        runs=PART, training_duration=times.training, duration=times.held_out
    )
