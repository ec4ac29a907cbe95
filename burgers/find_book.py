"""Importing this module makes `burgers_book` importable, also in a clone that is not installed."""

import sys
from pathlib import Path

_BOOK = Path(__file__).resolve().parents[1] / "book"

# A clone's own book comes before that of any installed copy.
if (_BOOK / "burgers_book").is_dir() and str(_BOOK) not in sys.path:
    sys.path.insert(0, str(_BOOK))
