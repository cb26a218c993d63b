"""Finds the project's three packages, even where a user's own module has taken one of their names.

A package is imported in the usual way if it can be. If its name is taken, or that of a package it imports,
the same files are loaded as `inventory_twin._analysis` and so on, with their import statements led there too.
The user's module is never touched.
"""

import builtins
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

# Each imports only those before it.
PACKAGES = ("twin", "analysis", "scenarios")
_ROOT = Path(__file__).resolve().parent.parent
_PRIVATE = "inventory_twin._"
_moved: set[str] = set()


def own(name: str) -> ModuleType:
    """The project's module that is usually called `name`."""
    return import_module(_PRIVATE + name if _is_moved(name.partition(".")[0]) else name)


def _is_moved(package: str) -> bool:
    if package not in _moved and any(map(_is_taken, PACKAGES[: PACKAGES.index(package) + 1])):
        _moved.add(package)
    return package in _moved


def _is_taken(package: str) -> bool:
    if package in sys.modules:
        file = getattr(sys.modules[package], "__file__", None)
    else:
        file = getattr(find_spec(package), "origin", None)
    return not file or Path(file).resolve() != (_ROOT / package / "__init__.py").resolve()


def _import(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
    package = name.partition(".")[0]
    if level or package not in PACKAGES or not _is_moved(package):
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(_PRIVATE + name, globals, locals, fromlist)
    return module if fromlist else sys.modules[_PRIVATE + package]


class _MovedLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": _import}
        super().exec_module(module)


class _AliasLoader(Loader):
    """Lets a pickle that names a moved module open in a process where nothing had to move."""

    def exec_module(self, module: ModuleType) -> None:
        usual = import_module(module.__name__.removeprefix(_PRIVATE))
        vars(module)["__getattr__"] = lambda name: getattr(usual, name)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        package, _, inner = name.removeprefix(_PRIVATE).partition(".")
        if not name.startswith(_PRIVATE) or package not in PACKAGES:
            return None
        if not _is_moved(package):
            return ModuleSpec(name, _AliasLoader(), is_package=True)
        found = PathFinder.find_spec(name, path) if inner else PathFinder.find_spec(package, [str(_ROOT)])
        if not found or not found.origin:
            return found
        loader, folders = _MovedLoader(name, found.origin), found.submodule_search_locations
        return spec_from_file_location(name, found.origin, loader=loader, submodule_search_locations=folders)


sys.meta_path.insert(0, _Finder)
