"""The types that the stages hand to one another."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {
    "Alignment": "alignment",
    "ApexList": "gc",
    "FeatureTable": "table",
    "InputError": "errors",
    "KnownTable": "known",
    "Library": "gc",
    "Markers": "gc",
    "PeakList": "peaks",
    "Profile": "gc",
    "Run": "run",
    "Sample": "samples",
    "Status": "cells",
    "Target": "gc",
    "TraceMatrix": "gc",
}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
