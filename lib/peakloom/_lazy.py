"""Lets a package name its public API without importing all of it."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_exports(package: str, names_in: Mapping[str, list[str]]) -> tuple[list[str], Callable[[str], Any]]:
    """The package's ``__all__``, and a ``__getattr__`` that fetches each name from its module on first use."""
    module_of = {name: module for module, names in names_in.items() for name in names}

    def fetch(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = module_of[name]
        return getattr(import_module(module if module.startswith(".") else f".{module}", package), name)

    return sorted(module_of), fetch
