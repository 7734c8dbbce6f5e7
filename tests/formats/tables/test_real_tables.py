"""Other programs' real exports, read with no settings."""

import pytest
from peakloom.formats.tables.feature_tables import describe_table
from peakloom.model import InputError
from support import expected_rows, outside_data

WITHOUT_MZ = ("compound_discoverer_mw_only.xlsx", "workbench_mwtab_no_mz.txt", "w4m_dataMatrix.tsv")


@pytest.mark.parametrize("row", expected_rows("tables", "expected.tsv"))
def test_export_is_read_as_expected(row):
    path = outside_data("tables", row["file"])
    if row["file"] in WITHOUT_MZ:
        with pytest.raises(InputError, match="no m/z column"):
            describe_table(path)
        return
    got = describe_table(path)
    assert (got["features"], len(got["samples"])) == (int(row["n_features"]), int(row["n_samples"]))
    assert got["first_mz"] == pytest.approx(float(row["first_mz"]))
    assert got["first_rt_s"] == pytest.approx(float(row["first_rt_s"]), abs=1e-3)
    assert any("like minutes" in warning for warning in got["warnings"]) == (row["file"] == "msdial5.mztab")
