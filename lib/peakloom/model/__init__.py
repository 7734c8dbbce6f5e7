"""The types that the stages hand to one another."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {
    "Alignment": "alignment",
    "FeatureTable": "table",
    "InputError": "errors",
    "PeakList": "peaks",
    "Run": "run",
    "Status": "cells",
}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
