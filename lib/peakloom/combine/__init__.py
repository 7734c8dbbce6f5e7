"""Matching feature tables across batches and laboratories."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {
    "AnchorSettings": "settings",
    "AutoSettings": "settings",
    "ClassicSettings": "settings",
    "Combination": "merging",
    "CombineSettings": "settings",
    "CurveSettings": "settings",
    "LabelSettings": "settings",
    "PrepareSettings": "settings",
    "ScoreSettings": "settings",
    "combine_tables": "merging",
}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
