import dataclasses
import dis
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from IPython.core.inputtransformer2 import TransformerManager

from burgers import studies
from burgers_book.building.parameters import by_name, parse_parameters
from burgers_book.building.sources import Book
from burgers_book.locations import root

CHAPTERS = Book(root()).chapters()
FROM_PARAMETERS = "Settings.from_parameters(globals())"
SETTINGS = {field.name for field in dataclasses.fields(studies.Settings)}


def test_values_take_the_kind_of_their_defaults(tiny):
    typed = {"sigmas": "0.5, 1e-1", "label": "[1]"}
    assert parse_parameters(typed, tiny.chapters()) == {"sigmas": [0.5, 0.1], "label": "[1]"}


@pytest.mark.parametrize("text", ["", "[]", "[a]", "['1']", "[True]", "[1e999]", "[print(1)]"])
def test_a_value_of_another_kind_is_refused(tiny, text):
    with pytest.raises(ValueError, match=r"sigmas=.*its default"):
        parse_parameters({"sigmas": text}, tiny.chapters())


@pytest.mark.parametrize("words", [["1", "0.5"], ["1 .5"], ["[1,", "0.5]"], ["1", "1", "/", "2"]])
def test_several_words_are_a_list(tiny, words):
    typed = by_name([["sigmas", *words], ["label", "C7", "C13"]])
    assert parse_parameters(typed, tiny.chapters()) == {"sigmas": [1, 0.5], "label": "C7 C13"}


def test_a_multiple_of_pi_needs_no_star(tiny):
    assert parse_parameters({"sigmas": "2pi"}, tiny.chapters()) == {"sigmas": [2 * math.pi]}


def test_a_whole_number_is_needed_where_the_default_is_one(tiny):
    path = tiny.path("second")
    path.write_text(path.read_text().replace("[1.0, 0.2]", "[8, 2]"))
    chapters = [tiny.chapter("second")]
    assert parse_parameters({"sigmas": "[4]"}, chapters) == {"sigmas": [4]}
    with pytest.raises(ValueError, match="its default"):
        parse_parameters({"sigmas": "[0.5]"}, chapters)


def test_any_text_reaches_the_notebook_as_that_text(tiny):
    chapter = tiny.chapter("first")

    @settings(derandomize=True, max_examples=50, deadline=None)
    @given(st.text("\"'\\\n\r`{}#;a σ\0"))
    def check(text):
        names = {}
        exec(chapter.given({"label": text}).code[1].source, {}, names)
        assert names == {"label": text}

    check()


def test_the_contents_list_every_page_and_no_other():
    book = Book(root())
    assert set(map(book.path, book.pages)) == set((book.root / "book").rglob("*.md"))


def test_every_chapter_has_the_standard_scale_as_its_first_parameter():
    for chapter in CHAPTERS:
        assert next(iter(chapter.defaults.items())) == ("scale", "standard"), chapter.name


def test_a_parameter_is_of_one_kind_in_all_chapters_and_is_used():
    chapters = CHAPTERS
    for chapter in chapters:
        code = "\n".join(cell.source for cell in chapter.code[1:])
        for name, default in list(chapter.defaults.items())[1:]:
            is_used = re.search(rf"\b{name}\b", code) or (
                name in SETTINGS and FROM_PARAMETERS in code
            )
            assert is_used, f"{chapter.name} never uses {name}"
            for other in chapters:
                if name in other.defaults:
                    parse_parameters({name: str(default)}, [other])


def test_no_later_cell_assigns_to_a_parameter():
    """A cell that is run again would take that for a setting."""
    for chapter in CHAPTERS:
        for cell in chapter.code:
            if cell not in chapter.tagged("parameters"):
                steps = dis.get_instructions(TransformerManager().transform_cell(cell.source))
                assigned = {step.argval for step in steps if step.opname == "STORE_NAME"}
                assert assigned.isdisjoint(chapter.defaults), chapter.name
                if FROM_PARAMETERS in Book(root()).text(chapter.name):
                    assert assigned.isdisjoint(SETTINGS), chapter.name
