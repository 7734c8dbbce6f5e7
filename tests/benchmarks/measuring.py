"""Running a program while measuring it, and printing the figures."""

import os
import shutil
import subprocess
import sys
from multiprocessing import Process
from pathlib import Path

FOLDER = Path(os.environ.get("PEAKLOOM_BENCHMARK_DATA", Path(__file__).parents[2] / "benchmark-data"))


def measured(*arguments):
    """CPU seconds of a Python module and all that it starts, and the peak memory of the largest process."""
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return {"cpu_s": round(usage.ru_utime + usage.ru_stime, 1), "peak_mb": usage.ru_maxrss // 1024}


def study(name, *instrument, **options):
    """A simulated study, made once."""
    if not (FOLDER / name / "truth.npz").exists():
        from peakloom.example.lcms_study import simulate_lcms

        # Apart, because this process's peak memory would count towards that of the programs it starts.
        simulation = Process(target=simulate_lcms, args=(FOLDER / name, *instrument), kwargs=options)
        simulation.start()
        simulation.join()
    return FOLDER / name


def run_peakloom(sheet, settings=""):
    """A whole run from nothing: the table, and the cost."""
    project = FOLDER / "project"
    shutil.rmtree(project, ignore_errors=True)
    project.mkdir(parents=True)
    (project / "config.yaml").write_text(f"datasets:\n  s: {{samples: '{sheet}', {settings}}}\n")
    cost = measured("peakloom", "run", project)
    return result_table("features.tsv"), cost


def result_table(name):
    import pandas as pd

    return pd.read_csv(FOLDER / "project" / "results" / "s" / name, sep="\t")


def part_of(folder, name, change):
    """A changed copy of a study's sheet."""
    import pandas as pd

    sheet = change(pd.read_csv(folder / "samples.tsv", sep="\t"))
    FOLDER.mkdir(parents=True, exist_ok=True)
    sheet.assign(file=[folder / file for file in sheet["file"]]).to_csv(FOLDER / name, sep="\t", index=False)
    return FOLDER / name


def show(title, rows):
    """Print a Markdown table as its rows arrive."""
    print(f"\n## {title}\n")
    for number, row in enumerate(rows):
        if not number:
            print("| " + " | ".join(row) + " |\n" + "|---" * len(row) + "|")
        print(
            "| " + " | ".join(f"{v:.4g}" if isinstance(v, float) else str(v) for v in row.values()) + " |", flush=True
        )
