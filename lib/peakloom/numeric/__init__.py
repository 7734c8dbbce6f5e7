"""Kernels that know no chemistry. Nothing here is public."""

__all__: list[str] = []
