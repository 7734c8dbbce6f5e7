"""Targets: their peaks in SRM runs (``measuring.py``), and their concentrations (``concentrations.py``)."""
