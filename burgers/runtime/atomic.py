"""Writing a file so that a reader sees the old one or the new one, and never a part."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def replacing(path: str | os.PathLike[str], *, overwrite: bool = True) -> Iterator[Path]:
    """Yield an empty draft with the name of `path`, which takes its place if the block succeeds.

    The draft lies in a hidden folder beside the file, whose name starts with ``.draft-``. A writer
    that is killed leaves the old file whole, and that folder behind.
    """
    require_writable(path, overwrite=overwrite)
    target = Path(path).resolve()  # Write through a link, as open() would.
    with TemporaryDirectory(prefix=".draft-", dir=target.parent) as folder:
        draft = Path(folder, Path(path).name)
        draft.touch()
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        require_writable(path, overwrite=overwrite)  # Another writer may have come meanwhile.
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def write(path: str | os.PathLike[str], content: bytes | memoryview, *, overwrite: bool) -> None:
    """Write a file whole. If that fails, a file already at `path` stays, and the error names it."""
    with replacing(path, overwrite=overwrite) as draft:
        try:
            draft.write_bytes(content)
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def require_writable(path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
    """Raise the OSError that writing `path` would, so that it comes before any long work."""
    name = os.fspath(path)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EISDIR, "is not a regular file; give a file's name", name)
    if target.exists() and not overwrite:
        raise OSError(errno.EEXIST, "exists already", name)
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, "its folder does not exist", name)
    if not os.access(target.parent, os.W_OK):
        raise OSError(errno.EACCES, "its folder is read-only", name)
