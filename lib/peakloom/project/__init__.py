"""The config and the sample sheets: their models and their validation. Nothing here is public."""
