"""Simulated studies with known answers, for the demo, the tests and the benchmarks. Nothing here is public."""
