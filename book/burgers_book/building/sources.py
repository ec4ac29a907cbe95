"""The book's files: its pages, those that are notebooks, and what lies beside them."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import jupytext

from .chapter import Chapter

_NOTEBOOK_HEADER = re.compile(r"---\n(?:(?!---\n).*\n)*?kernelspec:")
_PAGE_IN_THE_CONTENTS = re.compile(r"^([ -]*(?:root|file): )book/(\S+)", re.MULTILINE)
_NEVER_LOADED_BY_A_CELL = (".bib", ".ipynb", ".md")


@dataclass(frozen=True)
class Book:
    """The directory that holds _config.yml, _toc.yml, book/ and data/."""

    root: Path

    @property
    def toc(self) -> str:
        """The table of contents, with paths from book/, so that pages have short addresses."""
        return _PAGE_IN_THE_CONTENTS.sub(r"\1\2", (self.root / "_toc.yml").read_text("utf-8"))

    @property
    def pages(self) -> list[str]:
        entries = _PAGE_IN_THE_CONTENTS.findall((self.root / "_toc.yml").read_text("utf-8"))
        return [page for _, page in entries]

    def path(self, page: str) -> Path:
        return self.root / "book" / f"{page}.md"

    def text(self, page: str) -> str:
        return self.path(page).read_text(encoding="utf-8-sig")

    def chapters(self) -> list[Chapter]:
        """Return the pages that are notebooks, in the order of the book."""
        pages = self.pages
        return [self.chapter(page) for page in pages if _NOTEBOOK_HEADER.match(self.text(page))]

    def chapter(self, page: str) -> Chapter:
        notebook = jupytext.reads(self.text(page), fmt="md:myst")
        notebook.metadata = {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "language_info": {"name": "python", "pygments_lexer": "ipython3"},
            "papermill": {},
        }
        for position, cell in enumerate(notebook.cells):
            cell.id = f"cell-{position}"
            cell.metadata.setdefault("tags", [])
        return Chapter(page, notebook)

    def files(self) -> dict[str, Path]:
        """Return the files in book/ by their names there, but for our own code."""
        files = files_in(self.root / "book")
        return {name: path for name, path in files.items() if not name.startswith("burgers_book/")}

    def inputs(self) -> dict[str, Path]:
        """Return those of the `files` that a chapter may load, such as a reader's data."""
        return {
            name: path
            for name, path in self.files().items()
            if path.suffix not in _NEVER_LOADED_BY_A_CELL and not name.startswith("_static/")
        }

    def copy_inputs(self, directory: Path, *, overwrite: bool = False) -> None:
        """Copy the `inputs` to where chapters run. What a chapter writes never reaches book/."""
        for name, path in self.inputs().items():
            copy = directory / name
            if overwrite or not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)


def files_in(directory: Path) -> dict[str, Path]:
    """Return the files by their names within `directory`, but for hidden ones and bytecode."""
    paths = filter(Path.is_file, sorted(directory.rglob("*")))
    files = {path.relative_to(directory).as_posix(): path for path in paths}
    return {name: files[name] for name in files if not re.search(r"(^|/)(\.|__pycache__)", name)}
