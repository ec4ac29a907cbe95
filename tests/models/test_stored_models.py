"""A model of each version of the file opens whole, and makes the field that it made then."""

import json
from pathlib import Path

import numpy as np
import pytest

import burgers

STORED = Path(__file__).parents[1] / "stored"
# The time after ten steps, and u at two points then, from a release that read the file unchanged.
FIELDS = {
    "nar-1": (0.05, [0.33051604, -1.20113833]),
    "narma-1": (0.05, [-0.73189091, 0.57220918]),
    "extended-1": (0.8, [0.01775486, 1.25428802]),
    "terms-2": (6.36619772368, [1.96687633, -1.50271218]),
    "extended-2": (0.4, [0.72739127, -1.44710517]),
    "full-2": (0.01, [2.46893557, -2.35526616]),
    "calibrated-3": (1, [0.47165318, -1.02717068]),
    "full-3": (0.1, [2.30706454, -1.96432095]),
    "stretched-3": (2, [0.24537803, -0.7144013]),
}


@pytest.mark.parametrize("name", FIELDS)
def test_it_makes_the_same_field_also_when_it_is_saved_again(name, tmp_path):
    duration, values = FIELDS[name]
    opened = burgers.load(STORED / f"{name}.json")
    opened.save(tmp_path / "again.json")
    for model in opened, burgers.load(tmp_path / "again.json"):
        field = model.simulate_field(duration, seed=1, points=512)
        np.testing.assert_allclose(field[0, -1, [50, 300]], values, atol=1e-7)


@pytest.mark.parametrize("name", ["extended-1", "extended-2", "terms-2", "stretched-3"])
def test_a_converted_closure_keeps_its_errors_and_its_records(name):
    stored = json.loads((STORED / f"{name}.json").read_text())["model"]
    model = burgers.load(STORED / f"{name}.json")
    assert model.samples == stored["samples"]
    assert list(model.fingerprint) == stored.get("fingerprint", [])
    for term, values in stored["coefficients"].items():
        errors = np.array(stored["standard_errors"][term]["real"], float)
        np.testing.assert_allclose(
            model.coefficients[term] * errors, model.standard_errors[term] * values["real"]
        )


def test_a_closure_from_another_domain_opens_in_the_users_units():
    model = burgers.load(STORED / "stretched-3.json")
    for each in model, model.states:
        assert (each.length, each.delta, each.viscosity) == pytest.approx((22, 0.2, -0.5))
        assert each.damping == pytest.approx({4: 3})


def test_a_model_of_version_4_opens_whole(tmp_path):
    model = burgers.load(STORED / "extended-4.json")
    assert (model.form, model.length, model.delta, model.viscosity) == ("extended", 10, 0.2, 0.3)
    assert model.forcing == burgers.Forcing((0.5, 0.25), 0.1, mean=(0.1 - 0.2j,))
    np.testing.assert_array_equal(model.coefficients["slaved"], [[0.01], [0.02]])
    model.save(tmp_path / "again.json")
    before, after = (
        json.loads(path.read_text())["model"]
        for path in (STORED / "extended-4.json", tmp_path / "again.json")
    )
    assert before == {key: after[key] for key in before}
