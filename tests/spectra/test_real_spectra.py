"""Real DDA studies with same-mass decoys in their libraries."""

import pytest
from benchmarks.score_names import STUDIES, agreement, run_study
from support import outside_data
from support.mztab import checked_mztab
from support.networking import check_gnps, check_sirius

PESTICIDES = {"Myclobutanil", "Cyproconazole", "Azinphos methyl", "Fluopicolide", "Fenamiphos"}


@pytest.mark.parametrize("name", STUDIES)
def test_names_and_exports(tmp_path, name):
    results = run_study(outside_data("ms2", name), tmp_path)
    assert agreement(outside_data("ms2", name), results).mean() >= 0.9
    for folder in results.values():
        check_gnps(folder / "export" / "gnps")
        check_sirius(folder / "export" / "sirius.mgf")
        molecules = checked_mztab(folder / "export" / "features.mztab")[1]
    # In the dilution, a row that has lost water looks like this compound's own ion.
    assert not {one["chemical_name"] for one in molecules} & {"Lovastatin"}
    assert name != "pestmix_tripletof" or {one["chemical_name"] for one in molecules} >= PESTICIDES
