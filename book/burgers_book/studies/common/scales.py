"""The scales at which the studies run: how many runs there are, and how long."""

import math
from typing import NamedTuple, TypeVar

_Choice = TypeVar("_Choice")

PART = 8  # The runs in a part of a stream. Samples that are multiples of it share cached results.


class Sample(NamedTuple):
    """A number of runs, and the length of each."""

    runs: int
    duration: float


class Scale(NamedTuple):
    """The sample sizes of an experiment."""

    states: int  # How many initial states are drawn,
    origin: Sample  # and from which runs.
    training: Sample
    validation: Sample


SCALES = {
    "smoke": Scale(
        states=16, origin=Sample(8, 4.0), training=Sample(8, 12.0), validation=Sample(8, 12.0)
    ),
    "quick": Scale(
        states=64, origin=Sample(8, 20.0), training=Sample(8, 160.0), validation=Sample(8, 240.0)
    ),
    "standard": Scale(
        states=128, origin=Sample(8, 50.0), training=Sample(16, 160.0), validation=Sample(16, 240.0)
    ),
    "paper": Scale(
        states=1000,
        origin=Sample(1, 10_000.0),
        training=Sample(64, 640.0),
        validation=Sample(128, 2000.0),
    ),
}


def by_scale(**choices: _Choice) -> dict[str, _Choice]:
    """Return a choice for every scale. One that is left out gets that of the next smaller scale."""
    table = {}
    choice = choices["smoke"]
    for scale in SCALES:
        choice = choices.get(scale, choice)
        table[scale] = choice
    return table


def rounded_up(time: float, step: float) -> float:
    """Return the least whole number of steps that lasts `time`, as a time."""
    return math.ceil(time / step - 1e-9) * step
