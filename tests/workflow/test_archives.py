"""Stored points are all that is left of an archived run."""

import shutil

import numpy as np
import pandas as pd
import pytest
from peakloom.formats.results.store import read_store, write_store
from peakloom.model import InputError
from support.projects import run_in_process, stamp_file


def picks_of(project, sample):
    return sorted(project.results.glob(f"work/s/pick/{sample}.*.h5"))


def test_a_new_run_under_an_archived_name_is_told_and_costs_no_points(project):
    before, (old_points,) = project.table("peaks/s1.tsv"), picks_of(project, "s1")
    shutil.copy(project.raw(3), project.raw(1))
    project.run()
    assert "sample s1 is another acquisition" in project.output.stdout and old_points.exists()

    project.raw(1).rename(project.raw(3))  # as the note advises
    project.list_samples((1, 2, 3, 4, 5))
    project.run()
    assert "another acquisition" not in project.output.stdout
    assert project.table("peaks/s1.tsv")["area"].equals(before["area"])


def test_the_same_acquisition_converted_again_replaces_its_points(project):
    (old_points,) = picks_of(project, "s1")
    project.raw(1).write_bytes(project.raw(1).read_bytes().replace(b"<run ", b"<run  ", 1))
    stamp_file(project.raw(1), "2001-01-01T00:00")
    assert "pick s1" in project.run() and "another acquisition" not in project.output.stdout
    assert len(picks_of(project, "s1")) == 1 and not old_points.exists()


def test_a_half_restored_file_hides_no_stored_points(project):
    before = project.table()
    project.raw(1).write_bytes(project.raw(1).read_bytes()[:90_000])
    with pytest.raises(InputError, match="truncated"):
        run_in_process(project.folder / "config.yaml")
    project.raw(1).unlink()
    project.run()
    assert "points of an earlier file" in project.output.stdout
    pd.testing.assert_frame_equal(project.table(), before)


@pytest.mark.parametrize("damage", [b"", b"\0" * 300, b'{"a": 1}', None])
def test_archived_runs_outlast_their_index(project, damage):
    before, index = project.table(), project.results / "work" / "raw_files.json"
    shutil.rmtree(project.folder / "raw")
    index.unlink() if damage is None else index.write_bytes(damage)
    assert project.run() == set() and "raw_files.json was damaged" in project.output.stdout
    project.list_samples((1, 2, 4, 5), group="other")
    project.run()
    pd.testing.assert_frame_equal(project.table(), before)


def test_a_zeroed_block_gives_the_same_values_or_a_clear_message(tmp_path):
    stored = {"numbers": np.random.default_rng(0).random(1500), "names": [f"name {n}" for n in range(200)]}
    write_store(path := tmp_path / "work.h5", entry=stored)
    whole, refused = path.read_bytes(), 0
    for start in range(0, len(whole) - 512, 512):
        path.write_bytes(whole[:start] + bytes(512) + whole[start + 512 :])
        try:
            np.testing.assert_equal(read_store(path, "entry"), stored)
        except InputError as error:
            refused += "damaged" in str(error)
    assert refused > len(whole) / 512 / 2
