"""`load`, which opens whatever this package saved."""

import json
import os
from pathlib import Path
from typing import Any

from ..data.files import (
    holds_model,
    holds_trajectories,
    load_trajectories,
    naming_damage,
    require_known_version,
)
from ..data.forcing import Forcing
from ..data.trajectories import Trajectories
from ..runtime import checks
from . import json_form
from .full import FullModel, Galerkin, NonlinearGalerkin
from .migration import old_extended_model, old_nar_model
from .nar import NARModel
from .saving import FORMAT, FORMAT_VERSION

_MODELS = FullModel, Galerkin, NonlinearGalerkin, NARModel
_CLASSES: dict[str, Any] = {
    kind.__name__: kind for kind in (*_MODELS, Forcing, Trajectories)
}  # All that is built.
_BEFORE_VERSION_4 = _CLASSES | {"NARModel": old_nar_model, "ExtendedModel": old_extended_model}


def load(path: str | os.PathLike[str]) -> Any:
    """Return the `Trajectories` or the model that `save` wrote to `path`.

    For the files of other programs, see `read_field`.
    """
    if holds_model(path):
        return _load_model(Path(path))
    if holds_trajectories(path):
        return load_trajectories(Path(path))
    raise ValueError(
        f"{path} is not a file that burgers saved; read other programs' data with read_field"
    )


def _load_model(path: Path) -> Any:
    checks.fits_in_memory(f"loading {path}", 10 * path.stat().st_size, "no model is that large")
    with naming_damage(path):
        document = json.loads(path.read_bytes())
    if document.get("format") != FORMAT:
        raise ValueError(f'{path} is not a model: it lacks "format": "{FORMAT}"')
    require_known_version(path, document.get("format_version"), FORMAT_VERSION)
    classes = _CLASSES if document["format_version"] >= 4 else _BEFORE_VERSION_4
    try:
        kind = document["model"]["type"]
        if kind not in classes:
            raise ValueError(f"its type {kind!r} is unknown here; a newer burgers may know it")
        return json_form.decoded(document["model"], classes)
    except (
        AttributeError,
        LookupError,
        OverflowError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise ValueError(f"{path} does not hold a valid model: {error}") from None
