"""Readers and writers."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {
    "ReadSettings": "feature_tables",
    "read_run": "raw",
    "read_table": "feature_tables",
}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
