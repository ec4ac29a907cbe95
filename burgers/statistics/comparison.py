"""How far the statistics of a model's runs are from those of the truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..data.estimate import Estimate
from ..data.stationarity import DataWarning
from ..data.trajectories import BlowUpWarning, Trajectories
from ..models.collectors import require_data
from ..models.stream import Stream
from ..runtime import checks
from ..runtime.notices import ignoring
from ..runtime.text import printable
from ..spectral import Reals
from . import errors, tables
from .chance import Verdict, verdict
from .collector import Source, is_summarized, usable_summary
from .equations import warn_of_different_equations
from .matching import Matched, match, require_common_lags, require_pairs
from .summary import Summary
from .tables import Column


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The errors of some runs against the truth, each by mode, (K,).

    It prints as a table, which ends by saying what differs beyond sampling noise. The three sizes
    cannot be negative, and noise alone often makes them several standard errors large. So read
    them against `noise_limit`, and take the verdict from `p_value`.

    An error is NaN if the truth has only rounding noise to set it against, as in the real parts of
    an odd field.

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
    _matched: Matched | None = None

    @property
    def p_value(self) -> dict[str, float]:
        """For "spectrum", "ks" and "acf": the chance that a perfect model is as far off in a mode.

        Each mode's error counts in units of its own sampling noise. A value of 0.05 or less shows
        a difference, though not that it is large. The least is 0.0005, and it is NaN if the error
        could not be measured. The same data always give the same values.
        """
        return {name: each.p_value for name, each in self._verdicts.items()}

    @property
    def noise_limit(self) -> dict[str, Reals]:
        """For the same three: the size, (K,), that noise alone exceeds in one trial of twenty.

        That is the chance for all modes together, so an error exceeds its limit in some mode
        exactly if its `p_value` is 0.05 or less. A smaller fault may go unseen in these data.
        """
        return {name: each.limit.copy() for name, each in self._verdicts.items()}

    def __repr__(self) -> str:
        if self.blown_up == self.trajectories:
            return printable("\n".join(self._losses()))
        columns = {
            "spectrum": Column("spectrum error", self.spectrum_bias, "+.2%"),
            "ks": Column("K-S distance", self.ks, ".4f", ".4f"),
        }
        if self.max_lag:
            columns["acf"] = Column(f"ACF error to τ = {self.max_lag:.3g}", self.acf)
        lines = tables.judged_table(columns, self._verdicts)
        if np.isnan(self.ks.value).any():
            lines.append("–: the truth has no such mode or, as an odd field, no real parts.")
        lines += self._losses()
        lines.append(tables.conclusion(self.p_value))
        return printable("\n".join(lines))

    @cached_property
    def _verdicts(self) -> dict[str, Verdict]:
        """Made on demand, since the tests cost many times what the errors do."""
        unknown = Verdict.unknown(len(self.spectrum.value))
        verdicts = {"spectrum": unknown, "ks": unknown, "acf": unknown}
        if self._matched is None:
            return verdicts
        with np.errstate(divide="ignore", invalid="ignore"):  # A mode or its noise may be zero.
            spectrum_noise = errors.spectrum_noise(self._matched)
            verdicts["spectrum"] = verdict(self.spectrum.value, spectrum_noise)
            verdicts["ks"] = verdict(self.ks.value, errors.ks_noise(self._matched))
            if self.max_lag:
                verdicts["acf"] = verdict(self.acf.value, errors.acf_noise(self._matched))
        return verdicts

    def _losses(self) -> list[str]:
        lines = []
        if self.blown_up:
            lines.append(f"{self.blown_up} of {self.trajectories} runs blew up and are left out.")
        if self.truth_blown_up:
            lines.append(f"{self.truth_blown_up} of the truth's runs blew up and are left out.")
        return lines


def compare(
    runs: Source, truth: Source, paired: bool = False, *, max_lag: float = 3.0
) -> Comparison:
    """Return the errors of the spectrum, the densities and the autocorrelations of `runs`.

    The modes and the lags that both have are compared, so one step must be a multiple of the
    other. The K-S distance is read off histograms. It is within about 0.001 of the exact one from
    10⁴ states on. Two sides that state different viscosities or dampings get a `DataWarning`.

    Args:
        runs: `Trajectories`, a list of them, a `Stream` or a `Summary`.
        truth: The same. The errors are relative to it.
        paired: Whether run i was driven by the force of the truth's trajectory i. The standard
            errors then leave out the noise that both share. A batch of trajectories that lost
            one to a blow-up is left out of both sides.
        max_lag: The longest lag of the autocorrelation. Zero skips it, and allows any two steps.
    """
    if not isinstance(paired, bool | np.bool_):
        raise ValueError(f"paired={paired!r} is not True or False")
    max_lag = checks.real("max_lag", max_lag, zero=True)
    _refuse_before_simulating(runs, truth, paired, max_lag)
    runs_summary = usable_summary("runs", runs, max_lag)
    truth_summary = usable_summary("truth", truth, max_lag, _training_fingerprint(runs))
    warn_of_different_equations("runs", runs_summary.equation, "truth", truth_summary.equation)
    return _compared(runs_summary, truth_summary, paired, max_lag)


def compare_survivors(
    runs: Summary, truth: Summary, paired: bool = False, max_lag: float = 3.0
) -> Comparison:
    """Like `compare`, for callers that report the blow-ups: no warning, and NaN if all blew up."""
    if not runs.survived.any():
        unknown = errors.unknown(min(runs.modes, truth.modes))
        return Comparison(
            spectrum=unknown,
            spectrum_bias=unknown,
            ks=unknown,
            acf=unknown,
            max_lag=0.0,
            paired=paired,
            trajectories=len(runs),
            blown_up=len(runs),
            truth_blown_up=truth.blown_up,
        )
    with ignoring(BlowUpWarning, DataWarning):
        return compare(runs, truth, paired, max_lag=max_lag)


def _compared(runs: Summary, truth: Summary, paired: bool, max_lag: float) -> Comparison:
    matched = match(runs, truth, paired, max_lag)
    bias = errors.spectrum_bias(matched)
    return Comparison(
        spectrum=Estimate(abs(bias.value), bias.standard_error),
        spectrum_bias=bias,
        ks=errors.ks_distance(matched),
        acf=errors.acf_error(matched),
        max_lag=matched.max_lag,
        paired=matched.paired,
        trajectories=len(runs),
        blown_up=runs.blown_up,
        truth_blown_up=truth.blown_up,
        _matched=matched,
    )


def _refuse_before_simulating(runs: Source, truth: Source, paired: bool, max_lag: float) -> None:
    if not is_summarized(runs):
        require_data("runs", runs)
    if not is_summarized(truth):
        require_data("truth", truth)
    of_known_size = Trajectories | Stream | Summary
    if not (isinstance(runs, of_known_size) and isinstance(truth, of_known_size)):
        return
    if max_lag:
        require_common_lags(runs.delta, truth.delta)
    if paired:
        require_pairs(_count(runs), _count(truth))


def _count(data: Trajectories | Stream | Summary) -> int:
    return len(data.runs) if isinstance(data, Stream) else len(data)


def _training_fingerprint(runs: Source) -> Sequence[int]:
    """Return the fingerprint of the data that the model behind `runs` was fitted on, if any."""
    if isinstance(runs, Stream):
        return getattr(runs.model, "fingerprint", ())
    first = runs[0] if isinstance(runs, list | tuple) else runs
    return first.parameters.get("fingerprint", ()) if isinstance(first, Trajectories) else ()
