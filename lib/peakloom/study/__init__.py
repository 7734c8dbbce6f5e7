"""A whole study: its stages and their order, on objects. The workflow runs the same stages, one job at a time."""

from peakloom._lazy import lazy_exports

_NAMES_IN = {"process": ["process_study"], "result": ["StudyResult", "open_result"]}
__all__, __getattr__ = lazy_exports(__name__, _NAMES_IN)
