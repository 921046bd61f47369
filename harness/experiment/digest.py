"""Hashes of users' code and data that stay the same from one session to the next.

A pickle will not do: it holds addresses, line numbers and the order of sets, and for imported
code only a name. Where in doubt, the hash differs, so that the worst case is a repeated run.
"""

import ast
import dis
import hashlib
import site
import sys
import sysconfig
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

_ATOMS = (type(None), type(...), bool, int, float, complex, str)


def digest(value: Any) -> str:
    """Covers a function's code, defaults and closure, and the globals that it reads, in depth.

    Installed libraries count by name and version, unless `value` itself comes from one.
    """
    try:
        return _Digest(_package(getattr(value, "__module__", None))).of(value)
    except Exception:
        return uuid.uuid4().hex


def file_digest(path: Path, folders: Iterable[Path] = ()) -> str:
    """A file's contents and, for Python source, those of what it imports from `folders`."""
    folders, seen, waiting, total = list(folders), {path}, [path], hashlib.sha256()
    while waiting:
        file = waiting.pop()
        with suppress(OSError, SyntaxError, ValueError):
            with file.open("rb") as contents:
                total.update(hashlib.file_digest(contents, "sha256").digest())
            for name in _imports(file) if file.suffix == ".py" else ():
                found = [source for source in module_files(name, folders) if source not in seen]
                seen.update(found)
                waiting += found
    return total.hexdigest()


def module_files(name: str, folders: Iterable[Path]) -> Iterator[Path]:
    """The source of the top-level module or package that `name` belongs to."""
    if (top := _package(name)).isidentifier() and top != "locinv":
        for folder in folders:
            yield from folder.glob(f"{top}.py")
            yield from sorted((folder / top).rglob("*.py"))


def _imports(file: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""


class _Digest:
    def __init__(self, own_package: str) -> None:
        self._own_package = own_package
        # The objects are kept, since a freed one's id would be given to another.
        self._seen: dict[int, tuple[Any, str]] = {}

    def of(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"cycle to {getattr(value, '__qualname__', '')}"
            text = "\0".join([type(value).__name__, *self._parts(value)])
            self._seen[id(value)] = value, hashlib.sha256(ascii(text).encode()).hexdigest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterable[str]:
        if isinstance(value, bytes | bytearray):
            return [hashlib.sha256(value).hexdigest()]
        if type(value) in (list, tuple):
            return map(self.of, value)
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value))
        if type(value) in (dict, MappingProxyType):
            return map(self.of, value.items())
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars
            return map(self.of, (value.co_code, value.co_exceptiontable, value.co_consts, names))
        if isinstance(value, ModuleType | FunctionType | type):
            return self._definition(value)
        return map(self.of, _contents(value))

    def _definition(self, value: Any) -> Iterable[str]:
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__
        # What a library makes on request may hold the user's values, so its name is not enough.
        is_made = isinstance(value, FunctionType) and "<locals>" in value.__qualname__
        if not (is_made or self._is_users(home)):
            version = getattr(sys.modules.get(_package(home)), "__version__", "")
            name = [str(home), getattr(value, "__qualname__", ""), str(version)]
            # A library's decorator may hold the user's function.
            return [*name, self.of(getattr(value, "__wrapped__", None))]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return [self.of(value.__bases__), self.of(_members(vars(value)))]
        if not str(getattr(value, "__file__", None) or ".py").endswith(".py"):
            return [file_digest(Path(value.__file__))]
        return [self.of(_members(vars(value)))]

    def _function(self, function: FunctionType) -> Iterator[str]:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        yield from map(self.of, (function.__code__, defaults, closure, vars(function)))
        for step in _instructions(function.__code__):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                yield self.of(function.__globals__[step.argval])
            elif step.opname == "IMPORT_NAME":
                folders = [Path(entry) for entry in sys.path if not _is_installed(entry)]
                for name in (step.argval, function.__globals__.get("__package__") or ""):
                    yield from (file_digest(file, folders) for file in module_files(name, folders))

    def _is_users(self, module_name: str | None) -> bool:
        package = _package(module_name)
        file = getattr(sys.modules.get(module_name or ""), "__file__", None)
        if package in sys.stdlib_module_names:
            return bool(file and not _is_installed(file))
        is_named = package in (self._own_package, "__main__")
        return package != "locinv" and (is_named or not (file and _is_installed(file)))


def _contents(value: Any) -> list[Any]:
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    if hasattr(type(value), "__get__") and hasattr(value, "__wrapped__"):
        return [value.__wrapped__]  # static and class methods, caches, compiled functions
    if hasattr(value, "__objclass__") and hasattr(type(value), "__get__"):
        return [value.__name__]  # a slot
    reduced = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced, sys.modules.get(getattr(value, "__module__", None) or "")]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _members(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Without Python's own bookkeeping."""
    return {
        name: member
        for name, member in sorted(namespace.items())
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
    }


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _package(module_name: str | None) -> str:
    return (module_name or "").partition(".")[0]


@cache
def _is_installed(path: str) -> bool:
    libraries = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(path).resolve().is_relative_to(Path(folder).resolve()) for folder in libraries)
