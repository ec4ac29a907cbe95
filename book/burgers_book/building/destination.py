"""The directory of a finished book. A manifest lists what the builder wrote, and so may replace."""

import contextlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from burgers.runtime import replacing

from .sources import files_in

_MANIFEST = ".burgers-book.json"


def check(out: Path, names: Iterable[str]) -> None:
    """Refuse `out` if it cannot be written, or if `names` would replace a file of another's."""
    nearest = next(place for place in (out, *out.parents) if os.path.lexists(place))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"--out {out}: {nearest} is not a directory that can be written")
    ours = _written(out)
    for name in names:
        folders = [out / folder for folder in Path(name).parents[:-1]]
        is_blocked = any(folder.is_symlink() or folder.is_file() for folder in folders)
        if is_blocked or (os.path.lexists(out / name) and name not in ours):
            raise ValueError(
                f"{out / name} is in the book's way, and `burgers book` did not write it; "
                "move it, or choose another --out"
            )


def publish(html: Path, out: Path) -> None:
    """Put the book in `html` into `out`, in place of the last one."""
    new = files_in(html)
    check(out, new)
    old = _written(out)
    out.mkdir(parents=True, exist_ok=True)
    # All that can run out of disk happens beside the old book. What follows only renames.
    with tempfile.TemporaryDirectory(dir=out, prefix=".incoming-") as incoming:
        shutil.copytree(html, incoming, dirs_exist_ok=True)
        record(out, old.union(new))
        for name in new:
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            Path(incoming, name).replace(out / name)
    for name in old.difference(new):
        with contextlib.suppress(OSError):  # It is gone, or its folder holds more.
            (out / name).unlink()
            os.removedirs((out / name).parent)
    record(out, new)


def record(out: Path, names: Iterable[str]) -> None:
    """Note that these files in `out` are the book's."""
    with replacing(out / _MANIFEST) as draft:
        draft.write_text(json.dumps(sorted(names), indent=0))


def _written(out: Path) -> set[str]:
    """Return the names in the manifest, but for any that lead out of `out`."""
    inside = out.resolve()
    try:
        names = json.loads((out / _MANIFEST).read_text())
        return {name for name in names if (out / name).resolve().is_relative_to(inside)}
    except (OSError, TypeError, ValueError):
        return set()
