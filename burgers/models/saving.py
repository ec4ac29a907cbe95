"""Writing a model as a JSON file, in the oldest format that can hold it."""

import os
from dataclasses import fields, is_dataclass
from typing import Any

from ..runtime import VERSION, atomic
from . import json_form

FORMAT = "burgers model"
NEWEST_VERSION = 3
# Version 3 added these fields, and a full model's `sigma` by mode. A model that needs none of them
# is written as version 2, which earlier releases read.
_ADDED_FIELDS = "damping", "mode_damping"


def save_model(model: object, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Write `model`, unless it is of a class from elsewhere, which `load` could not build."""
    kind = type(model)
    if not kind.__module__.startswith(f"{__package__}."):
        raise ValueError(f"a {kind.__name__} cannot be saved; expected data or a model")
    document = {
        "format": FORMAT,
        "format_version": NEWEST_VERSION if _needs_version_3(model) else 2,
        "burgers_version": VERSION,
        "model": json_form.encoded(model, optional=_ADDED_FIELDS),
    }
    atomic.write(path, f"{json_form.laid_out(document)}\n".encode(), overwrite=overwrite)


def _needs_version_3(value: Any) -> bool:
    if not is_dataclass(value):
        return False
    given = {field.name: getattr(value, field.name) for field in fields(value)}
    if any(given.get(name) is not None for name in _ADDED_FIELDS):
        return True
    is_full_model = "forced_modes" in given
    if is_full_model and isinstance(given["sigma"], tuple):
        return True
    return any(_needs_version_3(part) for part in given.values())
