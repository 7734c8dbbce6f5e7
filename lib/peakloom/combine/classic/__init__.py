"""Matching by the published metabCombiner method."""
