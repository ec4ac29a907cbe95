"""The real book at smoke scale, opened from file:// in a headless browser."""

import functools
import json
import os
import re

import nbformat
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from burgers_book.building.build import build
from burgers_book.building.links import beside
from burgers_book.building.sources import Book
from burgers_book.filing.markup import MACROS
from burgers_book.locations import cache_directory, root
from tests.book.browser import faults_of, first_results, search
from tests.book.lab import jupyterlab

BOOK = Book(root())
CHAPTERS = [chapter.name for chapter in BOOK.chapters()]
MYST = r"\{[\w:-]+\}`|^(> )*(```+\{|:::|:\w+: |\([\w-]+\)=)|\$\$ \("
MYST += rf"|\\({'|'.join(MACROS)})(?![a-zA-Z])"
SECTIONS = [
    ("1", "Introduction", "introduction"),
    ("2", "Space-Time Reduction for Stochastic Burgers Equations", "equation"),
    ("2.1", "The Stochastic Burgers Equation", "equation"),
    ("2.2", "Galerkin Spectral Method", "equation"),
    ("2.3", "Nonlinear Galerkin and Inferential Model Reduction", "equation"),
    ("3", "Inference of Reduced Models", "inference"),
    ("3.1", "Derivation of Parametric Reduced Models", "inference"),
    ("3.2", "The Numerical Reduced Model in Fourier Modes", "inference"),
    ("3.3", "Data Generation and Parameter Estimation", "inference"),
    ("3.4", "Model Selection", "inference"),
    ("4", "Numerical Study on Space-Time Reduction", "experiments"),
    ("4.1", "Settings", "settings"),
    ("4.2", "Model Selection and Memory Length", "selection"),
    ("4.3", "Reduction of the Deterministic Response", "deterministic-response"),
    ("4.4", "Reduction Involving Unresolved Stochastic Force", "unresolved-force"),
    ("4.5", "Discussion on Space-Time Reduction", "space-time"),
    ("5", "Conclusions", "conclusions"),
]


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    out = tmp_path_factory.mktemp("the book")
    with pytest.MonkeyPatch.context() as patch:  # The same links, wherever the clone came from.
        patch.setattr("burgers_book.building.staging.repository", lambda root: None)
        build(BOOK, out, scale="smoke", only=[], parameters={})
    return out


@pytest.fixture
def folder(html):
    return html / "_sources"


def prose(path):
    cells = nbformat.read(path, as_version=4).cells
    texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
    live = re.findall(r'notebook.say\(r"""(.*?)"""', "".join(c.source for c in cells), re.DOTALL)
    return "\n".join(texts + live)


@functools.cache
def parsed(html, name):
    text = (html / f"{name}.html").read_text(encoding="utf-8")
    return BeautifulSoup(text, "html.parser")


@pytest.mark.parametrize("name", BOOK.pages)
def test_a_page_is_whole_without_a_network(browser, html, name):
    assert faults_of(browser, html, name) == []


@pytest.mark.parametrize(
    ("words", "page"),
    [("Figure 3", "figures"), ("C13", "claims"), ("own data", "own-data")],
)
def test_search_gives_the_right_page_first(browser, html, words, page):
    assert search(browser, html, words)[0] == page


def test_search_finds_the_papers_sections_and_figures_first(browser, html):
    expected = {f"{word} {n}": "figures" for word in ("Fig.", "fig") for n in range(1, 8)}
    for number, title, page in SECTIONS:
        expected |= dict.fromkeys([f"§{number}", f"section {number}", title], page)
        if "." in number:  # A lone digit may as well mean a claim or a figure.
            expected[number] = page
    assert first_results(browser, html, list(expected)) == expected


@pytest.mark.parametrize(("number", "title", "page"), SECTIONS)
def test_each_section_of_the_paper_is_numbered_where_it_stands(number, title, page):
    assert re.search(rf"^#+ §{re.escape(number)} ", BOOK.text(page), re.MULTILINE), title


def test_the_open_tabs_are_the_stored_ones_except_on_the_page_of_figures(html):
    def open_tabs(paths):
        pages = "".join(path.read_text(encoding="utf-8") for path in paths)
        return set(re.findall(r"<input checked[^>]*>\s*<label[^>]*>\s*(\w+ ?\w*)", pages))

    figures = {html / "figures.html"}
    assert open_tabs(figures) == {"This build"}
    assert open_tabs(set(html.glob("*.html")) - figures) == {"Stored"}


def test_every_link_within_the_book_has_its_target(html):
    @functools.cache
    def text(name):
        return (html / f"{name}.html").read_text(encoding="utf-8")

    link = re.compile(r'<a class="[^"]*reference internal[^"]*" href="([^"#]*)#([^"]+)"')
    links = {(name, *found) for name in BOOK.pages for found in link.findall(text(name))}
    assert ("figures", "claims.html", "c16") in links
    for name, path, anchor in links:
        target = beside(name, path.removesuffix(".html")) if path else name
        assert f' id="{anchor}"' in text(target), f"{name}: {path}#{anchor}"


def test_each_mention_of_a_claim_links_to_that_claim():
    for name in BOOK.pages:
        if name.startswith("manual/"):  # There a claim's name is an example of an argument.
            continue
        prose = re.sub(r"(?ms)^```(\{code-cell\}|\w).*?^```$", "", BOOK.text(name))
        unlinked = re.sub(r"\{ref\}`C(\d+)\s<c\1>`", "", prose)
        assert re.findall(r"\bC\d\d?\b", unlinked) == [], name


def test_a_link_to_a_claim_opens_it_and_its_evidence_is_the_sample_that_it_counts(browser, html):
    with browser.new_page() as page:
        page.goto((html / "figures.html").as_uri())
        page.get_by_role("link", name="C16", exact=True).first.click()
        opened = page.locator("details.claim[open]")
        expect(opened).to_contain_text("C16.")
        expect(opened.locator("summary")).to_be_in_viewport()

        page.get_by_role("link", name="C13", exact=True).first.click()
        expect(opened.first).to_contain_text("256 of 256 runs")
        expect(opened.first.locator("summary")).to_be_in_viewport()
        opened.first.get_by_role("link", name="The evidence").click()
        evidence = page.locator("section:has(> :target), section:target").last
        expect(evidence).to_contain_text("256 runs")
        expect(evidence).to_be_in_viewport()


def test_the_page_of_figures_shows_each_and_links_to_the_original(html):
    sections = parsed(html, "figures").select("article section section")
    names = [section.h2.text.partition(":")[0] for section in sections]
    assert names == [f"Figure {n}" for n in range(1, 8)] + [f"Table {n}" for n in range(1, 4)]
    for name, section in zip(names, sections, strict=True):
        path, _, anchor = section.p.select_one("a[href*='.html#']")["href"].partition("#")
        target = parsed(html, path.removesuffix(".html")).find(id=anchor)
        original = target.parent if target.name == "span" else target
        if name.startswith("Figure"):
            assert section.img["src"] in [image["src"] for image in original.select("img")], name
        else:
            assert section.tbody.text == original.tbody.text, name
        assert name in original.text


def test_the_api_page_links_to_the_source(html):
    entry = parsed(html, "manual/api").find(id="burgers.fit")
    path, _, anchor = entry.select_one("a:has(.viewcode-link)")["href"].partition("#")
    module = parsed(html, beside("manual/api", path.removesuffix(".html")))
    assert "def fit(" in module.find(id=anchor).text


def test_no_docstring_is_mistaken_for_a_lettered_list(html):
    """One that begins with "N." would be."""
    assert parsed(html, "manual/api").select("ol.upperalpha, ol.loweralpha, ol.upperroman") == []


def test_a_wide_table_keeps_the_columns_that_name_a_row_in_view_on_a_phone(browser, html):
    """Each row of this one is a setting and a model."""
    with browser.new_page() as page:
        page.set_viewport_size({"width": 400, "height": 800})
        page.goto((html / "selection.html").as_uri())
        box = page.locator(".scrolls:has(td:has-text('truncation')):visible").first
        cells = box.locator("tbody tr").first.locator("td")
        expect(cells.nth(1)).to_have_css("position", "sticky")
        before = [cell.bounding_box()["x"] for cell in cells.all()]
        box.evaluate("box => box.scrollBy({ left: 1000, behavior: 'instant' })")
        after = [cell.bounding_box()["x"] for cell in cells.all()]
        assert after[:2] == pytest.approx(before[:2], abs=4)
        assert after[-1] < before[-1] - 4


def test_a_tap_enlarges_a_figure_on_a_phone_and_another_goes_back(browser, html):
    with browser.new_page() as page:
        page.set_viewport_size({"width": 400, "height": 800})
        page.goto((html / "selection.html").as_uri())
        figure = page.locator("figure img:visible").first
        width = figure.bounding_box()["width"]
        figure.click()
        enlarged = page.locator("dialog.enlarged img")
        assert enlarged.bounding_box()["width"] > 2 * width
        page.mouse.click(200, 400)
        expect(enlarged).to_have_count(0)


def test_every_chapter_links_to_its_notebook(html):
    for chapter in BOOK.chapters():
        download = f"_sources/{chapter.name}.ipynb"
        assert download in (html / f"{chapter.name}.html").read_text(encoding="utf-8")
        notebook = nbformat.read(html / download, as_version=4)
        assert "notebook.save(" in notebook.cells[-1].source
        assert not any("attachments" in cell for cell in notebook.cells)


@pytest.mark.slow
def test_a_chapter_reads_well_in_jupyterlab_and_a_rerun_leaves_no_stale_number(
    browser, html, tmp_path
):
    with jupyterlab(browser.browser, html, tmp_path, "inference") as page:
        notebook = page.locator(".jp-Notebook:visible")
        expect(notebook).to_contain_text("At K = 8 and σ = 1, from 8 runs", timeout=60_000)
        last_formula = notebook.locator(".jp-MarkdownCell").last.locator("mjx-math").last
        expect(last_formula).to_be_visible(timeout=60_000)
        prose = "\n".join(notebook.locator(".jp-RenderedMarkdown").all_inner_texts())
        assert re.findall(rf"{MYST}|\$", prose, re.MULTILINE) == []
        assert notebook.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
        figure = notebook.locator(".jp-RenderedImage img").last
        drawn = figure.get_attribute("src")

        notebook.locator(".cm-line", has_text="sigmas = [1.0]").click()
        page.keyboard.press("End")
        page.keyboard.insert_text("\nsigmas = 0.5")
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle", timeout=60_000)
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.get_by_text("Run All Cells", exact=True).click()

        expect(notebook).to_contain_text("At K = 8 and σ = 0.5, from 8 runs", timeout=300_000)
        expect(notebook).not_to_contain_text("σ = 1")
        assert figure.get_attribute("src") != drawn


def test_no_page_holds_a_path_of_this_machine(html):
    places = [f"{root()}{os.sep}", str(cache_directory()), "site-packages", "ipykernel_"]
    for path in [*html.rglob("*.html"), *html.rglob("*.ipynb"), html / "searchindex.js"]:
        text = path.read_text(encoding="utf-8")
        assert [place for place in places if place in text] == [], path.name


def test_the_claims_are_published_beside_the_index(html):
    claims = json.loads((html / "claims.json").read_text(encoding="utf-8"))
    assert [claim["id"] for claim in claims] == [f"C{number}" for number in range(1, 27)]
    assert all(claim["verdict"] and claim["measured"] for claim in claims)
    assert all(claim["derived"] and claim["this_build"]["printed"] for claim in claims)


def test_a_downloaded_notebook_links_to_the_claims(html):
    notebook = (html / "_sources" / "selection.ipynb").read_text(encoding="utf-8")
    assert "[C7](claims.ipynb)" in notebook


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_download_holds_no_myst_and_no_macro(folder, name):
    nbformat.validate(nbformat.read(folder / f"{name}.ipynb", as_version=4))
    found = re.finditer(MYST, prose(folder / f"{name}.ipynb"), re.MULTILINE)
    assert [one[0] for one in found] == []
    assert re.search(MYST, BOOK.text(name), re.MULTILINE)


@pytest.mark.parametrize("name", CHAPTERS)
def test_every_link_leads_to_the_web_or_to_a_whole_notebook(folder, name):
    """Colab shows no attachments, and has no anchors at headings."""
    path = folder / f"{name}.ipynb"
    targets = re.findall(r"\]\((?!https:)([^) ]*)\)", prose(path))
    assert [target for target in targets if not (path.parent / target).is_file()] == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_download_speaks_of_no_tab_but_on_the_books_pages(folder, name):
    sentences = re.split(r"(?<=[.:])\s", prose(folder / f"{name}.ipynb"))
    of_tabs = [sentence for sentence in sentences if re.search(r"\btabs?\b", sentence)]
    assert [sentence for sentence in of_tabs if "page" not in sentence] == []
