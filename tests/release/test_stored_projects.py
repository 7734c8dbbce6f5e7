"""What each release stored must open in every later one. projects/ holds one finished project per format."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from peakloom.formats import read_known_table, read_table, write_known_table
from peakloom.formats.store import read_entries
from peakloom.model import InputError, Status
from peakloom.report import plot
from support.projects import Project, read_tsv


@pytest.fixture(params=sorted(Path(__file__).with_name("projects").iterdir()), ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return Project(shutil.copytree(request.param, tmp_path / "project"))


def test_the_result_opens_whole(stored):
    table, written = read_table(stored.results / "s" / "features.tsv"), stored.table()
    assert list(table.samples) == ["s1", "s2"] and list(table.features["feature_id"]) == list(written["feature_id"])
    np.testing.assert_allclose(table.values, written[["s1", "s2"]])
    np.testing.assert_allclose(table.rt_s, written["rt_s"])
    words = np.array([status.name.lower() for status in Status])
    np.testing.assert_array_equal(words[table.status], stored.table("status.tsv")[["s1", "s2"]])


def test_the_work_files_open_and_plot(stored):
    files = list(stored.results.glob("work/**/*.h5"))
    assert len(files) >= 5 and all(read_entries(file) for file in files)
    assert plot("traces", stored.results / "s", features=[stored.table()["feature_id"][0]]).axes[0].lines


def test_the_known_table_opens_whole(stored, tmp_path):
    path = stored.results / "s" / "known.tsv"
    write_known_table(tmp_path / "again.tsv", read_known_table(path))
    before, after = read_tsv(path).drop(columns="format_version"), read_tsv(tmp_path / "again.tsv")
    assert len(before) >= 4 and before.equals(after[before.columns])


def test_the_project_runs_again(stored):
    before = stored.table()
    stored.run()
    after = stored.table()
    assert set(before.columns) <= set(after.columns)
    tallest = before.nlargest(5, "s1")["mz"].to_numpy()
    assert np.abs(after["mz"].to_numpy()[:, None] - tallest).min(axis=0).max() < 0.001


def test_newer_formats_are_refused(stored):
    (stored.results / "s" / "run.json").write_text(json.dumps(stored.record() | {"format_version": 999}))
    with pytest.raises(InputError, match="newer Peakloom"):
        read_table(stored.results / "s" / "features.tsv")
    with h5py.File(path := next(stored.results.glob("work/**/*.h5")), "r+") as file:
        file.attrs["peakloom_store_version"] = 999
    with pytest.raises(InputError, match="newer Peakloom"):
        read_entries(path)
