"""Models as JSON that a person can read: each dataclass is an object with its fields."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..language.expressions import Expression

# An array is its shape and its entries, under the key that tells their type.
_ENTRIES = {"real": float, "integer": np.int64, "boolean": bool}
_KEY_OF_KIND = {"f": "real", "i": "integer", "u": "integer", "b": "boolean"}


def encoded(value: Any) -> Any:
    """Return `value` in strict JSON's types."""
    if isinstance(value, Expression):
        return str(value)
    if is_dataclass(value):
        return _encoded_fields(value)
    if isinstance(value, tuple) and np.iscomplexobj(value):
        value = np.array(value)
    if isinstance(value, np.ndarray):
        return _encoded_array(value)
    if isinstance(value, Mapping):
        return {key: encoded(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [encoded(entry) for entry in value]
    if isinstance(value, np.generic):
        return encoded(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(f"a {type(value).__name__} cannot be stored as JSON")


def decoded(value: Any, classes: Mapping[str, Callable[..., Any]]) -> Any:
    """Undo `encoded`. Only `classes` are ever built, each through its own checks."""
    if isinstance(value, list):
        return [decoded(entry, classes) for entry in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {"number"} and value["number"] in ("nan", "inf", "-inf"):
        return float(value["number"])
    if "shape" in value and _ENTRIES.keys() & value.keys():
        return _decoded_array(value)
    entries = {key: decoded(entry, classes) for key, entry in value.items()}
    if str(entries.get("type")) not in classes:
        return entries
    if isinstance(entries.get("damping"), dict):  # The keys of JSON are text.
        entries["damping"] = {float(power): c for power, c in entries["damping"].items()}
    kind = classes[entries.pop("type")]
    return kind(**entries)


def laid_out(value: Any, indent: str = "") -> str:
    """Return JSON text with one line for each key, and one for each row of numbers."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{json.dumps(str(key))}: {laid_out(item, inner)}" for key, item in value.items()]
        brackets = "{}"
    elif isinstance(value, list) and any(isinstance(item, list | dict) for item in value):
        lines = [laid_out(item, inner) for item in value]
        brackets = "[]"
    else:
        return json.dumps(value, allow_nan=False)
    body = ",\n".join(inner + line for line in lines)
    return f"{brackets[0]}\n{body}\n{indent}{brackets[1]}"


def _encoded_fields(value: Any) -> dict[str, Any]:
    """Settings come before arrays, for the reader."""
    given = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
    document = {"type": type(value).__name__}
    for name in sorted(given, key=lambda name: _bulk(given[name])):
        document[name] = encoded(given[name])
    return document


def _encoded_array(array: NDArray[Any]) -> dict[str, Any]:
    if array.dtype.kind == "c":
        return _encoded_array(array.real) | {"imag": _spelled(array.imag.tolist())}
    return {"shape": array.shape, _KEY_OF_KIND[array.dtype.kind]: _spelled(array.tolist())}


def _decoded_array(document: dict[str, Any]) -> NDArray[Any]:
    key = next(key for key in _ENTRIES if key in document)
    array = np.array(document[key], dtype=_ENTRIES[key]).reshape(document["shape"])
    if "imag" in document:
        array = array.astype(complex)
        array.imag = np.array(document["imag"], dtype=float).reshape(document["shape"])
    return array


def _bulk(value: Any) -> int:
    """Return 0 for a setting, 1 for an array or a mapping, and more for what holds such."""
    if is_dataclass(value):
        return 2 * max((_bulk(getattr(value, field.name)) for field in fields(value)), default=0)
    return int(isinstance(value, Mapping | np.ndarray))


def _spelled(entries: Any) -> Any:
    """Spell out NaN and infinity, which strict JSON lacks."""
    if isinstance(entries, list):
        return [_spelled(entry) for entry in entries]
    return entries if math.isfinite(entries) else str(entries)
