"""Text for consoles that lack Greek letters and mathematical signs."""

import codecs
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

SPELLED = "burgers.spelled"  # A value of `errors`, wherever Python encodes text.
_SIGNS = {"±": "+/-", "×": "x", "·": "*", "−": "-", "–": "-", "…": "..."}


def printable(text: str) -> str:
    """Return `text`, with what standard output cannot encode spelled out: τ as tau, ± as +/-."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "±".encode(encoding, "ignore"):
        text = text.replace(" ± ", "+/-")  # Columns keep their width.
    return text.encode(encoding, SPELLED).decode(encoding)


def aligned(columns: Iterable[Sequence[str]], gap: str = "  ") -> list[str]:
    """Return the lines of a table, with each column flush right."""
    padded = []
    for column in columns:
        width = max(map(len, column), default=0)
        padded.append([cell.rjust(width) for cell in column])
    return [gap.join(row) for row in zip(*padded, strict=True)]


def _spelling(sign: str) -> str:
    plain = unicodedata.normalize("NFKD", sign)[0]  # Without accents, and back on the line.
    match unicodedata.name(plain, "").split():
        case ["GREEK", case, "LETTER", name]:
            return name.title() if case == "CAPITAL" else name.lower()
    escaped = plain.encode("ascii", "backslashreplace").decode()
    return _SIGNS.get(sign) or _SIGNS.get(plain) or escaped


def _spell(error: Any) -> tuple[str, int]:
    """Handle an encoding error: return the replacement, and where to go on."""
    signs = error.object[error.start : error.end]
    return "".join(map(_spelling, signs)), error.end


codecs.register_error(SPELLED, _spell)
