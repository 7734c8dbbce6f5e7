"""The steps of a GC-MS dataset."""
