"""How far the statistics of a model's runs are from those of the truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..data.agreement import require_same_domain, require_same_equation
from ..data.estimate import Estimate, unknown
from ..data.trajectories import BlowUpWarning, Trajectories
from ..models.stream import Stream
from ..runtime import warn
from ..runtime.text import printable
from ..spectral import Reals
from . import errors, tables
from .chance import LEVEL, Verdict, verdict
from .collector import Source, summary_of
from .matching import Matched, match
from .reference import REGARDLESS, summarize_reference
from .tables import Column

_NOISES = {"spectrum": errors.spectrum_noise, "ks": errors.ks_noise, "acf": errors.acf_noise}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The errors of some runs against the truth, each by mode, (K,).

    It prints as a table, which ends by saying what differs beyond sampling noise. The three sizes
    cannot be negative, and noise alone often makes them several standard errors large. So read
    them against `noise_limit`, and take the verdict from `differs`.

    An error is NaN if the truth has only rounding noise to set it against, as in the real parts of
    an odd field. All are NaN if every run blew up.

    Attributes:
        spectrum: The size of the relative error of E|ûₖ|².
        spectrum_bias: The same with its sign: positive where the runs have too much energy.
        ks: The Kolmogorov–Smirnov distance between the distributions of Re ûₖ.
        acf: The relative error of the autocorrelation, in L²[0, `max_lag`]; NaN if that is zero.
        max_lag: The longest lag that was compared.
        paired: Whether the standard errors are those of paired runs.
        trajectories: The number of runs.
        blown_up: How many of them blew up, and are left out.
        truth_blown_up: The same for the truth.
    """

    spectrum: Estimate
    spectrum_bias: Estimate
    ks: Estimate
    acf: Estimate
    max_lag: float
    paired: bool
    trajectories: int
    blown_up: int
    truth_blown_up: int
    _matched: Matched | None

    @property
    def differs(self) -> bool:
        """Whether a run blew up, or some `p_value` is 0.05 or less, as the last line says.

        It is True for a perfect model in about one trial of twenty. False is no proof: the runs
        may be too short to judge, or to show a fault that is below the `noise_limit`.
        """
        return bool(self.blown_up or self._differing)

    @property
    def p_value(self) -> dict[str, float]:
        """The chance that a perfect model is as far off in a mode, for "spectrum", "ks" and "acf".

        Each mode's error counts in units of its own sampling noise, and the chance allows for
        there being several measures. A value of 0.05 or less shows a difference, though not that
        it is large. The least is 0.001, and it is NaN if the error could not be measured or the
        runs are too short to judge. The same data always give the same values.
        """
        return {name: each.p_value for name, each in self._verdicts.items()}

    @property
    def noise_limit(self) -> dict[str, Reals]:
        """The size, (K,), that noise alone exceeds in one trial of twenty, for the same three.

        That is the chance for all modes and measures together, so an error exceeds its limit in
        some mode exactly if its `p_value` is 0.05 or less. A smaller fault may go unseen.
        """
        return {name: each.limit.copy() for name, each in self._verdicts.items()}

    def __repr__(self) -> str:
        if self._matched is None:
            return self._conclusion
        columns = {
            "spectrum": Column("spectrum error", self.spectrum_bias, "+.2%"),
            "ks": Column("K-S distance", self.ks, ".4f", ".4f"),
        }
        if self.max_lag:
            columns["acf"] = Column(f"ACF error to τ = {self.max_lag:.3g}", self.acf)
        lines = tables.judged_table(columns, self._verdicts)
        if np.isnan(self.ks.value).any():
            lines.append("–: the truth has no such mode or, as an odd field, no real parts.")
        return printable("\n".join([*lines, self._conclusion]))

    @cached_property
    def _verdicts(self) -> dict[str, Verdict]:
        """Made on demand, since the tests cost many times what the errors do."""
        verdicts = dict.fromkeys(_NOISES, Verdict.unknown(len(self.spectrum.value)))
        if self._matched is None or self._matched.is_too_short:
            return verdicts
        measured = [name for name in _NOISES if np.isfinite(getattr(self, name).value).any()]
        with np.errstate(divide="ignore", invalid="ignore"):  # A mode or its noise may be zero.
            for name in measured:
                noise = _NOISES[name](self._matched)
                verdicts[name] = verdict(getattr(self, name).value, noise, len(measured))
        return verdicts

    @property
    def _differing(self) -> list[str]:
        return [name for name, p_value in self.p_value.items() if p_value <= LEVEL]

    @property
    def _conclusion(self) -> str:
        if self.blown_up:
            lost = f"{self.blown_up} of {self.trajectories} blew up, and are left out"
            return f"The runs differ from the truth: {lost}."
        if self.truth_blown_up:
            lost = f"{self.truth_blown_up} of the truth's runs blew up"
            return f"There is no verdict: {lost}, and the rest are a biased sample."
        if self._differing:
            return f"The runs differ beyond sampling noise in the {tables.listed(self._differing)}."
        if np.isnan(list(self.p_value.values())).all():
            return "There is no verdict: the runs, or the truth's, are too short to judge."
        return "These data cannot tell the runs from the truth."


def compare(
    runs: Source, truth: Source, paired: bool = False, *, max_lag: float = 3.0, check: bool = True
) -> Comparison:
    """Return the errors of the spectrum, the densities and the autocorrelations of `runs`.

    The modes and the lags that both have are compared, so one step must be a multiple of the
    other. The K-S distance is read off histograms. It is within about 0.001 of the exact one from
    10⁴ states on. Runs that blew up are left out, and count as a difference.

    Args:
        runs: `Trajectories`, a list of them, a `Stream` or a `Summary`.
        truth: The same, on the same domain. The errors are relative to it.
        paired: Whether run i was driven by the force of the truth's trajectory i. The standard
            errors then leave out the noise that both share. A batch of trajectories that lost
            one to a blow-up is left out of both sides.
        max_lag: The longest lag of the autocorrelation, in the data's unit of time. Zero skips
            it, and allows any two steps.
        check: Refuse a truth that states another equation, is not steady, has runs that blew up,
            or holds the model's training data; and give a `BlowUpWarning` if `runs` blew up.
    """
    if not isinstance(paired, bool | np.bool_):
        raise ValueError(f"paired={paired!r} is not True or False")
    truth = summarize_reference("truth", truth, max_lag, _training_fingerprint(runs), check)
    runs = summary_of("runs", runs, max_lag)
    require_comparable("runs", runs, "truth", truth, check)
    if check and runs.blown_up:
        warn(BlowUpWarning(runs.losses("runs")))

    matched = None
    bias = ks = acf = unknown(min(runs.modes, truth.modes))
    if runs.samples.any() and truth.samples.any():
        matched = match(runs, truth, paired, max_lag)
        bias = errors.spectrum_bias(matched)
        ks = errors.ks_distance(matched)
        acf = errors.acf_error(matched)
    return Comparison(
        spectrum=Estimate(abs(bias.value), bias.standard_error),
        spectrum_bias=bias,
        ks=ks,
        acf=acf,
        max_lag=matched.max_lag if matched else 0.0,
        paired=matched.paired if matched else paired,
        trajectories=len(runs),
        blown_up=runs.blown_up,
        truth_blown_up=truth.blown_up,
        _matched=matched,
    )


def require_comparable(name: str, runs: Any, truth_name: str, truth: Any, check: bool) -> None:
    """Refuse another domain, and with `check` another equation."""
    require_same_domain(name, runs, truth_name, truth)
    try:
        if check:
            require_same_equation(name, runs, truth_name, truth)
    except ValueError as refusal:
        raise ValueError(f"{refusal}. {REGARDLESS}") from None


def _training_fingerprint(runs: Source) -> Sequence[int]:
    """Return the fingerprint of the data that the model behind `runs` was fitted on, if any."""
    if isinstance(runs, Stream):
        return getattr(runs.model, "fingerprint", ())
    first = runs[0] if isinstance(runs, list | tuple) and runs else runs
    return first.parameters.get("fingerprint", ()) if isinstance(first, Trajectories) else ()
