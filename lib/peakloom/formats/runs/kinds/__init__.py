"""Telling a run's kinds of scan apart, and choosing those that make its traces."""
