"""The league in each of the book's settings."""

import xarray as xr

from burgers import FunctionModel, Galerkin, Simulator

from ..common.settings import Settings, chosen_gaps
from ..common.stored import study
from ..common.sweep import in_turn, sweep
from .league import CHANCE, League
from .league_runs import LONG_GAP, SHORT_GAP, SIZES
from .network import Network
from .targets import RESPONSE_TARGET, TARGETS, over_fits, over_target


@study
def league_table(settings: Settings) -> xr.Dataset:
    """Return `League.table` by K, σ, Gap and model.

    `variant` names the size of the network and of the coarse grid, as chosen on the training runs.
    The network is slow, and enters at the largest Gap only. At the paper's scale the errors are
    means over three training samples, and their standard errors include the scatter.
    `within_chance` is the share of the samples in which that holds.
    """
    gaps = chosen_gaps(settings, [SHORT_GAP, LONG_GAP])
    sizes = SIZES[settings.scale]
    order: list[str] = []  # Joining sorts the names, if some cases lack a model.

    def measure(modes: int, sigma: float, gap: int) -> xr.Dataset:
        leagues = [
            League(settings, sigma, modes, gap, sample, network=gap == gaps[-1])
            for sample in range(sizes.fits)
        ]
        names = [*leagues[0].models, CHANCE]
        if len(names) > len(order):
            order[:] = names
        mean = over_fits(
            [league.table().loc[names].astype(float).to_xarray() for league in leagues]
        )
        variants = [
            dict.fromkeys(_variant(each.models.get(name)) for each in leagues) for name in names
        ]
        mean["variant"] = "model", ["; ".join(each) for each in variants]
        return mean.assign(over_target=over_target(mean))

    with in_turn():  # The models are timed.
        result = sweep(measure, modes=settings.modes, sigma=settings.sigmas, gap=gaps)
    result["variant"] = result.variant.fillna("").astype(str)
    attributes = sizes.attributes | {"network_samples": sizes.epoch}
    return result.sel(model=order).assign_attrs(attributes | TARGETS | RESPONSE_TARGET)


def _variant(model: Simulator | None) -> str:
    if isinstance(model, FunctionModel) and isinstance(model.function, Network):
        return f"{model.function.width} units"
    if isinstance(model, Galerkin):
        return f"N = {model.modes + 1}, Gap {model.gap}"
    return ""
