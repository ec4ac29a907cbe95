"""How a chapter hands its results to its prose.

Each function shows a result under the cell, as Jupyter does, and files it under a key. The book
moves it to where the chapter names that key: ``{glue:text}`key``` for a number or a sentence, and
the ``{show}`` directive for a figure or a table. Keys belong to their chapter. Whatever is handed
over stays text on the page, unless it is wrapped in `Markup`.

`quote`, `span`, `sample` and `tabs` do the same for the labelled results of `burgers.studies`, and
`entry`, `entries` and `error_row` turn those into the text of a table. In a downloaded notebook,
`hold`, `show` and `say` do the moving, and `save` writes the datasets of a run.
"""

from ..studies.common.formatting import entry, formatted
from ._downloaded import hold, save, say, show
from ._filing import figure, number, publish, table, tabs, text
from ._labelled import entries, error_row, quote, sample, span
from ._tables import Markup

__all__ = [
    "Markup",
    "entries",
    "entry",
    "error_row",
    "figure",
    "formatted",
    "hold",
    "number",
    "publish",
    "quote",
    "sample",
    "save",
    "say",
    "show",
    "span",
    "table",
    "tabs",
    "text",
]
