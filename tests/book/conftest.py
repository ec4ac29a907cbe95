import shutil

import pytest

from burgers_book.building.sources import Book
from burgers_book.locations import root
from tests.book.browser import offline_browser

HEADER = """---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---
"""
PARAMETERS = """
```{code-cell} ipython3
:tags: [parameters]
scale = "standard"
sigmas = [1.0, 0.2]
label = "plain"
```
"""
INDEX = rf"""# A tiny book

Of $\E \abs{{\uhat_k}}^2$, and of an equation too wide for a phone:

$$ {"x + " * 20} y $$
"""
TOC = """format: jb-book
root: book/index
chapters:
  - file: book/first
  - file: book/second
"""


class TinyBook(Book):
    """A throw-away book of two chapters, with the real book's configuration."""

    def write(self, name, code, prose=""):
        cell = f"\n```{{code-cell}} ipython3\n{code}\n```\n\n"
        text = f"{HEADER}\n# The {name} chapter\n{PARAMETERS}{cell}{prose}\n"
        self.path(name).write_text(text, encoding="utf-8")


@pytest.fixture(scope="session")
def make_tiny_book():
    def make(directory):
        book = TinyBook(directory / "a {tiny} book")
        static = book.root / "book" / "_static"
        static.mkdir(parents=True)
        for path in (root() / "book" / "_static").iterdir():
            if path.suffix in (".css", ".js"):
                shutil.copy(path, static)
        (book.root / "data").mkdir()
        shutil.copyfile(root() / "_config.yml", book.root / "_config.yml")
        (book.root / "_toc.yml").write_text(TOC)
        (book.root / "book" / "references.bib").touch()
        book.path("index").write_text(INDEX)
        book.write("first", "print(sum(sigmas))")
        book.write("second", "print(scale)")
        return book

    return make


@pytest.fixture(scope="module")
def browser():
    with offline_browser() as context:
        yield context


@pytest.fixture
def tiny(make_tiny_book, tmp_path, monkeypatch):
    monkeypatch.setenv("BURGERS_CACHE", str(tmp_path / "cache"))
    return make_tiny_book(tmp_path)
