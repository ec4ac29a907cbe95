"""Which of a file's arrays is the field, and which others belong to it, by their names."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import Array, with_parts_joined
from .names import NUMBER, bare, listed
from .options import NAMING_OPTION, ON_THE_GRID, Options


class Catalogue:
    """The arrays of one file, and what each stands for."""

    def __init__(self, arrays: list[Array], options: Options) -> None:
        self.options = options
        self.arrays = []
        # By their role, and by the numbers in their names, which tie each to a run.
        self.numbered: dict[tuple[str, ...], list[Array]] = {}
        for array in with_parts_joined(_as_pdebench_means_them(arrays, options)):
            role = array.role or options.role_of(array.name, array.group)
            self.arrays.append(replace(array, role=role))
            numbers = NUMBER.findall(array.group if role else str(array))
            role = role or options.role_of(NUMBER.sub("", array.name))
            self.numbered.setdefault((role, *numbers), []).append(array)

    def fields(self) -> list[Array]:
        """Return the one field, or several whose names differ only by a number."""
        contents = listed(f"{array} {array.shape}" for array in self.arrays if array.rank)
        roles = {ON_THE_GRID.get(array.role, array.role) for array in self.arrays}
        for role, option in NAMING_OPTION.items():
            wanted = getattr(self.options, option)
            if wanted and role not in roles:
                raise ValueError(f"it has no {wanted!r} for `{option}=`; it has {contents}")
        fields = self._likeliest()
        if not fields:
            raise ValueError(f"it holds no field over time and space, only {contents or 'scalars'}")
        if not self.options.variable and len({NUMBER.sub("", str(each)) for each in fields}) > 1:
            raise ValueError(
                f"the field could be any of {listed(fields)}; name it, as in "
                f'`variable="{fields[0]}"`, with * for what differs between runs'
            )
        return sorted(fields, key=lambda field: list(map(int, NUMBER.findall(str(field)))))

    def _likeliest(self) -> list[Array]:
        """Return u; or else the arrays with a usual name, and their rivals of the same shape."""
        wanted = self.options.variable
        roles = ("u", "modes") if wanted else ("u", "modes", "")
        arrays = [array for array in self.arrays if array.rank and array.role in roles]
        arrays = [array for array in arrays if array.rank > 1] or arrays
        exact = [array for array in arrays if str(array) == (wanted or "u")]
        if exact or wanted:
            return exact or arrays
        named_u = [array for array in arrays if array.role and bare(array.name) == "u"]
        shapes = {array.shape for array in arrays if array.role}
        return named_u or [array for array in arrays if array.shape in shapes] or arrays

    def companion(self, field: Array, role: str) -> Array | None:
        """Return the coordinate or the force that belongs to `field`: t for u, t2 for u2."""

        def misfit(array: Array) -> tuple[bool, bool, int]:
            # A file may hold several grids, and a vector goes before a mesh.
            return not array.rank, array.size not in (*field.shape, field.size), array.rank

        # Only a single snapshot has a single time.
        least_rank = 0 if role == "t" and field.rank == 1 else 1
        nearest = [array for array in self._nearest(field, role) if array.rank >= least_rank]
        if not nearest:
            return None
        best = min(map(misfit, nearest))
        first, *rivals = [array for array in nearest if misfit(array) == best]
        if not all(np.array_equal(first.reals(), rival.reals()) for rival in rivals):
            option = NAMING_OPTION.get(ON_THE_GRID.get(role, role))
            remedy = f'name one, as in `{option}="{first}"`' if option else "keep just one"
            raise ValueError(f"{listed([first, *rivals])} differ, and have one role; {remedy}")
        return first

    def stated(self, field: Array) -> dict[str, Any]:
        """Return the viscosity, the damping, the length and the step, as far as they are stated."""
        stated: dict[str, Any] = {}
        for array in self._nearest(field, "damping"):
            if array.shape[1:] == (2,):
                stated["damping"] = dict(array.reals().tolist())
        for role in ("viscosity", "length", "step"):
            arrays = [array for array in self._nearest(field, role) if array.rank < 2]
            values = {value for array in arrays for value in np.unique(array.reals()).tolist()}
            if values and math.isclose(min(values), max(values), rel_tol=1e-6):
                stated[role] = max(values)
            elif values and role == "viscosity" and any(array.rank for array in arrays):
                raise ValueError("its viscosity varies; store one file for each value")
        return stated

    def _nearest(self, field: Array, role: str) -> list[Array]:
        """Return the arrays that share the most numbers with `field`, and if so its group."""
        numbers = NUMBER.findall(str(field))
        for count in range(len(numbers), -1, -1):
            if arrays := self.numbered.get((role, *numbers[:count])):
                return [array for array in arrays if array.group == field.group] or arrays
        return []


def _as_pdebench_means_them(arrays: list[Array], options: Options) -> list[Array]:
    """PDEBench's files have one time more than snapshots, and their Nu is π times the viscosity."""
    named = {str(array): array for array in arrays}
    if not named.keys() >= {"tensor", "t-coordinate", "x-coordinate", "Nu"}:
        return arrays
    options.note("this is the layout of PDEBench, whose Nu is π times the viscosity")
    named["tensor"] = replace(named["tensor"], dimensions=("run", "t-coordinate", "x"))
    named["Nu"] = Array.holding("Nu", named["Nu"].reals() / np.pi)
    return list(named.values())
