"""The workflow without the peakloom command."""

import shutil
import subprocess
import sys

from peakloom.example.study import DEMO_CONFIG
from support import ROOT
from support.projects import result_bytes


def snakemake(*arguments, cwd):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *map(str, arguments)], cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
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
