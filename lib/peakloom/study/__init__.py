"""A whole study: its stages and their order, on objects. The workflow runs the same stages, one job at a time."""

from peakloom._lazy import lazy_exports

_MODULE_OF = {"StudyResult": "result", "open_result": "result", "process_study": "process"}
__all__ = list(_MODULE_OF)
__getattr__ = lazy_exports(__name__, _MODULE_OF)
