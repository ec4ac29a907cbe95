"""The posterior of the chapter on inferring the viscosity, whose only code is its cells."""

from dataclasses import asdict

import jupytext
import numpy as np
import pytest

from burgers import studies
from burgers_book.locations import root


@pytest.fixture(scope="module")
def chapter():
    """Return the chapter's variables at the smoke scale, as soon as `posterior` is among them."""
    variables = asdict(studies.Settings("smoke"))
    for cell in jupytext.read(root() / "book" / "parameters.md").cells:
        if "computation" in cell.metadata.get("tags", []) and "posterior" not in variables:
            exec(cell.source, variables)
    return variables


def test_the_mended_posterior_of_a_gaussian_mean_has_the_scatter_of_the_blocks(chapter):
    """Each block sees θ with some error, and its likelihood believes in another error."""
    blocks = chapter["BLOCKS"]
    believed = np.array([[1e-6, 5e-6], [5e-6, 1e-4]])
    seen = np.random.default_rng(0).normal([0.04, -0.3], [0.004, 0.02], (blocks, 2))
    nodes = np.stack(np.meshgrid(*chapter["axes"](chapter["NODES"]), indexing="ij"), axis=-1)
    misses = nodes[:, :, None] - seen

    found = chapter["posterior"](-np.vecdot(misses, misses @ np.linalg.inv(believed)) / 2)

    spacing = np.ptp(chapter["BOX"], axis=1) / 600
    assert (abs(found.estimate - seen.mean(axis=0)) < spacing).all()
    plain, mended = found.covariance.values
    np.testing.assert_allclose(plain, believed / blocks, rtol=1e-6)
    with_training = 1 + 1 / chapter["training_runs"]
    np.testing.assert_allclose(mended, with_training * np.cov(seen.T) / blocks, rtol=1e-6)


def test_the_blocks_of_each_record_follow_each_other(chapter):
    runs = chapter["training"][0]
    blocks = chapter["in_blocks"](runs)
    count = chapter["BLOCKS"]
    assert blocks.force is None
    np.testing.assert_array_equal(np.vstack(blocks.u[count : 2 * count]), runs.u[1, 1:])
