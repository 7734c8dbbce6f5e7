"""What each release stored must open in every later one. In each folder of projects/, the result is called s."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from peakloom.formats import read_known_table, read_table, write_known_table
from peakloom.formats.results.store import read_entries
from peakloom.model import InputError, Status
from peakloom.report import plot
from peakloom.study import open_result
from support.projects import Project, assert_same_table, read_tsv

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
    "e8740b8-lcms": (*LCMS_PLOTS, *MATCHING_PLOTS, "fragments", "qc-cv", "pca"),
    "e8740b8-gcms": GCMS_PLOTS,
    "work-5-edits": ("chromatograms", "traces", "spectrum"),
    "work-5-srm": ("chromatograms", "traces", "calibration"),
}
# How much a cell may move in a rerun, and the share of cells that must stay within that. Picking and matching were
# improved after these were stored. The other projects must give their tables again.
MOVEMENT_OF = {
    "0.1.0": (0.15, 0.97),
    "0.1.0-batches": (0.15, 0.97),
    "0.1.0-combination": (1e-6, 0.99),
    "0.1.0-gcms": (1e-6, 1),
    **dict.fromkeys(("work-2", "work-3", "work-4", "e8740b8-lcms"), (0.05, 0.95)),
}
RENAMED = Path("renamed.tsv")
# The few features that a batch's QCs lack were levelled without regard to the groups.
LEVELLED = ("features.corrected.tsv", "features.filtered.tsv", "removed.tsv")
# Ions were gathered by fewer forms and less evidence.
REGROUPED = ["compound_id", "ion", "neutral_mass"]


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


@pytest.mark.parametrize("has_work", [True, False])
def test_the_result_opens_as_data_frames(stored, has_work):
    if not has_work:
        shutil.rmtree(stored.results / "work")
    study = open_result(stored.results / "s")
    for name in ("features", "status", "samples"):
        assert_same_table(getattr(study, name), stored.table(f"{name}.tsv"))
    assert study.warnings == stored.record()["warnings"] and len(study.filtered) <= len(study.corrected)


def test_the_work_files_open_and_plot(stored):
    files = list(stored.folder.glob("**/work/**/*.h5"))
    # Without markers, convert_ri has nothing to store.
    assert len(files) >= 4 and all(read_entries(file) or file.parent.name == "convert_ri" for file in files)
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


def tables_of(project):
    folder = project.results / "s"
    return {path.relative_to(folder): read_tsv(path) for path in folder.rglob("*.tsv")}


def test_the_project_runs_again(stored):
    before, samples = tables_of(stored), stored.record()["sample_columns"]
    stored.run()
    after = tables_of(stored)
    assert all(set(table.columns) <= set(after[file].columns) for file, table in before.items())
    if stored.folder.name not in MOVEMENT_OF:
        for file, table in before.items():
            if file.name == "features.tsv" and "compound_id" in table:
                assert (table["compound_id"] == after[file]["compound_id"]).mean() > 0.85
            table = table.drop(columns=REGROUPED, errors="ignore")
            if file.name in LEVELLED:
                both = table.merge(after[file], on="feature_id", suffixes=("", " new"))
                numbers = list(table.select_dtypes("number"))
                is_same = np.isclose(both[numbers], both[[f"{name} new" for name in numbers]], 1e-5, equal_nan=True)
                assert len(both) >= 0.9 * len(table) and is_same.all(axis=1).mean() >= 0.8, file
                continue
            pd.testing.assert_frame_equal(after[file][table.columns], table, rtol=1e-5, obj=str(file))
        return
    old, new = before[Path("features.tsv")], after[Path("features.tsv")]
    if "peak_probability" in old:  # A row that was most likely no peak may go, if the user is told.
        is_told = old["feature_id"].isin(after[RENAMED].iloc[:, 0] if RENAMED in after else [])
        old = old[~is_told | (old["peak_probability"] >= 0.5)]
    mz_gap, rt_gap_s = (np.abs(old[[name]].to_numpy() - new[name].to_numpy()) for name in ("mz", "rt_s"))
    distance = mz_gap / 0.002 + np.nan_to_num(rt_gap_s) / 3
    assert (distance.min(axis=1) < 1).all()
    movement, share = MOVEMENT_OF[stored.folder.name]
    same_rows = new[samples].iloc[distance.argmin(axis=1)]
    assert np.isclose(same_rows, old[samples], rtol=movement, equal_nan=True).mean() >= share


@pytest.mark.parametrize("name", ["e8740b8-lcms", "e8740b8-gcms"])
def test_archived_runs_are_picked_with_new_settings(name, tmp_path):
    project = Project(shutil.copytree(PROJECTS / name, tmp_path / name))
    before, config = project.table(), project.folder / "config.yaml"
    setting = "{min_snr: 30}" if name.endswith("lcms") else "{min_height: 20000}"
    config.write_text(f"{config.read_text()}    pick: {setting}\n")
    assert sum(job.startswith("pick") for job in project.run()) == len(project.record()["sample_columns"])
    assert "stored points are used" in project.output.stdout
    samples = project.record()["sample_columns"]
    detected = (project.table("status.tsv")[samples] == "detected").sum()
    assert (detected > 0).all() and detected.sum() < 0.9 * before[samples].count().sum()


def test_newer_formats_are_refused(stored):
    (stored.results / "s" / "run.json").write_text(json.dumps(stored.record() | {"format_version": 999}))
    with pytest.raises(InputError, match="newer Peakloom"):
        read_table(stored.results / "s" / "features.tsv")
    with h5py.File(path := next(stored.results.glob("work/**/*.h5")), "r+") as file:
        file.attrs["peakloom_store_version"] = 999
    with pytest.raises(InputError, match="newer Peakloom"):
        read_entries(path)
