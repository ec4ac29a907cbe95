"""The rule that turns measurements into verdicts, and the criteria that are easy to get wrong."""

import functools

import numpy as np
import pytest
import xarray as xr

from burgers import studies
from burgers_book.studies.claims import rules
from burgers_book.studies.claims.rules import CLAIMS

STORED = functools.cache(studies.stored)


def edited(change):
    """Return the stored results, as `change` alters them."""
    return lambda study: change(STORED(study))


@pytest.mark.parametrize(
    ("cases", "verdict"),
    [
        ([3, np.inf], "reproduced"),
        ([3, 1], "inconclusive"),
        ([3, -3], "partly"),
        ([1, -3], "not reproduced"),
        ([3, np.nan], "inconclusive"),
        ([], "inconclusive"),
    ],
)
def test_verdict_follows_from_the_cases(cases, verdict):
    assert rules.Finding(list(map(rules.Case, cases)), "").verdict() == verdict


def test_a_score_is_the_least_clearance_in_standard_errors():
    scores = [rules.below([0, value], 0.1, 1) for value in (0.7, 1.3, np.nan)]
    assert scores == pytest.approx([3, -3, 0])
    assert rules.above(1.3, 0.1, 1) == pytest.approx(3)


@pytest.mark.parametrize(
    ("value", "turns"),
    [
        (0.1, {}),
        (0.7, {"our bound halved": "not reproduced"}),
        (1.03, {"our bound doubled": "reproduced", "margin doubled": "inconclusive"}),
    ],
)
def test_each_bound_of_ours_is_halved_and_doubled(value, turns):
    def judge(results, *, our_bound=1.0):
        return rules.Finding([rules.Case(rules.below(value, 0.01, our_bound))], "")

    variations = rules.Claim(*"abcdef", judge).variations(None, judge(None))
    assert rules.turns(judge(None), variations) == turns


def test_a_form_is_judged_on_its_own_cases_and_on_those_of_no_form():
    cases = [rules.Case(3), rules.Case(3, form="derived"), rules.Case(-3, form="printed")]
    finding = rules.Finding(cases, "")
    assert finding.of("derived").counts() == {"hold": 2, "fail": 0, "undecided": 0}
    assert finding.of("printed").counts() == {"hold": 1, "fail": 1, "undecided": 0}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_claim_about_the_closure_has_as_many_cases_for_one_form_as_for_the_other(name):
    forms = [case.form for case in CLAIMS[name].judge(STORED).cases]
    is_without_closure = name in ("C1", "C2", "C3", "C4", "C8", "C18", "C23")
    assert forms.count("derived") == forms.count("printed")
    assert (forms.count("derived") == 0) == is_without_closure


def test_spoiling_one_form_changes_only_its_verdict():
    def spoilt(result):
        return result.assign(spectrum=result.spectrum + (result.model == "printed"))

    finding = CLAIMS["C7"].judge(edited(spoilt))
    assert finding.of("derived").verdict() == "reproduced"
    assert finding.of("printed").verdict() == "not reproduced"


def test_each_form_has_a_tally_and_names_the_cases_that_do_not_hold():
    table = studies.verdicts(only="C8 C12")
    assert studies.tally(table).startswith("0 reproduced, 2 partly")
    assert studies.tally(table, "derived").startswith("1 reproduced, 1 partly")
    assert table.printed_cases["C12"] == "Cases that hold: 2 of 3. Failing: the term matters."
    assert "an upward tail (K = 2, σ = 1), (K = 2, σ = 0.2)" in table.derived_cases["C8"]
    with pytest.raises(ValueError, match="form"):
        studies.tally(table, "gist")


def test_some_claims_can_be_judged_alone():
    assert list(studies.verdicts(only=["C8", "C1"]).index) == ["C8", "C1"]
    with pytest.raises(ValueError, match="C99"):
        studies.verdicts("paper", only=["C1", "C99"])


def test_a_dip_counts_in_a_mode_that_is_not_the_worst():
    labels = {
        "modes": [2],
        "form": ["derived", "printed"],
        "sigma": [0.2],
        "k": [1, 2],
        "p": range(4),
    }
    errors = np.broadcast_to([[0.05] * 4, [0.03, 0.01, 0.02, 0.03]], (1, 2, 1, 2, 4))
    spectrum = xr.DataArray(errors, labels)
    result = xr.Dataset({"spectrum": spectrum, "change_se": xr.full_like(spectrum, 1e-4)})
    assert CLAIMS["C6"].judge(lambda study: result).verdict() == "reproduced"


def test_a_peak_is_undecided_while_a_noisy_mode_could_exceed_it():
    def peak(noise_of_the_last_mode):
        def planted(found):
            spectrum = xr.full_like(found.spectrum, 0.01) + 0.03 * (found.k == 6)
            noise = xr.full_like(spectrum, 0.001).where(found.k < 8, noise_of_the_last_mode)
            return found.assign(spectrum=spectrum - 0.005 * (found.k == 8), spectrum_se=noise)

        cases = CLAIMS["C15"].judge(edited(planted)).cases
        return {case.outcome() for case in cases if case.part == "a peak at k = 6"}

    assert peak(0.001) == {"hold"}
    assert peak(0.05) == {"undecided"}


def test_settling_far_earlier_than_the_paper_says_is_a_failure():
    sharper = edited(lambda found: found.assign(coefficient_se=found.coefficient_se / 100))
    assert CLAIMS["C10"].judge(sharper).counts()["fail"] == 8


@pytest.mark.parametrize("name", ["C23", "C24"])
def test_gaps_beyond_the_papers_range_decide_nothing(name):
    def scrambled(found):
        beyond = found.gap > 160
        return found.assign(cfl=found.cfl + 9 * beyond, survival=abs(found.survival - beyond))

    assert CLAIMS[name].judge(edited(scrambled)).cases == CLAIMS[name].judge(studies.stored).cases
