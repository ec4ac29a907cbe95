"""The entrants of the league. All learn from the same runs, and all are calibrated alike."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from burgers import (
    FullModel,
    FunctionModel,
    NARModel,
    Simulator,
    Trajectories,
    calibrate,
    regression,
)
from burgers.runtime import ignoring, warn
from burgers.spectral import wavenumbers
from burgers.terms import Expression, dx, end, high, low, mean, middle

from ...cache import cached
from ..common.sweep import for_each
from .network import neural_closure

Closure = NARModel | FunctionModel

CALIBRATED = "{}, calibrated"


@cached
def closures(
    data: Trajectories, lags: int, epoch: int, seed: int, check: bool
) -> dict[str, Closure]:
    """Return each closure by name, as fitted and then as calibrated on `data`.

    `lags` is the memory of the paper's model, and `epoch` that of the network: 0 leaves it out.
    With `check`, the closures get the further terms that the data need, as in `burgers.fit`. None
    is refused for doing badly, since the table is there to show that.
    """

    def fitted(**arguments: Any) -> NARModel:
        return regression(data, check=check, **arguments).solve()

    models: dict[str, Closure] = {
        name: fitted(terms={"closure": term}, force_inside=True)
        for name, term in classical_terms(data).items()
    }
    models["paper's"] = fitted(lags=lags)
    models["paper's, force inside"] = fitted(lags=lags, force_inside=True)
    if epoch:
        models["neural network"] = neural_closure(data, epoch)
    models["extended"] = fitted(form="extended")

    tuned = for_each(lambda name: calibrated(name, models[name], data, seed), list(models))
    both = {}
    for name, model in models.items():
        both[name] = model
        both[CALIBRATED.format(name)] = tuned[name]
    return both


def calibrated(name: str, model: Closure, data: Trajectories, seed: int) -> Closure:
    """Calibrate an entrant as far as it can be."""
    with naming(name):
        return calibrate(model, data, seed=seed, check=False)


@contextmanager
def naming(entrant: str) -> Iterator[None]:
    """Begin each of the library's warnings within the block with the name of the `entrant`."""
    with ignoring(Warning) as heard:
        yield
    for warning in heard:
        warn(type(warning)(f"{entrant}: {warning}"))


def without_closure(data: Trajectories, full: FullModel | None) -> dict[str, Simulator]:
    """Return the truncation and, where it applies, the nonlinear Galerkin method.

    That method needs the next K modes to decay, and a flow that it can keep going: by a recorded
    force, or by modes that grow. Under an unknown force even the truncation needs a fitted noise.
    """
    assert data.equation is not None
    modes = data.modes
    rates = data.equation.rates(2 * modes)
    if data.force is None and rates.min() >= 0:
        return {"truncation": regression(data, terms={}, force_inside=True, check=False).solve()}
    if full is None:  # Its force is never used, since it replays the held-out runs.
        full = FullModel(
            sigma=[0.0], modes=max(4 * modes, 128), dt=data.delta, **data.equation.arguments
        )
    gap = round(data.delta / full.dt)
    models: dict[str, Simulator] = {"truncation": full.galerkin(modes, gap)}
    if rates[modes:].min() > 0:
        models["nonlinear Galerkin"] = full.nonlinear_galerkin(modes, gap)
    return models


def classical_terms(data: Trajectories) -> dict[str, Expression]:
    """Return the closures that have one term, each at the instant of a step that suits it best."""
    cut_off = wavenumbers(data.modes, data.length)[-1]
    terms = {
        "eddy viscosity": dx(dx(end)),
        "Smagorinsky": dx(_stress(middle)),
        "dynamic Smagorinsky": dx(_dynamic_constant(middle, cut_off) * _stress(middle)),
        "t-model": dx(middle * high(dx(middle * middle))) / 2,
    }
    if data.modes == 1:  # Its coarser filter would leave nothing.
        del terms["dynamic Smagorinsky"]
    return terms


def _stress(a: Expression) -> Expression:
    return low(abs(dx(a)) * dx(a))


def _dynamic_constant(a: Expression, cut_off: float) -> Expression:
    """Solve Germano's identity for the constant, by least squares over x, and clip it at zero."""

    def coarser(b: Expression) -> Expression:
        """The test filter, 1 − (k/K)², about doubles the width."""
        return b + dx(dx(b)) / cut_off**2

    resolved = (coarser(low(a * a)) - low(coarser(a) * coarser(a))) / 2
    modelled = coarser(_stress(a)) - 4 * _stress(coarser(a))
    constant = mean(resolved * modelled) / mean(modelled * modelled)
    return (constant + abs(constant)) / 2
