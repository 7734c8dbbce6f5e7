"""Untargeted GC-MS. ``deconvolution.py`` has the order of the steps in one run, and ``rows.py`` that across runs."""
