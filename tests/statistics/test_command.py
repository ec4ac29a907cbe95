"""What `burgers compare` adds to the verdict: the JSON, the replay and the refusals."""

import json
from dataclasses import replace

import pytest

import burgers
from burgers.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(["compare", *line.split(), "--json"]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out or "null"), printed.err

    return run


def test_the_json_holds_the_verdict_and_another_equation_needs_no_check(command, ou):
    runs = replace(ou(8, 200, seed=1), viscosity=0.02, damping={0: 0.1})
    truth = replace(ou(8, 200), viscosity=0.02)
    runs.save("runs.nc")
    truth.save("truth.nc")
    _, said = command("runs.nc truth.nc", 2)
    assert "runs.nc has viscosity=0.02, damping={0: 0.1}" in said
    assert "--no-check" in said
    document, _ = command("runs.nc truth.nc --no-check")
    expected = burgers.compare(runs, truth, check=False)
    assert document["differs"] == expected.differs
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
