"""Sizes past which input is refused. Each lies well above real use and below what exhausts a machine."""

MAX_RUN_POINTS = 1_000_000_000
MAX_ARRAY_BYTES = 256 * 2**20
MAX_SPECTRUM_TEXT_BYTES = 256 * 2**20
MAX_TABLE_ROWS = 5_000_000
MAX_TABLE_COLUMNS = 200_000
MAX_TABLE_BYTES = 2 * 2**30
MAX_MZ = 1_000_000.0
MAX_CANDIDATE_PAIRS = 30_000_000
