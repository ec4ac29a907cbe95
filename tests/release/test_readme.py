import re
from pathlib import Path

from burgers import studies
from burgers_book.building.sources import Book
from burgers_book.building.stored_cells import stored_results

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_tally_and_the_disagreements_are_those_of_the_stored_results():
    verdicts = studies.verdicts()
    for form in "derived", "printed":
        assert f"{form}: **{studies.tally(verdicts, form)}**" in README
    section = Book(ROOT).text("claims").partition("## The three disagreements")[2]
    named = re.findall(r"`(C\d+) <", section.partition("\n## ")[0])
    fails_in_both = (verdicts.derived == "not reproduced") & (verdicts.printed == "not reproduced")
    assert set(verdicts.index[fails_in_both]) <= set(named)
    assert "reproduced" not in {*verdicts.derived[named], *verdicts.printed[named]}


def test_the_findings_have_the_numbers_of_the_landing_page():
    book = Book(ROOT)
    (conclusions,) = (chapter for chapter in book.chapters() if chapter.name == "conclusions")
    computed = stored_results(conclusions).texts
    keys = re.findall(r"conclusions.ipynb::([\w-]+)", book.text("index"))
    findings = " ".join(README.partition("## Findings")[2].partition("\n## ")[0].split())
    assert keys
    assert {key: computed[key] for key in keys if f" {computed[key]}" not in findings} == {}


def test_the_links_lead_to_files():
    links = re.findall(r"\]\((book/.*?)\)", README)
    assert links
    assert [link for link in links if not (ROOT / link).is_file()] == []
