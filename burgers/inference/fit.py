"""Fitting a NAR model by least squares: choose, gather, solve, refine, diagnose.

Let eⁿ be where one step of the truncated equation, with its force, takes the data's state uⁿ⁻¹.
For each mode apart, the fit is the linear regression

    yⁿ = Σᵢ cᵢ·Xᵢⁿ + noise,    with the target yⁿ = (uⁿ − eⁿ)/δ.

Each step n of each run is a sample, and each column Xᵢ is one term of the closure at one lag.
(The extended closure does not divide by δ; see `Closure.unit`.)

1. Choose the terms and their lags: the `Closure`.
2. Gather the sums XᴴX and Xᴴy in one pass over the data. They are the core of the `Evidence`.
3. Solve these normal equations for c. What is left of y gives the size of the noise.
4. Refine the model, in the few cases where one linear regression is not enough.
5. Diagnose the data and the model. Each fault is a `Finding`, of which the user is warned.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..data.stationarity import Finding
from ..language.closures import EXTENDED, Closure, closure_for, with_constant_terms
from ..language.expressions import Expression
from ..models.collectors import Data
from ..models.nar import NARModel
from ..models.stream import Stream
from ..runtime import checks
from ..runtime.parallel import Executor
from .calibration_force_free import cautiously_calibrated
from .diagnosis import data_findings
from .evidence import Evidence
from .findings import confounding_findings, warn_of, warn_of_asymmetry, with_findings
from .gathering import Gathered, gather
from .noise import with_correlation, with_moving_average
from .regression import solve, takes_wider_closure
from .tryout import trial_findings


def fit(
    data: Data,
    lags: int | Mapping[str, int] = 1,
    form: str = "derived",
    *,
    terms: Mapping[str, Expression | str] | None = None,
    force_inside: bool = False,
    steady: bool | None = None,
    ridge: float = 0.0,
    complex_coefficients: bool = False,
    noise: str = "independent",
    moving_average: int = 0,
    executor: Executor | None = None,
    try_out: bool = True,
) -> NARModel:
    """Fit a NAR model to `data` by least squares, in one pass, for each mode apart.

    The model takes the viscosity and the damping of the data. If the data hold no force, the model
    has none, and its noise takes the force's place. Runs that blew up are left out, with a warning.

    The fit then judges its result. There is a `DataWarning`, which the model keeps among its
    `findings`, if the data do not seem to follow the equation, if they cannot tell some of your
    terms apart, or if the model fails a short trial.

    Args:
        data: `Trajectories`, a list of them, or a `Stream`.
        lags: p, for the paper's selection of terms: "v" and "R" at lag 1 and "w" at lags 1 … p.
            Or the number of lags of each term, such as ``{"v": 2, "f": 1}``; the rest get none.
        form: "derived" or "printed", the paper's two forms of the high-mode term. Or "extended",
            our closure for large steps, an `ExtendedModel`: it remembers `lags` residuals, but at
            least three, and has real coefficients and independent noise. For data without their
            force it remembers at least twelve, has more terms, and is calibrated by short runs.
        terms: Your own, in place of a form: expressions of `burgers.terms`, or their text, by
            name. If `lags` is a number, each term that holds `j` gets so many.
        force_inside: Step the truncation with the force inside, and in substeps where u is large,
            as the extended closure always does. The paper adds δ·f after an unforced step.
        steady: Add two constant terms, "cos" and "sin", for a steady force that was not recorded.
            By default a built-in form gets them, in a second pass, if the data show such a force.
            The model then lists all its terms as its own, and is a `NARModel` in any form.
        ridge: Added to the normal matrix, once that is scaled to a unit diagonal. Without it, a
            singular matrix gets its pseudo-inverse.
        complex_coefficients: Allow them, although the equation's symmetry makes them real.
        noise: "independent" between modes, or "correlated", which takes a second pass.
        moving_average: q, for a noise gⁿ = ξⁿ + Σⱼ cⱼξⁿ⁻ʲ with j = 1 … q (NARMA). That takes
            from a few to some tens of passes, and a stream is simulated anew for each.
        executor: A Dask client on which to run a stream, in place of the stream's own.
        try_out: Run the model beside the opening of its data, with a fixed seed, and warn if it
            blows up or if a mode's energy is off by more than half. That changes no coefficient.
    """
    closure = closure_for(lags, form, terms, force_inside)
    checks.instance("steady", steady, bool, optional=True)
    checks.instance("try_out", try_out, bool)
    checks.one_of("noise", noise, ("independent", "correlated"))
    options = _Options(
        ridge=checks.real("ridge", ridge, zero=True),
        complex_coefficients=complex_coefficients,
        correlated_noise=noise == "correlated",
        noise_lags=checks.whole("moving_average", moving_average, 0),
        try_out=try_out,
    )
    _require_compatible(options, closure, data)
    if executor is not None and isinstance(data, Stream):
        data = replace(data, executor=executor)
    if not complex_coefficients:
        warn_of_asymmetry(closure)

    if steady:
        closure = with_constant_terms(closure)
    model, gathered, findings = _fit_closure(closure, data, options)

    # A steady force shows only in the diagnosis, as a mean of the residuals, so its terms take a
    # second fit. A user's own terms are left as given, and an iterator cannot be read again.
    may_add_constants = steady is None and terms is None and not isinstance(data, Iterator)
    steady_force = next((finding for finding in findings if finding.kind == "mean"), None)
    mended_faults = []  # Told with the others, but kept from the trial: they excuse no failure.
    if may_add_constants and steady_force is not None:
        model, gathered, findings = _fit_closure(with_constant_terms(closure), data, options)
        remedy = "constant terms were added, which `steady=False` forbids"
        mended_faults = [replace(steady_force, remedy=remedy)]

    if try_out:
        findings += trial_findings(model, gathered, findings)
    if terms is not None:
        findings += confounding_findings(model)
    findings += mended_faults
    warn_of(findings)
    return with_findings(model, findings, gathered.fingerprint)


@dataclass(frozen=True)
class _Options:
    """The arguments of `fit` that are not about the closure's terms."""

    ridge: float
    complex_coefficients: bool
    correlated_noise: bool
    noise_lags: int  # q, the argument `moving_average`.
    try_out: bool


class _Fitted(NamedTuple):
    model: NARModel
    gathered: Gathered
    findings: list[Finding]  # Of the data.


def _fit_closure(closure: Closure, data: Data, options: _Options) -> _Fitted:
    """Gather, solve, refine, and diagnose the data. Nobody is warned of the findings yet."""
    # The trial will run the model beside the openings: the first steps of the first few runs.
    gathered = gather(closure, data, options.noise_lags, with_openings=options.try_out)
    model = solve(
        closure,
        gathered.evidence,
        ridge=options.ridge,
        complex_coefficients=options.complex_coefficients,
    )
    model = _refined(model, closure, gathered.evidence, data, options)
    findings = data_findings(gathered.excerpts, model)
    return _Fitted(model, gathered, findings)


def _refined(
    model: NARModel, closure: Closure, evidence: Evidence, data: Data, options: _Options
) -> NARModel:
    """Add what one linear regression cannot give. Most fits need none of it."""
    if takes_wider_closure(closure, evidence):
        # The extended closure, on data without their force: its spectrum is checked by short runs.
        model = cautiously_calibrated(model, evidence.equations, closure.unit(model.delta))
    if options.noise_lags:
        model = with_moving_average(model, data, options.noise_lags)
    if options.correlated_noise:
        model = with_correlation(model, data)
    return model


def _require_compatible(options: _Options, closure: Closure, data: Data) -> None:
    has_structured_noise = options.correlated_noise or options.noise_lags > 0
    if closure.form == EXTENDED and (options.complex_coefficients or has_structured_noise):
        raise ValueError(
            "form='extended' goes with none of complex_coefficients, noise and moving_average"
        )
    if options.noise_lags and (options.ridge or options.complex_coefficients):
        raise ValueError(
            f"moving_average={options.noise_lags} goes with neither ridge nor complex_coefficients"
        )
    if has_structured_noise and isinstance(data, Iterator):
        raise ValueError("data can be read only once; this noise needs a list of it, or a stream")
