"""The steps that read and combine finished tables."""
