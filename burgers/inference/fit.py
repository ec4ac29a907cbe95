"""Fitting a NAR model: gather the sums of a regression, solve them, and try the model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..language.closures import EXTENDED
from ..language.expressions import Expression
from ..models.collectors import Data
from ..models.nar import NARModel
from ..models.stream import Stream
from ..runtime import checks
from ..runtime.parallel import Executor
from .calibration import calibrate
from .checking import require_working
from .gathering import regression
from .noise import with_correlation, with_moving_average
from .sums import COLOUR


def fit(
    data: Data,
    lags: int | Mapping[str, int] | None = None,
    form: str = "derived",
    *,
    terms: Mapping[str, Expression | str] | None = None,
    force_inside: bool | None = None,
    steady: bool | None = None,
    ridge: float = 0.0,
    complex_coefficients: bool = False,
    noise: str = "independent",
    moving_average: int = 0,
    executor: Executor | None = None,
    try_out: bool = True,
    check: bool = True,
) -> NARModel:
    """Fit a NAR model to `data` by least squares, in one pass, for each mode apart.

    The model takes the equation of the data, and the law of their force. If they do not record the
    force, the noise stands for it. A steady part of such a force then adds the constant terms "cos"
    and "sin", and a correlation in time the term "colour", which is the last residual. With one of
    these, the model lists all its terms as its own.

    Args:
        data: `Trajectories`, a list of them, or a `Stream`.
        lags: The number of lags of each term, such as ``{"v": 2, "f": 1}``; the rest get none. Or
            one number p, by default 1. The paper's forms then take "v" and "R" at lag 1 and "w" at
            the lags 1 … p, and each term of your own that holds `j` gets p lags. The extended
            closure remembers p residuals: by default 3, or 12 if the force was not recorded, or
            none if the flow has no random force.
        form: "derived" or "printed", the paper's two forms of the high-mode term. Or "extended",
            our closure for large steps. On steady data without their force, that is also
            calibrated on them.
        terms: Your own, in place of a form: expressions of `burgers.terms`, or their text, by name.
        force_inside: Step the truncation with the force inside, and in substeps where u is large.
            By default only the extended closure does; the paper adds δ·f after an unforced step.
        steady: Whether to add the constant terms; by default the data decide.
        ridge: Added to the normal matrix, once that is scaled to a unit diagonal. Without it, a
            singular matrix gets its pseudo-inverse, and the terms that the data cannot tell apart
            get infinite standard errors.
        complex_coefficients: Allow them, although the equation's symmetry makes them real.
        noise: "independent" between modes, or "correlated", which takes a second pass.
        moving_average: q, for a noise gⁿ = ξⁿ + Σⱼ cⱼξⁿ⁻ʲ with j = 1 … q (NARMA). That takes
            from a few to some tens of passes, and a stream is simulated anew for each.
        executor: A Dask client on which to run a stream, in place of the stream's own.
        try_out: Run the model beside the opening of its data. Turn this off for a model that you
            will `calibrate`. It changes no coefficient.
        check: With False, the data are taken at their word: nothing is checked or tried, no term is
            added unasked, nothing is calibrated, and runs that blew up are left out.

    Raises:
        ValueError: If the data do not follow their equation or are too few, or if the model blows
            up in its trial or grossly misses their energy.
    """
    checks.instance("try_out", try_out, bool)
    checks.one_of("noise", noise, ("independent", "correlated"))
    ridge = checks.real("ridge", ridge, zero=True)
    noise_lags = checks.whole("moving_average", moving_average, 0)
    if noise_lags and (ridge or complex_coefficients):
        raise ValueError(
            f"moving_average={noise_lags} goes with neither ridge nor complex_coefficients"
        )
    if noise_lags or noise == "correlated":
        _require_second_pass(data, "this noise")
    if executor is not None and isinstance(data, Stream):
        data = replace(data, executor=executor)

    sums = regression(
        data, lags, form, terms=terms, force_inside=force_inside, steady=steady, check=check
    )
    if noise_lags:  # A moving average covers the colour of a force.
        sums = sums.without(COLOUR.keys() & sums.spare)
        if sums.samples <= noise_lags:
            raise ValueError(
                f"data has too few samples for moving_average={noise_lags}: {sums.samples}"
            )
    model = sums.solve(ridge, complex_coefficients)
    if noise_lags:
        model = with_moving_average(model, data, noise_lags)
    if noise == "correlated":
        model = with_correlation(model, data)
    if not check:
        return model

    assert sums.excerpts is not None
    # Under a hidden force the noise is large, and small errors in its many couplings add up.
    if form == EXTENDED and sums.drive == "hidden" and sums.excerpts.is_steady:
        _require_second_pass(data, "the calibration of the extended closure")
        model = _calibrated(model, data)
    if try_out:
        require_working(model, sums.excerpts)
    return model


def _calibrated(model: NARModel, data: Data) -> NARModel:
    """Calibrate on data that have passed their checks already, and refuse a miss."""
    try:
        model = calibrate(model, data, check=False)
        failure = model.findings.get("calibration")
    except ValueError as refusal:
        failure = str(refusal)
    if failure:
        raise ValueError(
            "without a record of the force the extended closure is calibrated, which failed: "
            f"{failure}. With check=False it is not calibrated"
        )
    return model


def _require_second_pass(data: Data, needed_by: str) -> None:
    if isinstance(data, Iterator):
        raise ValueError(f"data can be read only once; {needed_by} needs a list of it, or a stream")
