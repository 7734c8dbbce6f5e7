"""Plots of finished results, and the HTML report."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {"plot": "figures"}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
