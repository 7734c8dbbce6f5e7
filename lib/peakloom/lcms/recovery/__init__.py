"""Measuring every feature in every run."""
