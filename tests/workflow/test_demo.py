"""The demo, against the simulations' truth; and its report, plots and exports."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from benchmarks import score_table
from peakloom.cli import main
from peakloom.formats import read_table
from peakloom.report import plot
from peakloom.report.plots.catalogue import PLOTS
from support import ROOT
from support.mztab import checked_mztab
from support.networking import check_gnps, check_sirius
from support.projects import Project, peakloom, read_tsv
from support.reviewing import browser_page

pytestmark = pytest.mark.xdist_group("demo")
HOSTILE = "</script><img src=x onerror=alert(1)>"
OVERLAPPING_TICKS = """[...document.querySelectorAll("#result-1 svg")].flatMap(svg => {
  const boxes = [...svg.querySelectorAll(".tick")].map(tick => tick.getBoundingClientRect());
  return boxes.filter((box, number) => number && box.left < boxes[number - 1].right);
}).length"""
ROWS_WITHOUT_A_PEAK = """range(DATA.results[0].features.count).filter(row => {
  return !tracesIn(DATA.results[0].details.traces, row).some(trace => trace.value > 0 && Math.max(...trace.y) > 0);
}).length"""


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert "report.html" in peakloom("demo", folder).stdout
    sheet = folder / "example" / "partner" / "samples.tsv"
    sheet.write_text(sheet.read_text().replace("lab1_s0002\t", f"{HOSTILE}\t").replace("lab1_s0003\t", "=1+1\t"))
    peakloom("run", folder)
    return folder


@pytest.mark.parametrize("name", ["plasma", "both_labs"])
def test_lcms_tables_match_the_truth(demo, name):
    score = score_table.score(demo / "example" / "plasma", read_tsv(demo / "results" / name / "features.tsv"))
    assert score["f1"] >= 0.95 and score["cells"] >= 0.93


def test_outputs_agree_with_one_another(demo):
    folder = demo / "results" / "plasma"
    features, status, times, members = (
        read_tsv(folder / f"{name}.tsv") for name in ("features", "status", "rt", "members")
    )
    samples = read_tsv(folder / "samples.tsv")["sample"]
    assert features["feature_id"].is_unique and features["feature_id"].equals(members["feature_id"])
    assert features[samples].isna().equals(status[samples] == "absent") and features[samples].isna().equals(
        times[samples].isna()
    )
    own, is_whole = members["b2"].notna(), ~features["flags"].fillna("").str.contains("blended")
    batch = read_tsv(folder / "batches" / "b2.tsv").iloc[members["b2"][own & is_whole].astype(int) - 1]
    np.testing.assert_array_equal(batch[samples[9:]], features.loc[own & is_whole, samples[9:]])
    assert set(np.unique(status.loc[~own, samples[9:]])) == {"absent", "recovered"}
    peaks = read_tsv(folder / "peaks" / f"{samples[0]}.tsv")
    assert set(peaks["feature_id"].dropna()) == set(status["feature_id"][status[samples[0]] == "detected"])


def test_gcms_table_matches_the_truth(demo):
    truth, table = (
        np.load(demo / "example" / "extracts" / "truth.npz"),
        read_tsv(demo / "results" / "extracts" / "features.tsv"),
    )
    heights, present = table[truth["samples"]].to_numpy(), truth["quantifier_height"] > 0
    np.testing.assert_array_equal(np.isfinite(heights), present)
    np.testing.assert_allclose(heights[present], truth["quantifier_height"][present], rtol=0.15)
    np.testing.assert_allclose(table["ri"][present[:, 0]], truth["ri"][present[:, 0]], atol=1)
    assert read_tsv(demo / "results" / "extracts" / "markers.tsv").query("source != 'found'")["sample"].tolist() == [
        "gc04"
    ]


def test_concentrations_match_the_truth(demo):
    truth = np.load(demo / "example" / "panel" / "truth.npz")["concentration"][:, -6:]
    found = read_tsv(demo / "results" / "panel" / "concentrations.tsv").iloc[:, -6:]
    np.testing.assert_allclose(found, np.where((truth > 0) & (truth < 1000), truth, np.nan), rtol=0.08)


def test_corrected_marker_time_reruns_only_its_conversion(demo, tmp_path):
    project = Project(shutil.copytree(demo, tmp_path / "copy"))
    (project.folder / "times.tsv").write_text("marker\tgc04\nC12\t259.9\n")
    config = project.folder / "config.yaml"
    config.write_text(config.read_text().replace("    kind: gcms\n", "    kind: gcms\n    ri: {times: times.tsv}\n"))
    assert project.run() == {"convert_ri gc04", "search", "publish", "report"}
    assert read_tsv(project.results / "extracts" / "marker_times.tsv")["gc04"][2] == 259.9


@pytest.mark.parametrize("name", ["partner", "extracts", "panel", "both_labs"])
def test_exports(demo, name):
    folder = demo / "results" / name
    ours, exported = read_table(folder / "features.tsv"), read_table(folder / "export" / "features.mztab")
    placed = np.isfinite(ours.mz)
    assert exported.samples == ours.samples
    np.testing.assert_array_equal(np.c_[exported.mz, exported.values], np.c_[ours.mz, ours.values][placed])
    sheet = openpyxl.load_workbook(folder / "export" / "features.xlsx")["features"]
    assert all(cell.data_type != "f" for row in sheet.iter_rows() for cell in row)
    header, *rows = sheet.values
    assert list(header[-len(ours.samples) :]) == ours.samples
    np.testing.assert_array_equal(np.array([row[-len(ours.samples) :] for row in rows], float), ours.values)
    analyst = pd.read_csv(folder / "export" / "metaboanalyst.csv", index_col=0)
    assert analyst.index[0] == "Label" and analyst.shape == (len(ours) + 1, len(ours.samples))


@pytest.mark.parametrize("name", ["plasma", "extracts", "panel", "both_labs"])
def test_mztab_obeys_its_specification(demo, name):
    metadata, molecules, ions = checked_mztab(demo / "results" / name / "export" / "features.mztab")
    assert metadata["ms_run[1]-scan_polarity[1]"] == "[MS, MS:1000130, positive scan, ]"
    if name == "extracts":
        assert molecules[0]["database_identifier"] == "name:Simulated%20compound%201"
    elif name == "panel":
        names = read_tsv(demo / "results" / name / "features.filtered.tsv")["name"]
        assert set(names) <= {molecule["chemical_name"] for molecule in molecules}
    else:
        is_heavy = [" " in ion["opt_global_ion"] for ion in ions]
        assert any(is_heavy) and is_heavy == ["MS:1002957" in ion["isotopomer"] for ion in ions]


@pytest.mark.parametrize("name", ["plasma", "both_labs"])
def test_spectra_give_the_true_names_and_valid_exports(demo, name):
    folder, truth = demo / "results" / name, np.load(demo / "example" / "plasma" / "truth.npz")
    named = read_tsv(folder / "features.tsv").dropna(subset="ms2_name")
    assert len(named) > 45
    for mz, rt_s, suggested in zip(named["mz"], named["rt_s"], named["ms2_name"]):
        there = truth["compound"][(np.abs(truth["mz"] - mz) < 0.005) & (np.abs(truth["rt"] - rt_s) < 8)]
        assert suggested in [f"Simulated compound {number}" for number in there]
    assert (
        f"{named['ms2_name'].iloc[0]} [{named['feature_id'].iloc[0]}]"
        in (folder / "export/metaboanalyst.csv").read_text()
    )
    spectra, edges = check_gnps(folder / "export" / "gnps")
    assert len(spectra) > 250 and len(edges) > 30
    patterns = [one for one in check_sirius(folder / "export" / "sirius.mgf") if one["m/z array"][0] > 300]
    carbons = [one["intensity array"][1] / one["intensity array"][0] / one["m/z array"][0] for one in patterns]
    assert np.median(carbons) == pytest.approx(0.0108 / 22, rel=0.1)  # Peptides have a carbon in 22 Da.
    assert read_tsv(folder / "pairs.tsv").query("label == 'match'")["ms2_similarity"].median() > 0.9


def test_matchms_reads_the_spectra(demo):
    if not (python := Path(sys.prefix, "matchms", "bin", "python")).exists():
        pytest.skip("matchms is not installed: run 'make matchms'")
    path = demo / "results" / "plasma" / "export" / "gnps" / "spectra.mgf"
    script = (
        "import json, sys; from matchms.importing import load_from_mgf; "
        "print(json.dumps([[one.get('precursor_mz'), len(one.peaks)] for one in load_from_mgf(sys.argv[1])]))"
    )
    read = json.loads(subprocess.check_output([python, "-c", script, path], text=True).splitlines()[-1])
    written = [
        [float(re.search(r"PEPMASS=(\S+)", text)[1]), len(re.findall(r"^\d", text, re.M))]
        for text in path.read_text().split("BEGIN IONS")[1:]
    ]
    assert len(written) > 100 and read == written


@pytest.mark.parametrize("kind", sorted(set(PLOTS) - {"roc"}))
def test_every_plot_in_every_style(demo, kind):
    for made_for in PLOTS[kind].makers:
        styles = [s for s in PLOTS[kind].styles if made_for == "gcms" or s not in ("correlating", "by_sample")]
        name = "panel" if made_for == "srm" or kind == "calibration" else "extracts" if made_for == "gcms" else "plasma"
        for style in styles * (name != "panel") or [None]:
            figure = plot(kind, demo / "results" / name, style=style)
            assert figure.axes and all(axes.has_data() for axes in figure.axes)


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plot_command(demo, tmp_path, suffix, magic):
    for arguments in (
        ["traces", "partner"],
        ["apexes", "extracts", "--mz", "71", "--rt-range-s", "250", "270"],
        ["surface", "plasma"],
    ):
        output = tmp_path / f"{arguments[0]}.{suffix}"
        assert (
            main(["plot", arguments[0], str(demo / "results" / arguments[1]), *arguments[2:], "-o", str(output)]) == 0
        )
        assert output.read_bytes().startswith(magic)
    assert main(["plot", "spectrum", str(demo / "results" / "plasma"), "-o", str(tmp_path / "none.png")]) == 2


def test_report_in_a_browser(demo):
    wanted, requests = read_tsv(demo / "results" / "partner" / "features.tsv")["feature_id"][40], []
    with browser_page() as page:
        page.on("request", lambda request: requests.append(request.url))
        page.goto((demo / "results" / "report.html").as_uri())
        assert page.locator("main > section:visible").count() == 1
        section = page.locator("#result-1")
        assert "injection order, corrected" in section.locator(".detail").inner_text()
        section.locator(".choice").select_option("Pass the filters")
        kept = len(read_tsv(demo / "results" / "plasma" / "features.filtered.tsv"))
        assert section.locator(".count").inner_text() == f"1 to 8 of {kept}"
        assert section.locator(".filters th").last.inner_text() == str(kept)
        section.locator(".choice").select_option("low_snr")
        assert all("low_snr" in text for text in section.locator(".features tbody tr").all_inner_texts())
        assert "signal-to-noise" in section.locator(".facts").inner_text()
        assert section.locator(".scroller").first.evaluate("node => node.scrollWidth <= node.clientWidth")
        section.locator(".choice").select_option("All rows")
        section.locator(".least input").fill("0.997")
        sure = (read_tsv(demo / "results" / "plasma" / "features.tsv")["peak_probability"] >= 0.997).sum()
        assert section.locator(".count").inner_text() == f"1 to 8 of {sure}"
        section.locator(".search").fill("simulated compound")
        assert "A match is no identification" in section.locator(".detail").inner_text()
        for summary in section.locator(".plots:not([open]) summary").element_handles():
            summary.click()
        section.locator("figure.panel svg").nth(section.locator("figure.panel").count() - 1).wait_for()
        assert (
            "lab0_s0001" in section.locator("figure", has_text="Retention correction").locator("g").all_text_contents()
        )
        assert page.evaluate(OVERLAPPING_TICKS) == 0 and page.evaluate(ROWS_WITHOUT_A_PEAK) == 0
        page.locator("nav a", has_text="extracts").click()
        page.keyboard.press("l")
        assert "Spectrum in gc01" in page.locator("#result-3 .further").inner_text()
        assert re.search(r"detected, [\d,]+\. RI 1\d{3}", page.locator("#result-3 .main").inner_text())
        page.locator("nav a", has_text="both_labs").click()
        page.locator("#result-5 .search").fill(wanted)
        page.locator("#result-5 .matches a", has_text=wanted).first.click()
        section = page.locator("#result-2")
        assert section.locator(".main figcaption").inner_text() == wanted
        figures = section.locator(".detail figure")
        assert figures.first.locator("polyline").count() == 4 and HOSTILE in section.locator(".detail").inner_text()
        section.locator(".features th button", has_text="m/z").click()
        masses = [float(text) for text in section.locator(".features td:nth-child(2)").all_inner_texts()]
        assert len(masses) == 8 and masses == sorted(masses)
        section.locator(".search").fill("[M+Na]+ 13C")
        spectrum, traces = (figures.filter(has_text=words) for words in ("Its compound", "Its tallest ions"))
        assert "[M+H]+" in spectrum.inner_html()
        assert spectrum.locator("circle").count() == traces.locator("polyline").count() > 1
    assert len(requests) == 1


def test_output_columns_are_the_pinned_ones(demo):
    pinned = read_tsv(ROOT / "tests" / "release" / "columns.tsv")
    for file, columns in zip(pinned["file"], pinned["columns"].str.split()):
        assert set(columns) <= set(read_tsv(demo / "results" / file).columns), file


def test_the_manuals_python_examples_run(demo, monkeypatch):
    monkeypatch.chdir(demo)
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)), {})
    assert (demo / "traces.svg").stat().st_size > 1000
