"""Targeted GC-MS: apexes, retention indices, library search."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {
    "ApexSettings": "settings",
    "BaselineSettings": "settings",
    "MarkerSettings": "settings",
    "QuantifySettings": "settings",
    "RedundancySettings": "settings",
    "SearchSettings": "settings",
    "check_markers": "marker_check",
    "correct_baseline": "baselines",
    "extract_traces": "lookup",
    "find_markers": "retention",
    "find_redundancy": "redundancy",
    "list_apexes": "lookup",
    "pick_apexes": "apexes",
    "quantify": "quantification",
    "ri_to_rt": "retention",
    "rt_to_ri": "retention",
    "search_library": "search",
    "with_ri": "retention",
}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
