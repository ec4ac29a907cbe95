"""Where a downloaded notebook's links lead: into the book, and to the works that it cites."""

import contextlib
import os
import posixpath
import re
import subprocess
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from pybtex.database import parse_file
from pybtex.richtext import Text

from ..filing.markup import plain
from .chapter import Chapter
from .sources import Book

_PLACE = re.compile(
    r"^(?P<fence>```+)(?:\{code-cell\}|\w).*?^(?P=fence)$"  # Where "#" starts no heading.
    r"|^(?:\((?P<label>[\w-]+)\)=\n)?#+ (?P<heading>[^\n]*)"
    r"|(?:^:name: |\{anchor\}`[^`]*<)(?P<name>[\w-]+)"
    r"|\$\$ \((?P<equation>[\w-]+)\)$",
    re.DOTALL | re.MULTILINE,
)
_ON_GITHUB = re.compile(r"[/@]github\.com[:/]([\w-]+/[\w.-]+?)(?:\.git)?/?$")


class _Target(NamedTuple):
    page: str
    words: str  # for a link that has none of its own
    anchor: str = ""


def repository(root: Path) -> str | None:
    """Return "owner/name" on GitHub, by the workflow that is running or by the clone's remote."""
    remote = ""
    with contextlib.suppress(OSError):  # Git need not be installed.
        command = ["git", "config", "--file", root / ".git" / "config", "remote.origin.url"]
        remote = subprocess.run(command, capture_output=True, text=True).stdout  # type: ignore[arg-type]
    on_github = _ON_GITHUB.search(remote)
    return os.environ.get("GITHUB_REPOSITORY") or (on_github[1] if on_github else None)


def site(repository: str) -> str:
    """Return where GitHub Pages publishes a repository."""
    owner, _, name = repository.partition("/")
    host = f"{owner.lower()}.github.io"
    return f"https://{host}" if name.lower() == host else f"https://{host}/{name}"


def beside(page: str, target: str) -> str:
    """Return the page that `page` means by a relative `target`."""
    path = posixpath.join("/", posixpath.dirname(page), target.removesuffix(".ipynb"))
    return posixpath.normpath(path).lstrip("/")


class Links:
    """Links lead to the published book if its `repository` is known, or else between notebooks.

    None leads to a place within a notebook, for Colab has no anchors at headings.

    Attributes:
        targets: What each role ("doc", "ref" or "eq") means by each name.
        words: What the prose may quote, by chapter and key.
    """

    def __init__(self, book: Book, chapters: list[Chapter], repository: str | None) -> None:
        self.repository = repository
        self.works = parse_file(book.root / "book" / "references.bib", encoding="utf-8").entries
        self.words = {chapter.name: chapter.results().texts for chapter in chapters}
        self.targets: dict[tuple[str, str], _Target] = {}
        texts = {page: book.text(page) for page in book.pages}
        for chapter in chapters:  # Its stored tables may hold anchors.
            for views in chapter.results("stored").fresh.values():
                texts[chapter.name] += "\n" + views.get("text/markdown", "")
        for page, text in texts.items():
            self._read(page, text)

    def role(self, page: str, role: str, name: str, title: str | None) -> str:
        """Return the Markdown for a role on `page`."""
        if role.startswith("cite"):
            cited = "; ".join(self._cited(key.strip(), role) for key in name.split(","))
            return cited if role == "cite:t" else f"({cited})"
        target = self.targets.get((role, beside(page, name) if role == "doc" else name))
        if target is None:
            return title or name
        words = title or target.words
        if target.page == page:
            return words
        if self.repository:
            return f"[{words}]({site(self.repository)}/{target.page}.html{target.anchor})"
        if target.page in self.words:
            path = posixpath.relpath(target.page, posixpath.dirname(page) or ".")
            return f"[{words}]({path}.ipynb)"
        return f"{words} (`book/{target.page}.md`)"

    def _read(self, page: str, text: str) -> None:
        heading = ""
        equations = 0  # Their numbers start anew on each page.
        for place in _PLACE.finditer(text):
            if place["heading"]:
                heading = plain(place["heading"])
                self.targets.setdefault(("doc", page), _Target(page, heading))
            if label := place["label"] or place["name"]:
                self.targets["ref", label] = _Target(page, heading, _anchor(label))
            if label := place["equation"]:
                equations += 1
                anchor = _anchor(f"equation-{label}")
                self.targets["eq", label] = _Target(page, f"({equations})", anchor)

    def _cited(self, key: str, role: str) -> str:
        work = self.works.get(key)
        if work is None:  # Sphinx reports it.
            return key
        surnames = [" ".join(one.prelast_names + one.last_names) for one in work.persons["author"]]
        in_tex = " and ".join(surnames) if len(surnames) < 3 else f"{surnames[0]} et al."
        names = str(Text.from_latex(in_tex))
        year = work.fields["year"]
        words = f"{names} ({year})" if role == "cite:t" else f"{names}, {year}"
        doi = work.fields.get("doi")
        return f"[{words}](https://doi.org/{quote(doi)})" if doi else words


def _anchor(label: str) -> str:
    return "#" + label.lower().replace("_", "-")  # As Sphinx writes it.
