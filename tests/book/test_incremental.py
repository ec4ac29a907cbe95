"""A build renders only the pages that changed, and gives the book that a clean build would.

No kernel runs here: the chapters' outputs are put into the store. The tests of `site` are the steps
of one history, in order.
"""

import base64
import contextlib
import io
import json
import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from PIL import Image

from burgers_book.building import BuildError, destination, workspace
from burgers_book.building.build import build
from burgers_book.building.sources import Book
from burgers_book.building.staging import Staged, stage
from burgers_book.building.store import Store, fingerprint
from burgers_book.building.stored_cells import stored_results

WORK = "@article{work, author = {Lu, F.}, title = {A work}, journal = {A journal}, year = {2020}}"
INDEX = "# A tiny book\n\nIt finds {glue:text}`first.ipynb::total:s`.\n\n```{repeat} square\n```\n"
FIRST = """
(place)=
## A section

A walrus, after {cite:t}`work`.

$$ x = y $$ (balance)

```{show} picture
:alt: A square
:name: square
```
"""
SECOND = """
See {ref}`place` and {eq}`balance`, after {cite:t}`work`.

```{py:function} solve()
```

```{bibliography}
```
"""


class Site(NamedTuple):
    book: Book
    out: Path
    cache: Path


def filed(data, **details):
    return {"output_type": "display_data", "data": data, "metadata": {"burgers": details}}


def outputs_of_first(total):
    image = io.BytesIO()
    Image.new("L", (2, 2), total).save(image, "png")
    views = {"image/png": base64.b64encode(image.getvalue()).decode()}
    return [
        filed({}, kind="number", key="total", text=str(total)),
        filed(views, kind="figure", key="picture", stored=False, description="a square"),
        filed({}, kind="file", key=f"file-{total}", text="{}"),
    ]


def rebuild(site, total):
    """Build as if `first` had computed `total`; return how many pages had changed."""
    said = io.StringIO()
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stderr(said):
        patch.setenv("BURGERS_CACHE", str(site.cache))
        store = Store(fingerprint(site.book))
        store.save(site.book.chapter("first"), [[], outputs_of_first(total)])
        store.save(site.book.chapter("second"), [[], []])
        build(site.book, site.out, scale="standard", only=[], parameters={})
    return int(re.search(r"Rendering (\d+) of 3 pages", said.getvalue())[1])


def contents(directory):
    return {name: path.read_bytes() for name, path in destination.files_in(directory).items()}


def edit(book, page, old, new):
    assert old in book.text(page)
    book.path(page).write_text(book.text(page).replace(old, new), encoding="utf-8")


@pytest.fixture(scope="module")
def site(make_tiny_book, tmp_path_factory):
    directory = tmp_path_factory.mktemp("incremental")
    book = make_tiny_book(directory)
    (book.root / "book" / "references.bib").write_text(WORK)
    book.path("index").write_text(INDEX)
    book.write("first", "pass", FIRST)
    book.write("second", "pass", SECOND)
    site = Site(book, directory / "out", directory / "cache")
    assert rebuild(site, total=1) == 3
    return site


def test_other_pages_follow_a_change_of_what_they_show(site):
    edit(site.book, "first", "# The first chapter", "# A new title")
    edit(site.book, "first", "## A section", "## Another heading")
    edit(site.book, "first", "$$ x = y", "$$ w = x $$ (earlier)\n\n$$ x = y")
    assert rebuild(site, total=2) == 2  # `second` is not read again.
    second = (site.out / "second.html").read_text(encoding="utf-8")
    assert "A new title" in second
    assert "Another heading" in second
    assert 'pasted-text">2<' in (site.out / "index.html").read_text(encoding="utf-8")


def test_a_change_of_prose_renders_no_other_chapter(site):
    rendered = site.cache / "burgers_book_cache" / "pages" / "_build" / "html" / "second.html"
    before = rendered.stat().st_mtime_ns
    edit(site.book, "first", "walrus", "narwhal")
    assert rebuild(site, total=2) == 1
    assert "narwhal" in (site.out / "first.html").read_text(encoding="utf-8")
    assert rendered.stat().st_mtime_ns == before
    assert rebuild(site, total=2) == 0


def test_a_repeated_figure_is_the_one_that_its_chapter_shows_now(site):
    def images(page):
        return re.findall(r'src="(_images/.*?)"', (site.out / page).read_text(encoding="utf-8"))

    assert len(images("index.html")) == 1
    assert images("index.html") == images("first.html")


def test_an_incremental_build_equals_a_clean_one(site, tmp_path):
    """The edits above have also left a word, an image and a published file unused."""
    clean = Site(site.book, tmp_path / "out", tmp_path / "cache")
    assert rebuild(clean, total=2) == 3
    incremental = contents(site.out)
    expected = contents(clean.out)
    assert incremental.keys() == expected.keys()
    assert [name for name in expected if incremental[name] != expected[name]] == []


def test_a_fault_leaves_the_last_book_and_is_reported_until_it_is_mended(site):
    """The fault is in `second`, which has not changed."""
    last_good = contents(site.out)
    edit(site.book, "first", "(place)=\n", "{glue:text}`nothing`\n\n")
    for _ in range(2):
        with pytest.raises(BuildError) as failure:
            rebuild(site, total=3)
        assert re.search(r"second\.md, cell \d: .*place", failure.value.detail)
        assert "nothing" in failure.value.detail
        assert contents(site.out) == last_good


STAGED = Staged({"a.md": b"a", "b.md": b"b"}, {"_config.yml": b"title: A"})


@pytest.fixture
def sealed(tiny):
    with workspace.claimed("library") as place:
        place.update(STAGED)
        place.html.mkdir(parents=True)
        (place.html / "a.html").write_text("rendered")
        place.seal(STAGED)
        yield place


def test_a_page_has_changed_if_its_content_has_whatever_its_date(sealed):
    edited = Staged(STAGED.pages | {"b.md": b"c"}, STAGED.shared)
    assert sealed.update(edited) == ["b.md"]


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda place: os.truncate(place.html / "a.html", 1), id="a short file"),
        pytest.param(lambda place: shutil.rmtree(place.html), id="no pages"),
        pytest.param(lambda place: place.update(STAGED), id="an interrupted build"),
    ],
)
def test_a_damaged_workspace_is_begun_anew(sealed, damage):
    damage(sealed)
    assert sealed.update(STAGED) == ["a.md", "b.md"]
    assert not sealed.html.exists()


def test_every_page_depends_on_the_configuration(sealed):
    assert len(sealed.update(Staged(STAGED.pages, {"_config.yml": b"title: B"}))) == 2


def test_every_page_depends_on_the_library(sealed):
    assert len(workspace.Workspace(sealed.directory, "another").update(STAGED)) == 2


def test_a_second_build_at_the_same_time_works_elsewhere(sealed):
    with workspace.claimed("library") as other:
        assert other.directory != sealed.directory
        assert len(other.update(STAGED)) == 2


def test_a_chapter_that_never_ran_lends_its_stored_numbers(tiny):
    code = 'from burgers import notebook\nnotebook.number("total", 42)'
    tiny.write("first", f":tags: [stored]\n{code}", "{glue:text}`total` and {glue:text}`fresh`")
    tiny.path("index").write_text(INDEX)
    chapters = tiny.chapters()
    stored = {chapter.name: stored_results(chapter) for chapter in chapters}
    pages = stage(tiny, chapters, stored, repository=None).pages
    assert b'It finds <span class="pasted-text">42</span>.' in pages["index.md"]
    assert "42</span> and …" in str(json.loads(pages["first.ipynb"]))
