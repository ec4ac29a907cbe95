"""Writing a model as a JSON file."""

import os

from ..runtime import VERSION, atomic
from . import json_form

FORMAT = "burgers model"
FORMAT_VERSION = 4


def save_model(model: object, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Write `model`, unless it is of a class from elsewhere, which `load` could not build."""
    kind = type(model)
    if not kind.__module__.startswith(f"{__package__}."):
        raise ValueError(f"a {kind.__name__} cannot be saved; expected data or a model")
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "burgers_version": VERSION,
        "model": json_form.encoded(model),
    }
    atomic.write(path, f"{json_form.laid_out(document)}\n".encode(), overwrite=overwrite)
