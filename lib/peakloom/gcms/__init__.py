"""Targeted GC-MS: apexes, retention indices, library search."""

from peakloom._lazy import lazy_exports

_NAMES_IN = {
    "apexes": ["pick_apexes"],
    "baselines": ["correct_baseline"],
    "calibration": ["check_markers"],
    "lookup": ["extract_traces", "list_apexes"],
    "quantification": ["find_redundancy", "quantify"],
    "retention": ["find_markers", "ri_to_rt", "rt_to_ri", "with_ri"],
    "search": ["search_library"],
    "settings": [
        "ApexSettings",
        "BaselineSettings",
        "MarkerSettings",
        "QuantifySettings",
        "RedundancySettings",
        "SearchSettings",
    ],
}
__all__, __getattr__ = lazy_exports(__name__, _NAMES_IN)
