"""The pass over the data, in which three collectors work side by side."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..data.fingerprint import fingerprint
from ..data.trajectories import Trajectories
from ..language.closures import Closure
from ..models.collectors import Collector, Data, Layout, Together, collect_by_part
from .evidence import Evidence, evidence_collector
from .excerpts import Excerpt, ExcerptCollector
from .openings import OpeningCollector


class Gathered(NamedTuple):
    """All that is known of the data once they have been read."""

    evidence: Evidence  # For the regression.
    excerpts: list[Excerpt]  # For the diagnosis: one of each run that survived.
    openings: list[Trajectories]  # For the model's trial: the start of the first few runs.

    @property
    def fingerprint(self) -> tuple[int, ...]:
        """Hashes of some states, by which `compare` recognises the training data."""
        if not self.excerpts:
            return ()
        throughout = fingerprint(*(run.hashes for run in self.excerpts))
        return (*throughout.tolist(), *self.excerpts[0].first_hashes.tolist())


def gather(
    closure: Closure, data: Data, noise_lags: int = 0, *, with_openings: bool = False
) -> Gathered:
    """Read `data` once. Runs that are too short for `noise_lags` more lags are refused now."""
    # One for each field of `Gathered`. Each makes a collector from the layout of a part.
    factories: list[Callable[[Layout], Collector]] = [
        partial(evidence_collector, closure, noise_lags=noise_lags),
        ExcerptCollector,
        partial(OpeningCollector, is_wanted=with_openings),
    ]
    by_part = collect_by_part(data, partial(Together, factories), "fitting")
    evidence, excerpts, openings = next(by_part)
    for more_evidence, more_excerpts, more_openings in by_part:
        evidence += more_evidence
        excerpts += more_excerpts
        openings += more_openings
    return Gathered(evidence, excerpts, openings)
