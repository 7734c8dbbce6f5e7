"""Users' work is reused until a stage's version rises. So no stage may give another output under the same version."""

import copy
import json
import subprocess
import sys

from support import ROOT
from support.golden import GOLDEN, changed_outputs, without_new_version


def test_each_stage_gives_its_golden_output(tmp_path):
    subprocess.run([sys.executable, "-m", "support.golden", tmp_path / "now.json"], cwd=ROOT / "tests", check=True)
    golden, now = (json.loads(path.read_text()) for path in (GOLDEN, tmp_path / "now.json"))
    assert all(stage["outputs"] for stage in now.values())
    assert not without_new_version(golden, now), "raise the first of these stages' version in study/stages.py"
    remedy = "record the new outputs: cd tests && python -m support.golden"
    assert {rule: one["version"] for rule, one in now.items()} == {r: o["version"] for r, o in golden.items()}, remedy
    assert not any(changed_outputs(golden[rule], now[rule]) for rule in now), remedy


def test_a_changed_output_needs_a_new_version_of_its_stage_or_an_earlier_one():
    golden = json.loads(GOLDEN.read_text())
    now = copy.deepcopy(golden)
    now["recover"]["outputs"]["batches cells"]["sums"][0] *= 1.0001
    now["link"]["version"] += 1
    assert without_new_version(golden, now) == {"recover": ["batches cells"]}
    now["align"]["version"] += 1
    assert not without_new_version(golden, now)
