import json
import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import burgers
from burgers import studies
from burgers_book.locations import root
from burgers_book.studies.common.signatures import departures, record_signature
from burgers_book.studies.common.stored import STUDIES


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_is_stored_at_the_papers_scale_from_a_clean_commit(name):
    stored = studies.stored(name)
    assert studies.Settings(**json.loads(stored.settings)) == studies.Settings("paper")
    assert re.fullmatch("[0-9a-f]{40}", stored.commit)


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_gives_the_numbers_that_it_gave_when_it_was_stored(name):
    remarks = departures(name, root() / "data")
    assert not remarks, f"if the change is meant, run `make data ARGS={name}`"


def toy_study(settings):
    """Has a smooth number, a chaotic one, a blow-up, a verdict and a timing."""
    return xr.Dataset(
        {
            "smooth": ("k", [settings.viscosity, 0.0, np.nan]),
            "chaotic": np.sin(1e10 * settings.viscosity),
            "mixed": ("case", [np.sin(1e10 * settings.viscosity), 1, 1, 1]),
            "verdict": "good",
            "cost": 1.0,
        }
    )


@pytest.mark.parametrize(
    ("change", "is_noticed"),
    [
        ({}, False),
        ({"smooth": ("k", [0.02 + 1e-9, 1e-16, np.nan])}, False),
        ({"chaotic": np.nan}, False),
        ({"mixed": ("case", [0, 0, 0, 1])}, False),
        ({"mixed": ("case", [0, 0, 0, 0])}, True),
        ({"cost": 2.0}, False),
        ({"smooth": ("k", [0.02001, 0.0, np.nan])}, True),
        ({"smooth": ("k", [np.nan, 0.0, np.nan])}, True),
        ({"smooth": ("k", [0.02, 0.0, 1.0])}, True),
        ({"smooth": 0.02}, True),
        ({"verdict": "unstable"}, True),
        ({"another": 1.0}, True),
    ],
)
def test_a_signature_notices_a_change_but_not_rounding(change, is_noticed, monkeypatch, tmp_path):
    monkeypatch.setitem(STUDIES, "toy", toy_study)
    record_signature("toy", tmp_path)
    monkeypatch.setitem(STUDIES, "toy", lambda settings: toy_study(settings).assign(change))
    assert bool(departures("toy", tmp_path)) == is_noticed


@pytest.mark.parametrize("sigma", [1.0, 0.2])
def test_a_slice_of_the_stored_figure_3_is_what_the_code_gives(sigma):
    """Repeat the shortest of the first 8 runs, and fit them by the public route.

    Solutions under one force draw together, so rounding errors of another CPU do not grow.
    """
    stored = studies.stored(studies.consistency).sel(sigma=sigma).isel(T=0)
    full = burgers.FullModel(json.loads(stored.settings)["viscosity"], sigma)
    initial = (stored.initial_real + 1j * stored.initial_imag).values
    data = full.simulate(
        stored["T"].item(), gap=5, keep=8, initial=initial, seed=stored.seed.item()
    )
    for modes in stored.modes.values:
        for form in stored.form.values:
            for runs in 2, 8:
                model = burgers.fit(data[:runs].coarsen(modes), form=form, check=False)
                coefficients = np.hstack(list(model.coefficients.values())).T
                kept = stored.sel(modes=modes, form=form, M=runs, k=slice(modes))
                assert (abs(coefficients - kept.coefficient) < 1e-4 * kept.coefficient_se).all()


def test_what_is_stored_from_a_chapter_is_what_its_cells_give_here(tmp_path):
    command = [sys.executable, "-m", "burgers.studies", "consistency", "--scale", "smoke"]
    subprocess.run([*command, "--out", tmp_path], check=True)
    written = xr.load_dataset(tmp_path / "consistency.nc", engine="h5netcdf")
    here = studies.consistency(studies.Settings("smoke"))
    xr.testing.assert_equal(written, here)
    assert written.settings == here.settings
    assert written.keys() == studies.stored("consistency").keys()
