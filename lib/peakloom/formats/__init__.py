"""Readers and writers."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {
    "LibrarySettings": "libraries.targets",
    "ReadSettings": "tables.feature_tables",
    "read_apexes": "targetsearch.ri_files",
    "read_known_table": "libraries.known_tables",
    "read_library": "libraries.targets",
    "read_markers": "libraries.markers",
    "read_run": "runs.raw",
    "read_table": "tables.feature_tables",
    "read_traces": "runs.trace_matrices",
    "write_apexes": "targetsearch.ri_files",
    "write_known_table": "libraries.known_tables",
    "write_library": "libraries.targets",
    "write_markers": "libraries.markers",
    "write_traces": "runs.nc4",
}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
