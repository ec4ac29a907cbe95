"""What the cells tagged `stored` file. No parameter changes it, so it is known without a run."""

import ast
import contextlib
import io
import traceback
from typing import Any

from ..filing.results import Results, collected
from . import BuildError
from .chapter import Chapter, Outputs


def stored_results(chapter: Chapter) -> Results:
    return chapter.with_outputs(stored_outputs(chapter)).results()


def stored_outputs(chapter: Chapter) -> Outputs:
    """Run the stored cells with the chapter's imports and functions, but none of its variables."""
    names: dict[str, Any] = {}
    outputs = []
    for cell in chapter.code:
        with collected() as results, contextlib.redirect_stdout(io.StringIO()):
            if "stored" in cell.metadata.tags:
                _run(cell.source, names, chapter)
            else:
                _run_definitions(cell.source, names)
        outputs.append(results.outputs)
    return outputs


def _run(source: str, names: dict[str, Any], chapter: Chapter) -> None:
    try:
        exec(source, names)
    except Exception as error:
        summary = f"a cell of {chapter.name} tagged `stored` must stand alone: {error}"
        raise BuildError(summary, traceback.format_exc()) from None


def _run_definitions(source: str, names: dict[str, Any]) -> None:
    with contextlib.suppress(SyntaxError):  # IPython's magic.
        for statement in ast.parse(source).body:
            if isinstance(statement, ast.Import | ast.ImportFrom | ast.FunctionDef):
                # A default may be a variable, and a module may be a file beside the chapter.
                with contextlib.suppress(NameError, ImportError):
                    exec(ast.unparse(statement), names)
