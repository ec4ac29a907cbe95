"""How a chapter hands its results to its prose.

The code is the book's, in book/burgers_book/notebook/.
"""

from . import find_book  # noqa: F401

# isort: split
from burgers_book.notebook import *  # noqa: F403
from burgers_book.notebook import __all__ as __all__
