"""The exact likelihood of a closure, from the sums of its innovations.

The density of a run is that of the Gaussian noise which leads along it. Terms that read the present
residual pass it on to higher modes only. The map from the noise to the state is then triangular
with a unit diagonal, and changes no volume.
"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..data.agreement import is_same_step, require_same_domain
from ..spectral import Modes, Reals, resize
from .collectors import Data, Layout, collect_by_part
from .innovations import InnovationSums

if TYPE_CHECKING:
    from .nar import NARModel


def log_likelihood(model: "NARModel", data: Data) -> Reals:
    """See `NARModel.log_likelihood`."""
    parts = collect_by_part(data, partial(_collector, model), "weighing")
    return np.concatenate([_log_density(sums) for sums in parts])


def _collector(model: "NARModel", layout: Layout) -> InnovationSums:
    require_same_domain("the model", model, "data", layout)
    if layout.modes != model.modes or not is_same_step(layout.delta, model.delta):
        raise ValueError(
            f"data has {layout.modes} modes at delta={layout.delta:g}; expected the model's "
            f"{model.modes} at {model.delta:g}, as from data.coarsen"
        )
    mean, _ = _law_of_noise(model, layout.has_force)
    return InnovationSums(model, layout, mean)


def _log_density(sums: InnovationSums) -> Reals:
    """The exponent is quadratic in the innovations z before the record, so they integrate out."""
    if not sums.steps[sums.survived].all():
        raise ValueError(
            f"data has a run of {sums.model.memory} states or fewer; expected more than the model "
            "remembers"
        )
    _, precision = _law_of_noise(sums.model, sums.uses_record)
    runs, series, modes, *_ = sums.products.shape
    weighted = (sums.products * precision[:, None]).reshape(runs, series * modes, series * modes)
    squares = weighted[:, :modes, :modes].sum(axis=(1, 2)).real
    pull = weighted[:, modes:, :modes].sum(axis=2)
    prior = np.kron(np.eye(series - 1), precision)
    posterior = prior + weighted[:, modes:, modes:]
    explained = np.vecdot(pull, np.linalg.solve(posterior, pull[..., None])[..., 0]).real
    volume = np.linalg.slogdet(prior).logabsdet - np.linalg.slogdet(posterior).logabsdet
    per_step = np.linalg.slogdet(precision / (2 * np.pi)).logabsdet
    density = sums.steps * per_step - (squares - explained) / 2 + volume
    return np.where(sums.survived, density, np.nan)


def _law_of_noise(model: "NARModel", has_force: bool) -> tuple[Modes, Modes]:
    """Return the mean of what is unexplained in a step, and the inverse of its covariance.

    The covariance is half of E[ξ·ξᴴ], so that its diagonal is the variance of one part.
    """
    covariance = model.noise_mixing @ model.noise_mixing.conj().T
    mean = np.zeros(model.modes, complex)
    law = model.forcing
    if not has_force and law is not None and (any(law.sigma) or any(law.mean)):
        _require_force_as_noise(model)
        mean = model.kept_share * model.delta * resize(np.array(law.mean), model.modes)
        sigma = resize(np.array(law.sigma), model.modes).real
        covariance = covariance + np.diag(model.delta * (model.kept_share * sigma / 2) ** 2)
    scale = np.sqrt(covariance.diagonal().real)
    if not scale.all() or np.linalg.cond(covariance / np.outer(scale, scale)) > 1e12:
        raise ValueError("the model's noise leaves some direction out, so data have no density")
    return mean, np.linalg.inv(covariance).astype(complex)


def _require_force_as_noise(model: "NARModel") -> None:
    """Refuse unless a force that is not on record just adds white noise to each step."""
    obstacles = {
        "its force is coloured": model.forcing is not None and model.forcing.correlation_time,
        "its force acts inside the step": model.force_inside,
        "its terms read the force": model.closure.fields & {"f", "end", "r"},
        "its noise is a moving average": model.moving_average is not None,
    }
    for obstacle, holds in obstacles.items():
        if holds:
            raise ValueError(
                f"data has no record of the force, and the model's likelihood is not exact without "
                f"it, since {obstacle}; fit the model on data without their force too"
            )
