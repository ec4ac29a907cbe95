"""Writing a file so that a reader sees the old one or the new one, and never a part.

The content goes to a hidden draft beside the file, which then takes the file's name. A writer that
is killed leaves its draft behind. So a draft's name says which process on which machine writes it,
and each write first removes from its folder the drafts whose writers are gone.
"""

import errno
import os
import platform
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_DRAFT = re.compile(r"\..*-draft-(?P<machine>[0-9a-f]{8})-(?P<process>\d{1,9})-[0-9a-f]{12}\b")
_ABANDONED_SECONDS = 24 * 3600  # Of another machine's draft, only its age can tell.


@contextmanager
def replacing(path: str | os.PathLike[str], *, overwrite: bool = True) -> Iterator[Path]:
    """Yield an empty file beside `path`, with its suffix, that takes its place on success.

    Of several writers at once the last one wins, or the first if `overwrite` is off.
    """
    require_writable(path, overwrite=overwrite)
    target = Path(os.path.realpath(path))  # Write through a link, as open() would.
    _remove_abandoned_drafts(target.parent)
    mark = f"draft-{_machine()}-{os.getpid()}-{secrets.token_hex(6)}"
    draft = target.with_name(f".{target.stem[:40]}-{mark}{Path(path).suffix}")
    draft.touch(exist_ok=False)  # Unlike mkstemp, this follows the umask.
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        if not overwrite:
            # A link claims the name in one step. Where links are not supported, look again.
            with suppress(OSError):
                os.link(draft, target)
                return
            require_writable(path, overwrite=False)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write(path: str | os.PathLike[str], content: bytes | memoryview, *, overwrite: bool) -> None:
    """Write a file whole. If that fails, a file already at `path` stays, and the error names it."""
    with replacing(path, overwrite=overwrite) as draft:
        try:
            draft.write_bytes(content)
        except OSError as error:
            raise OSError(error.errno or errno.EIO, error.strerror, os.fspath(path)) from None


def require_writable(path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
    """Raise the OSError that writing `path` would, so that it comes before any long work."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EISDIR, "is not a regular file; give a file's name", os.fspath(path))
    if target.exists() and not overwrite:
        raise FileExistsError(errno.EEXIST, "exists already", os.fspath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", os.fspath(path))
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "its folder is read-only", os.fspath(path))


def _remove_abandoned_drafts(folder: Path) -> None:
    with suppress(OSError):  # A folder may be open to writing and closed to listing.
        for name in os.listdir(folder):
            with suppress(OSError):  # Another writer may be quicker, or the draft another user's.
                if _is_abandoned(folder, name):
                    (folder / name).unlink()


def _is_abandoned(folder: Path, name: str) -> bool:
    draft = _DRAFT.match(name)
    if draft is None:
        return False
    if time.time() - (folder / name).stat().st_mtime > _ABANDONED_SECONDS:
        return True
    import psutil

    return draft["machine"] == _machine() and not psutil.pid_exists(int(draft["process"]))


def _machine() -> str:
    """Return a mark that processes share only if they see each other's ids."""
    identity = platform.node()
    with suppress(OSError):  # Containers may share the host's name, but number their processes.
        identity += os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(identity)):08x}"
