"""Small projects on disk, and running the command on them."""

import io
import json
import re
import subprocess
import sys

import pandas as pd
from peakloom.example.lcms_study import simulate_lcms
from peakloom.example.mzml_writer import write_mzml
from peakloom.formats.results.tree import from_tree
from peakloom.plan.project import Plan
from peakloom.project.loading import load_project_file
from peakloom.steps.rules import run_step
from peakloom.steps.work_files import unit_of

COMMAND = [sys.executable, "-m", "peakloom"]
# What depends on a project's past, and not only on its files and settings.
_HISTORY = {"work", "logs", ".snakemake", "edited", "renamed.tsv", ".peakloom-files.json"}


def peakloom(*arguments, cwd=None, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == status and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done


def read_tsv(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""])


def assert_same_table(frame, written):
    """A DataFrame against its file, which has six digits or more and nothing for an empty text."""
    assert list(frame.columns) == list(written.columns)
    again = read_tsv(io.StringIO(frame.to_csv(sep="\t", index=False)))
    pd.testing.assert_frame_equal(again, written, check_dtype=False, rtol=1e-5)


def result_bytes(results):
    files = (path.relative_to(results) for path in results.rglob("*") if path.is_file())
    results_alone = (file for file in files if not set(file.parts) & _HISTORY)
    return {file: (results / file).read_bytes() for file in results_alone}


class Project:
    """A dataset ``s`` over some of nine small simulated runs, three to a batch."""

    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results"

    @classmethod
    def simulated(cls, folder, samples=(1, 2, 4, 5)):
        simulate_lcms(folder / "raw", samples=9, batches=3, compounds=120, minutes=2)
        project = cls(folder)
        project.list_samples(samples)
        project.configure()
        return project

    def raw(self, number):
        return self.folder / "raw" / f"lab0_s{number:04d}.mzML"

    def list_samples(self, numbers, group="a"):
        rows = [f"s{n}\traw/{self.raw(n).name}\tb{(n + 2) // 3}\t{group}\n" for n in numbers]
        (self.folder / "samples.tsv").write_text("".join(["sample\tfile\tbatch\tgroup\n", *rows]))

    def configure(self, settings="", top=""):
        (self.folder / "config.yaml").write_text(f"{top}\ndatasets:\n  s: {{samples: samples.tsv, {settings}}}\n")

    def run(self, *options, status=0):
        """The jobs that Snakemake ran, by its own log, as "rule" or "rule unit", with their companions."""
        log = self.results / "logs" / "snakemake.log"
        log.unlink(missing_ok=True)
        self.output = peakloom("run", *options, cwd=self.folder, status=status)
        jobs = re.findall(
            r"^localrule (\w+):\n(?:.*\n)*?    (?:wildcards: .*?stem=(\w+)|resources)",
            log.read_text() if log.exists() else "",
            re.M,
        )
        for path in re.findall(r"^    log: (.*)\.log$", log.read_text() if log.exists() else "", re.M):
            if (description := self.results / f"{path}.json").exists():
                companions = from_tree(json.loads(description.read_text()))["companions"]
                jobs += [(one["output"].parent.name, unit_of(one["output"])) for one in companions]
        return {f"{rule} {unit}".removesuffix(" all").strip() for rule, unit in jobs} - {"all"}

    def table(self, file="features.tsv"):
        return read_tsv(self.results / "s" / file)

    def record(self):
        return json.loads((self.results / "s" / "run.json").read_text())


def run_in_process(config, with_report=False):
    """All jobs, without Snakemake, for tests of the numbers. Returns the output folder."""
    plan = Plan(load_project_file(config))
    plan.prepare()
    for job in (job for job in plan.pending() if with_report or job.rule != "report"):
        run_step(job.rule, job.output, from_tree(json.loads(job.description()))["arguments"])
    return plan.root


def write_run(path, run, acquired="2020-01-01T00:00"):
    path.parent.mkdir(exist_ok=True, parents=True)
    write_mzml(path, run.rt_s, run.scan, run.mz, run.intensity)
    stamp_file(path, acquired)


def stamp_file(path, acquired):
    path.write_bytes(re.sub(rb'(startTimeStamp=")[^"]*', rb"\g<1>%s:00Z" % acquired.encode(), path.read_bytes()))
