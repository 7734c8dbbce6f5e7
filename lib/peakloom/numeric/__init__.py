"""Kernels that know no chemistry. Nothing here is public."""
