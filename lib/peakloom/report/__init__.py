"""Plots of finished results, and the HTML report."""

from peakloom._lazy import lazy_exports

_NAMES_IN = {"figures": ["plot"]}
__all__, __getattr__ = lazy_exports(__name__, _NAMES_IN)
