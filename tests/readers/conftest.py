from dataclasses import dataclass

import numpy as np
import pytest

import burgers


@dataclass
class Sample:
    """A band-limited field whose modes are known, so that every reader has an exact answer."""

    modes: np.ndarray
    t: np.ndarray
    x: np.ndarray
    u: np.ndarray

    def at(self, x):
        k = np.arange(1, self.modes.shape[-1] + 1)
        return 2 * (self.modes @ np.exp(1j * k[:, None] * x)).real

    @property
    def long(self):
        t, x = np.meshgrid(self.t, self.x, indexing="ij")
        return np.column_stack([t.ravel(), x.ravel(), self.u.ravel()])

    def check(self, path, tolerance=1e-12, **options):
        data = burgers.read_field(path, **{"viscosity": 0.02, "modes": 4} | options)
        np.testing.assert_allclose(data.u, self.modes[None], rtol=0, atol=tolerance)
        assert data.delta == pytest.approx(self.t[1] - self.t[0], rel=1e-12)
        assert data.viscosity == pytest.approx(0.02, rel=1e-12)
        assert data.length == pytest.approx(options.get("length", 2 * np.pi), rel=1e-12)
        return data


@pytest.fixture(scope="session")
def make_sample():
    def make(times=21, points=16, seed=0, delta=0.0125):
        random = np.random.default_rng(seed)
        modes = np.exp(2j * np.pi * random.random((times, 4))) / np.arange(1, 5)
        modes *= 1 + 0.02 * (-1) ** np.arange(times)[:, None]
        x = 2 * np.pi * np.arange(points) / points
        sample = Sample(modes, delta * np.arange(times), x, None)
        sample.u = sample.at(x)
        return sample

    return make


@pytest.fixture
def sample(make_sample):
    return make_sample()


@pytest.fixture
def npz(tmp_path):
    def write(name="data.npz", **arrays):
        np.savez(tmp_path / name, **arrays)
        return tmp_path / name

    return write


@pytest.fixture
def refused():
    def check(path, *words, **options):
        with pytest.raises(ValueError) as caught:
            burgers.read_field(path, **{"viscosity": 0.02} | options)
        message = str(caught.value)
        assert "\n" not in message
        for word in words:
            assert word in message

    return check
