"""What `burgers compare` adds to the verdict: the JSON, the replay and the warning."""

import json
from dataclasses import replace

import pytest

import burgers
from burgers.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert main(["compare", *line.split(), "--json"]) == 0
        printed = capsys.readouterr()
        return json.loads(printed.out), printed.err

    return run


def test_the_json_holds_the_verdict_and_different_equations_get_a_word(command, ou):
    runs = replace(ou(8, 200, seed=1), viscosity=0.02, damping={0: 0.1})
    truth = replace(ou(8, 200), viscosity=0.02)
    runs.save("runs.nc")
    truth.save("truth.nc")
    document, said = command("runs.nc truth.nc")
    assert said.count("the equations differ: runs.nc has the viscosity 0.02 with the damping") == 1
    with pytest.warns(burgers.DataWarning):
        expected = burgers.compare(runs, truth)
    assert document["p_value"] == expected.p_value
    assert document["noise_limit"]["ks"] == pytest.approx(expected.noise_limit["ks"])


def test_a_brief_chaotic_run_is_replayed_without_a_verdict_or_a_warning(command):
    full = burgers.kuramoto_sivashinsky(21.55)
    full.simulate(1, 2, gap=5, keep=2, spin_up=100).save("brief.nc")
    full.galerkin(2, 5).save("truncation.json")  # Both of its modes grow.
    document, said = command("truncation.json brief.nc")
    assert "warning" not in said
    assert document["p_value"] is None
    replay = document["replay"]
    assert replay["closure"]["value"] == pytest.approx(replay["truncation"]["value"], rel=0.01)
