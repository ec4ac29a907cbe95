"""The one way in which a study goes through its cases, and joins their results."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import xarray as xr

from burgers.runtime import ordered_map

_Case = TypeVar("_Case")
_Result = TypeVar("_Result")
_is_in_turn = ContextVar("is_in_turn", default=False)


def sweep(measure: Callable[..., xr.Dataset | None], /, **axes: Iterable[Any]) -> xr.Dataset:
    """Measure every combination of labels, and join the results along one dimension for each axis.

    ``sweep(measure, sigma=[1.0, 0.2], gap=[5, 80])`` calls ``measure(sigma=1.0, gap=5)`` and so on.
    A case for which `measure` returns None is left out. The cases share the cores, so what several
    of them need is best computed before, or in an outer sweep.
    """

    def measure_case(labels: tuple[Any, ...]) -> xr.Dataset | None:
        return measure(**dict(zip(axes, labels, strict=True)))

    results = for_each(measure_case, itertools.product(*axes.values()))
    measured = {case: result for case, result in results.items() if result is not None}
    return labelled(measured, *axes)


def for_each(compute: Callable[[_Case], _Result], cases: Iterable[_Case]) -> dict[_Case, _Result]:
    """Return `{case: compute(case) for case in cases}`, with the cases sharing the cores."""
    cases = list(cases)
    # A thread of ours would keep its simulations on this machine, away from the cluster.
    has_cluster = bool(os.environ.get("BURGERS_SCHEDULER"))
    if has_cluster or _is_in_turn.get() or len(cases) == 1:
        return {case: compute(case) for case in cases}
    results = ordered_map(compute, cases, "studying", portable=False)
    return dict(zip(cases, results, strict=True))


@contextmanager
def in_turn() -> Iterator[None]:
    """Take one case at a time in this block: for cases that are timed, or that fill the cores."""
    token = _is_in_turn.set(True)
    try:
        yield
    finally:
        _is_in_turn.reset(token)


def labelled(results: Mapping[tuple[Any, ...], xr.Dataset], *dimensions: str) -> xr.Dataset:
    """Join results, keyed by their labels along `dimensions`. Places left empty hold NaN."""
    if not dimensions:
        return results[()]
    outer, *inner = dimensions
    by_label: dict[Any, dict[tuple[Any, ...], xr.Dataset]] = {}
    for key, result in results.items():
        by_label.setdefault(key[0], {})[key[1:]] = result
    layers = [labelled(group, *inner) for group in by_label.values()]
    joined = xr.concat(layers, outer, data_vars="all", join="outer")
    return joined.assign_coords({outer: list(by_label)})
