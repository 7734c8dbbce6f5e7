"""How long a review takes to open and to answer, in Chromium. These are wall times, as the user waits for them."""

import shutil
import time
from dataclasses import replace

import numpy as np
import psutil
from peakloom.formats.results.store import read_store, write_store
from peakloom.model.edits import Edit
from peakloom.model.table import numbered, of_samples
from peakloom.numeric.blocks import of_columns
from peakloom.project.config import settings_of
from peakloom.report.view import open_view
from peakloom.study.assessment import finished
from peakloom.study.edits.measuring import edited_rows
from peakloom.study.edits.placing import place_edits
from support import DATA
from support.reviewing import browser_page, reviewing

from benchmarks.measuring import FOLDER, run_peakloom
from benchmarks.stages import speed_study

URINE = DATA / "lcms" / "mtbls404_urine_neg" / "samples.tsv"
RUNS, FEATURES, CLICKS = 1000, 20_000, 20
UNTIL_SHOWN = """async () => {
  const isShown = () => document.querySelector(".main svg") && document.querySelector(".detail").ariaBusy === "false";
  await tabs.get(shownSection).edits.queue;
  while (!isShown()) await new Promise(resolve => setTimeout(resolve, 4));
}"""


def enlarge(results):
    """The stored result gets 1,000 runs. Each is a link to one of the study's, under a name of its own."""
    (store,) = results.glob("work/s/assemble/*.h5")
    result, rng = read_store(store, "result"), np.random.default_rng(1)
    result = result.with_rows(np.arange(FEATURES))
    source, details = rng.integers(len(result.samples), size=RUNS).tolist(), result.lcms
    names = list(numbered(result.table.samples[run] for run in source))
    stores = [f"pick/link{number}.h5" for number in range(RUNS)]
    for run, name in zip(source, stores):
        (store.parents[1] / name).hardlink_to(store.parents[1] / details.runs[run].store)
    table = of_samples(result.table, source)
    table = replace(table, samples=names, values=table.values * rng.lognormal(0, 0.2, table.values.shape))
    result = replace(
        result,
        table=table,
        samples=[replace(result.samples[run], name=name, order=n) for n, (run, name) in enumerate(zip(source, names))],
        record=replace(result.record, inputs=[result.record.inputs[run] for run in source]),
        details=replace(
            details,
            runs=[replace(details.runs[run], store=name) for run, name in zip(source, stores)],
            cells=type(details.cells)(
                **{name: of_columns(cells, source) for name, cells in vars(details.cells).items()}
            ),
        ),
    )
    write_store(store, result=finished(result, settings_of(result), []))


def waits(page, action):
    start = time.perf_counter()
    action()
    page.evaluate(UNTIL_SHOWN)
    return time.perf_counter() - start


def timed(name):
    with browser_page() as page:
        start = time.perf_counter()
        with reviewing(FOLDER / "project") as address:
            page.goto(address)
            page.evaluate(UNTIL_SHOWN)
            open_s = time.perf_counter() - start
            features_s = [waits(page, lambda: page.locator(".next").dispatch_event("click")) for _ in range(CLICKS)]
            runs_s = [waits(page, lambda: page.keyboard.press("l")) for _ in range(CLICKS)]
            verdicts_s = [waits(page, lambda: page.keyboard.press("r")) for _ in range(CLICKS)]
            search_s = waits(page, lambda: page.locator(".search").fill("M2"))
            (server,) = (child for child in psutil.Process().children() if "review" in child.cmdline())
            return {
                "study": name,
                "open_s": round(open_s, 1),
                "feature_s": round(np.median(features_s), 2),
                "slowest_feature_s": round(max(features_s), 2),
                "run_s": round(np.median(runs_s), 2),
                "reject_s": round(np.median(verdicts_s), 2),
                "search_s": round(search_s, 2),
                "server_mb": server.memory_info().rss >> 20,
            }


def review():
    if URINE.exists():
        run_peakloom(URINE)
        yield timed("urine")
    run_peakloom(speed_study() / "samples.tsv")
    enlarge(FOLDER / "project" / "results")
    yield timed(f"{RUNS:,} runs")
    shutil.rmtree(FOLDER / "project")


def manual_areas():
    """Every cell of one urine run, integrated between its automatic bounds."""
    run_peakloom(URINE)
    view, run = open_view(FOLDER / "project" / "results" / "s"), np.array([3])
    table = view.result.table
    cells = view.cells(np.arange(len(table)), run).take(np.s_[:, 0])
    rows = np.flatnonzero(cells.status)
    common = {"action": "integrate", "sample": table.samples[run[0]]}
    ids, bounds = table.features["feature_id"], zip(rows, cells.rt_start_s[rows], cells.rt_end_s[rows])
    edits = [Edit(**common, target=ids[row], start_s=start_s, end_s=end_s) for row, start_s, end_s in bounds]
    edited = edited_rows(view, place_edits(view, edits)[0], run)
    ratio = np.array([edited[row].cells.area[0] for row in rows]) / cells.area[rows]
    for low, high in ((0, 5), (5, 20), (20, np.inf)):
        own = ratio[(cells.snr[rows] > low) & (cells.snr[rows] <= high)]
        yield {"snr_from": low, "cells": own.size} | dict(
            zip(("p10", "median", "p90"), np.nanquantile(own, [0.1, 0.5, 0.9]))
        )
