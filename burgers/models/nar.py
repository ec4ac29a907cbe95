"""The nonlinear autoregressive model of the first K modes."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..data.forcing import Forcing
from ..data.stationarity import DataWarning
from ..data.trajectories import Trajectories
from ..equation import Damping, Equation
from ..kernels.gaussian import NOISE, GaussianSource
from ..kernels.nar import Continuation, Regressors
from ..kernels.noise import StructuredNoise
from ..language import closures
from ..language.closures import (
    COUPLINGS,
    FORMS,
    LEAST_LAGS,
    OWN,
    PAPERS_FORMS,
    Closure,
    Scheme,
    Terms,
)
from ..language.expressions import has_lags, j, parts, r, require_slaved_modes_decay
from ..runtime import checks
from ..runtime.notices import warn
from ..spectral import Modes, Reals
from .display import model_html, model_text
from .simulator import Drive, Simulator, forced_modes_of
from .stream import Stream


@dataclass(frozen=True, eq=False, repr=False)
class NARModel(Simulator):
    """uⁿ = uⁿ⁻¹ + δ[R(uⁿ⁻¹) + fⁿ + Φⁿ] + gⁿ, with Φⁿ = Σⱼ cᵛuⁿ⁻ʲ + cᴿR(uⁿ⁻ʲ) + cᶠfⁿ⁻ʲ + cʷWⁿʲ.

    `burgers.fit` makes one from data; it can also be written down by hand. With `terms`, Φ is the
    sum of those instead, each times its coefficient.

    Attributes:
        coefficients: "v", "R", "f" and "w", or the names in `terms`, each (K, lags of that term).
            A term left out has none.
        noise_std: Of the real or the imaginary part of g, (K,).
        delta: The time step δ.
        viscosity: ν.
        form: Of W: "derived" is −(ik/2)Sₖ, and "printed" is −Sₖ. With `terms` it is "own".
        terms: Expressions of `burgers.terms`, or their text, by name; None for a built-in form.
        damping: The rest of the equation's linear term; see `FullModel`.
        mode_damping: A rate dₖ for each mode, as `burgers.calibrate` tunes it, (K,). Each step
            then keeps only the share exp(−dₖδ) of uⁿ⁻¹ + δ[R(uⁿ⁻¹) + fⁿ].
        force_inside: Replace uⁿ⁻¹ + δ[R(uⁿ⁻¹) + fⁿ] by a step of the forced truncation.
        forcing: The law of f, or None if the model has no force.
        noise_correlation: Of the noise's innovations ξ between modes, E[ξₖ·conj(ξₗ)] scaled to a
            unit diagonal, (K, K). If None, they are independent.
        moving_average: The cⱼ of gⁿ = ξⁿ + Σⱼ cⱼξⁿ⁻ʲ, (K, q). If None, g = ξ is white in time.
        states: Where runs start by default: states from the training data, or else rest.
        standard_errors: Of the coefficients, from their scatter between batches of the data.
            Those of a moving average are under "g".
        condition_number: Of each mode's normal matrix, scaled to a unit diagonal, (K,).
        samples: The number of steps that the model was fitted on.
        length: Of the data's domain, for `simulate_field`. All else is on [0, 2π).
        findings: What the fit found wrong with its data: a sentence for each kind of fault.
        fingerprint: Hashes of some training states, by which `compare` recognises them.
    """

    coefficients: Mapping[str, NDArray[Any]]
    noise_std: Reals
    delta: float
    viscosity: float
    form: str = "derived"
    _: KW_ONLY
    terms: Terms | None = None
    force_inside: bool = False
    forcing: Forcing | None = None
    noise_correlation: Modes | None = None
    moving_average: Reals | None = None
    states: Trajectories | None = None
    standard_errors: Mapping[str, Reals] | None = None
    condition_number: Reals | None = None
    samples: int = 0
    length: float = 2 * np.pi
    findings: Mapping[str, str] = field(default_factory=dict)
    fingerprint: tuple[int, ...] = ()
    damping: Damping | None = None
    mode_damping: Reals | None = None

    _FORMS: ClassVar[Collection[str]] = PAPERS_FORMS

    def __post_init__(self) -> None:
        vars(self).update(noise_std=_checked_noise_std(self.noise_std))
        checks.instance("coefficients", self.coefficients, Mapping)
        checks.instance("findings", self.findings, Mapping)
        checks.instance("forcing", self.forcing, Forcing, optional=True)
        checks.instance("states", self.states, Trajectories, optional=True)
        checks.instance("standard_errors", self.standard_errors, Mapping, optional=True)
        checks.instance("force_inside", self.force_inside, bool)
        if self.condition_number is not None and np.shape(self.condition_number) != (self.modes,):
            raise ValueError(f"condition_number={self.condition_number} is not one number by mode")
        self._check_form()
        equation = Equation.of(self.viscosity, self.damping, self.length)
        vars(self).update(
            coefficients=_all_terms(self.coefficients, self._terms, self.modes),
            delta=checks.real("delta", self.delta),
            viscosity=equation.viscosity,
            damping=equation.damping,
            length=checks.real("length", self.length),
            samples=checks.whole("samples", self.samples, 0),
            fingerprint=tuple(checks.array("fingerprint", self.fingerprint, int).ravel().tolist()),
        )
        used = [term for name, term in self._terms.items() if self.lags[name]]
        require_slaved_modes_decay(used, equation, self.modes)
        if self.noise_correlation is not None:
            vars(self).update(noise_correlation=_correlation(self.noise_correlation, self.modes))
        if self.moving_average is not None:
            weights = checks.finite("moving_average", self.moving_average, float, self.modes, "q")
            vars(self).update(moving_average=weights)
        if self.mode_damping is not None:
            rates = checks.finite("mode_damping", self.mode_damping, float, self.modes)
            vars(self).update(mode_damping=rates)
        if self.forcing is not None:
            checks.steps_in("delta", self.delta, self.forcing.dt, "the force's steps")

    def _check_form(self) -> None:
        if self.terms is None:
            checks.one_of("form", self.form, self._FORMS)
        elif self.form in ("derived", OWN) and "derived" in self._FORMS:
            vars(self).update(form=OWN, terms=closures.checked_terms(self.terms))
        else:
            raise ValueError(f"form={self.form!r} does not go with terms; see burgers.terms.FORMS")

    @property
    def modes(self) -> int:
        """K, the number of modes."""
        return len(self.noise_std)

    @property
    def lags(self) -> dict[str, int]:
        """The number of lags of each term."""
        return {name: values.shape[1] for name, values in self.coefficients.items()}

    def __repr__(self) -> str:
        return model_text(self, self._closure)

    def _repr_html_(self) -> str:
        return model_html(self, self._closure)

    @property
    def step(self) -> float:
        return self.delta

    @property
    def active_modes(self) -> int:
        return self.modes

    @property
    def memory(self) -> int:
        return self._closure.memory

    @property
    def _is_coupled(self) -> bool:
        return any(name in COUPLINGS for name in self.coefficients)

    @property
    def least_memory(self) -> int:
        """A coupled closure is fitted with older residuals counted as zero, and can start so."""
        if not self._is_coupled:
            return self.memory
        least = 1
        for _, term, count in self._closure.used:
            lags = min(count, LEAST_LAGS) if term == r(j) else count
            least = max(least, closures.states_seen(term, lags))
        return least

    @property
    def _terms(self) -> Terms:
        return FORMS[self.form] if self.terms is None else self.terms

    @property
    def _scheme(self) -> Scheme | None:
        return Scheme() if self.force_inside else None

    @cached_property
    def _closure(self) -> Closure:
        return Closure.of(self._terms, self.lags, self.form, self._scheme)

    @property
    def parameters(self) -> dict[str, Any]:
        facts = {"model": "nar", "form": self.form, "lags": self.lags, "delta": self.delta}
        if self.fingerprint:
            facts["fingerprint"] = list(self.fingerprint)
        return facts

    def default_starts(self, seed: int, runs: range) -> Trajectories:
        starts = self.history([0] if self.states is None else self.states, "model.states")
        return starts[np.roll(np.arange(len(starts)), -runs.start % len(starts))]

    def check_force(self, drive: Drive) -> None:
        forced = forced_modes_of(drive, self.modes)
        if not forced:
            return
        if self._noise_is_the_force:
            warn(
                DataWarning(
                    "the force counts twice: the model was fitted without one, so its noise stands "
                    "for it; leave out force, or fit on data that record it"
                )
            )
        elif self.samples and _confounds_force(self._closure):
            _warn_of_unseen_force(forced, self._forced_in_training)

    @property
    def _noise_is_the_force(self) -> bool:
        """Whether the model was fitted on forced data, without a record of the force."""
        drives_itself = (self.equation.rates(self.modes) < 0).any()
        was_unforced = drives_itself or "decay" in self.findings
        return self.forcing is None and self.samples > 0 and not was_unforced

    @property
    def _forced_in_training(self) -> list[int]:
        """The stored states tell best, since a user may have replaced `forcing`."""
        stored = None if self.states is None else self.states.force
        if stored is not None and stored.any():
            return forced_modes_of(stored, self.modes)
        return forced_modes_of(self.forcing, self.modes)

    def stepper(self, stream: Stream, width: int) -> Continuation:
        history = stream.initial
        past = regressors(self, width)
        if self.memory > 1:
            self._read_history(past, history)
        coefficients = np.hstack([np.zeros((self.modes, 0)), *self.coefficients.values()])
        end_factor = None
        if self.mode_damping is not None:
            end_factor = np.expm1(-self.mode_damping * self.delta)
        noise = self._noise(stream, width)
        return Continuation(past, history.u[:, -1], coefficients, noise, end_factor)

    def _read_history(self, past: Regressors, history: Trajectories) -> None:
        residuals = past.residuals
        if residuals is None:
            past.read(history.u, history.force)
            return
        # In a model without a force, the residuals include whatever force the history had.
        past.read(history.u, None if self.forcing is None else history.force)
        # What a history lacks comes as a still past. That has no residuals to tell, and nor has a
        # past without its force.
        is_still = (history.u[:, 1:] == history.u[:, :-1]).all(axis=2)
        lacks_force = history.force is None and self.forcing is not None
        run_of_lane = np.arange(past.width).clip(max=len(history) - 1)
        is_unknown = (is_still | lacks_force)[run_of_lane].T
        np.copyto(residuals[: self.memory - 1], 0, where=is_unknown[:, None, None])

    def _noise(self, stream: Stream, width: int) -> GaussianSource | StructuredNoise:
        if self.noise_correlation is None and self.moving_average is None:
            return GaussianSource(stream.seed, stream.runs, NOISE, self.noise_std, width)
        weights = np.zeros((self.modes, 0)) if self.moving_average is None else self.moving_average
        mixing = np.diag(self.noise_std / np.sqrt(1 + (weights**2).sum(axis=1)))
        if self.noise_correlation is not None:
            # The Hermitian root is unique, and unlike Cholesky's exists for a singular matrix.
            values, vectors = np.linalg.eigh(self.noise_correlation)
            mixing = mixing @ (vectors * np.sqrt(values.clip(0))) @ vectors.conj().T
        white = GaussianSource(stream.seed, stream.runs, NOISE, np.ones(self.modes), width)
        return StructuredNoise(white, mixing, weights)


def regressors(model: NARModel, width: int) -> Regressors:
    """Return a reader of the model's terms along `width` trajectories."""
    return Regressors(model._closure, model.equation, model.modes, model.delta, width)


def _confounds_force(closure: Closure) -> bool:
    """Tell whether the terms read both a past state and a step that has felt the present force.

    Where there is no force, such terms are nearly alike. Data then settle their sum, and not how
    it is shared, which is what decides how much of a force gets through.
    """
    fields = {part.operation for _, term, _ in closure.used for part in parts(term)}
    has_force_inside = closure.scheme is not None and closure.scheme.force_inside
    feels_force = "end" in fields or ("middle" in fields and has_force_inside)
    return feels_force and bool(fields & {"u", "R"})


def _warn_of_unseen_force(forced: list[int], forced_in_training: list[int]) -> None:
    unseen = [str(k) for k in forced if k not in forced_in_training]
    if unseen:
        modes = f"mode {unseen[0]}" if len(unseen) == 1 else f"modes {', '.join(unseen)}"
        warn(
            DataWarning(
                f"the force acts on {modes}, where the closure's data had none, and its response "
                "there can be several times too weak; fit it on runs with a weak force there too, "
                "or take the paper's terms with force_inside=True"
            )
        )


def _checked_noise_std(given: Any) -> Reals:
    noise_std = checks.array("noise_std", given, float)
    is_valid = np.isfinite(noise_std) & (noise_std >= 0)
    if noise_std.ndim != 1 or not noise_std.size or not is_valid.all():
        raise ValueError(f"noise_std={given} is not one number, 0 or more, by mode")
    return noise_std


def _all_terms(given: Mapping[str, Any], terms: Terms, modes: int) -> dict[str, NDArray[Any]]:
    coefficients = {name: np.zeros((modes, 0)) for name in terms}
    for name, numbers in given.items():
        term = terms[checks.one_of("a term in coefficients", name, terms)]
        # A term without `j` has one column, or none if it is left out.
        lags = "lags" if has_lags(term) or np.size(numbers) == 0 else 1
        values = checks.finite(f"coefficients[{name!r}]", numbers, complex, modes, lags)
        coefficients[name] = values if np.iscomplexobj(numbers) else values.real.copy()
    return coefficients


def _correlation(given: Any, modes: int) -> Modes:
    matrix = checks.finite("noise_correlation", given, complex, modes, modes)
    is_hermitian = np.allclose(matrix, matrix.conj().T)
    is_scaled = np.allclose(matrix.diagonal(), 1)
    if not (is_hermitian and is_scaled and np.linalg.eigvalsh(matrix)[0] > -1e-9):
        raise ValueError(
            "noise_correlation is not a correlation matrix; expected a Hermitian one, with a unit "
            "diagonal and no negative eigenvalue"
        )
    return matrix
