"""A whole study from the library, against the workflow."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from peakloom.lcms import PickSettings
from peakloom.model import InputError
from peakloom.report import plot
from peakloom.study import open_result, process_study
from support import golden
from support.projects import assert_same_table, peakloom, read_tsv, result_bytes

pytestmark = pytest.mark.xdist_group("study")
KEYS_OF = {
    "lcms": {"samples": "lcms/samples.tsv", "ms2": {"libraries": ["lcms/library.msp"]}},
    "known": {"samples": "other/samples.tsv", "known": {"table": "known.csv"}, "pick": {"method": "learned"}},
    "gcms": {"samples": "gcms/samples.tsv", "library": "gcms/library.msp", "markers": "gcms/markers.tsv"},
    "tables": {"table": ["first.csv", "second.csv"]},
}
FILE_OF = {
    "features": "features.tsv",
    "corrected": "features.corrected.tsv",
    "filtered": "features.filtered.tsv",
    "status": "status.tsv",
    "samples": "samples.tsv",
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Each kind of study has two batches."""
    golden.write_studies(folder := tmp_path_factory.mktemp("studies"))
    datasets = {name: keys | ({"kind": "gcms"} if name == "gcms" else {}) for name, keys in KEYS_OF.items()}
    (folder / "config.yaml").write_text(str({"datasets": datasets}))
    peakloom("run", folder)
    return folder


@pytest.fixture(autouse=True)
def in_project(project, monkeypatch):
    monkeypatch.chdir(project)


@pytest.mark.parametrize("name", KEYS_OF)
def test_the_library_equals_the_workflow(name, tmp_path):
    study, folder = process_study(jobs=2 if name == "lcms" else 1, **KEYS_OF[name]), Path("results", name)
    assert study.samples["batch"].nunique() == 2
    for frames in (study, open_result(folder)):
        for attribute, file in FILE_OF.items():
            assert_same_table(getattr(frames, attribute), read_tsv(folder / file))
    assert [(one.kind, one) for one in study.warnings] == [(one.kind, one) for one in open_result(folder).warnings]
    assert "other" not in {one.kind for one in study.warnings}
    study.write(tmp_path / "written")
    written, published = result_bytes(tmp_path / "written"), result_bytes(folder)
    assert set(written) == {*published, Path("report.html")}
    assert all(written[file] == published[file] for file in published if file.suffix in (".tsv", ".csv", ".mgf"))
    pd.testing.assert_frame_equal(open_result(tmp_path / "written").filtered, study.filtered)


def test_a_sheet_may_be_a_data_frame_or_a_list_of_files():
    sheet = read_tsv("other/samples.tsv")
    expected = process_study("other/samples.tsv", pick={"min_snr": 5})
    as_frame = sheet.assign(file=[Path("other", file) for file in sheet["file"]]).set_index(["batch", "sample"])
    pd.testing.assert_frame_equal(process_study(as_frame, pick=PickSettings(min_snr=5)).features, expected.features)
    listed = process_study(sorted(Path("other").glob("*.mzML"), reverse=True))
    assert list(listed.samples["sample"]) == list(sheet["sample"][::-1]) and len(listed.features) > 100


def test_any_ions_trace_in_any_run():
    study = open_result("results/lcms")
    alone = study.features[study.features["mz"].round(2).map(study.features["mz"].round(2).value_counts()) == 1]
    row, sample = alone.nlargest(1, "lab0_s0007").iloc[0], "lab0_s0007"
    trace = study.trace(row["feature_id"], sample, rt_range_s=(row["rt_s"] - 12, row["rt_s"] + 20))
    assert trace["rt_s"][trace["intensity"].idxmax()] == pytest.approx(row["rt_s"], abs=row["width_s"] / 2)
    assert np.trapezoid(trace["intensity"], trace["run_rt_s"]) == pytest.approx(row[sample], rel=0.1)
    assert len(study.trace(row["mz"], sample)) > 2 * len(trace)
    assert not study.trace(3000.0, sample)["intensity"].any()
    (line,) = study.plot(mz=row["mz"], samples=sample).axes[0].lines
    assert line.get_ydata().max() == trace["intensity"].max()
    (line,) = study.plot(mz=(row["mz"] - 0.1, row["mz"] + 0.1), samples=sample).axes[0].lines
    assert line.get_ydata().max() == pytest.approx(trace["intensity"].max(), rel=0.05)
    with pytest.warns(UserWarning, match="takes no m/z"):
        study.plot("pca", mz=row["mz"])
    targets = open_result("results/gcms")
    target = targets.features.iloc[0]
    near = targets.trace(target["mz"], "gc02").query("abs(ri - @target.ri) < 5")
    assert near["intensity"].max() == pytest.approx(target["gc02"], rel=0.05)


def test_a_notebook_shows_a_summary_with_the_users_text_as_text(tmp_path):
    (tmp_path / "t.csv").write_text("mz,rt_s,<b>a</b>,b\n100,10,1,2\n200,20,3,4\n")
    study = process_study(pd.DataFrame({"sample": ["<b>a</b>", "<i>"]}), table=tmp_path / "t.csv")
    assert "2 features in 2 samples" in repr(study) and {one.kind for one in study.warnings} == {"config"}
    assert "&lt;i&gt;" in study._repr_html_() and "<b>a</b>" not in study._repr_html_()
    assert open_result("results/lcms").plot("pca")._repr_png_().startswith(b"\x89PNG")


def test_a_copy_of_an_opened_result_can_be_plotted(tmp_path):
    open_result("results/gcms").write(tmp_path / "copy")
    assert result_bytes(Path("results/gcms")).items() <= result_bytes(tmp_path / "copy").items()
    assert plot("traces", tmp_path / "copy").axes[0].lines


def test_a_folder_that_has_changed_gives_nothing_as_what_it_was(tmp_path):
    open_result("results/known").write(tmp_path / "copy")
    opened = open_result(tmp_path / "copy")
    open_result("results/lcms").write(tmp_path / "copy")
    with pytest.raises(InputError, match="missing"):
        opened.trace(100.0, "lab1_s0001")
    (tmp_path / "copy" / "features.tsv").write_text("mine")
    with pytest.raises(InputError, match="changed or deleted"):
        open_result(tmp_path / "copy").write(tmp_path / "again")


def test_bad_input_is_refused_or_skipped(tmp_path):
    (tmp_path / "empty.mzML").touch()
    files = [*sorted(Path("other").glob("*.mzML"))[:2], tmp_path / "empty.mzML"]
    for samples, keys, words in [
        (files, {}, "empty.mzML: the file is empty"),
        ([], {}, "list of files is empty"),
        (pd.DataFrame({"file": ["absent.mzML"]}), {}, "line 2: .*absent.mzML does not exist"),
        (files, {"pick": {"min_snrr": 3}}, "pick.min_snrr: unknown key. Did you mean 'pick.min_snr'"),
        (pd.DataFrame(), {}, "is empty"),
        (None, {"table": pd.DataFrame({"mz": [1]})}, "only the samples"),
        (None, {}, "samples: this key is required"),
    ]:
        with pytest.raises(InputError, match=words):
            process_study(samples, **keys)
    study = process_study(files, on_bad_file="skip")
    assert len(study.samples) == 2 and "skipped" in {one.kind for one in study.warnings}
    with pytest.raises(InputError, match=r"samples\.tsv, which would be replaced"):
        study.write("other")
    for folder in ("results", "results/lcms", "config.yaml"):
        with pytest.raises(InputError, match=r"Choose another folder|Name a folder"):
            study.write(folder)
    with pytest.raises(InputError, match="no finished result"):
        open_result("results")


def test_work_that_is_newer_than_the_folder_is_not_taken_for_it(tmp_path):
    shutil.copytree("results", tmp_path / "results")
    (store,) = tmp_path.glob("results/work/tables/read_tables/*.h5")
    shutil.copy(next(tmp_path.glob("results/work/known/assemble/*.h5")), store.with_name("all.other.h5"))
    store.unlink()
    study = open_result(tmp_path / "results" / "tables")
    assert_same_table(study.features, read_tsv("results/tables/features.tsv"))
    with pytest.raises(InputError, match="Run the project again"):
        study.plot("pca")
