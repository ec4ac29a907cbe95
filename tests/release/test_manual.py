"""The manual lists the public names, and its programs run."""

import re
from pathlib import Path

import pytest

import burgers

ROOT = Path(__file__).parents[2]


def test_the_api_page_has_every_public_name():
    page = (ROOT / "book/manual/api.md").read_text(encoding="utf-8")
    documented = re.findall(r"\.\. auto(?:class|function|exception):: (\w+)", page)
    assert sorted(documented) == sorted(burgers.__all__)


# nbval runs the pages that are notebooks, and the tests of clusters and of the book run theirs.
@pytest.mark.parametrize("page", ["README.md", "book/manual/terms.md"])
def test_the_programs_of_a_page_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / page).read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert "NARModel: 8 modes" in capsys.readouterr().out
