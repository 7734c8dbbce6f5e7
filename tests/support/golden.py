"""What each stage makes of some small seeded studies, in short. To record it: cd tests && python -m support.golden

An output is kept as a digest of its texts, whole numbers and shapes, and as sums of its real numbers. Those may differ
in their last digits from one processor to the next.
"""

from peakloom.numeric.tuning import tune_process

if __name__ == "__main__":
    tune_process()

import dataclasses
import hashlib
import json
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from peakloom import __version__, formats
from peakloom.example.gcms_study import simulate_gcms
from peakloom.example.lcms_study import simulate_lcms
from peakloom.example.srm_study import simulate_srm
from peakloom.formats.results.store import read_entries
from peakloom.plan import builder
from peakloom.plan.project import Plan
from peakloom.project.loading import load_project_file
from peakloom.study.stages import STAGES

from support.projects import run_in_process

GOLDEN = Path(__file__).parents[1] / "release" / "golden.json"
CONFIG = """\
datasets:
  batches: {samples: lcms/samples.tsv, ms2: {libraries: [lcms/library.msp]}, filter: {one_per_compound: true}}
  learned:
    samples: other/samples.tsv
    known: {table: known.csv}
    pick: {method: learned}
    quality: {normalise: pqn}
  density:
    samples: other/samples.tsv
    known: {table: known.csv, mode: targeted}
    pick: {method: density}
    batches: {method: two_step}
  gcms: {kind: gcms, samples: gcms/samples.tsv, library: gcms/library.msp, markers: gcms/markers.tsv}
  components:
    kind: gcms
    samples: gcms/samples.tsv
    markers: gcms/markers.tsv
    components: {libraries: [gcms/library.msp]}
  panel: {kind: srm, samples: srm/samples.tsv, transitions: srm/transitions.tsv}
  tables: {table: [first.csv, second.csv]}
combine:
  labs: {datasets: [batches, learned]}
  classic: {datasets: [batches, learned], method: classic, classic: {anchors: {window_x_s: 0.3, window_y_s: 0.3}}}
"""
_NOT_OUTPUT = ("versions", "store", "sizes")  # These name the release, or work files.
_REAL = re.compile(r"-?\d+\.\d+(?:e[-+]?\d+)?|\d{5,}")
_ENCODED = re.compile(r"[A-Za-z0-9+/=]{200,}")
_TEXT_FILES = (".tsv", ".csv", ".mztab", ".mgf", ".txt", ".msp", ".html")


def write_studies(folder):
    simulate_lcms(folder / "lcms", samples=10, batches=2, compounds=100, minutes=1.5, with_ms2=True)
    simulate_lcms(folder / "other", samples=4, batches=2, compounds=100, minutes=2, lab=1)
    simulate_gcms(folder / "gcms", samples=6, targets=12)
    simulate_srm(folder / "srm", samples=4, targets=3)
    truth, rng = np.load(folder / "other" / "truth.npz"), np.random.default_rng(1)
    (folder / "known.csv").write_text("mz\n" + "".join(f"{mz:.5f}\n" for mz in truth["mz"][::2]))
    for name, columns in (("first", slice(0, 2)), ("second", slice(2, 4))):
        places = np.c_[truth["mz"], truth["rt"]] * rng.normal(1, [1e-6, 0.003], (truth["mz"].size, 2))
        header = ",".join(["mz", "rt_s", *truth["samples"][columns]])
        np.savetxt(folder / f"{name}.csv", np.c_[places, truth["area"][:, columns]], "%.5f", ",", "\n", header, "", "")
    (folder / "config.yaml").write_text(CONFIG)
    assert len(formats.read_table(folder / "first.csv")) > 100


class Summary:
    def __init__(self):
        self.exact, self.reals = hashlib.sha256(), defaultdict(list)

    def add(self, value, place=""):
        if dataclasses.is_dataclass(value):
            value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if isinstance(value, dict):
            for key, item in value.items():
                if key not in _NOT_OUTPUT:
                    self.add(item, key)
        elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
            for item in value:
                self.add(item, place)
        elif isinstance(value, str):
            self.reals[place].append(np.array(_REAL.findall(value), float))
            self.exact.update(f"{place} {_REAL.sub('', value)}".encode())
        elif np.asarray(value).dtype.kind == "f":
            self.reals[place].append(np.ravel(value).astype(float))
            self.exact.update(f"{place} {np.shape(value)}".encode() + np.isfinite(value).tobytes())
        elif value is not None:
            self.exact.update(f"{place} {np.shape(value)}".encode() + np.asarray(value, np.int64).tobytes())

    def short(self):
        """Each number counts on a logarithmic scale and by its place, so that small ones and their order matter."""
        sums = []
        for parts in self.reals.values():
            values = np.arcsinh(np.nan_to_num(np.concatenate(parts), posinf=0, neginf=0))
            if values.any():
                sums.append(float(f"{np.abs(values) @ (1 + np.arange(values.size) % 7):.9g}"))
        return {"exact": self.exact.hexdigest()[:16], "sums": sums}


def _outputs(job):
    if not job.is_published:
        return read_entries(job.output)
    files = [job.outputs[1]] if job.rule == "report" else sorted(job.output.parent.rglob("*"))
    texts = {file: file.read_text("utf-8") for file in files if file.suffix in _TEXT_FILES}
    return {
        file.name: _ENCODED.sub("", text).replace(__version__, "").replace(np.__version__, "")
        for file, text in texts.items()
    }


def summarised():
    """By stage: its version, the stages before it, and by dataset and entry what it made."""
    builder._LARGE_RUNS = 10  # so that one dataset has export jobs
    with tempfile.TemporaryDirectory() as name:
        write_studies(folder := Path(name))
        run_in_process(folder / "config.yaml", with_report=True)
        summaries, earlier = defaultdict(lambda: defaultdict(Summary)), defaultdict(set)
        for job in Plan(load_project_file(folder / "config.yaml")).jobs:
            earlier[job.rule].update(rule for need in job.needs for rule in (need.rule, *earlier[need.rule]))
            for entry, value in sorted(_outputs(job).items()):
                if entry not in _NOT_OUTPUT and value is not None:
                    summaries[job.rule][job.name if job.is_published else f"{job.name} {entry}"].add(value, entry)
    return {
        rule: {
            "version": stage.version,
            "after": sorted(earlier[rule]),
            "outputs": {name: one.short() for name, one in summaries[rule].items()},
        }
        for rule, stage in STAGES.items()
    }


def changed_outputs(old, new):
    """The names of those that differ between two records of a stage."""

    def is_same(one, other):
        if not (one and other and one["exact"] == other["exact"] and len(one["sums"]) == len(other["sums"])):
            return False
        return np.allclose(one["sums"], other["sums"], rtol=1e-6, atol=1e-6)

    names = sorted(old["outputs"].keys() | new["outputs"].keys())
    return [name for name in names if not is_same(old["outputs"].get(name), new["outputs"].get(name))]


def without_new_version(golden, now):
    """The stages whose output changed, though neither their version nor an earlier stage's rose."""
    has_risen = {rule: rule not in golden or now[rule]["version"] > golden[rule]["version"] for rule in now}
    return {
        rule: changed
        for rule, stage in now.items()
        if not any(has_risen[one] for one in (rule, *stage["after"]))
        and (changed := changed_outputs(golden[rule], stage))
    }


def record(path, now):
    lines = re.sub(r'("[^"]*": \{"exact")', r"\n  \1", json.dumps(now)).replace("}}}, ", "}}},\n")
    path.write_text(lines.replace(" \n", "\n") + "\n")


if __name__ == "__main__":
    now = summarised()
    if sys.argv[1:]:
        record(Path(sys.argv[1]), now)
    elif unversioned := without_new_version(json.loads(GOLDEN.read_text()), now):
        sys.exit(f"These stages' outputs changed. Raise the first one's version in study/stages.py: {unversioned}")
    else:
        record(GOLDEN, now)
