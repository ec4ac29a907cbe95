"""Results on disk: `joblib.Memory`, in a folder for each version of the code that computes them."""

import dataclasses
import functools
import importlib.metadata
import os
import shutil
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import joblib
import numpy as np
from filelock import FileLock

import burgers
from burgers.runtime import ignoring, source_digest, warn

from .locations import cache_directory

P = ParamSpec("P")
R = TypeVar("R")

_PACKAGES = "llvmlite", "numba", "numpy", "pandas", "scikit-learn", "scipy", "xarray"
_SOURCES = source_digest(Path(burgers.__file__).parent, Path(__file__).with_name("studies"))
VERSION = joblib.hash([_SOURCES, *map(importlib.metadata.version, _PACKAGES)])
# The code of anything else, such as a function in a notebook, could change without a trace.
_VERSIONED = "builtins", "numpy", "burgers", "burgers_book"

# joblib times its writes, and on a busy machine blames the arguments, which are one short key.
warnings.filterwarnings("ignore", "Persisting input arguments took")


class _Unversioned(Exception):
    """An argument holds code that `VERSION` does not cover."""


def cached(function: Callable[P, R]) -> Callable[P, R]:
    """Keep the results of a pure, module-level function of the studies on disk.

    A result goes stale when the library, a study or a numerical package changes. Its warnings are
    repeated with it. Of several threads or processes that want one result, one computes it and the
    others wait. A call that is given a class or a function of the user's own is not cached.
    """

    @functools.wraps(function)
    def remembered(*args: P.args, **kwargs: P.kwargs) -> R:
        call = functools.partial(function, *args, **kwargs)
        try:
            key = joblib.hash(_plain([function.__module__, function.__name__, args, kwargs]))
        except _Unversioned:
            return call()
        folder = _folder(cache_directory(), VERSION)
        with FileLock(folder / "locks" / key):
            value, heard = _recaller(folder)(key, call)
        for warning in heard:
            warn(warning)
        return value

    return remembered


def _with_warnings(key: str, call: Callable[[], R]) -> tuple[R, list[Warning]]:
    """Return what `call` gives, and each of its warnings once. `key` names it for joblib."""
    with ignoring(Warning) as heard:
        value = call()
    distinct = {repr(warning): warning for warning in heard}
    return value, list(distinct.values())


@functools.cache
def _recaller(folder: Path) -> Callable[..., tuple[Any, list[Warning]]]:
    """joblib reads a function's source whenever it wraps it, which costs more than a recall."""
    return joblib.Memory(folder, verbose=0).cache(_with_warnings, ignore=["call"])


@functools.cache
def _folder(cache: Path, version: str) -> Path:
    """Make this version's folder. Of the others the last stays, for an edit that is undone."""
    folder = cache / "results" / version
    folder.mkdir(parents=True, exist_ok=True)
    others = sorted(set(folder.parent.iterdir()) - {folder}, key=os.path.getmtime)
    for outdated in others[:-1]:
        shutil.rmtree(outdated, ignore_errors=True)
    return folder


def _plain(value: Any) -> Any:
    """Return what defines a value. Its pickle would not do: that of a model changes as it runs."""
    if isinstance(value, functools.partial):
        return _plain([value.func, value.args, value.keywords])
    if getattr(value, "__module__", "builtins").partition(".")[0] not in _VERSIONED:
        raise _Unversioned
    if dataclasses.is_dataclass(type(value)):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return [type(value).__name__, *_plain(fields)]
    if isinstance(value, Mapping):
        return _plain(list(value.items()))
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.copy()  # joblib would tell a view from an array with the same numbers.
    return value.item() if isinstance(value, np.generic) else value
