"""Peakloom: raw LC-MS and GC-MS runs, or feature tables, to one sample-by-feature matrix.

Nothing is imported here, so that a job pays only for the packages it uses.
"""

from importlib import import_module
from types import ModuleType

__version__ = "0.3.0"
__all__ = ["__version__"]

_PACKAGES = ("study", "model", "formats", "lcms", "gcms", "combine", "quality", "report")


def __getattr__(name: str) -> ModuleType:
    if name in _PACKAGES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
