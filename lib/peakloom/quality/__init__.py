"""Quality figures, ion groups and batch correction."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {"correct_batches": "correction", "group_ions": "ions", "QualitySettings": "settings"}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
