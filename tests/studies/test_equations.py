import numpy as np
import pytest

import burgers
from burgers import studies
from burgers_book.studies.equations.chaotic_flow import anomaly_correlation, lead_time
from burgers_book.studies.equations.neighbouring_flows import FLOWS


@pytest.fixture(scope="module")
def scores():
    return studies.chaotic_flow(studies.Settings("smoke"))


def test_the_anomaly_correlation_is_that_of_the_fields():
    first, second = (
        burgers.kuramoto_sivashinsky().simulate(1, 2, gap=25, spin_up=20, seed=seed)
        for seed in (0, 1)
    )
    expected = np.corrcoef(first.field()[1, 2], second.field()[1, 2])[0, 1]
    assert anomaly_correlation(first, second)[1, 2] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("correlation", "expected"), [([1, 0.95, 0.8, 0.95], 20), ([1, 1, 1, 0.91], 30)]
)
def test_the_lead_time_ends_where_the_correlation_first_falls(correlation, expected):
    assert lead_time(np.array(correlation), np.array([0, 10, 20, 30])) == expected


def test_the_closures_forecast_further_than_the_truncation(scores):
    lead = scores.lead_time.sel(tuning="fitted")
    assert (
        lead.sel(model=["derived", "slaved", "extended"]) > 1.5 * lead.sel(model="galerkin")
    ).all()


def test_every_forecast_starts_from_the_truth(scores):
    at_the_start = scores.correlation.sel(tuning="fitted", lead=0).drop_sel(model="truth")
    np.testing.assert_allclose(at_the_start, 1)


def test_the_second_sample_of_the_truth_is_not_the_first(scores):
    assert scores.spectrum.sel(model="truth", tuning="fitted") > 0


def test_the_extended_closure_lasts_and_outforecasts_the_truncation_at_either_step():
    domain = studies.chaotic_domains(studies.Settings("smoke")).squeeze("length")
    ours, plain = (domain.sel(model=name) for name in ("extended", "galerkin"))
    assert domain.modes == 5
    assert (ours.survival == 1).all()
    assert (ours.lead_time > 1.5 * plain.lead_time).all()


def test_the_neighbouring_flows_are_resolved_as_well_as_the_papers():
    finest_share = {}
    for name, full in FLOWS.items():
        energy = burgers.energy_spectrum(full.simulate(4, 8, gap=20, spin_up=2)).value
        finest_share[name] = energy[-10:].sum() / energy.sum()
    assert max(finest_share.values()) < 2 * finest_share["the paper's flow"]
