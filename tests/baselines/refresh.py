"""Store each chapter's code and its text outputs at smoke scale, for nbval: `make baselines`.

The chapters run twice, the second time with the arithmetic of a CPU that rounds differently.
The outputs that this changes are marked as chaotic, for the looser test of tolerance.py.
"""

import functools
import math
import os
import platform
import sys
from pathlib import Path
from unittest import mock

import nbformat
import numpy as np

from burgers.runtime import checks
from burgers_book.building import BuildError, build
from burgers_book.building.sources import Book
from burgers_book.filing.results import details_of
from burgers_book.locations import cache_directory, root
from tests.baselines.tolerance import (
    agree,
    agree_within_errors,
    compared,
    has_fine_number,
    text_of,
)

DIRECTORY = Path(__file__).parent


@functools.cache
def smoke_chapters():
    return [chapter.given({"scale": "smoke"}) for chapter in Book(root()).chapters()]


def path_of(chapter):
    return DIRECTORY / f"{chapter.name.replace('/', '-')}.ipynb"


def tags_of(cell):
    """Return the tags that bear on the comparison."""
    return [tag for tag in cell.metadata.get("tags", []) if tag.startswith(("chaotic", "nbval-"))]


def baseline(chapter, twin):
    """Return the baseline of a chapter that has run, given its `twin` with other rounding."""
    cells = []
    after_chaos = False
    for count, (cell, other) in enumerate(zip(chapter.code, twin.code, strict=True), start=1):
        tags = tags_of(cell)
        is_ignored = "nbval-ignore-output" in tags
        outputs = [] if is_ignored else compared(cell.outputs)
        others = [] if is_ignored else compared(other.outputs)
        if len(outputs) != len(others):
            raise ValueError(
                f"how many outputs code cell {count} of {chapter.name} has depends on rounding; "
                "gather them in one table"
            )
        changed = [_changed(a, b) for a, b in zip(outputs, others, strict=True)]
        after_chaos |= any(changed) or "chaotic" in tags or _images(cell) != _images(other)
        chaotic = []
        for position, (output, counterpart) in enumerate(zip(outputs, others, strict=True)):
            may_be_luck = after_chaos and _may_be_luck(output, counterpart)
            if changed[position] or "chaotic" in tags or may_be_luck:
                _require_alike(output, counterpart, chapter.name)
                chaotic.append(position)
        for output in outputs:
            output.get("metadata", {}).clear()
        metadata = {name: value for name, value in [("tags", tags), ("chaotic", chaotic)] if value}
        cells.append(
            nbformat.v4.new_code_cell(
                cell.source,
                id=str(count),
                execution_count=count,
                outputs=outputs,
                metadata=metadata,
            )
        )
    kernel = {"kernelspec": chapter.notebook.metadata.kernelspec}
    return nbformat.v4.new_notebook(cells=cells, metadata=kernel)


def _require_alike(output, twin, chapter):
    """Refuse a baseline that the twin's CPU would fail."""
    if not agree_within_errors(text_of(output), text_of(twin)):
        raise ValueError(
            f"an output of {chapter} depends on rounding by more than the test allows; give it a "
            f"larger sample at smoke scale:\n{text_of(output)}\nagainst\n{text_of(twin)}"
        )


def _images(cell):
    return [output.get("data", {}).get("image/png") for output in cell.outputs if "data" in output]


def _changed(output, twin):
    value = float(details_of(output).get("exact", 0))
    other = float(details_of(twin).get("exact", 0))
    same = math.isnan(value) or math.isclose(value, other, rel_tol=1e-6, abs_tol=1e-9)
    # Stricter than the test: where one CPU moves the last digit, another may move more.
    return not (same and agree(text_of(output), text_of(twin), last_digit=False))


def _may_be_luck(output, twin):
    """Whether two chaotic runs could share this output by chance, as a verdict or a count."""
    details = details_of(output)
    if details.get("kind") in ("file", "label", "figure label"):
        return False
    if details.get("kind") == "figure":  # One that no rounding has touched may plot counts.
        return not details["stored"] and details["exact"] == details_of(twin)["exact"]
    if details.get("kind") == "text":
        return True
    return not has_fine_number(details.get("exact", text_of(output)))


def _other_rounding():
    """Return the environment in which Numba, NumPy and BLAS fuse no product with a sum."""
    cache = cache_directory() / "other-rounding"
    extensions = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    is_x86 = platform.machine() in ("x86_64", "AMD64")
    return {
        "BURGERS_CACHE": str(cache),
        "NUMBA_CACHE_DIR": str(cache / "numba"),
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "+avx" if is_x86 else "",
        "OPENBLAS_CORETYPE": "Sandybridge" if is_x86 else "",
        "NPY_DISABLE_CPU_FEATURES": " ".join(extensions),
    }


def main(names):
    book = Book(root())
    everything = {chapter.name: chapter for chapter in smoke_chapters()}
    chapters = [everything[checks.one_of("chapter", n, everything)] for n in names or everything]
    executed = build.run(book, chapters)
    with mock.patch.dict(os.environ, _other_rounding()):
        twins = build.run(book, chapters)
    for chapter, twin in zip(executed, twins, strict=True):
        notebook = baseline(chapter, twin)
        nbformat.write(notebook, path_of(chapter))
        outputs = sum(len(cell.outputs) for cell in notebook.cells)
        chaotic = sum(len(cell.metadata.get("chaotic", [])) for cell in notebook.cells)
        print(f"{path_of(chapter).name}: {outputs} outputs, {chaotic} of them chaotic")
    for orphan in set(DIRECTORY.glob("*.ipynb")) - set(map(path_of, everything.values())):
        orphan.unlink()


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (BuildError, ValueError) as failure:
        sys.exit(f"{getattr(failure, 'detail', '')}\n{failure}".strip())
