"""Untargeted LC-MS: pick peaks, align runs, recover weak signals."""

from peakloom._lazy import lazy_exports

_NAMES_IN = {
    "alignment.align": ["align_peaks"],
    "known.results": ["match_known"],
    "known.seeking": ["seek_known"],
    "picking.learned": ["train_detector"],
    "picking.pick": ["pick_peaks"],
    "recovery.measure": ["recover_table"],
    "settings": ["AlignSettings", "KnownSettings", "LearnedSettings", "PickSettings", "RecoverSettings"],
}
__all__, __getattr__ = lazy_exports(__name__, _NAMES_IN)
