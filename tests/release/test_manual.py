"""The manual lists the public names, and its programs run."""

import re
from pathlib import Path

import pytest

import burgers

ROOT = Path(__file__).parents[2]


def test_the_api_page_has_every_public_name():
    page = (ROOT / "book/manual/api.md").read_text(encoding="utf-8")
    documented = re.findall(r"\.\. auto(?:class|function|exception):: (\w+)", page)
    for_the_book = ["require_agreement"]  # The league calls it, and no user needs to.
    assert sorted(documented + for_the_book) == sorted(burgers.__all__)


# nbval runs the pages that are notebooks, and the tests of clusters and of the book run theirs.
def run_programs(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    return text


def test_the_programs_on_terms_run(capsys):
    run_programs("book/manual/terms.md")
    assert "extended form" in capsys.readouterr().out


def test_the_readmes_example_prints_what_the_readme_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shown = re.search(r"```text\n(.*?)```", run_programs("README.md"), re.DOTALL)[1]
    printed = capsys.readouterr().out
    found, expected = (list(map(float, re.findall(r"\d\.\d*", text))) for text in (printed, shown))
    assert found == pytest.approx(expected, abs=0.11)  # The last digit may round the other way.
    assert burgers.load("nar.json").modes == len(found) == 8
