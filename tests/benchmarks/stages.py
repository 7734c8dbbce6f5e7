"""Where the time of the speed study goes: each job of its plan, run alone."""

import shutil
import subprocess
import sys
import time
from collections import defaultdict
from os import wait4

from peakloom.formats.exports.writing import write_exports
from peakloom.formats.results.folder import ValueTexts
from peakloom.formats.results.store import read_store
from peakloom.formats.streams import write_text
from peakloom.plan.project import Plan
from peakloom.project.loading import load_project
from peakloom.project.recorded import settings_of

from benchmarks.measuring import FOLDER, study


def stages():
    sheet = study("speed", samples=24, compounds=9000, minutes=20) / "samples.tsv"
    shutil.rmtree(FOLDER / "stages", ignore_errors=True)
    plan, usages = (
        Plan(load_project({"output": "stages", "datasets": {"s": {"samples": str(sheet)}}}, FOLDER, "")),
        defaultdict(list),
    )
    for job in plan.jobs:
        write_text(description := job.log.with_suffix(".json"), job.description())
        process = subprocess.Popen([sys.executable, "-m", "peakloom.steps", bytes(description).hex(), "1"])
        usages[job.rule].append(wait4(process.pid, 0)[2])
    for rule, jobs in usages.items():
        yield {
            "rule": rule,
            "jobs": len(jobs),
            "cpu_s": sum(u.ru_utime + u.ru_stime for u in jobs),
            "peak_mb": max(u.ru_maxrss for u in jobs) // 1024,
        }
    result, start = read_store(plan.results["s"].output, "result"), time.process_time()
    write_exports(FOLDER / "stages" / "export", result, settings_of(result).export, ValueTexts.of(result))
    yield {
        "rule": f"of publish: the exports of {len(result.table):,} rows",
        "jobs": "",
        "cpu_s": time.process_time() - start,
        "peak_mb": "",
    }
