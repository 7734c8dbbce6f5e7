"""The types that the stages hand to one another."""

from peakloom._lazy import lazy_exports

_NAMES_IN = {
    "alignment": ["Alignment"],
    "errors": ["InputError"],
    "gc": ["ApexList", "Library", "Markers", "Profile", "Target", "TraceMatrix"],
    "known": ["KnownTable"],
    "peaks": ["PeakList"],
    "run": ["Run"],
    "samples": ["Sample"],
    "table": ["FeatureTable", "Status"],
}
__all__, __getattr__ = lazy_exports(__name__, _NAMES_IN)
