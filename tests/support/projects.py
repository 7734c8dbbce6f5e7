"""Small projects on disk, and running the command on them."""

import json
import re
import subprocess
import sys

import pandas as pd
from peakloom.example.lcms_study import simulate_lcms

COMMAND = [sys.executable, "-m", "peakloom"]


def peakloom(*arguments, cwd=None, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == status and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done


def read_tsv(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""])


def result_bytes(results):
    files = (path.relative_to(results) for path in results.rglob("*") if path.is_file())
    return {
        file: (results / file).read_bytes() for file in files if file.parts[0] not in ("work", "logs", ".snakemake")
    }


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
        """The jobs that Snakemake ran, by its own log, as "rule" or "rule unit"."""
        log = self.results / "logs" / "snakemake.log"
        log.unlink(missing_ok=True)
        self.output = peakloom("run", *options, cwd=self.folder, status=status)
        jobs = re.findall(
            r"^localrule (\w+):\n(?:.*\n)*?    (?:wildcards: .*?stem=(\w+)|resources)",
            log.read_text() if log.exists() else "",
            re.M,
        )
        return {f"{rule} {unit}".removesuffix(" all").strip() for rule, unit in jobs} - {"all"}

    def table(self, file="features.tsv"):
        return read_tsv(self.results / "s" / file)

    def record(self):
        return json.loads((self.results / "s" / "run.json").read_text())
