"""Untargeted studies, from their files to the table, its names and what follows."""

import gzip
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from peakloom import formats
from peakloom.example.gcms_study import simulate_gcms
from peakloom.example.mzml_writer import write_mzml
from peakloom.formats.libraries.ei import read_portions
from peakloom.formats.libraries.msp import record_text
from peakloom.gcms.components.naming import LibrarySearch
from peakloom.model import InputError
from peakloom.model.components import EiEntry
from peakloom.project.starter import start_project
from peakloom.study import process_study
from support import outside_data
from support.gc_components import (
    FIRST_MASS,
    SIGMA_S,
    cosines,
    exported_spectra,
    random_spectra,
    score_study,
    simulate_run,
    simulate_study,
    spectrum_of,
    write_runs,
)
from support.projects import Project, assert_same_table, peakloom, run_in_process

SPECTRA, TIMES_S = random_spectra(np.random.default_rng(0), 8), 15.0 + 12 * np.arange(8)


def runs_of(heights, spectra=SPECTRA, apex_s=TIMES_S):
    """``heights`` are runs x compounds."""
    rng = np.random.default_rng(1)
    return [simulate_run(rng, 125, spectra, apex_s + rng.normal(0, 0.3), own) for own in heights]


def values_of(study):
    return study.features[list(study.samples["sample"])].to_numpy()


def write_library(path, entries):
    """Entries are a name, an RI or None, and a spectrum."""
    records = []
    for name, ri, spectrum in entries:
        peaks = [f"{FIRST_MASS + mass} {999 * spectrum[mass]:.1f}\n" for mass in np.flatnonzero(spectrum > 0.002)]
        records.append(f"Name: {name}\n{f'RI: {ri}' if ri else 'MW: 1'}\nNum Peaks: {len(peaks)}\n{''.join(peaks)}\n")
    path.write_text("".join(records))
    return path


def test_a_study_with_overlaps_and_two_drifting_batches(tmp_path):
    truth = simulate_study(tmp_path, seed=1, compounds=30, samples=6, seconds=350)
    process_study(tmp_path / "samples.tsv", kind="gcms").write(tmp_path / "results")
    assert min(score_study(truth, tmp_path / "results").values()) >= 0.85


def test_compounds_that_coelute_in_every_run_are_told_apart_by_their_amounts(tmp_path):
    heights = 2e5 * np.random.default_rng(2).lognormal(0, 0.8, (8, 8))
    runs = runs_of(heights, apex_s=np.r_[TIMES_S[:7], TIMES_S[6]])
    study = process_study(write_runs(tmp_path, runs), kind="gcms")
    study.write(tmp_path / "results")
    alike = cosines(exported_spectra(tmp_path / "results"), SPECTRA)
    row = alike.argmax(axis=0)
    assert len(study.features) == 8 and alike.max(axis=0).min() > 0.93
    share = SPECTRA[range(8), study.features["mz"].to_numpy(int)[row] - FIRST_MASS]
    np.testing.assert_allclose(values_of(study)[row], (heights * share).T * SIGMA_S * np.sqrt(2 * np.pi), rtol=0.1)


def test_a_saturated_mass_is_avoided_a_faint_peak_recovered_and_an_absent_one_left_empty(tmp_path):
    heights = np.full((4, 8), 1e5)
    heights[0, 1], heights[1, 3], heights[2, 5] = 1.6e7, 250, 0
    study = process_study(write_runs(tmp_path, runs_of(heights)), kind="gcms")
    values, status = values_of(study), study.status.iloc[:, 1:].to_numpy()
    assert len(values) == 8 and values[1, 0] / values[1, 1] == pytest.approx(160, rel=0.1)
    assert "saturated" not in study.features["flags"][1]
    assert status[3, 1] in ("detected", "recovered") and values[3, 1] / values[3, 0] == pytest.approx(0.0025, rel=0.5)
    assert np.isnan(values[5, 2]) and np.count_nonzero(np.isnan(values)) == 1


def test_a_mass_on_a_solvents_tail_is_not_quantified(tmp_path):
    runs = runs_of([[1e5] * 8] * 2)
    mass = int(process_study(write_runs(tmp_path, runs), kind="gcms").features["mz"][0])
    for run in runs:
        run.heights[mass - FIRST_MASS] += (2e6 * np.exp(-run.rt_s / 10)).astype(np.int32)
    table = process_study(write_runs(tmp_path, runs), kind="gcms").features
    share = SPECTRA[0, int(table["mz"][0]) - FIRST_MASS]
    assert table["mz"][0] != mass and table["r0"][0] == pytest.approx(1e5 * share * SIGMA_S * 2.507, rel=0.03)


def test_a_batch_far_beyond_the_usual_drift_is_aligned(tmp_path):
    runs = runs_of([[1e5] * 8] * 4)
    runs[2:] = [replace(run, rt_s=1.1 * run.rt_s + 60) for run in runs[2:]]
    study = process_study(write_runs(tmp_path, runs, batch="aabb"), kind="gcms")
    assert values_of(study).shape == (8, 4) and np.isfinite(values_of(study)).all()


def test_a_blank_with_one_contaminant_drifts_like_its_batch(tmp_path):
    runs = runs_of([[1e5] * 8] * 3 + [1e5 * (np.arange(8) == 5)])
    runs[2:] = [replace(run, rt_s=run.rt_s + 8) for run in runs[2:]]
    table = process_study(
        write_runs(tmp_path, runs, batch="aabb", type=[*["sample"] * 3, "blank"]), kind="gcms"
    ).features
    assert list(table["flags"].str.contains("in_blank")) == list(np.arange(8) == 5) and table["r0"].notna().all()


def test_runs_that_recorded_less_than_the_others_get_a_warning(tmp_path):
    runs = runs_of([[1e5] * 8] * 3)
    whole = " ".join(process_study(write_runs(tmp_path, runs), kind="gcms").warnings)
    runs[1] = replace(runs[1], rt_s=runs[1].rt_s[:400], heights=runs[1].heights[:, :400])
    runs[2] = replace(runs[2], first_mass=85, heights=runs[2].heights[35:])
    partial_runs = " ".join(process_study(write_runs(tmp_path, runs), kind="gcms").warnings)
    for warning in ("r1: some components elute", "start between m/z 50 and 85"):
        assert warning in partial_runs and warning not in whole


def test_the_order_of_the_sheet_changes_no_value(tmp_path):
    sheet = write_runs(tmp_path, runs_of(1e5 * np.random.default_rng(3).lognormal(0, 1, (3, 8))))
    first = process_study(sheet, kind="gcms").features
    pd.read_csv(sheet, sep="\t")[::-1].to_csv(sheet, sep="\t", index=False)
    pd.testing.assert_frame_equal(process_study(sheet, kind="gcms").features[first.columns], first)


def test_siloxanes_are_flagged_and_silylated_compounds_are_not(tmp_path):
    siloxane = {73: 1, 147: 0.2, 267: 0.6, 268: 0.15, 269: 0.1, 355: 0.8, 356: 0.3, 357: 0.2}
    sugar = {73: 1, 103: 0.2, 147: 0.4, 191: 0.3, 204: 0.7, 205: 0.15, 207: 0.03, 217: 0.3, 218: 0.06}
    spectra = np.vstack([SPECTRA[:6], spectrum_of(siloxane), spectrum_of(sugar)])
    table = process_study(write_runs(tmp_path, runs_of([[1e5] * 8], spectra)), kind="gcms").features
    assert list(table["flags"].str.contains("bleed")) == [False] * 6 + [True, False]


def test_runs_without_a_peak_give_an_empty_table_and_a_warning(tmp_path):
    project = Project(write_runs(tmp_path, runs_of(np.zeros((2, 8)))).parent)
    project.configure("kind: gcms")
    run_in_process(tmp_path / "config.yaml", with_report=True)
    assert not len(project.table()) and any("No component" in one for one in project.record()["warnings"])


def test_a_different_sample_is_no_failed_injection_but_an_empty_one_is(tmp_path):
    heights = np.tile([4e5, 4e5, 4e5, 4e5, 4e5, 4e5, 0, 0], (7, 1))
    heights[5], heights[6] = [0, 0, 0, 0, 0, 0, 1.2e6, 1.2e6], heights[6] / 300
    warnings = process_study(write_runs(tmp_path, runs_of(heights)), kind="gcms").warnings
    (failed,) = [one for one in warnings if "inject" in one]
    assert "r6" in failed and "r5" not in failed


def test_accurate_masses_are_summed_by_nominal_mass_with_a_note(tmp_path):
    (run,) = runs_of([[1e5] * 8])
    scan, row = np.nonzero(run.heights.T)
    mz = (FIRST_MASS + row) * 1.0004 * np.random.default_rng(0).normal(1, 2e-6, row.size)
    write_mzml(tmp_path / "a.mzML", run.rt_s, scan, mz, run.heights[row, scan].astype(float))
    study, nominal = (
        process_study([one], kind="gcms")
        for one in (tmp_path / "a.mzML", write_runs(tmp_path, [run]).with_name("r0.cdf"))
    )
    np.testing.assert_allclose(values_of(study), values_of(nominal), rtol=1e-3)
    assert [any("nominal mass" in one for one in own.warnings) for own in (study, nominal)] == [True, False]


def test_names_by_spectrum_count_only_the_masses_that_both_recorded(tmp_path):
    (run,) = runs_of([[2e5] * 8])
    from_85 = SPECTRA[1] * (FIRST_MASS + np.arange(SPECTRA.shape[1]) >= 85)
    similar = SPECTRA[0] * np.random.default_rng(0).lognormal(0, 0.8, SPECTRA.shape[1])
    entries = [("similar", None, similar), ("a", None, SPECTRA[0]), ("A", None, SPECTRA[0]), ("b", None, from_85)]
    libraries = [
        write_library(tmp_path / "1.msp", entries),
        write_library(tmp_path / "2.msp", [("c", 900, SPECTRA[2])]),
    ]
    sheet = write_runs(tmp_path, [replace(run, first_mass=60, heights=run.heights[10:150])])
    table = process_study(sheet, components={"libraries": libraries}).features
    assert list(table["name"].str.lower()) == ["a", "b", "c", *[""] * 5] and table["score"][:3].min() > 970
    assert table["other_name"][0] == "similar" and 700 < table["other_score"][0] < table["score"][0]


def test_a_library_of_light_compounds_names_no_heavy_one(tmp_path):
    light = [{73: 1, 74: 0.1}, {73: 1, 75: 0.3, 88: 0.1}, {57: 1, 86: 0.2}]
    library = write_library(tmp_path / "l.msp", [("light", None, spectrum_of(ions)) for ions in light])
    spectra = np.vstack([SPECTRA[:7], spectrum_of({73: 1, 74: 0.1, 147: 0.3, 217: 0.6, 218: 0.1, 305: 0.2})])
    table = process_study(
        write_runs(tmp_path, runs_of([[2e5] * 8], spectra)), components={"libraries": [library]}
    ).features
    assert list(table["name"]) == [""] * 8


def test_heavier_ions_than_a_library_recorded_do_not_count():
    spectra, mass = np.pad(SPECTRA, ((0, 0), (FIRST_MASS, 0))), np.arange(500)
    spectra[:, [195, 300]] = 0.1, 2
    peaks = [np.c_[mass, one][(one > 0) & (mass < 200)] for one in spectra]
    search, entry = LibrarySearch(spectra, mass >= FIRST_MASS), partial(EiEntry, structure="", ri=None, peaks=peaks[0])
    search.compare("l", np.vstack(peaks), np.array(list(map(len, peaks))), lambda n: partial(entry, name=str(n)))
    columns = search.names(np.full(8, np.nan), None, 0.7).columns
    assert list(columns["name"]) == list("01234567") and columns["score"].min() == 1000


def test_a_structure_may_stand_before_an_entrys_peaks(tmp_path):
    (tmp_path / "l.msp").write_text(
        "NAME: Water\nNUM PEAKS: 2\nSTDINCHI: InChI=1S/H2O/h1H2\nSMILES: O\n17 212\n18 999\n"
    )
    (portion,) = read_portions(tmp_path / "l.msp", [])
    assert portion.peaks.tolist() == [[17, 212], [18, 999]]


def test_an_ri_decides_between_isomers_once_the_librarys_offset_is_measured(tmp_path):
    alkane = spectrum_of({57: 1, 71: 0.7, 85: 0.5, 99: 0.2, 113: 0.1, 127: 0.05, 55: 0.2, 56: 0.15})
    spectra, apex_s = np.vstack([SPECTRA[:7], SPECTRA[6], alkane, alkane]), np.r_[TIMES_S, 7, 115]
    sheet = write_runs(tmp_path, runs_of([[2e5] * 10] * 2, spectra, apex_s))
    (tmp_path / "markers.tsv").write_text("name,rt_min_s,rt_max_s,ri,mass\nC10,3,11,1000,71\nC12,111,119,1216,71\n")
    ri = 1000 + 2 * (TIMES_S - 7) + 17  # nearer to the next compound's than to its own
    libraries = [
        write_library(tmp_path / "l.msp", list(zip("abcdefgh", ri, spectra))[1:]),
        write_library(tmp_path / "fame.msp", [("a", 262_320, spectra[0])]),
    ]
    study = process_study(sheet, markers=tmp_path / "markers.tsv", components={"libraries": libraries})
    table = study.features
    assert sum("fame.msp: its RIs do not fit" in one for one in study.warnings) == 1
    assert list(table["name"]) == ["", *"abcdefgh", ""] and list(table["other_name"][7:9]) == ["h", "g"]
    assert list(table["flags"].str.contains("ladder")) == [True, *[False] * 8, True]
    np.testing.assert_allclose(table["ri_deviation"][1:9], [np.nan, *[-17] * 7], atol=0.5)


@pytest.mark.parametrize("named", [["."], ["r0.cdf", "names.msp.gz"]])
def test_init_takes_a_gzipped_library_for_no_run(tmp_path, named):
    write_runs(tmp_path, runs_of([[2e5] * 8]))
    (tmp_path / "names.msp.gz").write_bytes(gzip.compress(record_text("a", 1000, [73], [(73, 999)]).encode()))
    sheets, _ = start_project(tmp_path / "study", [tmp_path / name for name in named])
    assert sheets == {"samples.tsv": 1}
    assert '    components: {libraries: ["../names.msp.gz"]}' in (tmp_path / "study" / "config.yaml").read_text()


def test_a_damaged_library_is_refused_by_its_entry(tmp_path):
    (tmp_path / "l.msp").write_text(
        "Name: cut\nNum Peaks: 2\n73 999\n\n" + record_text("fine", 1000, [73], [(73, 999)])
    )
    with pytest.raises(InputError, match=r"l\.msp.*cut"):
        process_study(write_runs(tmp_path, runs_of([[2e5] * 8])), components={"libraries": [tmp_path / "l.msp"]})


def test_targets_stay_as_they_are_and_the_other_components_follow(tmp_path):
    simulate_gcms(tmp_path, samples=4, targets=8)
    entries = (tmp_path / "library.msp").read_text().split("\n\n")
    (tmp_path / "some.msp").write_text("\n\n".join(entries[:5]) + "\n")
    keys = {"library": tmp_path / "some.msp", "markers": tmp_path / "markers.tsv"}
    targets, both = (
        process_study(tmp_path / "samples.tsv", **keys, **more).features for more in ({}, {"components": {}})
    )
    pd.testing.assert_frame_equal(both[targets.columns][:5], targets, check_dtype=False)
    others = both[5:][~both["flags"][5:].str.contains("ladder")]
    assert list(both["origin"]) == ["target"] * 5 + ["component"] * (len(both) - 5)
    np.testing.assert_allclose(others["ri"], np.load(tmp_path / "truth.npz")["ri"][5:], atol=1)


def test_from_init_through_edits_to_a_later_targeted_study(tmp_path):
    heights = 2e5 * np.random.default_rng(4).lognormal(0, 0.5, (3, 8))
    write_runs(tmp_path / "raw", runs_of(heights)).unlink()
    write_library(tmp_path / "raw" / "names.msp", [("valine", 1200, SPECTRA[0])])
    peakloom("init", tmp_path / "s", tmp_path / "raw")
    project = Project(tmp_path / "s")
    config = project.folder / "config.yaml"
    config.write_text(config.read_text().replace("study:", "s:"))
    project.run()
    table, samples = project.table(), ["r0", "r1", "r2"]
    names = {"libraries": [tmp_path / "raw" / "names.msp"]}
    assert_same_table(process_study([tmp_path / "raw"], components=names).features, table)
    assert table["name"][0] == "valine"
    assert "MS1 feature area" in (project.results / "s" / "export" / "features.mztab").read_text()
    assert len(table) == 8 and "components" in (project.results / "report.html").read_text()
    assert formats.read_table(project.results / "s" / "features.tsv").values.shape == (8, 3)

    later = process_study([tmp_path / "raw"], library=project.results / "s" / "export" / "spectra.msp").features
    assert list(later["name"]) == list(table["feature_id"]) and list(later["mz"]) == list(table["mz"])
    np.testing.assert_allclose(later[samples] * SIGMA_S * np.sqrt(2 * np.pi), table[samples], rtol=0.1)

    (mass, other_mass), apex_s = table["mz"][:2], project.table("rt.tsv")["r1"][0]
    lines = ["action,mz,rt_s,text,sample,start_s,end_s", f"integrate,{mass},15,,r1,{apex_s},22"]
    lines += [f"reject,{other_mass},27", f"name,{mass},15,alanine"]
    (project.folder / "edits.csv").write_text("\n".join(lines) + "\n")
    project.configure("kind: gcms, edits: edits.csv, components: {libraries: [../raw/names.msp]}")
    run_in_process(project.folder / "config.yaml")
    edited = project.table()
    assert edited["r1"][0] == pytest.approx(table["r1"][0] / 2, rel=0.15) and "rejected" in edited["flags"][1]
    assert edited["name"][0] == "alanine" and np.isnan(edited["score"][0])
    exported = formats.read_library(project.results / "s" / "export" / "spectra.msp").targets
    assert [target.name for target in exported] == ["alanine", *table["feature_id"][2:]]


def test_a_component_under_another_mass_is_listed_with_its_former_identifier(tmp_path):
    heights = np.full((3, 8), 2e5)
    heights[2, 3] = 4e7  # saturates its tall masses
    runs, project = runs_of(heights), Project(tmp_path)
    project.configure("kind: gcms")
    identifiers = []
    for count in (2, 3):
        write_runs(tmp_path, runs[:count])
        run_in_process(tmp_path / "config.yaml")
        identifiers.append(project.table()["feature_id"][3])
    assert identifiers in project.table("renamed.tsv").to_numpy().tolist()


def test_an_empty_cell_with_a_third_of_the_usual_signal_is_flagged(tmp_path):
    runs = runs_of([[2e5] * 8, [2e5] * 8, [2e5] * 7 + [0]])
    mass = int(process_study(write_runs(tmp_path, runs), kind="gcms").features["mz"][7])
    runs[2].heights[mass - FIRST_MASS] += runs[0].heights[mass - FIRST_MASS] // 3 * (runs[0].rt_s > 93)
    row = process_study(write_runs(tmp_path, runs), kind="gcms").features.loc[7]
    assert row["mz"] == mass and np.isnan(row["r2"]) and "covered" in row["flags"]


def test_an_empty_cell_with_signal_is_flagged_and_a_lone_ladder_is_a_sample(tmp_path):
    runs = runs_of([[2e5] * 8, [2e5] * 8, [2e5] * 7 + [0]])
    runs[2].heights[:] += np.outer(SPECTRA[7] > 0.2, 2e5 * (runs[2].rt_s > 96)).astype(np.int32) * (runs[2].rt_s < 110)
    table = process_study(write_runs(tmp_path, runs), kind="gcms").features
    row = (table["rt_s"] - TIMES_S[7])[table["r0"] > 0].abs().idxmin()
    assert np.isnan(table["r2"][row]) and "covered" in table["flags"][row]
    assert len(process_study([(tmp_path / "r0.cdf").rename(tmp_path / "alkanes.cdf")]).features) == 8


def test_real_areas_follow_the_operators():
    folder = outside_data("components", "timecourse")
    truth, table = (
        pd.read_csv(folder / "truth.tsv", sep="\t"),
        process_study(folder / "samples.tsv", kind="gcms").features,
    )
    right = 0
    for _, peak in truth.groupby("peak"):
        near = table[(table["rt_s"] - peak["rt_s"].median()).abs() < 2][list(peak["sample"])]
        ratios = near.loc[near.sum(axis=1).idxmax()].to_numpy(float) / peak["tic_area"].to_numpy()
        right += np.sum(np.abs(ratios / np.nanmedian(ratios) - 1) < 0.2)
    assert right >= 44


def test_real_compounds_are_named_once():
    folder, library = outside_data("components", "tms_medium"), outside_data("components", "massbank_tms.msp.gz")
    table = process_study(folder / "samples.tsv", components={"libraries": [library]}).features
    truth = pd.read_csv(folder / "truth.tsv", sep="\t")
    is_there = np.abs(table[["rt_s"]].to_numpy() - truth["rt_s"].to_numpy()) < 0.8
    rows = (is_there & (table[["score"]].to_numpy() >= 850)).sum(axis=0)
    assert np.sum(rows == 1) >= 19
