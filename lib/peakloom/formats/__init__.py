"""Readers and writers."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {
    "LibrarySettings": "libraries",
    "ReadSettings": "feature_tables",
    "read_apexes": "ri_files",
    "read_known_table": "known_tables",
    "read_library": "libraries",
    "read_markers": "markers",
    "read_run": "raw",
    "read_table": "feature_tables",
    "read_traces": "trace_matrices",
    "write_apexes": "ri_files",
    "write_known_table": "known_tables",
    "write_library": "libraries",
    "write_markers": "markers",
    "write_traces": "nc4",
}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
