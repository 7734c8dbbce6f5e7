"""Benchmarks and their scorers. Run them with 'make benchmark'."""
