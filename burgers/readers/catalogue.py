"""Which of a file's variables is the field, and which others belong to it, by their names."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .names import Role
from .options import Options
from .records import Report, Variable, listed, with_complex_parts_joined

_NUMBER = re.compile(r"\d+")
_COMPUTED = re.compile("(?i)num|approx|pred|comput|calc|simul")  # As u_num is, beside a solution.
_PDEBENCH = {"tensor", "x-coordinate", "t-coordinate"}
_VECTOR_COMPONENTS = ([":0", ":1"], [":0", ":1", ":2"])


class _Nearness(NamedTuple):
    """How surely a variable belongs to a field. An earlier entry outweighs all later ones."""

    is_array: bool
    shared_numbers: int  # t2 is nearer to u2 than t is.
    shared_groups: int
    fits_the_shape: bool  # A file may hold several grids.
    simplicity: int  # A vector goes before a mesh.
    is_named_exactly: bool


class Catalogue:
    """The variables of one file, and what each stands for."""

    def __init__(
        self, source: str, variables: list[Variable], options: Options, report: Report
    ) -> None:
        self.source = source
        self.options = options
        self.report = report
        self.is_pdebench = {variable.path for variable in variables} >= _PDEBENCH
        self.roles: dict[Variable, Role | None] = {}
        # By their role and by the numbers in their names, which tie each to a run.
        self.numbered: dict[tuple[str | None, ...], list[Variable]] = {}
        for variable in with_complex_parts_joined(variables):
            role = variable.role or options.role_of(variable.name, variable.group)
            self.roles[variable] = role
            numbers = _NUMBER.findall(variable.group if role else variable.path)
            if role is None:
                role = options.role_of(_unnumbered(variable.name), _unnumbered(variable.group))
            self.numbered.setdefault((role, *numbers), []).append(variable)

    def fields(self) -> list[Variable]:
        """Return the one field, or several whose names differ only by a number."""
        arrays = [variable for variable in self.roles if variable.rank and variable.size]
        contents = listed((f"{array.path} {array.shape}" for array in arrays), 8) or "no arrays"
        if not any(array.role == "field" for array in arrays):
            paths = [variable.path for variable in self.roles]
            self.options.require_names(paths, self.source, contents)
        fields = self._likeliest_fields(arrays)
        if not fields:
            raise ValueError(
                f"{self.source} holds no field over time and space, only {contents}; "
                "store it as one plain numeric array with an axis for each"
            )
        if self.options.variable:
            return _in_order(_in_the_given_case(fields, self.options.variable))
        if len({_unnumbered(field.path) for field in fields}) > 1:
            raise ValueError(
                f"{self.source}: the field could be any of {_paths(fields)}; name it, as in "
                f'`variable="{fields[0].path}"`, with * for what differs between runs'
            )
        fields = _in_order(fields)
        if [field.name[-2:] for field in fields] in _VECTOR_COMPONENTS:
            self.report.note(f"{fields[0].name} is the component of a vector along x")
            return fields[:1]
        return fields

    def _likeliest_fields(self, arrays: list[Variable]) -> list[Variable]:
        """Return the arrays that pass the first of these tests that any passes."""
        roles = self.roles
        unnamed = []
        if not self.options.variable:
            unnamed = [array for array in arrays if roles[array] is None and array.name]
        numbered_fields = set()
        for (role, *_), variables in self.numbered.items():
            if role == "field":
                numbered_fields.update(variables)
        tests: list[Callable[[Variable], bool]] = [
            lambda array: array.rank > 1 and roles[array] == "field" and array.path in ("u", "U"),
            lambda array: array.rank > 1 and roles[array] == "field",
            lambda array: array.rank > 1 and roles[array] == "modes",
            lambda array: array.rank > 1 and array in unnamed,
            lambda array: roles[array] in ("field", "modes"),
            lambda array: array in numbered_fields,
        ]
        for test in tests:
            fields = list(filter(test, arrays))
            if fields:
                return fields + _computed_rivals(fields, unnamed)
        return unnamed

    def nearest(self, field: Variable, role: Role) -> Variable | None:
        """Return the variable in `role` that belongs to `field`: t for u, t2 for u2."""
        candidates = self._nearest_ones(field, role, only_scalars=False)
        if not _agree(candidates):
            raise self._doubt_between(candidates, role)
        return candidates[0] if candidates else None

    def stated(self, field: Variable) -> dict[Role, Any]:
        """Return the settings that the file states for this field, by their role."""
        stated: dict[Role, Any] = {}
        damping = self.nearest(field, "damping")
        if damping and damping.size:
            stated["damping"] = dict(damping.reals().tolist())
        for role in ("viscosity", "length", "step"):
            candidates = self._nearest_ones(field, role, only_scalars=True)
            if not _agree(candidates):
                if role == "viscosity" and self.options.viscosity is None:
                    raise self._doubt_between(candidates, role)
            elif candidates:
                stated[role] = self._value_of(candidates[0])
        for variable in self.numbered.get(("viscosity",), []):
            if 1 < variable.size <= max(field.shape) and np.ptp(variable.reals()) > 0:
                self.report.doubt(
                    "viscosities",
                    f"{self.source}: {variable.path} varies, and a closure holds for one "
                    "viscosity; store one file for each value",
                )
        return stated

    def unnamed_vectors(self) -> list[Variable]:
        """Return the vectors whose names say nothing."""
        unnamed = [variable for variable, role in self.roles.items() if role is None]
        return [variable for variable in unnamed if variable.name and variable.rank == 1]

    def _value_of(self, setting: Variable) -> float:
        value = setting.reals().item()
        if self.is_pdebench and setting.path == "Nu":
            self.report.note("this is the layout of PDEBench, whose Nu is π times the viscosity")
            return value / math.pi
        return value

    def _nearest_ones(self, field: Variable, role: Role, *, only_scalars: bool) -> list[Variable]:
        numbers = _NUMBER.findall(field.path)
        by_nearness: dict[_Nearness, list[Variable]] = {}
        for count in range(len(numbers) + 1):
            for variable in self.numbered.get((role, *numbers[:count]), []):
                if only_scalars and variable.size != 1:
                    continue
                groups = zip(variable.path.split("/"), field.path.split("/"), strict=False)
                nearness = _Nearness(
                    is_array=variable.rank > 0,
                    shared_numbers=count,
                    shared_groups=sum(theirs == ours for theirs, ours in groups),
                    fits_the_shape=set(variable.shape) <= {1, *field.shape},
                    simplicity=-variable.rank,
                    is_named_exactly=self.options.names_exactly(variable.path),
                )
                by_nearness.setdefault(nearness, []).append(variable)
        return by_nearness[max(by_nearness)] if by_nearness else []

    def _doubt_between(self, candidates: list[Variable], role: Role) -> ValueError:
        first = candidates[0].path
        if role == "viscosity":
            remedy = "give its value with `viscosity=`"
        elif role in ("run", "damping") or first == candidates[1].path:
            remedy = "keep just one"
        else:
            option = "space" if role == "wavenumber" else role
            remedy = f'name it, as in `{option}="{first}"`'
        return ValueError(
            f"{self.source}: the {role} could be any of {_paths(candidates)}; {remedy}"
        )


def _computed_rivals(fields: list[Variable], unnamed: list[Variable]) -> list[Variable]:
    """Return arrays such as u_num, beside which one named solution may be only a reference."""
    if fields[0].name.lower() == "u":
        return []
    computed = [array for array in unnamed if _COMPUTED.search(array.name) and array not in fields]
    return [array for array in computed if array.shape == fields[0].shape]


def _in_the_given_case(fields: list[Variable], wanted: str) -> list[Variable]:
    """Letter case does not matter, unless the file holds both u and U."""
    return [field for field in fields if f"/{field.path}".endswith(f"/{wanted}")] or fields


def _in_order(fields: list[Variable]) -> list[Variable]:
    """Sort by name, with u2 before u10."""

    def with_long_numbers(field: Variable) -> str:
        return _NUMBER.sub(lambda number: number[0].zfill(12), field.path)

    return sorted(fields, key=with_long_numbers)


def _agree(variables: list[Variable]) -> bool:
    return all(np.array_equal(variables[0].reals(), other.reals()) for other in variables[1:])


def _unnumbered(name: str) -> str:
    return _NUMBER.sub("", name)


def _paths(variables: list[Variable]) -> str:
    return listed(variable.path for variable in variables)
