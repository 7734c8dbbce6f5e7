"""Matching that learns its errors from the tables."""
