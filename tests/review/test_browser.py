"""The page in Chromium: as a file, and as a review."""

import re

import numpy as np
import pytest
from peakloom.study import open_result
from playwright.sync_api import expect
from support.panels import Run, standards, write_panel
from support.projects import run_in_process
from support.reviewing import MARKUP, NAMES, browser_page, reviewing, row_at
from support.runs import true_area

pytestmark = pytest.mark.xdist_group("review")


@pytest.fixture
def page():
    with browser_page() as opened:
        yield opened


def shows(page, title):
    expect(page.locator(".main figcaption")).to_have_text(title)
    expect(page.locator(".detail")).to_have_attribute("aria-busy", "false")


def listed(page):
    return page.locator(".features td.feature_id").all_inner_texts()


def pixel_at(page, time_s):
    """By the axis's own labels."""
    ticks = page.locator(".main .tick")
    times, boxes = zip(*((float(tick.text_content()), tick.bounding_box()) for tick in (ticks.first, ticks.last)))
    first, last = (box["x"] + box["width"] / 2 for box in boxes)
    return first + (time_s - times[0]) / (times[1] - times[0]) * (last - first), boxes[0]["y"] - 150


def drag(page, from_s, to_s):
    start, end = pixel_at(page, from_s), pixel_at(page, to_s)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def test_keys_addresses_search_and_saving(finished_once, page, tmp_path):
    table = finished_once.table()
    ids = list(table["feature_id"][np.argsort(-table[NAMES].median(axis=1), kind="stable")])
    page.goto((finished_once.results / "report.html").as_uri())
    assert page.locator(".main .axis").bounding_box()["y"] < 650
    page.locator(".features tbody tr").first.click()
    for _ in range(9):
        page.keyboard.press("ArrowDown")
    shows(page, ids[9])
    assert listed(page) == ids[8:16]
    page.keyboard.press("Tab")
    assert not page.evaluate("document.activeElement.closest('.features')")
    page.keyboard.press("l")
    page.reload()
    shows(page, f"{ids[9]} in s0")
    assert page.locator(".main polygon").count() == 1 and page.locator(".cell").inner_text().startswith("detected, ")
    page.locator(".run").select_option(MARKUP)
    shows(page, f"{ids[9]} in {MARKUP}")
    page.locator(".choice").select_option("Removed by the filters")
    expect(page.locator(".count")).to_have_text("Nothing matches")
    page.go_back()
    expect(page.locator(".choice")).to_have_value("All rows")
    shows(page, f"{ids[9]} in {MARKUP}")
    for typed, rows in {
        "741.003": [(741.003355,)],
        "700.005": [(700, 101), (700, 113)],
        "700.005 2ppm": [],
        "700 113s": [(700, 113)],
        "m/z 699-721 rt 0.9-1.1 min": [(720,)],
    }.items():
        page.locator(".search").fill(typed)
        assert listed(page) == [row_at(table, *row)["feature_id"] for row in rows], typed
    for suffix, magic in (("svg", b"<svg"), ("png", b"\x89PNG")):
        with page.expect_download() as download:
            page.locator(".main .saving button", has_text=suffix.upper()).click()
        download.value.save_as(path := tmp_path / f"plot.{suffix}")
        assert path.read_bytes().startswith(magic)
    assert "&lt;img src=x" in (tmp_path / "plot.svg").read_text()
    point = page.locator("figure.panel circle").last
    name = point.text_content()
    point.click()
    shows(page, f"{name} in {MARKUP}")
    page.locator("summary", has_text="Runs").click()
    expect(page.locator(".runs tbody td:first-child")).to_have_text(NAMES)
    assert not page.locator("img").count()


def test_each_kind_of_edit_reaches_the_reruns_table(project, page):
    before = project.table()
    rows = {mz: row_at(before, mz, 101 if mz == 700 else None) for mz in (700, 720, 192.78, 741.003355, 760)}
    apex_s = rows[720]["rt_s"]

    def open_row(mz, more=""):
        page.evaluate("address => location.hash = address", f"#result-1?feature={rows[mz]['feature_id']}{more}")
        shows(page, re.compile(re.escape(rows[mz]["feature_id"])))

    def saved(action):
        expect(page.locator(".facts .edit").last).to_contain_text(action)
        expect(page.locator(".detail")).to_have_attribute("aria-busy", "false")

    with reviewing(project.folder) as address:
        page.goto(address)
        first, second, third = listed(page)[:3]
        for key in "rar":
            page.keyboard.press(key)
        page.keyboard.press("u")
        shows(page, third)
        expect(page.locator(".waiting")).to_have_text("2 waiting for a rerun")
        open_row(760, "&run=s3")
        drag(page, float(page.locator("[name=end]").input_value()), rows[760]["rt_s"])  # a bound
        expect(page.locator(".cell")).to_contain_text("automatic")
        shown = float(re.match(r"manual, ([\d,]+)", page.locator(".cell").inner_text())[1].replace(",", ""))
        page.keyboard.press("h")
        shows(page, f"{rows[760]['feature_id']} in s2")
        page.locator(".clear").click()
        expect(page.locator(".cell")).to_contain_text("absent")
        open_row(720)
        drag(page, apex_s - 10, apex_s + 12)
        saved("integrate")
        page.locator("[name=tool]").select_option("split")
        page.mouse.click(*pixel_at(page, apex_s + 1))
        expect(page.locator(".message")).to_contain_text("add M720")
        open_row(700)
        page.locator("[name=tool]").select_option("merge")
        drag(page, 95, 116)
        saved("merge")
        page.locator(".naming input").fill(MARKUP)
        page.keyboard.press("Enter")
        saved(MARKUP)
        open_row(741.003355)
        page.locator(".detach").click()
        saved("detach")
        page.locator(".noting input").fill("not its isotope")
        page.keyboard.press("Enter")
        saved("not its isotope")
        page.locator(".matches button", has_text="It is no match").click()
        expect(page.locator(".matches")).to_contain_text("rival after the rerun")
        page.locator(".matches button", has_text="Take back").click()
        expect(page.locator(".matches")).not_to_contain_text("after the rerun")
        open_row(192.78)
        page.locator(".matches button", has_text="It is no match").click()
        expect(page.locator(".matches")).to_contain_text("rival after the rerun")
        page.locator(".looking [name=mz]").fill("780")
        page.keyboard.press("Enter")
        shows(page, "m/z 780")
        drag(page, 124, 138)
        saved("add")
        added = page.locator(".main figcaption").inner_text()
        page.locator(".all-runs").scroll_into_view_if_needed()
        expect(page.locator(".all-runs figcaption")).to_have_text(NAMES)
        with page.expect_event("load", timeout=120_000):
            page.locator(".rerun").click()
            expect(page.locator(".progress")).to_contain_text("Running", timeout=60_000)
        shows(page, added)
        assert not page.locator(".waiting").inner_text() and not page.locator("img").count()
    table = project.table().fillna({"flags": ""}).set_index("feature_id", drop=False)
    flags = table["flags"]
    assert "rejected" in flags[first] and "accepted" in flags[second] and "rejected" not in flags[third]
    assert row_at(table, 760)["s3"] == pytest.approx(shown, abs=1) == pytest.approx(rows[760]["s3"] / 2, rel=0.12)
    assert np.isnan(row_at(table, 760)["s2"]) and row_at(table, 700)["name"] == MARKUP
    halves = table[(table["mz"] - 720).abs() < 0.01][NAMES]
    assert len(halves) == 2 and np.allclose(halves.sum(), true_area(2e5), rtol=0.05)
    assert "detached" in row_at(table, 741.003355)["flags"] and table["s0"][added] > 0
    assert "not its isotope" in set(project.table("applied_edits.tsv")["note"])
    pairs = project.table("pairs.tsv")
    assert list(pairs.loc[pairs["mz_x"].round().isin([193, 741]), "label"]) == ["remove", "match"]


def test_keys_work_after_a_choice_from_a_list(finished_once, page):
    page.goto((finished_once.results / "report.html").as_uri())
    page.focus(".choice")
    page.select_option(".choice", "Pass the filters")
    page.keyboard.press("j")
    shows(page, listed(page)[1])


def test_a_target_with_its_curve(page, tmp_path):
    runs = [*standards(), Run("s", 20, changes={(200.1, 80.0): [(100, 1e4)]})]
    results = run_in_process(write_panel(tmp_path, runs, keys="calibration: {unit: <b>nM}"), with_report=True)
    page.goto((results / "report.html").as_uri() + "#result-1?feature=A")
    page.locator(".further figure", has_text="A: curve").locator("circle", has_text=re.compile("^s$")).click()
    shows(page, "A in s")
    assert re.fullmatch(
        r"Concentration: (19\.9|20)\S* <b>nM, doubtful. This cell: wrong_ratio.", page.inner_text(".concentration")
    )
    assert "200.1 > 80" in page.inner_text(".main .legend") and "A: residuals" in page.inner_text(".further")
    with reviewing(tmp_path) as address:
        page.goto(f"{address}#result-1?feature=B&run=s")
        shows(page, "B in s")
        assert page.locator(".calibrator").is_hidden()
        drag(page, 134.5, 140)
        expect(page.locator(".cell")).to_contain_text("manual")
        page.select_option(".run", "cal200")
        page.click(".drop-point")
        expect(page.locator(".waiting")).to_have_text("2 waiting for a rerun")
    study = open_result(run_in_process(tmp_path / "config.yaml") / "s")
    assert study.concentrations["s"][1] == pytest.approx(10, rel=0.1)
    assert study.calibration.query("left_out == 'rejected'")[["name", "sample"]].to_numpy().tolist() == [
        ["B", "cal200"]
    ]
