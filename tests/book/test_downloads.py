"""The notebooks for download, made from a tiny book. test_pages.py has those of the real one."""

import re
import subprocess
import sys

import nbformat
import pytest
from nbconvert import HTMLExporter
from playwright.sync_api import expect

from burgers_book.building import BuildError, downloads
from burgers_book.building.build import export
from burgers_book.building.links import Links, repository, site
from burgers_book.building.stored_cells import stored_outputs
from burgers_book.filing.markup import plain


def write(book, chapters, directory, address=None):
    chapters = [each.with_outputs(stored_outputs(each), has_run=False) for each in chapters]
    for name, text in downloads.files(chapters, Links(book, chapters, address)).items():
        (directory / name).parent.mkdir(exist_ok=True)
        (directory / name).write_text(text, encoding="utf-8")


def written(book, directory, address=None):
    write(book, book.chapters(), directory, address)
    return nbformat.read(directory / "first.ipynb", as_version=4)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            r"$\E\abs{\conj{\uhat}_k}$",
            r"$\mathbb{E}\left\lvert \overline{\widehat{u}}_k \right\rvert$",
        ),
        ("$\\Real\n\\dt$ and `$\\dt$`", r"$\Real \mathrm{d}t$ and `$\dt$`"),
        ("{ref}`the $\\Gap$\nhere <label>`, {bdg-light}`open`", "the $\\mathrm{Gap}$\nhere, open"),
    ],
)
def test_macros_are_expanded_in_formulas_only(source, expected):
    assert plain(source) == expected


def test_a_stored_cell_cannot_use_a_parameter(tiny, tmp_path):
    tiny.write("first", ":tags: [stored]\nprint(sigmas)")
    with pytest.raises(BuildError, match="must stand alone: name 'sigmas'"):
        written(tiny, tmp_path)


def test_entries_for_the_search_are_left_out(tiny, tmp_path):
    tiny.write("first", "pass", "```{index} walrus\n```\n\nA narwhal.")
    assert written(tiny, tmp_path).cells[-2].source == "A narwhal."


def test_a_readers_own_copy_is_replaced_only_on_request(tiny, tmp_path, capsys):
    (tmp_path / "first.ipynb").write_text("mine")
    export(tiny, tmp_path / "no book", tmp_path, overwrite=False)
    assert (tmp_path / "first.ipynb").read_text() == "mine"
    assert "print(scale)" in (tmp_path / "second.ipynb").read_text()
    assert "--overwrite" in capsys.readouterr().err
    export(tiny, tmp_path / "no book", tmp_path, overwrite=True)
    assert "sum(sigmas)" in (tmp_path / "first.ipynb").read_text()


def test_a_known_address_brings_the_install_cell_and_links_to_the_site(tiny, tmp_path, monkeypatch):
    monkeypatch.setenv("GITHUB_SHA", "abc")
    tiny.write("first", "pass", "See {doc}`second`.")
    assert "pip" not in str(written(tiny, tmp_path))
    cells = str(written(tiny, tmp_path, "Some/book"))
    assert "[The second chapter](https://some.github.io/book/second.html)" in cells
    requirement = "burgers @ git+https://github.com/Some/book@abc"
    assert requirement in cells
    assert (tmp_path / "requirements.txt").read_text().strip() == requirement


def test_outside_the_workflow_the_install_cell_names_no_commit(tiny, tmp_path, monkeypatch):
    monkeypatch.delenv("GITHUB_SHA", raising=False)
    assert '"burgers @ git+https://github.com/some/book"' in str(
        written(tiny, tmp_path, "some/book")
    )


@pytest.mark.parametrize(("left", "installs"), [("__pycache__", True), ("__init__.py", False)])
def test_the_install_cell_takes_no_empty_folder_for_the_package(tiny, tmp_path, left, installs):
    (cell,) = [each for each in written(tiny, tmp_path, "a/b").cells if "%pip" in each.source]
    (tmp_path / "burgers").mkdir()
    (tmp_path / "burgers" / left).touch()
    code = re.sub("%pip.*", "print('pip')", cell.source)
    command = [sys.executable, "-S", "-E", "-c", code]  # It finds only the folder.
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert (b"pip" in said) == installs


def test_a_link_to_an_equation_has_the_anchor_that_sphinx_gives_it(tiny, tmp_path):
    tiny.write("first", "pass", "See {eq}`balance`.")
    tiny.write("second", "pass", "$$ x = y $$ (balance)")
    link = "[(1)](https://some.github.io/book/second.html#equation-balance)"
    assert link in str(written(tiny, tmp_path, "some/book"))


def test_an_owners_own_site_is_at_the_root_of_its_host():
    assert site("Some/some.github.io") == "https://some.github.io"
    assert site("some/other.github.io") == "https://some.github.io/other.github.io"


def test_a_builds_values_stand_in_the_one_parameters_cell(tiny, tmp_path):
    path = tiny.path("first")
    path.write_text(path.read_text().replace("0.2]", "0.2]  # σ"), encoding="utf-8")
    chapter = tiny.chapter("first").given({"scale": "quick", "sigmas": [0.5]})
    write(tiny, [chapter], tmp_path)
    cells = nbformat.read(tmp_path / "first.ipynb", as_version=4).cells
    (setting,) = [cell for cell in cells if "sigmas =" in cell.source]
    assert setting.source.startswith('scale = "quick"\nsigmas = [0.5]  # σ\nlabel = "plain"')
    assert setting.metadata.tags == ["parameters"]


def test_a_solution_is_folded_in_jupyterlab_and_colab(tiny, tmp_path):
    tiny.write("first", ":tags: [solution]\nprint(42)")
    solution = written(tiny, tmp_path).cells[-2]
    assert solution.metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}
    assert solution.metadata.cellView == "form"
    assert solution.source.startswith("# @title Solution\n")


def test_a_solution_is_folded_in_nbconverts_html_until_it_is_clicked(tiny, tmp_path, browser):
    tiny.write("first", ":tags: [solution]\nanswer = 6 * 7\nprint(answer)")
    notebook = written(tiny, tmp_path)
    notebook.cells[-2].outputs = [nbformat.v4.new_output("stream", text="forty-two")]
    with browser.new_page() as page:
        page.set_content(HTMLExporter().from_notebook_node(notebook)[0])
        code = page.locator(".jp-InputArea-editor").nth(-2)
        folded_height = code.bounding_box()["height"]
        expect(page.get_by_text("forty-two")).to_be_hidden()
        code.click()
        expect(page.get_by_text("forty-two")).to_be_visible()
        assert code.bounding_box()["height"] > 1.5 * folded_height


@pytest.mark.parametrize(
    ("remote", "found"),
    [
        ("git@github.com:some/book.git", "some/book"),
        ("https://user:secret@github.com/some/book", "some/book"),
        ("https://example.org/some/book.git", None),
        ("../book", None),
    ],
)
def test_the_address_comes_from_the_remote_or_the_workflow(tmp_path, monkeypatch, remote, found):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    for arguments in ["init", "-q"], ["remote", "add", "origin", remote]:
        subprocess.run(["git", "-C", tmp_path, *arguments], check=True)
    assert repository(tmp_path) == found
    monkeypatch.setenv("GITHUB_REPOSITORY", "a/fork")
    assert repository(tmp_path) == "a/fork"
