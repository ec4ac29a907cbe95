"""A digest of source files, by which a stored result or kernel goes stale when they change."""

import functools
import hashlib
from pathlib import Path

# Each digest that was taken, by the last names of its paths. A cluster's workers must agree.
VERSIONS: dict[str, str] = {}


@functools.cache
def source_digest(*paths: Path) -> str:
    """Return a digest of these files, and of the Python files in these folders.

    The first answer is remembered. Ask when the code is imported, so that the digest describes the
    code that runs even if the files are edited later.
    """
    digest = hashlib.sha256()
    for path in paths:
        # Editors keep their locks in hidden files.
        for file in sorted(path.rglob("[!.]*.py")) if path.is_dir() else [path]:
            digest.update(file.read_bytes())
    VERSIONS[", ".join(path.name for path in paths)] = digest.hexdigest()
    return digest.hexdigest()


source_digest(Path(__file__).parents[1])
