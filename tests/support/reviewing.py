"""A small project with peaks that want correcting, and a browser to review it in."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest

from support.projects import COMMAND, Project, run_in_process, write_run
from support.runs import make_run, rows_at

MARKUP = "</script><img src=x onerror=alert(1)>"
NAMES = ["s0", "s1", "s2", "s3", "s4", MARKUP]
LATER_S = [0, 1, 2, 3, 4, 5]  # each run's clock
# Two isomers, a peak that is one row but has a shoulder, and an ion with its 13C peak.
PEAKS = [(700, 100, 1e5), (700, 112, 6e4), (720, 60, 2e5), (740, 150, 3e5), (741.003355, 150, 9e4), (760, 80, 5e4)]
UNPICKED = (780, 130, 140)  # too weak for a row


def write_sample(folder, number, later_s):
    gain = 1 + 0.3 * (number % 3)
    peaks = [(mz, rt_s, height * (gain if mz > 730 else 1)) for mz, rt_s, height in PEAKS]
    run = make_run([*peaks, *[UNPICKED] * (number == 0)], number, clock=lambda rt_s: rt_s + later_s)
    write_run(folder / f"r{number}.mzML", run, f"2024-03-01T{number + 10}:00")


def reviewable_project(folder):
    rows = ["sample\tfile\tbatch\tgroup"]
    for number, name in enumerate(NAMES):
        write_sample(folder, number, LATER_S[number])
        rows.append(f"{name}\tr{number}.mzML\tb{1 + number // 3}\t{('control', 'case')[number % 2]}")
    (folder / "samples.tsv").write_text("\n".join(rows) + "\n")
    (folder / "config.yaml").write_text("# My study\ndatasets:\n  s:  # urine\n    samples: samples.tsv\n")
    run_in_process(folder / "config.yaml", with_report=True)
    return Project(folder)


def rerun(project, file="features.tsv"):
    run_in_process(project.folder / "config.yaml")
    table = project.table(file)
    return table.assign(flags=table["flags"].astype(object).fillna(""))


def row_at(table, mz, rt_s=None):
    rows = table.iloc[rows_at(table["mz"].to_numpy(), mz)]
    rows = rows if rt_s is None else rows[(rows["rt_s"] - rt_s).abs() < 4]
    assert len(rows) == 1
    return rows.iloc[0]


@contextmanager
def reviewing(folder):
    """The address of a running 'peakloom review'."""
    process = subprocess.Popen([*COMMAND, "review", str(folder), "--no-browser"], stdout=subprocess.PIPE, text=True)
    with process:
        try:
            yield next(line for line in process.stdout if line.startswith("Review: ")).split()[1]
        finally:
            process.terminate()


@contextmanager
def browser_page():
    """A laptop's screen. Any error, dialog or message of the page fails the test."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page, troubles = browser.new_context(viewport={"width": 1366, "height": 768}).new_page(), []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda trouble: troubles.append(str(trouble)))
        yield page
    assert not [trouble for trouble in troubles if "status of 4" not in trouble]  # A refusal is shown to the user.
