"""Other programs' feature tables, and the user's decisions on matches."""
