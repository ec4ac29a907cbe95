"""The model fitted again: on other runs, on one mode, and with an aliased R."""

import numpy as np
import pytest

import burgers
from burgers import notebook, spectral, studies
from burgers_book.studies.selection.aliasing import PRODUCTS, AliasedStep

SETTINGS = studies.Settings("smoke", [1.0], [2])


def test_the_scatter_is_that_of_fits_on_separate_runs():
    experiment = SETTINGS.experiment(1.0)
    data = experiment.training(24).collect().coarsen(2)
    errors = [experiment.score(burgers.fit(data[i : i + 8], check=False)).acf for i in (0, 8, 16)]
    scatter = studies.fit_scatter(SETTINGS).sel(sigma=1.0, modes=2, model="derived", gap=5)
    np.testing.assert_allclose(scatter.acf, np.std(errors, axis=0, ddof=1), rtol=1e-3)


@pytest.mark.parametrize("name", ["spectra", "one_mode", "step_errors"])
def test_the_scatter_widens_the_errors_of_fitted_models_alone(name):
    errors = studies.stored(name)
    scatter = studies.stored("fit_scatter")
    widened = studies.with_scatter(errors, scatter)
    case = {"sigma": 0.2, "model": "printed", "k": 1}
    case["gap"] = 40 if name == "step_errors" else 5
    case["modes"] = 1 if name == "one_mode" else 8
    place = {label: case[label] for label in errors.acf.dims}
    expected = np.hypot(errors.acf_se.sel(place), scatter.acf.sel(case))
    assert widened.acf_se.sel(place).item() == pytest.approx(expected.item())
    assert widened.acf.equals(errors.acf)
    np.testing.assert_allclose(*(x.acf_se.sel(model="galerkin") for x in (widened, errors)))


@pytest.mark.parametrize("part", [{"gap": 80}, {"modes": 8, "k": 2}, {"model": "galerkin"}])
def test_the_scatter_of_a_part_is_that_part_of_the_whole(part):
    errors = studies.stored("step_errors")
    scatter = studies.stored("fit_scatter")
    whole = studies.with_scatter(errors, scatter)
    assert studies.with_scatter(errors.sel(part), scatter).equals(whole.sel(part))


def test_the_main_result_has_one_error_bar():
    scatter = studies.stored("fit_scatter")
    spectra = studies.with_scatter(studies.stored("spectra"), scatter)
    headline = notebook.entry(spectra.sel(model="derived"), "spectrum")
    assert headline in studies.verdicts(only="C7").measured.item()


def test_a_closure_of_one_mode_beats_the_truncation():
    errors = studies.one_mode(SETTINGS).spectrum.squeeze()
    assert (errors.drop_sel(model="galerkin") < errors.sel(model="galerkin") / 4).all()


@pytest.mark.parametrize("advection", PRODUCTS.values())
def test_aliasing_spoils_only_the_modes_that_a_product_folds_onto(advection):
    u = np.random.default_rng(0).standard_normal(16).view(complex)
    u[6:] = 0  # On 18 points, the product's modes up to 12 fold onto those from 6 on.
    spoilt = ~np.isclose(advection(u), spectral.advection(u))
    assert spoilt.tolist() == [False] * 5 + [True] * 3


@pytest.mark.parametrize("form", ["derived", "printed"])
def test_with_a_dealiased_product_the_step_is_the_librarys(form):
    class Still:
        standard_normal = staticmethod(np.zeros)

    data = SETTINGS.experiment(1.0).training().collect().coarsen(8, every=4)
    fitted = burgers.fit(data, form=form, check=False)
    quiet = burgers.NARModel(fitted.coefficients, np.zeros(8), data.delta, data.viscosity, form)
    expected = quiet.simulate(data.delta, initial=data.u[:, 0]).u[:, 1]
    stepped = AliasedStep(data, spectral.advection, form, Still())(data.u[:, 0])
    np.testing.assert_allclose(stepped, expected, atol=1e-9)
