"""Readers and writers."""

from peakloom._lazy import lazy_exports

_NAMES_IN = {
    "libraries.known_tables": ["read_known_table", "write_known_table"],
    "libraries.markers": ["read_markers", "write_markers"],
    "libraries.targets": ["LibrarySettings", "read_library", "write_library"],
    "runs.nc4": ["write_traces"],
    "runs.raw": ["read_run", "read_traces"],
    "tables.feature_tables": ["ReadSettings", "read_table"],
    "targetsearch.ri_files": ["read_apexes", "write_apexes"],
}
__all__, __getattr__ = lazy_exports(__name__, _NAMES_IN)
