"""An import hook that makes the paths of `MOVED` resolve, so that today's modules need not know of them."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from ecgsift._compat.moved import MOVED

_WHOLE_MODULE = ""  # in place of a name


def install() -> None:
    sys.meta_path.insert(0, MovedFinder(MOVED))


class MovedFinder:
    """Finds the modules that a table of moved paths names, and leaves all others to Python."""

    def __init__(self, moved: Mapping[str, str]) -> None:
        self._homes: dict[str, dict[str, str]] = {}
        for old, new in moved.items():
            module, _, name = old.partition(":")
            self._homes.setdefault(module, {})[name] = new
        self._packages = {module[:end] for module in self._homes for end, mark in enumerate(module) if mark == "."}

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if path is None or (name not in self._homes and name not in self._packages):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:  # deleted, though git may have left its folder for the __pycache__
            spec = ModuleSpec(name, None, is_package=name in self._packages)
        elif name not in self._homes:
            return spec
        spec.loader = _Loader(spec.loader, self._homes.get(name, {}))  # type: ignore[assignment]
        return spec


class _Loader:
    """Runs a module as its `own` loader does, if it has one, and then lets it answer for the names that it lost."""

    def __init__(self, own: Any, homes: dict[str, str]) -> None:
        self._own, self._homes = own, homes

    def __getattr__(self, name: str) -> Any:
        """Tracebacks, `inspect` and ``python -m`` ask a loader for the source or the code."""
        return getattr(self._own, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._own:
            self._own.exec_module(module)
        members = vars(module)
        offered = members.pop("__all__", None) or [name for name in members if not name.startswith("_")]
        members["__getattr__"] = lambda name: self._look_up(module.__name__, name, offered)

    def _look_up(self, module: str, name: str, offered: list[str]) -> Any:
        successor = self._homes.get(_WHOLE_MODULE)
        if name == "__all__":  # for `import *`
            names = [*offered, *self._homes, *(dir(import_module(successor)) if successor else [])]
            return [each for each in dict.fromkeys(names) if each and not each.startswith("_")]
        if name in self._homes:
            home, _, new_name = self._homes[name].partition(":")
            return getattr(import_module(home), new_name)
        if successor and not name.startswith("_"):
            return getattr(import_module(successor), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
