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
from burgers_book.studies.common.stored import CHAPTERS, STUDIES


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_is_stored_at_the_papers_scale_from_a_clean_commit(name):
    stored = studies.stored(name)
    assert studies.Settings(**json.loads(stored.settings)) == studies.Settings("paper")
    assert re.fullmatch("[0-9a-f]{40}", stored.commit)


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_runs_in_a_chapter_so_that_a_baseline_guards_it(name):
    pages = [page.read_text(encoding="utf-8") for page in (root() / "book").glob("*.md")]
    call = re.compile(rf"(?<!stored\()studies\.{name}[(,]")
    assert name in CHAPTERS or any(map(call.search, pages))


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
