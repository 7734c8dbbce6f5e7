"""What each release stored must open in every later one. In each folder of projects/, the result is called s."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from peakloom.formats import read_known_table, read_table, write_known_table
from peakloom.formats.results.store import read_entries
from peakloom.model import InputError, Status
from peakloom.report import plot
from support.projects import Project, read_tsv

PROJECTS = Path(__file__).with_name("projects")
MATCHING_PLOTS = ("retention-map", "mz-offset", "scores")
LCMS_PLOTS = ("chromatograms", "traces", "map", "surface", "picking", "drift", "tolerances", "spread")
GCMS_PLOTS = ("chromatograms", "traces", "marker-windows", "marker-times", "ri-deviation", "spectrum", "apexes")
PLOTS_OF = {
    "0.1.0": LCMS_PLOTS,
    "0.1.0-batches": (*LCMS_PLOTS, *MATCHING_PLOTS, "qc-cv", "pca"),
    "0.1.0-gcms": GCMS_PLOTS,
    "0.1.0-combination": (*MATCHING_PLOTS, "pca"),
    "work-2": ("traces", "retention-map", "fragments"),
    "work-3": ("traces", "retention-map", "fragments"),
    "work-4": ("traces", "retention-map", "fragments", "scores"),
}


@pytest.fixture(params=sorted(folder.name for folder in PROJECTS.iterdir()))
def stored(request, tmp_path):
    return Project(shutil.copytree(PROJECTS / request.param, tmp_path / request.param))


def has_content(figure):
    return all(axes.lines or axes.collections or axes.patches for axes in figure.axes)


def test_the_result_opens_whole(stored):
    table, written = read_table(stored.results / "s" / "features.tsv"), stored.table()
    samples = stored.record()["sample_columns"]
    assert list(table.samples) == samples and list(table.features["feature_id"]) == list(written["feature_id"])
    np.testing.assert_allclose(table.values, written[samples])
    np.testing.assert_allclose(table.rt_s, written["rt_s"])
    words = np.array([status.name.lower() for status in Status])
    np.testing.assert_array_equal(words[table.status], stored.table("status.tsv")[samples])


def test_the_work_files_open_and_plot(stored):
    files = list(stored.folder.glob("**/work/**/*.h5"))
    assert len(files) >= 4 and all(read_entries(file) for file in files)
    for kind in ("status", *PLOTS_OF[stored.folder.name]):
        assert has_content(plot(kind, stored.results / "s")), kind


@pytest.mark.parametrize("kind", ["retention-map", "scores", "pca"])
def test_the_combine_commands_folder_opens_and_plots(kind):
    folder = PROJECTS / "0.1.0-combination" / "combined"
    assert len(read_table(folder / "features.tsv").samples) == 12 and has_content(plot(kind, folder))


def test_the_known_table_opens_whole(tmp_path):
    path = PROJECTS / "0.1.0" / "results" / "s" / "known.tsv"
    write_known_table(tmp_path / "again.tsv", read_known_table(path))
    before, after = read_tsv(path).drop(columns="format_version"), read_tsv(tmp_path / "again.tsv")
    assert len(before) >= 4 and before.equals(after[before.columns])


def test_the_project_runs_again(stored):
    before, sample = stored.table(), stored.record()["sample_columns"][0]
    stored.run()
    after = stored.table()
    assert set(before.columns) <= set(after.columns)
    for old in before.nlargest(5, sample).to_dict("records"):
        same = after[((after["mz"] - old["mz"]).abs() < 0.001) & ((after["rt_s"] - old["rt_s"]).abs() < 2)]
        assert list(same[sample]) == [pytest.approx(old[sample], rel=0.15)]


def test_newer_formats_are_refused(stored):
    (stored.results / "s" / "run.json").write_text(json.dumps(stored.record() | {"format_version": 999}))
    with pytest.raises(InputError, match="newer Peakloom"):
        read_table(stored.results / "s" / "features.tsv")
    with h5py.File(path := next(stored.results.glob("work/**/*.h5")), "r+") as file:
        file.attrs["peakloom_store_version"] = 999
    with pytest.raises(InputError, match="newer Peakloom"):
        read_entries(path)
