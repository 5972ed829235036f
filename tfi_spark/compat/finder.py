"""Makes the paths in `paths.PATHS` importable. A home is imported only when one of its names is asked for."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder

from tfi_spark.compat.paths import PATHS

TYPE_CHECKING = False  # as in the package's __init__
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from types import CodeType, ModuleType
    from typing import Any

_PACKAGE = "tfi_spark."


def homes(module: str) -> tuple[str | None, dict[str, tuple[str, str]]]:
    """Of a released module: the home of most names, and the home and new name of each of the others."""
    main = None
    others: dict[str, tuple[str, str]] = {}
    for home, _, names in (entry.partition(":") for entry in PATHS[module.removeprefix(_PACKAGE)]):
        main = main if names else _PACKAGE + home
        others |= {name.split("=")[0]: (_PACKAGE + home, name.split("=")[-1]) for name in names.split()}
    return main, others


def forwarding(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`."""
    main, others = homes(module)

    def find(name: str) -> Any:
        if name in others:
            return getattr(import_module(others[name][0]), others[name][1])
        if main and name == "__all__":
            return [*others, *(each for each in vars(import_module(main)) if each[0] != "_")]
        if main and not name.startswith("__"):
            return getattr(import_module(main), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class ReleasedPaths:
    """A finder, first on `sys.meta_path`, and the loader of what it finds."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        own = name.removeprefix(_PACKAGE)
        if own == name or own not in PATHS:
            return None
        present = PathFinder.find_spec(name, path)
        if present and present.loader:  # a folder with no loader is only what an upgrade left of a package
            present.loader_state, present.loader = present.loader, self  # type: ignore[assignment]
            return present
        return ModuleSpec(name, self, is_package=not PATHS[own])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        spec, (main, others) = module.__spec__, homes(module.__name__)
        if main and not others:
            sys.modules[module.__name__] = import_module(main)
            return
        vars(module)["__getattr__"] = forwarding(module.__name__)
        if spec and spec.loader_state:
            spec.loader = module.__loader__ = spec.loader_state
            spec.loader_state.exec_module(module)

    def get_code(self, name: str) -> CodeType:
        """For `python -m`, which is how Spark starts a daemon module."""
        run = f"import runpy; runpy.run_module({homes(name)[0]!r}, run_name='__main__')"
        return compile(run if homes(name)[0] else "", name, "exec")
