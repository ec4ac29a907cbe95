"""A study's numbers at the smoke scale, by which a test notices that its results have changed.

Another CPU rounds differently, and a chaotic run magnifies that. So the study is also run with
viscosities that differ by more than any rounding, and each number gets a tolerance well above the
distance by which that moves it. A number that is all chaos or rounding is thus left free.
The nudges miss some such numbers by chance, so where they find any, a few more may stray.
"""

import inspect
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from burgers.runtime import ignoring, replacing

from .settings import Settings
from .stored import STUDIES, Study

Values = NDArray[Any]

_USUAL_SETTINGS = Settings("smoke")  # The tests' chapters run these too, so the cache has them.
_CHEAPER_SETTINGS = {"league_table": Settings("smoke", sigmas=[1.0], modes=[8])}

_NUDGES = -1e-6, 1e-6  # Shares of the viscosity, which are large enough for single precision.
_FREE_BEYOND = 0.01  # A number that a nudge moves by this share of itself is left free.
_STRAYS = 2  # For each free number of a variable, so many others may leave their tolerance.
_SAFETY = 10  # A number may move so many times as far as a nudge moved it,
_LEAST_TOLERANCE = 1e-5  # and by this share of itself,
_ZERO = 1e-12  # and by the rounding of a difference.


def record_signature(name: str, directory: Path) -> None:
    """Write the study's signature beside the stored results in `directory`."""
    settings = _settings_for(name)
    # Runs at the smoke scale earn warnings, which would seem to be about the stored result.
    with ignoring(Warning):
        result = _arrays(STUDIES[name](settings))
        nudged_results = [_arrays(_nudged(STUDIES[name], settings, nudge)) for nudge in _NUDGES]

    signature: dict[str, Any] = {}
    for variable, values in result.items():
        tolerance = np.zeros(values.shape)
        for nudged_result in nudged_results:
            tolerance = np.maximum(tolerance, _tolerance(values, nudged_result[variable]))
        signature[f"values/{variable}"] = values
        signature[f"tolerance/{variable}"] = tolerance.astype(np.float32)

    path = _path(name, directory)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **signature)


def departures(name: str, directory: Path) -> list[str]:
    """Run the study at the smoke scale, and describe each variable that has left its signature."""
    result = _arrays(STUDIES[name](_settings_for(name)))
    with np.load(_path(name, directory)) as file:
        signature = dict(file)
    recorded = {key.partition("/")[2] for key in signature}
    remarks = [f"{variable} is gone" for variable in sorted(recorded - result.keys())]
    for variable, values in result.items():
        if variable not in recorded:
            remarks.append(f"{variable} is new")
            continue
        expected = signature[f"values/{variable}"]
        if values.shape != expected.shape:
            remarks.append(f"{variable} has the shape {values.shape}, not {expected.shape}")
            continue
        tolerance = signature[f"tolerance/{variable}"]
        has_left = _distance(expected, values) > tolerance
        if has_left.sum() > _STRAYS * np.isinf(tolerance).sum():
            remarks.append(
                f"{variable} differs in {has_left.sum()} of {has_left.size} places, such as "
                f"{values[has_left][0]} for {expected[has_left][0]}"
            )
    return remarks


def _nudged(study: Study, settings: Settings, nudge: float) -> xr.Dataset:
    """Run the study with another viscosity, and nudge any real option of its own as well."""
    options = {}
    for option in inspect.signature(study).parameters.values():
        if isinstance(option.default, float):
            options[option.name] = option.default * (1 + nudge)
    return study(replace(settings, viscosity=settings.viscosity * (1 + nudge)), **options)


def _settings_for(name: str) -> Settings:
    return _CHEAPER_SETTINGS.get(name, _USUAL_SETTINGS)


def _path(name: str, directory: Path) -> Path:
    return directory / "signatures" / f"{name}.npz"


def _arrays(result: xr.Dataset) -> dict[str, Values]:
    """Return the variables and the labels as text or as numbers, but for the timings."""
    arrays = {}
    for name, variable in result.variables.items():
        if "cost" not in str(name):
            is_number = variable.dtype.kind in "biuf"
            arrays[str(name)] = variable.values.astype(np.float32 if is_number else str)
    return arrays


def _distance(values: Values, others: Values) -> Values:
    """Return how far apart they are. Other text, or NaN in place of a number, is infinitely far."""
    if values.dtype.kind == "U" or others.dtype.kind == "U":
        return np.where(values.astype(str) == others.astype(str), 0.0, np.inf)
    are_same = (values == others) | (np.isnan(values) & np.isnan(others))
    with np.errstate(invalid="ignore"):
        distance = abs(values.astype(float) - others)
    return np.select([are_same, np.isnan(distance)], [0.0, np.inf], distance)


def _tolerance(values: Values, nudged: Values) -> Values:
    moved = _distance(values, nudged)
    if values.dtype.kind == "U":
        return moved
    size = np.where(np.isfinite(values), abs(values), 0)
    tolerance = _SAFETY * moved + _LEAST_TOLERANCE * size + _ZERO
    return np.where(moved > _FREE_BEYOND * size + _ZERO, np.inf, tolerance)
