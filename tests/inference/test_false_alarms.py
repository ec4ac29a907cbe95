"""Sound data pass. `python -m benchmarks.false_refusals` counts on more flows, with the trial."""

import pytest

from benchmarks.false_refusals import FLOWS, outcomes


@pytest.mark.parametrize(
    "name", ["the paper's weak force", "a slow force", "the same from smooth starts"]
)
def test_sound_data_are_not_refused(name):
    flow = FLOWS[name]._replace(modes=(8,))
    counts = outcomes(flow, strides=(1, 16), trial=False)
    assert counts["fits"] >= 8
    assert counts["data refused"] == 0
