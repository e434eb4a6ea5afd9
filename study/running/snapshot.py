"""A copy of the user's source files, taken when a study starts and imported by its workers.

Running the copy keeps each result true to the code that it is filed under, even if a file is
edited meanwhile, and takes the code to machines that do not share the user's disk.
"""

import ast
import hashlib
import importlib.util
import site
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.abc import SourceLoader
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_MOST_HASHED_BYTES = 2**20  # a library's larger files, its binaries, are known by their size


class ModuleSource(NamedTuple):
    path: str
    code: bytes


class Snapshot:
    """The modules named, and those of the user's own that they import, directly or not."""

    def __init__(self, modules: Iterable[str], home: str | None, folder: Path | None) -> None:
        """`folder` is searched first. The package `home` is copied even if it is installed."""
        importlib.invalidate_caches()
        self.folder = folder
        self.sources: dict[str, ModuleSource] = {}
        self.versions: dict[str, object] = {}  # by module: something that changes when it does
        self.installed_at: dict[str, int] = {}  # by library; format 1 took this for its version
        waiting, seen = list(modules), {"", "__main__"}
        while waiting:
            name = waiting.pop()
            top = name.partition(".")[0]
            if name in seen or top == "flowcert" or top in sys.stdlib_module_names:
                continue
            seen.add(name)
            package = _find(top, folder)
            origin = Path(package.origin) if package and package.origin else None
            if origin and top != home and _is_installed(origin):
                with suppress(OSError):  # installing a library anew rewrites this file
                    self.installed_at[top] = origin.stat().st_mtime_ns
                    self.versions[top] = _library_digest(origin, self.installed_at[top])
            elif spec := _find(name, folder):
                waiting += self._copy(name, spec)

    def _copy(self, name: str, spec: ModuleSpec) -> list[str]:
        """Keep one module, and give the names of those that it needs."""
        parent = name.rpartition(".")[0]
        if not spec.origin or not Path(spec.origin).is_file():
            return [parent]
        code = Path(spec.origin).read_bytes()
        self.versions[name] = hashlib.sha256(code).hexdigest()
        if not spec.origin.endswith(".py"):  # a compiled extension is imported where it lies
            return [parent]
        self.sources[name] = ModuleSource(spec.origin, code)
        return [parent, *_imports(code, name if _is_package(spec.origin) else parent)]

    @contextmanager
    def importable(self, loaded: dict[str, ModuleType]) -> Iterator[None]:
        """Serve imports from the copy. `loaded` keeps the modules from one use to the next.

        They leave `sys.modules` afterwards, as another heuristic may have files of the same names.
        """
        importer, path = _Importer(self.sources), list(sys.path)
        tops = {name.partition(".")[0] for name in self.sources} - sys.modules.keys()
        sys.modules.update(loaded)
        sys.meta_path.insert(0, importer)
        sys.path += [str(self.folder)] if self.folder else []
        try:
            yield
        finally:
            sys.path[:] = path
            sys.meta_path.remove(importer)
            ours = [name for name in list(sys.modules) if name.partition(".")[0] in tops]
            loaded.update({name: sys.modules.pop(name) for name in ours})


class _Importer(SourceLoader):
    def __init__(self, sources: Mapping[str, ModuleSource]) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in self._sources:
            return importlib.util.spec_from_file_location(
                name, self.get_filename(name), loader=self
            )
        if any(known.startswith(f"{name}.") for known in self._sources):  # it has no __init__.py
            return _find(name, None) or ModuleSpec(name, None, is_package=True)
        return None

    def get_filename(self, name: str) -> str:
        return self._sources[name].path

    def get_data(self, path: str) -> bytes:
        copies = dict(self._sources.values())
        return copies[path] if path in copies else Path(path).read_bytes()


def _is_installed(file: Path) -> bool:
    """Also in another environment's folder, which a .pth file or PYTHONPATH brings in."""
    elsewhere = {"site-packages", "dist-packages"} & set(file.parts)
    return bool(elsewhere) or any(map(file.is_relative_to, _INSTALLED))


@cache
def _library_digest(origin: Path, installed_at: int) -> str:
    """Of its files, so that the same library in a new environment repeats no run."""
    files = origin.parent.rglob("*") if origin.stem == "__init__" else [origin]
    contents = hashlib.sha256()
    for file in sorted(f for f in files if f.suffix != ".pyc" and f.is_file()):
        size = file.stat().st_size
        contents.update(file.read_bytes() if size <= _MOST_HASHED_BYTES else str(size).encode())
    return contents.hexdigest()


def _find(name: str, folder: Path | None) -> ModuleSpec | None:
    """Where a module lies, found without running any of the user's code."""
    parent, _, last = name.rpartition(".")
    local = PathFinder.find_spec(name, [str(folder)]) if folder and not parent else None
    if local and local.origin:
        return local
    known: ModuleSpec | None = getattr(sys.modules.get(name), "__spec__", None)
    if parent:
        package = _find(parent, folder)
        places = list(package.submodule_search_locations or ()) if package else []
        spec = PathFinder.find_spec(last, places)
        if spec and not spec.origin:  # a folder without __init__.py
            inside = list(spec.submodule_search_locations or ())
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = inside
        return spec or known
    finders = (finder for finder in sys.meta_path if not isinstance(finder, _Importer))
    return known or next(filter(None, (f.find_spec(name, None) for f in finders)), local)


def _is_package(path: str) -> bool:
    return Path(path).name == "__init__.py"


def _imports(code: bytes, package: str) -> Iterator[str]:
    """Every module that an import statement may name, those inside functions too."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(code)
    except (SyntaxError, ValueError):  # importing it will say so
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
