"""The book's experiments. A study takes `Settings` and returns labelled numbers.

The code is the book's, in book/burgers_book/studies/.
"""

from . import find_book  # noqa: F401

# isort: split
from burgers_book.studies import *  # noqa: F403
from burgers_book.studies import __all__ as __all__

if __name__ == "__main__":
    from burgers_book.studies.__main__ import main

    main()
