"""The book's code imports by its public names, from an installed copy, with its data."""

import sys
from pathlib import Path

from burgers import figures, notebook, studies
from burgers_book.locations import root

assert root().is_relative_to(Path(sys.prefix).resolve()), f"this is the checkout {root()}"
assert (root() / "book" / "index.md").is_file(), "the book's sources were not packed"

errors = studies.stored(studies.step_errors).sel(modes=[8])
figures.save(figures.spectrum_by_gap(errors), "spectrum.png")  # It needs the style sheet too.
notebook.hold()
notebook.quote("worst", errors, "spectrum")
