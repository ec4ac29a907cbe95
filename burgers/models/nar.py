"""The nonlinear autoregressive model of the first K modes."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.forcing import Forcing
from ..data.trajectories import Trajectories
from ..equation import TWO_PI, Damping
from ..kernels.gaussian import NOISE, GaussianSource
from ..kernels.nar import Continuation, Regressors
from ..kernels.noise import StructuredNoise
from ..language.closures import FORMS, OWN, Closure, Terms, checked_terms, states_seen
from ..language.expressions import has_lags, j, r, require_slaved_modes_decay
from ..runtime import checks
from ..spectral import Modes, Reals
from .collectors import Data
from .display import model_html, model_text
from .likelihood import log_likelihood
from .simulator import Force, Simulator
from .stream import Stream

_NEGLIGIBLE_FORCE = 1e-6  # Of that in the strongest mode: the rounding of a transform.


@dataclass(frozen=True, eq=False, repr=False)
class NARModel(Simulator):
    """uⁿ = e + δ·Φⁿ + gⁿ: a step e of the truncation, a closure Φⁿ = Σ c·term, and noise.

    In the paper's model, e = uⁿ⁻¹ + δ[R(uⁿ⁻¹) + fⁿ] and
    Φⁿ = Σⱼ cᵛuⁿ⁻ʲ + cᴿR(uⁿ⁻ʲ) + cᶠfⁿ⁻ʲ + cʷWⁿʲ.
    `burgers.fit` makes a model from data; it can also be written down by hand. All is in the units
    of the data.

    Attributes:
        coefficients: By the names of the terms, each (K, lags of that term). A term that is left
            out has none.
        noise_std: Of the real or the imaginary part of g, (K,).
        delta: The time step δ.
        viscosity: ν.
        form: The name of the terms in `burgers.terms.FORMS`: "derived" or "printed", the paper's
            two forms of W, or "extended". With `terms` it is "own".
        terms: Expressions of `burgers.terms`, or their text, by name; None for a built-in form.
        damping: The rest of the equation's linear term; see `FullModel`.
        mode_damping: A rate dₖ for each mode, as `burgers.calibrate` tunes it, (K,). Each step
            then keeps only the share exp(−dₖδ) of e.
        force_inside: Whether e is a step of the forced truncation, in place of the paper's.
        forcing: The law of f. It is None if the model was fitted on forced data without a record
            of the force, so that its noise stands for it. Unforced data give a law on no modes.
        noise_correlation: Of the noise's innovations ξ between modes, E[ξₖ·conj(ξₗ)] scaled to a
            unit diagonal, (K, K). If None, they are independent.
        moving_average: The cⱼ of gⁿ = ξⁿ + Σⱼ cⱼξⁿ⁻ʲ, (K, q). If None, g = ξ is white in time.
        states: Where runs start by default: states from the training data, or else rest.
        standard_errors: Of the coefficients, from their scatter between batches of the data.
            Those of a moving average are under "g".
        condition_number: Of each mode's normal matrix, scaled to a unit diagonal, (K,).
        samples: The number of steps that the model was fitted on.
        length: Of the domain.
        findings: Faults that were let pass, such as a calibration's with ``check=False``: a
            sentence for each kind.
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
    length: float = TWO_PI
    findings: Mapping[str, str] = field(default_factory=dict)
    fingerprint: tuple[int, ...] = ()
    damping: Damping | None = None
    mode_damping: Reals | None = None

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
        equation = self.equation
        vars(self).update(
            coefficients=_all_terms(self.coefficients, self._terms, self.modes),
            delta=checks.real("delta", self.delta),
            **equation.arguments,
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
            checks.one_of("form", self.form, FORMS)
        elif self.form in ("derived", OWN):
            vars(self).update(form=OWN, terms=checked_terms(self.terms))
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

    def log_likelihood(self, data: Data) -> Reals:
        """Return the log density of the real and imaginary parts of each run, (runs,).

        It is exact, given the run's first `memory` states, and NaN for a run that blew up. The
        model takes the force that the data record. Without a record, its own white force counts
        as noise, and a model whose noise stands for the force ignores any record. The equation is
        the model's, whatever the data state.

        Args:
            data: `Trajectories`, a list of them, or a `Stream`, at the model's step and modes.

        Raises:
            ValueError: Without a record, for a force that is coloured, acts inside the step or is
                read by a term, or beside a moving average. Fit without the force instead. Also for
                a record that ends before the last forced mode.
        """
        return log_likelihood(self, data)

    def __repr__(self) -> str:
        return model_text(self)

    def _repr_html_(self) -> str:
        return model_html(self)

    @property
    def step(self) -> float:
        return self.delta

    @property
    def active_modes(self) -> int:
        return self.modes

    @property
    def memory(self) -> int:
        return self.closure.memory

    @property
    def least_memory(self) -> int:
        """Residuals from before a history count as zero, so r(j) asks for no states."""
        seen = [states_seen(term, count) for _, term, count in self.closure.used if term != r(j)]
        return max(seen, default=1)

    @property
    def _terms(self) -> Terms:
        return FORMS[self.form] if self.terms is None else self.terms

    @cached_property
    def closure(self) -> Closure:
        """The model's equation without its numbers."""
        return Closure.of(self._terms, self.lags, self.force_inside)

    @property
    def coefficient_matrix(self) -> NDArray[Any]:
        """All coefficients side by side, (K, columns), term after term and lag after lag."""
        return np.hstack([np.zeros((self.modes, 0)), *self.coefficients.values()])

    @property
    def parameters(self) -> dict[str, Any]:
        facts = {"model": "nar", "form": self.form, "lags": self.lags, "delta": self.delta}
        if self.fingerprint:
            facts["fingerprint"] = list(self.fingerprint)
        return facts

    def default_starts(self, seed: int, runs: range) -> Trajectories:
        starts = self.history([0] if self.states is None else self.states, "model.states")
        return starts[np.roll(np.arange(len(starts)), -runs.start % len(starts))]

    def check_force(self, drive: Force) -> None:
        if self.forcing is None and self.samples and _forced_modes(drive):
            raise ValueError(
                "the force would count twice: the model was fitted without a record of it, so its "
                "noise stands for it; leave out force, or fit on data that record it. To add a "
                "further force, first replace the model's forcing by Forcing((), model.delta)"
            )

    def regressors(self, width: int) -> Regressors:
        """Return a reader of the model's terms along `width` trajectories."""
        return Regressors(self.closure, self.equation, self.modes, self.delta, width, self.outside)

    @cached_property
    def outside(self) -> tuple[int, ...]:
        """The k whose force is added in two halves, before and after the learnt step.

        These are the modes that training never forced, if the terms would let an arbitrary share
        of a force through there, as those of the extended closure would.
        """
        if not (self.samples and self.closure.confounds_force):
            return ()
        # The stored states tell best, since a user may have replaced `forcing`.
        stored = None if self.states is None else self.states.force
        forced = _forced_modes(stored) or _forced_modes(self.forcing)
        return tuple(k for k in range(1, self.modes + 1) if k not in forced)

    def stepper(self, stream: Stream, width: int) -> Continuation:
        history = stream.initial
        past = self.regressors(width)
        if self.memory > 1:
            self._read_history(past, history)
        noise = self._noise(stream, width)
        return Continuation(
            past, history.u[:, -1], self.coefficient_matrix, noise, self.kept_share - 1
        )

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

    @property
    def kept_share(self) -> Reals:
        """The share of e that the `mode_damping` leaves in each step, (K,)."""
        rates = np.zeros(self.modes) if self.mode_damping is None else self.mode_damping
        return np.exp(-rates * self.delta)

    @property
    def noise_mixing(self) -> Modes:
        """The matrix that makes the noise's innovations ξ from standard normals, (K, K)."""
        mixing = np.diag(self.noise_std / np.sqrt(1 + (self.average_weights**2).sum(axis=1)))
        if self.noise_correlation is None:
            return mixing
        # The Hermitian root is unique, and unlike Cholesky's exists for a singular matrix.
        values, vectors = np.linalg.eigh(self.noise_correlation)
        return mixing @ (vectors * np.sqrt(values.clip(0))) @ vectors.conj().T

    @property
    def average_weights(self) -> Reals:
        """The `moving_average`, with no columns if there is none."""
        return np.zeros((self.modes, 0)) if self.moving_average is None else self.moving_average

    def _noise(self, stream: Stream, width: int) -> GaussianSource | StructuredNoise:
        if self.noise_correlation is None and self.moving_average is None:
            return GaussianSource(stream.seed, stream.runs, NOISE, self.noise_std, width)
        white = GaussianSource(stream.seed, stream.runs, NOISE, np.ones(self.modes), width)
        return StructuredNoise(white, self.noise_mixing, self.average_weights)


def _forced_modes(drive: Force) -> list[int]:
    """Return the k on which `drive` acts."""
    if drive is None:
        return []
    if isinstance(drive, Forcing):
        strengths = np.array(drive.sigma)
        strengths[: len(drive.mean)] += np.abs(drive.mean)
    else:
        strengths = abs(drive).max(axis=(0, 1), initial=0)
    acts = strengths > _NEGLIGIBLE_FORCE * strengths.max(initial=0)
    return (np.flatnonzero(acts) + 1).tolist()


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
