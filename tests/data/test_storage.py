import json
import signal
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import burgers

STORED = Path(__file__).parents[1] / "stored"
seeded = settings(max_examples=15, derandomize=True, database=None, deadline=None)


def assert_same(a, b):
    assert type(a) is type(b)
    if is_dataclass(a):
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, dict):
        assert list(a) == list(b)
        for key in a:
            assert_same(a[key], b[key])
    else:
        np.testing.assert_array_equal(a, b, strict=True)


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0]


@st.composite
def trajectories(draw):
    lengths = draw(st.lists(st.integers(1, 6), min_size=1, max_size=3))
    modes, forced = draw(st.integers(1, 4)), draw(st.sampled_from([None, 0, 1]))
    return burgers.Trajectories(
        [noise(run, length, modes) for run, length in enumerate(lengths)],
        draw(st.floats(1e-4, 10)),
        None if forced is None else [noise(9, length - 1, forced) for length in lengths],
        draw(st.none() | st.floats(0, 1)),
        length=draw(st.sampled_from([2 * np.pi, 22])),
        blow_up_time=[draw(st.sampled_from([np.inf, 0.3])) for _ in lengths],
        forcing=draw(st.sampled_from([None, burgers.Forcing((1.0, 0.2), 1e-3, 0.5, 2**70, (1j,))])),
        parameters=draw(
            st.dictionaries(st.text(), st.none() | st.integers() | st.text(), max_size=2)
        ),
    )


@pytest.fixture
def data():
    return burgers.Trajectories(noise(0, 3, 8, 4), 0.1, noise(1, 3, 7, 2), 0.02)


@pytest.fixture
def model(data):
    return burgers.NARModel({"v": -np.ones((4, 1))}, np.ones(4), 0.1, 0.02, states=data.window(-1))


@seeded
@given(data=trajectories())
def test_trajectories_survive_a_file_and_a_dataset(data, tmp_path_factory):
    data.save(path := tmp_path_factory.getbasetemp() / "data.nc")
    assert_same(burgers.load(path), data)
    assert_same(burgers.Trajectories.from_xarray(data.to_xarray()), data)


@seeded
@given(states=trajectories(), lags=st.integers(0, 3), is_complex=st.booleans())
def test_a_model_survives_a_file_of_strict_json(states, lags, is_complex, tmp_path_factory):
    values = noise(0, states.modes, lags)
    states = replace(states, viscosity=0.02, length=2 * np.pi)
    model = burgers.NARModel(
        {"w": values if is_complex else values.real},
        np.ones(states.modes) / 3,
        states.delta,
        0.02,
        states=states,
        standard_errors={"w": np.full(values.shape, np.nan)},
        condition_number=np.full(states.modes, np.inf),
    )
    model.save(path := tmp_path_factory.getbasetemp() / "model.json")
    json.loads(path.read_text(), parse_constant=pytest.fail)
    assert_same(burgers.load(path), model)


def test_a_loaded_model_makes_the_same_runs(tmp_path):
    full = burgers.FullModel(viscosity=0.2, modes=32)
    model = burgers.fit(full.simulate(5, 2, gap=10, keep=8), lags=2)
    for saved in model, full.galerkin(8, 10):
        saved.save(tmp_path / "model.json")
        assert_same(burgers.load(tmp_path / "model.json").simulate(1, 3), saved.simulate(1, 3))


def test_xarray_opens_the_file_and_a_selection_comes_back(data, tmp_path):
    data.save(tmp_path / "data.nc")
    dataset = xr.load_dataset(tmp_path / "data.nc")
    assert dataset.attrs["format_version"] == 3
    assert dataset.u_imag.sel(trajectory=1, time=0.2, k=3) == data.u[1, 2, 2].imag
    part = dataset.isel(trajectory=1, time=slice(2, 6), k=slice(3))
    assert_same(burgers.Trajectories.from_xarray(part), data[1].window(2, 6).coarsen(3))
    strided = dataset.isel(time=slice(None, None, 2))
    assert burgers.Trajectories.from_xarray(strided.drop_dims("forced_k")).delta == 0.2
    with pytest.raises(ValueError, match="force no longer leads"):
        burgers.Trajectories.from_xarray(strided)
    with pytest.raises(ValueError, match="first modes only"):
        burgers.Trajectories.from_xarray(dataset.sel(k=[2, 3]))


def test_trajectories_of_version_1_still_open():
    data = burgers.load(STORED / "trajectories-1.nc")
    np.testing.assert_array_equal(data.u[0], [[1 + 2j, 3j], [4, 5 - 1j], [0.5, 0.25j]])
    np.testing.assert_array_equal(data.force[0], [[1j], [2]])
    assert (data.delta, data.viscosity, data.parameters) == (0.005, 0.02, {"seed": 7})
    assert (data.lengths.tolist(), data.blow_up_time.tolist()) == ([3, 1], [np.inf, 0.005])
    assert data.forcing == burgers.Forcing((1.0,), 0.001)


def test_trajectories_of_version_2_still_open():
    data = burgers.load(STORED / "trajectories-2.nc")
    np.testing.assert_array_equal(data.u[0], [[1 + 2j, 3j], [4, 5 - 1j], [0.5, 0.25j]])
    assert (data.delta, data.viscosity, data.damping) == (0.005, -0.3, {0.5: 0.1, 4: 0.025})


def test_trajectories_that_were_stored_on_two_pi_open_in_the_users_units():
    """The file is of u = a cos qx + sin 2qx under a force b cos qx, on a domain of length 22."""
    path = STORED / "trajectories-2-rescaled.nc"
    from_dataset = burgers.Trajectories.from_xarray(xr.load_dataset(path))
    for data in burgers.load(path), burgers.read_field(path), from_dataset:
        np.testing.assert_allclose(data.u[0], [[0.5, -0.5j], [1, -0.5j], [1.5, -0.5j]], atol=1e-14)
        np.testing.assert_allclose(data.force[0], [[2], [3]], atol=1e-14)
        assert (data.length, data.delta, data.viscosity) == pytest.approx((22, 0.2, -1))
        assert data.damping == pytest.approx({0: 0.1, 4: 1})
        assert data.blow_up_time == pytest.approx([0.6])
        law = data.forcing
        assert (*law.sigma, law.dt, law.correlation_time) == pytest.approx((3, 0.1, 0.5))
        assert_same(burgers.Trajectories.from_xarray(data.to_xarray()), data)


def test_trajectories_of_version_3_still_open():
    data = burgers.load(STORED / "trajectories-3.nc")
    np.testing.assert_array_equal(data.u[0], [[1 + 2j, 3j], [4, 5 - 1j], [0.5, 0.25j]])
    np.testing.assert_array_equal(data.force[0], [[1j], [2]])
    assert (data.delta, data.length, data.viscosity, data.damping) == (0.2, 22, -1, {4: 1})
    assert (data.lengths.tolist(), data.blow_up_time.tolist()) == ([3, 1], [np.inf, 0.2])
    assert data.forcing == burgers.Forcing((1.0,), 0.1, mean=(0.5 - 1j,))


def test_a_damping_is_kept_and_shown(data, tmp_path):
    data = replace(data, viscosity=-0.3, damping={4: 0.025, 0.5: -0.1})
    data.save(path := tmp_path / "data.nc")
    assert_same(burgers.load(path), data)
    assert_same(burgers.Trajectories.from_xarray(data.to_xarray()), data)
    assert data[1].window(2).coarsen(2, 2).damping == {0.5: -0.1, 4: 0.025}
    assert "damping={0.5: -0.1, 4: 0.025}" in repr(data)
    assert "-0.1 q^0.5 + 0.025 q^4" in data._repr_html_()
    with pytest.raises(ValueError, match=r"viscosity=-0\.3"):
        replace(data, damping=None)


def test_a_model_of_version_1_still_opens_and_runs():
    model = burgers.load(STORED / "nar-1.json")
    assert model.lags == {"v": 1, "R": 1, "f": 0, "w": 2}
    np.testing.assert_array_equal(model.coefficients["w"], [[0.1, 0.01], [0.2, 0.02]])
    assert (model.delta, model.viscosity, model.form) == (0.005, 0.02, "derived")
    runs = model.simulate(0.1)
    assert runs.survived.all()
    np.testing.assert_array_equal(runs.u[0, 0], [0.5, 0.25j])


def test_a_model_of_version_1_with_a_richer_noise_still_opens():
    model = burgers.load(STORED / "narma-1.json")
    np.testing.assert_array_equal(model.coefficients["v"], [[-0.5 + 0.1j], [-1]])
    np.testing.assert_array_equal(model.noise_correlation, [[1, 0.5j], [-0.5j, 1]])
    np.testing.assert_array_equal(model.moving_average, [[0.3], [0.2]])


def test_a_newer_format_asks_for_a_later_release(data, model, tmp_path):
    data.save(tmp_path / "data.nc")
    with h5py.File(tmp_path / "data.nc", "r+") as file:
        file.attrs["format_version"] = 99
    model.save(path := tmp_path / "model.json")
    path.write_text(path.read_text().replace('"format_version": 4', '"format_version": 99'))
    for name in "data.nc", "model.json":
        with pytest.raises(ValueError, match=rf"{name} has format version 99.*a later one"):
            burgers.load(tmp_path / name)
    with pytest.raises(ValueError, match="format version 99"):
        burgers.Trajectories.from_xarray(data.to_xarray().assign_attrs(format_version=99))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"NARModel"', '"Popen"', "'Popen' is unknown"),
        ('"delta": 0.1', '"delta": -1', "delta=-1"),
        ('"noise_std"', '"noise"', "noise"),
        ("[4, 1]", "[5, 1]", "valid model"),
        ('"burgers model"', '"other"', "not a model"),
        ("}\n}", "", "cut off"),
        pytest.param("null", "[" * 700 + "]" * 700, "valid model", id="nested"),
    ],
)
def test_an_edited_model_is_checked(old, new, words, model, tmp_path):
    model.save(path := tmp_path / "model.json")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=words):
        burgers.load(path)


def test_a_changed_byte_in_the_data_is_noticed(data, tmp_path):
    data.save(path := tmp_path / "data.nc")
    content = bytearray(path.read_bytes())
    content[content.index(data.u[1, 2, 3].real.tobytes())] ^= 1
    path.write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        burgers.load(path)


def test_a_failed_write_leaves_the_old_file_whole(data, model, tmp_path):
    resource = pytest.importorskip("resource")
    (path := tmp_path / "old").write_text("precious")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    for stored in data, model:
        with pytest.raises(FileExistsError):
            stored.save(path, overwrite=False)
        stored.save(tmp_path / "new")
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))  # Like a full disk.
        try:
            with pytest.raises(OSError, match="old"):
                stored.save(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
    assert sorted(item.name for item in tmp_path.iterdir()) == ["new", "old"]
    assert path.read_text() == "precious"


def test_trajectories_too_large_for_memory_are_refused_unread(data, tmp_path):
    data.save(path := tmp_path / "data.nc")
    with h5py.File(path, "r+") as file:
        del file["u_real"]
        file.create_dataset("u_real", (10**4, 10**8, 8), float, chunks=(1, 100, 8))
    with pytest.raises(ValueError, match=r"128,000\.0 GB"):
        burgers.load(path)
