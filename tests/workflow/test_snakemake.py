"""The workflow without the peakloom command."""

import shutil
import subprocess
import sys
import zipfile

import pytest
from peakloom.example.study import DEMO_CONFIG
from support import ROOT
from support.projects import result_bytes


def snakemake(*arguments, cwd, status=0):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *map(str, arguments)], cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stdout + done.stderr


def test_plain_snakemake_gives_the_same_results(project, tmp_path):
    expected = result_bytes(project.results)
    shutil.rmtree(project.results / "s")
    shutil.rmtree(project.results / "work" / "s" / "link")
    arguments = ("-s", ROOT / "workflow" / "Snakefile", "--cores", 2, "--configfile", project.folder / "config.yaml")
    snakemake(*arguments, cwd=tmp_path)
    assert result_bytes(project.results) == expected
    project.folder.rename(tmp_path / "moved")
    assert "Nothing to be done" in snakemake(*arguments[:-1], "moved/config.yaml", cwd=tmp_path)


def test_as_a_module(project):
    (project.folder / "Snakefile").write_text(
        f"module peakloom:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        "    config: {'output': 'out', 'report': False, 'datasets': {'s': {'samples': 'samples.tsv'}}}\n"
        "use rule * from peakloom as peakloom_*\n"
        "rule copy:\n    input: 'out/s/features.tsv'\n    output: 'mine.tsv'\n    shell: 'cp {input} {output}'\n"
    )
    snakemake("--cores", 2, "mine.tsv", cwd=project.folder)
    assert (project.folder / "mine.tsv").read_bytes() == (project.results / "s" / "features.tsv").read_bytes()
    assert "Nothing to be done" in snakemake("--dry-run", "mine.tsv", cwd=project.folder)


def test_the_clones_config_is_the_demo():
    assert (ROOT / "config" / "config.yaml").read_text() == DEMO_CONFIG.format(output="../results", data="../example")


def test_a_module_with_a_prefix_offers_every_published_file(project):
    (project.folder / "Snakefile").write_text(
        f"module peakloom:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    prefix: 'part'\n"
        "    config: {'datasets': {'s': {'samples': 'samples.tsv'}}}\n"
        "use rule * from peakloom as peakloom_*\n"
        "rule copy:\n    input: 'part/results/s/export/metaboanalyst.csv'\n"
        "    output: 'mine.csv'\n    shell: 'cp {input} {output}'\n"
    )
    snakemake("--cores", 2, "mine.csv", cwd=project.folder)
    assert (project.folder / "mine.csv").read_bytes() == (project.results / "s/export/metaboanalyst.csv").read_bytes()


def test_plain_snakemake_prunes_work_and_keeps_edits(project):
    work = len(list(project.results.glob("work/s/*/*.h5")))
    (project.results / "s" / "rt.tsv").write_text("mine")
    project.configure("recover: {min_points: 4}")
    snakemake("-s", ROOT / "Snakefile", "--cores", 2, "--configfile", "config.yaml", cwd=project.folder)
    assert len(list(project.results.glob("work/s/*/*.h5"))) == work
    assert (project.results / "s" / "edited" / "rt.tsv").read_text() == "mine" and project.run() == set()


def files_in(folder):
    """With their dates. Snakemake always keeps its own notes."""
    return {
        path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file() and ".snakemake" not in path.parts
    }


def test_a_clone_is_linted_and_tried_without_writing_anything(tmp_path):
    for part in ("config", "workflow"):
        shutil.copytree(ROOT / part, tmp_path / part)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    before = files_in(tmp_path)
    assert "Congratulations" in snakemake("--lint", cwd=tmp_path)
    assert "simulate_example --output" in snakemake("--dry-run", "-p", cwd=tmp_path)
    assert files_in(tmp_path) == before and not (tmp_path / "results").exists()


def test_a_dry_run_shows_legible_commands_and_writes_nothing(project):
    project.list_samples((1, 2, 4, 5, 6))
    (project.folder / "samples.tsv").write_text((project.folder / "samples.tsv").read_text().replace("s1\t", "new\t"))
    before = files_in(project.folder)
    shown = snakemake("-s", ROOT / "Snakefile", "-np", "--configfile", "config.yaml", cwd=project.folder)
    assert "-m peakloom.steps pick --job results/logs/s/pick/s6." in shown
    assert files_in(project.folder) == before


def test_snakemakes_report_holds_the_results(project):
    arguments = ("-s", ROOT / "Snakefile", "--configfile", "config.yaml", "--report", "report.zip")
    snakemake(*arguments, cwd=project.folder)
    with zipfile.ZipFile(project.folder / "report.zip") as archive:
        held = {archive.read(name) for name in archive.namelist()}
    assert {(project.results / name).read_bytes() for name in ("report.html", "s/features.tsv")} <= held


def with_converter(project, output="'converted/{run}.mzML'", prefix=""):
    sheet = project.folder / "samples.tsv"
    sheet.write_text(sheet.read_text().replace("raw/", "converted/"))
    (project.folder / "Snakefile").write_text(
        f"module peakloom:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n{prefix}"
        "    config: {'output': 'out', 'report': False, 'datasets': {'s': {'samples': 'samples.tsv'}}}\n"
        "use rule * from peakloom as peakloom_*\n"
        f"rule convert:\n    input: 'raw/{{run}}.mzML'\n    output: {output}\n    shell: 'cp {{input}} {{output}}'\n"
    )


@pytest.mark.parametrize(
    ("output", "prefix"),
    [("'converted/{run}.mzML'", ""), ("temp('converted/{run}.mzML')", "part")],
    ids=["kept", "temp"],
)
def test_a_users_rule_makes_the_raw_files(project, output, prefix):
    with_converter(project, output, f"    prefix: {prefix!r}\n" if prefix else "")
    table = project.folder / prefix / "out/s/features.tsv"
    assert "rule convert:" in snakemake("--dry-run", table.relative_to(project.folder), cwd=project.folder)
    snakemake("--cores", 2, cwd=project.folder)
    assert table.read_bytes() == (project.results / "s" / "features.tsv").read_bytes()
    assert "Nothing to be done" in snakemake("--cores", 2, cwd=project.folder)
    shutil.copy(project.raw(3), project.raw(1))
    assert snakemake("--cores", 2, cwd=project.folder).count("rule peakloom_pick:") == 1
    assert table.read_bytes() != (project.results / "s" / "features.tsv").read_bytes()


def test_a_rule_may_make_the_sheet_too(project):
    with_converter(project)
    (project.folder / "samples.tsv").rename(project.folder / "typed.tsv")
    with (project.folder / "Snakefile").open("a") as rules:
        rules.write(
            "rule sheet:\n    input: 'typed.tsv'\n    output: 'samples.tsv'\n    shell: 'cp {input} {output}'\n"
        )
    snakemake("--cores", 2, cwd=project.folder)
    assert (project.folder / "out/s/features.tsv").read_bytes() == (project.results / "s/features.tsv").read_bytes()
    assert "Nothing to be done" in snakemake("--cores", 2, cwd=project.folder)


def test_a_file_that_no_rule_makes_gets_our_message(project):
    with_converter(project)
    with (project.folder / "samples.tsv").open("a") as sheet:
        sheet.write("s7\telsewhere/s7.mzML\tb2\ta\n")
    told = snakemake("--cores", 2, cwd=project.folder, status=2)
    assert "s7.mzML does not exist" in told and "converted" not in told and not (project.folder / "converted").exists()


def test_a_step_uses_the_inputs_that_its_rule_names(project):
    (project.folder / "Snakefile").write_text(
        f"module peakloom:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        "    config: {'datasets': {'s': {'samples': 'samples.tsv'}}}\n"
        "use rule * from peakloom exclude report as peakloom_*\n"
        "use rule report from peakloom as own_report with:\n    input: results='elsewhere/s/assemble/copy.h5'\n"
    )
    shutil.copytree(project.results / "work", project.folder / "elsewhere")
    next(project.folder.glob("elsewhere/s/assemble/*.h5")).rename(project.folder / "elsewhere/s/assemble/copy.h5")
    snakemake("--cores", 1, "--force", "results/report.html", cwd=project.folder)
    assert "elsewhere/s/assemble/copy.h5" in (project.results / "logs" / "report.json").read_text()
