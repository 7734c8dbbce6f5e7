"""Untargeted LC-MS: pick peaks, align runs, recover weak signals."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {
    "AlignSettings": "settings",
    "PickSettings": "settings",
    "RecoverSettings": "settings",
    "align_peaks": "alignment",
    "pick_peaks": "picking",
    "recover_table": "tables",
}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
