"""The book's builder: jupytext reads the chapters, papermill runs them, Jupyter Book renders them.

`build.py` is the whole sequence; each other module serves one of its steps.

| step | files |
| --- | --- |
| read the book and the request | sources.py, chapter.py, parameters.py |
| run the chapters that the store lacks | execution.py, store.py, stored_cells.py |
| lay out the pages, with their results | staging.py |
| write the notebooks for download | downloads.py, links.py |
| teach Sphinx the book's directives | extension.py, anchors.py, repeats.py |
| replace the last book | destination.py |
"""

import re
import sys

# Where this module is installed, jsonschema builds a parser with it on import, which takes longer
# than rendering a page. It serves a format that notebooks do not use.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


class BuildError(RuntimeError):
    """A cell failed, or a page could not be rendered; `detail` is what Jupyter or Sphinx said."""

    def __init__(self, summary: str, detail: str) -> None:
        super().__init__(summary)
        self.detail = re.sub(r"\x1b\[[0-9;]*m", "", detail).strip()  # Without its colours.
        self.add_note(self.detail)  # A traceback shows it too.
