"""The book's figures. Each takes the numbers of a study and returns a matplotlib Figure.

The code is the book's, in book/burgers_book/figures/.
"""

from . import find_book  # noqa: F401

# isort: split
from burgers_book.figures import *  # noqa: F403
from burgers_book.figures import __all__ as __all__
