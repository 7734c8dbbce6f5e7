"""A large study is worked through in parts and on the disk. Here every size counts as large."""

import shutil

import pytest
from peakloom.combine import merging
from peakloom.formats import number_text
from peakloom.formats.results import store
from peakloom.numeric import scratch
from peakloom.plan import builder
from peakloom.plan.jobs import make_job
from peakloom.plan.resources import memory_mb
from peakloom.project.sources import Source
from peakloom.study import lcms_assembly, ms2
from peakloom.study.order import Task
from support.projects import Project, result_bytes, run_in_process


def make_all_large(monkeypatch, folder):
    monkeypatch.setattr(store, "_LEAST_MAPPED_BYTES", 64)
    monkeypatch.setattr(scratch, "_LEAST_SCRATCH_BYTES", 64)
    monkeypatch.setattr(scratch, "_CELLS_BETWEEN_RELEASES", 1)
    monkeypatch.setattr(scratch._State, "folder", folder)
    monkeypatch.setattr(number_text, "_MOST_CELLS_IN_MEMORY", 1)
    monkeypatch.setattr(lcms_assembly, "_CELLS_AT_ONCE", 500)
    monkeypatch.setattr(ms2, "_CELLS_AT_ONCE", 500)
    monkeypatch.setattr(merging, "_CELLS_AT_ONCE", 500)
    monkeypatch.setattr(builder, "_LARGE_RUNS", 1)


@pytest.mark.parametrize("settings", ["", "batches: {method: two_step}, quality: {normalise: pqn}"])
def test_a_study_gives_the_same_bytes_in_parts_as_whole(tmp_path, monkeypatch, settings):
    project = Project.simulated(tmp_path, range(1, 10))
    project.configure(settings, "output: whole")
    whole = result_bytes(run_in_process(tmp_path / "config.yaml"))
    make_all_large(monkeypatch, tmp_path / "scratch")
    project.configure(settings)
    assert result_bytes(run_in_process(tmp_path / "config.yaml")) == whole
    assert len(list(project.results.glob("work/s/export/*.h5"))) == 2
    assert not list(project.results.glob("work/s/export/*.files")) and not list((tmp_path / "scratch").iterdir())


def test_a_combination_gives_the_same_bytes_in_parts_as_whole(tmp_path, monkeypatch):
    Project.simulated(tmp_path, range(1, 5))
    entries = "datasets: {a: {samples: samples.tsv}, b: {table: b.tsv}}\ncombine: {c: {datasets: [a, b]}}\n"
    shutil.copy(run_in_process(config := tmp_path / "config.yaml") / "s" / "features.tsv", tmp_path / "b.tsv")
    config.write_text(f"output: whole\n{entries}")
    whole = result_bytes(run_in_process(config))
    make_all_large(monkeypatch, tmp_path / "scratch")
    config.write_text(f"output: parts\n{entries}")
    assert result_bytes(run_in_process(config)) == whole


def test_a_large_table_has_export_jobs_and_gets_a_deleted_export_back(tmp_path):
    note = "x" * 20_000
    rows = "".join(
        f"{100 + n},{n},{note},{n + 1},{n + 2}\n" for n in range(1, 1 + builder._LARGE_TABLE_BYTES // 20_000)
    )
    (tmp_path / "table.csv").write_text(f"mz,rt_s,note,a,b\n{rows}")
    (tmp_path / "config.yaml").write_text("report: false\ndatasets: {s: {table: table.csv}}\n")
    project = Project(tmp_path)
    assert project.run() == {"read_tables", "export measured", "export corrected", "publish"}
    written = result_bytes(project.results)
    (project.results / "s" / "export" / "features.xlsx").unlink()
    assert project.run() == {"publish"}
    assert result_bytes(project.results) == written
    assert project.run() == set()


def test_ten_thousand_runs_ask_a_cluster_for_no_more_than_an_ordinary_node_has(tmp_path):
    def asked_mb(runs):
        files = [Source(tmp_path, f"{n}.mzML", str(n), 35_000_000, is_raw=True) for n in range(runs)]
        return memory_mb(make_job(tmp_path, "s", Task("assemble", "all", "s", {"files": files})), 1, 1)

    assert asked_mb(10) < 1000 and 3000 < asked_mb(10_000) < 8000
