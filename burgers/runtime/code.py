"""A digest of the code that a result depends on: some modules and all that they import."""

import ast
import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple


class _Import(NamedTuple):
    """`from module import name as alias`; the name is "*" for the whole module."""

    module: str
    name: str
    alias: str


class _Parsed(NamedTuple):
    """The digest of one module's syntax tree, and its imports at any depth."""

    digest: str
    imports: list[_Import]


class _Module(NamedTuple):
    """The same digest, and the modules that supply what it imports."""

    digest: str
    suppliers: set[str]


class Sources:
    """The modules of some packages, as they were when this process loaded them."""

    def __init__(self, root: Path) -> None:
        self.paths: dict[str, Path] = {}
        self.loaded: dict[str, bytes] = {}
        self._inert: set[str] = set()
        self._read = functools.cache(self._resolved)  # Every cached call asks again.
        self.include(root, inert=("runtime",))

    def include(self, root: Path, inert: Iterable[str]) -> None:
        """Add a package. Its `inert` parts check, schedule or store, and so change no result."""
        self._inert.update(f"{root.name}.{part}" for part in inert)
        for path in root.rglob("*.py"):
            name = ".".join(path.relative_to(root.parent).with_suffix("").parts)
            name = name.removesuffix(".__init__")
            with suppress(OSError):  # Editors leave broken links.
                self.loaded[name] = path.read_bytes()
                self.paths[name] = path

    def __contains__(self, module: str) -> bool:
        return module in self.paths

    def digest(self, modules: Iterable[str]) -> str:
        """Return a digest that ignores comments, docstrings and layout."""
        start = frozenset(modules)
        loaded = _digest_of_all(self._reached(start, self._as_loaded))
        current = _digest_of_all(self._reached(start, self._on_disk))
        # After an edit, this process may run the old code, the new or a mixture. It then gets
        # keys that no fresh process uses.
        return loaded if current == loaded else loaded + current

    def read_the_clock(self, modules: Iterable[str]) -> bool:
        """Tell whether any of the modules, or of those that they import, imports `time`."""
        reached = self._reached(modules, self._as_loaded)
        return any("time" in module.suppliers for module in reached.values())

    def _as_loaded(self, module: str) -> bytes:
        return self.loaded[module]

    def _on_disk(self, module: str) -> bytes:
        try:
            return self.paths[module].read_bytes()
        except OSError:
            return b""

    def _reached(self, start: Iterable[str], source: Callable[[str], bytes]) -> dict[str, _Module]:
        """Return these modules, and all of ours that they import."""
        reached: dict[str, _Module] = {}
        waiting = set(start)
        while waiting:
            name = waiting.pop()
            reached[name] = self._read(name, source(name))
            suppliers = reached[name].suppliers
            waiting.update(each for each in suppliers if each in self and each not in reached)
        return reached

    def _resolved(self, module: str, source: bytes) -> _Module:
        parsed = _parsed(source, self._package(module))
        suppliers: set[str] = set()
        for wanted in parsed.imports:
            suppliers.update(self._suppliers(wanted))
        return _Module(parsed.digest, suppliers)

    def _suppliers(self, wanted: _Import) -> Iterator[str]:
        """Yield the module behind an import, looking through any that only passes it on."""
        module = wanted.module
        name = wanted.name
        passed_on = []
        if module in self and name != "*":
            imports = _parsed(self.loaded[module], self._package(module)).imports
            passed_on = [each for each in imports if each.alias == name and each.module != module]
        for each in passed_on:
            yield from self._suppliers(each)
        if f"{module}.{name}" in self:
            module = f"{module}.{name}"
        elif passed_on:
            return
        part = ".".join(module.split(".")[:2])
        if part not in self._inert:
            yield module

    def _package(self, module: str) -> str:
        return module if self.paths[module].stem == "__init__" else module.rpartition(".")[0]


def _digest_of_all(modules: dict[str, _Module]) -> str:
    digests = sorted((name, module.digest) for name, module in modules.items())
    return hashlib.sha256(repr(digests).encode()).hexdigest()


@functools.cache
def _parsed(source: bytes, package: str) -> _Parsed:
    try:
        tree = ast.parse(source)
    except SyntaxError:  # Saved halfway through an edit.
        return _Parsed(hashlib.sha256(source).hexdigest(), [])
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [_Import(each.name, "*", "") for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            leading_dots = "." * node.level
            module = resolve_name(leading_dots + (node.module or ""), package)
            imports += [_Import(module, each.name, each.asname or each.name) for each in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [line for line in node.body if not _is_prose(line)]
    return _Parsed(hashlib.sha256(ast.dump(tree).encode()).hexdigest(), imports)


def _is_prose(line: ast.stmt) -> bool:
    return isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)


SOURCES = Sources(Path(__file__).parents[1])
