import numpy as np
import pytest
import xarray as xr

import burgers
from burgers import studies
from burgers_book.studies.claims import selection as claims
from burgers_book.studies.selection.consistency import data_needed
from burgers_book.studies.selection.pool import PAPERS_TERMS, WIDEST, pool

SETTINGS = studies.Settings("smoke", sigmas=[1.0], modes=[8])


def test_each_entry_of_figure_3_is_the_fit_on_its_share_of_the_runs():
    figure_3 = studies.consistency(SETTINGS).sel(sigma=1.0, modes=8, form="printed", M=2, T=6.0)
    data = SETTINGS.experiment(1.0).training(2, 6.0).collect().coarsen(8)
    model = burgers.fit(data, form="printed", check=False)
    np.testing.assert_allclose(
        figure_3.coefficient, np.hstack([*model.coefficients.values()]).T, 1e-8
    )


def test_a_narrowed_candidate_is_the_fit_of_its_own_terms():
    narrowed = pool(SETTINGS, {"v2 R2 w1": WIDEST}, [5])[8, 1.0, "derived", 5, "v2 R2 w1"].solve()
    # The widest regression starts three steps later than this one would.
    data = SETTINGS.experiment(1.0).training().collect().coarsen(8).window(3)
    direct = burgers.fit(data, {"v": 2, "R": 2, "w": 1}, check=False)
    for name, values in direct.coefficients.items():
        np.testing.assert_allclose(narrowed.coefficients[name], values, rtol=1e-4, atol=1e-6)


def test_the_closures_beat_the_truncation_in_the_last_mode():
    errors = studies.spectra(SETTINGS).spectrum.sel(modes=8, sigma=1.0, k=8)
    baseline = studies.nonlinear_galerkin(SETTINGS).spectrum.sel(k=8).item()
    assert errors.sel(model="derived") < baseline < errors.sel(model="galerkin")


def test_more_lags_worsen_the_conditioning():
    pool = studies.model_pool(SETTINGS).sel(modes=8, sigma=1.0, form="derived")
    assert pool.condition.sel(terms="v1") == 1
    assert pool.condition.sel(terms="v3 R3 w1") > 100 * pool.condition.sel(terms=PAPERS_TERMS)
    assert pool.verdict.sel(terms="none") == "inaccurate"


def test_a_large_penalty_removes_all_and_more_terms_explain_more():
    paths = studies.sparse_terms(SETTINGS).sel(
        modes=8, sigma=1.0, form="derived", algorithm="lasso"
    )
    last = paths.kept.isel(level=-1)
    assert last.sel(columns="scaled") == 0 < paths.kept.isel(level=0).min()
    assert (paths.papers_ratio.sum("term") <= paths.ratio.sum("term") + 1e-3).all()


def test_the_data_needed_follow_from_the_errors():
    coordinates = {"M": [8], "T": [100.0], "term": ["v", "R"], "k": [1, 2]}
    values = {"coefficient": [[[[1, -4], [2, 1]]]], "coefficient_se": [[[[0.4, 0.1], [0.1, 0]]]]}
    result = xr.Dataset({name: ([*coordinates], v) for name, v in values.items()}, coordinates)
    assert data_needed(result).needed == pytest.approx(800 * 4)


@pytest.mark.parametrize(
    ("weak", "verdict"), [([0.05, 0.02, 0.03, 0.05], "reproduced"), ([0.05] * 4, "partly")]
)
def test_the_pattern_of_the_memory_is_judged_by_its_shape(weak, verdict):
    labels = {
        "modes": [1],
        "form": ["derived", "printed"],
        "k": [1],
        "sigma": [1.0, 0.2],
        "p": range(4),
    }
    errors = np.broadcast_to([[0.03, 0.05, 0.02, 0.04], weak], (1, 2, 1, 2, 4))
    spectrum = xr.DataArray(errors, labels)
    noise = xr.full_like(spectrum, 1e-4)
    result = xr.Dataset({"spectrum": spectrum, "spectrum_se": noise, "change_se": noise})
    assert claims.memory_pattern(lambda study: result).verdict() == verdict
