"""The text in a file, which may be compressed and in any common encoding."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...data.files import naming_damage
from ...runtime import checks

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_MEMORY_PER_BYTE = 12  # The bytes, the text, its lines and the numbers, for short cells.
_LOT = 2**24  # So many bytes are read between two looks at the memory.


def decoded(path: Path) -> tuple[str, str]:
    """Return the text, with plain signs and line breaks, and the name of its encoding."""
    unpacker = _unpacker(path)
    raw = _content(path, unpacker or open)
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "UTF-8":
            raise ValueError(f"{path} is cut off or damaged; copy it or write it again") from None
        # Digits are the same in every code page, so the choice touches only titles and units.
        text = raw.decode("cp1252", errors="replace")
        encoding = "8-bit"
    if "\0" in text and unpacker:
        raise ValueError(f"{path} is a compressed binary file; unpack it first")
    if "\0" in text:
        raise ValueError(
            f"{path} is damaged, or in an unknown binary format; "
            "expected NetCDF, HDF5, .npy, .npz, .mat or a text table"
        )
    return _plain(text), encoding


def _unpacker(path: Path) -> Callable[..., Any] | None:
    with path.open("rb") as file:
        head = file.read(8)
    for signature, unpacker in _UNPACKERS.items():
        if head.startswith(signature):
            return unpacker
    return None


def _content(path: Path, opener: Callable[..., Any]) -> bytearray:
    raw = bytearray()
    with opener(path, "rb") as file:
        while True:
            with naming_damage(path):
                lot = file.read(_LOT)
            if not lot:
                return raw
            raw += lot
            size = _MEMORY_PER_BYTE * len(raw)
            checks.fits_in_memory(f"reading {path}", size, "store it as HDF5")


def _encoding(raw: bytearray) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of a digit is zero.
    head = raw[:400]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 4:
        return "UTF-16-BE" if even_zeros > odd_zeros else "UTF-16-LE"
    return "UTF-8"


def _plain(text: str) -> str:
    if not text.isascii():
        text = re.sub("[\ufeff\u200b]", "", text)  # These have no width.
        text = re.sub("[−–]", "-", text)
        text = re.sub("[⁰¹²³⁴-⁻]+", r"^\g<0>", text)  # Or 10² would become 102.
        text = unicodedata.normalize("NFKC", text)
        text = re.sub("[\x85\u2028]", "\n", text)
    text = text.rstrip("\x1a")  # So DOS ends a file.
    return text.replace("\r\n", "\n").replace("\r", "\n")
