"""Quality figures, ion groups and batch correction."""

from peakloom._lazy import lazy_exports

_NAMES_IN = {"correction": ["correct_batches"], "..compounds.columns": ["group_ions"], "settings": ["QualitySettings"]}
__all__, __getattr__ = lazy_exports(__name__, _NAMES_IN)
