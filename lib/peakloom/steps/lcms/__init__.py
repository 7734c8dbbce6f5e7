"""The steps of a raw LC-MS dataset."""
