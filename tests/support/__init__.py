"""Helpers that several test modules share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("PEAKLOOM_TEST_DATA", ROOT.parent / "shared" / "data"))


def outside_data(*parts):
    """A path among the third-party test data, which is not ours to ship. Skips the test where it is absent."""
    path = DATA.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"third-party data is absent: set PEAKLOOM_TEST_DATA to a folder that has {Path(*parts)}")
    return path


def expected_rows(*parts):
    """The rows of a table of expected values, for parametrising; one skipped case if it is absent."""
    import csv

    path = DATA.joinpath(*parts)
    if not path.exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=f"third-party data is absent: {Path(*parts)}"))]
    with path.open() as stream:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(stream, delimiter="\t")]
