"""Matching feature tables across batches and laboratories."""

from peakloom._lazy import lazy_exports

_NAMES_IN = {
    "merging": ["Combination", "combine_tables"],
    "settings": [
        "AnchorSettings",
        "AutoSettings",
        "ClassicSettings",
        "CombineSettings",
        "CurveSettings",
        "LabelSettings",
        "PrepareSettings",
        "ScoreSettings",
    ],
}
__all__, __getattr__ = lazy_exports(__name__, _NAMES_IN)
