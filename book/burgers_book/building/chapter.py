"""A page that is a notebook: its parameters, its cells and their outputs."""

import ast
import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import nbformat
from nbformat import NotebookNode
from papermill.parameterize import parameterize_notebook

from ..filing.results import Output, Results

Outputs = list[list[Output]]  # What each code cell of a chapter put out.


@dataclass(frozen=True)
class Chapter:
    """A notebook, `name` being its path within book/ without the suffix.

    Attributes:
        parameters: The values that stand in for the defaults.
        has_run: If not, only the cells tagged `stored` can have outputs.
    """

    name: str
    notebook: NotebookNode
    parameters: dict[str, Any] = field(default_factory=dict)
    has_run: bool = False

    @property
    def defaults(self) -> dict[str, Any]:
        """The names and values in the cell that is tagged `parameters`."""
        try:
            return {name: ast.literal_eval(line.value) for name, line in self.assignments()}
        except (AttributeError, SyntaxError, ValueError):
            raise ValueError(
                f"the parameters cell of {self.name} may hold only lines `name = literal`"
            ) from None

    @property
    def changed(self) -> str:
        """The parameters that make it another experiment than the stored one, in words."""
        changes = self.parameters.items()
        return ", ".join(f"{name} = {value!r}" for name, value in changes if name != "scale")

    @property
    def scale(self) -> str:
        return self.parameters.get("scale", "standard")

    @property
    def code(self) -> list[NotebookNode]:
        return [cell for cell in self.notebook.cells if cell.cell_type == "code"]

    def assignments(self) -> Iterator[tuple[str, Any]]:
        """Yield each parameter's name, with the syntax tree of its line."""
        for cell in self.tagged("parameters"):
            lines: list[Any] = ast.parse(cell.source).body
            yield from ((line.targets[0].id, line) for line in lines)

    def tagged(self, tag: str) -> list[NotebookNode]:
        return [cell for cell in self.code if tag in cell.metadata.tags]

    def results(self, tag: str | None = None) -> Results:
        """Return what the cells have filed for the prose: all of them, or those with a `tag`."""
        cells = self.tagged(tag) if tag else self.code
        return Results(output for cell in cells for output in cell.outputs)

    def given(self, values: Mapping[str, Any]) -> "Chapter":
        """Return the chapter with papermill's cell for those `values` that change a default."""
        overrides = {
            name: values[name]
            for name, default in self.defaults.items()
            if values.get(name, default) != default
        }
        if not overrides:
            return self
        notebook = copy.deepcopy(self.notebook)
        notebook = parameterize_notebook(notebook, overrides, comment="Set for this build")
        chapter = Chapter(self.name, notebook, overrides)
        (injected,) = chapter.tagged("injected-parameters")
        injected.id = "injected"  # With a random one, the page would change on each build.
        if "remove-cell" in self.tagged("parameters")[0].metadata.tags:
            injected.metadata.tags.append("remove-cell")
        return chapter

    def with_outputs(self, outputs: Outputs, *, has_run: bool = True) -> "Chapter":
        executed = replace(self, notebook=copy.deepcopy(self.notebook), has_run=has_run)
        for count, (cell, shown) in enumerate(zip(executed.code, outputs, strict=True), start=1):
            cell.execution_count = count
            cell.outputs = nbformat.from_dict(shown)
        return executed
