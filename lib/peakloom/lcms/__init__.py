"""Untargeted LC-MS: pick peaks, align runs, recover weak signals."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {
    "AlignSettings": "settings",
    "KnownSettings": "settings",
    "LearnedSettings": "settings",
    "PickSettings": "settings",
    "RecoverSettings": "settings",
    "align_peaks": "alignment.align",
    "match_known": "known.results",
    "pick_peaks": "picking.pick",
    "recover_table": "recovery.tables",
    "seek_known": "known.seeking",
    "train_detector": "picking.training",
}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
