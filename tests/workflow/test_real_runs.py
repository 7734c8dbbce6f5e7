"""What the user is told of runs that are not as they should be."""

import numpy as np
from peakloom.example.mzml_writer import write_mzml
from support.projects import Project
from support.runs import CROWD, TIMES, make_run


def test_a_short_run_and_a_saturated_peak_are_named(tmp_path):
    for number, times in enumerate([TIMES, TIMES, TIMES[TIMES < 120]]):
        run = make_run([(700, 60, 1e7)], number, times=times)
        write_mzml(tmp_path / f"s{number}.mzML", run.rt_s, run.scan, run.mz, np.minimum(run.intensity, 2e6))
    (tmp_path / "samples.tsv").write_text("file\ns0.mzML\ns1.mzML\ns2.mzML\n")
    project = Project(tmp_path)
    project.configure()
    project.run()
    table, sheet = project.table().fillna({"flags": ""}), project.table("samples.tsv")
    assert sheet["warning"].notna().tolist() == [False, False, True] and abs(sheet["rt_to_s"][2] - 119.5) < 1
    assert any(text.startswith("s2: Short run") for text in project.record()["warnings"])
    assert len(table) == len(CROWD) + 1
    assert table["flags"][table["rt_s"] > 124].str.contains("not_acquired").all()
    assert table["flags"][table["rt_s"].between(117, 119.5)].tolist() == ["cut_off"]
    assert table["flags"][table["rt_s"] < 114].tolist() == [""] * sum(t < 114 for _, t, _ in CROWD) + ["saturated"]
