"""From the sheet's standards to concentrations, for each kind of target."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from peakloom.example.gcms_study import write_andi
from peakloom.model import InputError
from peakloom.study import open_result, process_study
from support.panels import (
    AREA_PER_UNIT,
    LEVELS,
    STANDARD_AREA,
    Run,
    by_name,
    flagged_cells,
    run_panel,
    standards,
    warned,
    write_panel,
)
from support.projects import assert_same_table, read_tsv, run_in_process, write_run
from support.runs import make_run

A, QUALIFIER, STANDARD = (200.1, 100.1), (200.1, 80.0), (203.1, 103.1)


def cells(study, target, *samples):
    values, status = by_name(study.concentrations), by_name(study.concentration_status)
    return values.loc[target, list(samples)].tolist(), status.loc[target, list(samples)].tolist()


def about(*values):
    return pytest.approx(list(values), rel=0.03, nan_ok=True)


def test_ratios_dilutions_and_the_range(tmp_path):
    runs = [
        Run("suppressed", 30, gain=0.6),
        Run("diluted", 150, sheet={"dilution": 10}),
        Run("high", 260),
        Run("low", 0.4),
        Run("none", 0),
    ]
    study = run_panel(tmp_path, standards() + runs, keys="calibration: {unit: µM}")
    values, status = cells(study, "A", *(run.name for run in runs))
    assert values == about(30, 1500, np.nan, np.nan, np.nan)
    assert status == ["quantified", "quantified", "above", "below", "not_detected"]
    assert cells(study, "B", "suppressed")[0] == about(18) and list(study.concentrations["name"]) == ["A", "B", "C"]
    assert by_name(study.responses)["suppressed"]["A"] == pytest.approx(30 * AREA_PER_UNIT / STANDARD_AREA, rel=0.02)
    corrected = by_name(study.corrected).loc["A"]
    assert corrected["diluted"] / corrected["suppressed"] == pytest.approx(50, rel=0.03)
    assert not warned(study, "diluted")
    workbook = openpyxl.load_workbook(tmp_path / "results" / "s" / "export" / "features.xlsx")
    assert list(workbook["concentrations"].values)[1][8:10] == pytest.approx(values[:2], rel=1e-5)
    assert "µM" in str(list(workbook["about"].values))

    direct = process_study(tmp_path / "samples.tsv", transitions=tmp_path / "list.csv", calibration={"unit": "µM"})
    for name in ("concentrations", "concentration_status", "calibration", "responses"):
        assert_same_table(getattr(direct, name), read_tsv(tmp_path / "results" / "s" / f"{name}.tsv"))
    trace = direct.trace("B", "high", rt_range_s=(130, 147.5))
    assert np.trapezoid(trace["intensity"], trace["rt_s"]) == pytest.approx(260 * AREA_PER_UNIT, rel=0.01)


def test_a_faulty_internal_standard_is_never_silent(tmp_path):
    factors = {"forgotten": 0, "tenth": 0.1, "third": 0.33, "sound": 0.8}
    runs = [Run(name, 10, changes={STANDARD: [(100, STANDARD_AREA * factor)]}) for name, factor in factors.items()]
    study = run_panel(tmp_path, [*standards(), *runs, Run("double", 0, "blank", changes={STANDARD: []})])
    assert cells(study, "A", *factors)[1] == ["no_internal_standard", "no_internal_standard", "doubtful", "quantified"]
    assert np.isnan(cells(study, "A", "forgotten", "tenth")[0]).all() and cells(study, "B", "forgotten")[0] == about(10)
    assert warned(study, "forgotten, tenth: an internal standard is missing", "A-d3") and warned(study, "third: an")
    assert list(study.samples["sample"][study.samples["warning"].str.contains("A-d3")]) == list(factors)[:3]


def test_each_batch_has_its_own_curve_or_says_whose(tmp_path):
    def batch(name, gain, runs):
        return [Run(**vars(run) | {"gain": gain, "sheet": {"batch": name}}) for run in runs]

    runs = batch("1", 1, [*standards("a"), Run("x", 20)]) + batch("2", 3, [*standards("b"), Run("y", 20)])
    study = run_panel(tmp_path, runs + batch("3", 3, [Run("z", 20)]))
    assert cells(study, "B", "x", "y", "z") == (about(20, 20, 20), ["quantified", "quantified", "doubtful"])
    assert warned(study, "no standards", "3 (of 2)") and set(study.calibration["batch"]) == {"1", "2"}


@pytest.mark.parametrize("layout", ["wide", "turned", "long"])
def test_each_target_may_have_its_own_levels(tmp_path, layout):
    wide = pd.DataFrame([np.multiply(LEVELS, 0.1), LEVELS], ["a", "B"], [f"cal{level}" for level in LEVELS])
    wide.loc["B", "cal200"], wide.index.name, wide.columns.name = np.nan, "name", "sample"
    table = {"wide": wide, "turned": wide.T, "long": wide.stack().rename("concentration")}[layout]
    table.to_csv(tmp_path / "levels.csv", sep=";", decimal=",")
    study = run_panel(tmp_path, [*standards(), Run("s", 20), Run("t", 150)], keys="calibration: {levels: levels.csv}")
    assert study.concentrations["s"].tolist() == about(2, 20, 20) and cells(study, "B", "t")[1] == ["above"]
    assert warned(study, "lacks these targets", "C")


@pytest.mark.parametrize(
    ("stated", "dilution", "words"),
    [("5 ng/mL", "", "without a unit"), ("-1", "", "0 or more"), ("1,000", "", "no thousands"), (5, "1:10", "factor")],
)
def test_unclear_numbers_in_the_sheet_stop_the_run(tmp_path, stated, dilution, words):
    with pytest.raises(InputError, match=f"samples.tsv: the .* of 'odd' is .*{words}"):
        run_panel(tmp_path, [Run("odd", 5, "standard", stated, sheet={"Dilution factor": dilution}), Run("s", 1)])


@pytest.mark.parametrize(
    ("header", "factor", "found", "words"),
    [
        ("Sample dilution", 10, 200, ""),
        ("DF", 10, 20, "DF was not used"),
        ("dilution", 0.1, 2, "s: a dilution under 1"),
    ],
)
def test_no_dilution_is_passed_over_in_silence(tmp_path, header, factor, found, words):
    study = run_panel(tmp_path, [*standards(), Run("s", 20, sheet={header: factor})])
    assert cells(study, "A", "s")[0] == about(found) and warned(study, words, "dilution") == bool(words)


@pytest.mark.parametrize("is_stated", [True, False])
def test_qcs_at_several_levels_drive_no_correction(tmp_path, is_stated):
    amounts = [3, 3, 30, 30, 150, 150]
    runs = [
        run
        for n, amount in enumerate(amounts)
        for run in (Run(f"qc{n}", amount, "qc", amount if is_stated else ""), Run(f"s{n}", 20))
    ]
    for order, run in enumerate(runs := standards() + runs):
        run.sheet = {"order": order}
    study = run_panel(tmp_path, runs)
    np.testing.assert_allclose(
        by_name(study.corrected).loc["B", [f"s{n}" for n in range(6)]].astype(float), 20 * AREA_PER_UNIT, rtol=0.03
    )
    assert "B" in list(study.filtered["name"]) and warned(study, "several levels") != is_stated
    assert not any(study.samples["warning"])
    if is_stated:
        accuracy, found = (
            study.accuracy.query("name == 'A'"),
            np.reshape(cells(study, "A", *(f"qc{n}" for n in range(6)))[0], (3, 2)),
        )
        assert accuracy["nominal"].tolist() == [3, 30, 150] and accuracy["within_limits"].tolist() == [2, 2, 2]
        np.testing.assert_allclose(accuracy["accuracy_percent"], 100 * found.mean(axis=1) / [3, 30, 150], atol=0.01)
        np.testing.assert_allclose(
            accuracy["cv_percent"], 100 * found.std(axis=1, ddof=1) / found.mean(axis=1), atol=0.01
        )


def test_pooled_qcs_still_correct_the_areas_but_no_concentration(tmp_path):
    runs = [Run(f"r{n}", 20, ("qc", "sample")[n % 2], gain=1 - 0.03 * n, sheet={"order": n}) for n in range(13)]
    study, names = run_panel(tmp_path, [*standards(), *runs]), [run.name for run in runs]
    assert np.ptp(by_name(study.corrected).loc["B", names]) < 0.06 * 20 * AREA_PER_UNIT
    assert cells(study, "B", "r11")[0] == about(20 * 0.67) and cells(study, "A", "r11")[0] == about(20)


def test_failing_qcs_and_a_dirty_blank_flag_the_curve(tmp_path):
    others = [Run("q1", 13, "qc", 10), Run("q2", 130, "qc", 100), Run("dirty", 0.5, "blank"), Run("s", 20)]
    study = run_panel(tmp_path, standards() + others)
    assert set(study.calibration["flags"]) == {"qcs_fail;signal_in_blank"} and warned(
        study, "fail their QCs", "A, B, C"
    )
    assert (
        cells(study, "A", "s") == (about(20), ["doubtful"])
        and "doubtful_curve" in by_name(study.features)["flags"]["A"]
    )


def test_edits_flow_into_the_concentrations(tmp_path):
    runs = [
        *standards(),
        Run("moved", 20, changes={A: [(112, 4e5)], QUALIFIER: [(112, 2e5)]}),
        Run("s", 20),
        Run("t", 20),
    ]
    runs[3].amount = 14
    before = run_panel(tmp_path, runs)
    left_out = before.calibration.query("left_out != ''")
    assert set(left_out["sample"]) == {"cal10"} and set(left_out["left_out"]) == {"inaccurate"}
    assert cells(before, "A", "moved")[1] == ["not_measured"]
    (tmp_path / "edits.csv").write_text(
        "action,target,sample,start_s,end_s,text,mz\nintegrate,A,moved,105,119\nintegrate,A-d3,s,90,100\naccept,B,cal10\n"
        "reject,C,cal200\nclear,B,t\nreject,B,s\nadd,,,10,20,,200\nname,C,,,,Leucine\n"
    )
    after = run_panel(tmp_path, runs, keys="edits: edits.csv")
    assert cells(after, "A", "moved", "s")[0] == about(20, 40) and ("A", "moved") not in flagged_cells(tmp_path)
    points = after.calibration.set_index(["name", "sample"])
    assert points.loc[("B", "cal10"), ["left_out", "flags"]].tolist() == ["", "inaccurate"]
    assert points.loc[("Leucine", "cal200"), ["left_out", "highest"]].tolist() == ["rejected", 100]
    assert cells(after, "B", "t")[1] == ["not_measured"] and "rejected" not in "".join(after.features["flags"])
    assert warned(after, "line 7", "no standard") and warned(after, "line 8", "list of transitions")


def test_a_rejected_internal_standard_drops_its_calibrator(tmp_path):
    (tmp_path / "edits.csv").write_text("action,target,sample\nreject,A-d3,cal5\n")
    points = run_panel(tmp_path, [*standards(), Run("s", 20)], keys="edits: edits.csv").calibration
    assert points.query("left_out == 'rejected'")[["name", "sample"]].to_numpy().tolist() == [["A", "cal5"]]


def test_archived_runs_are_measured_for_a_longer_list(tmp_path):
    config = write_panel(tmp_path, [*standards(), Run("s", 20)], "name,q1,q3\nA,200.1,100.1\n")
    run_in_process(config)
    for path in tmp_path.glob("*.mzML"):
        path.unlink()
    (tmp_path / "list.csv").write_text("name,q1,q3,rt_s\nA,200.1,100.1,100\nC,300.2,150.1,155\n")
    assert open_result(run_in_process(config) / "s").concentrations["s"].tolist() == about(20, 20)


def write_sheet(folder, ending, stated=LEVELS):
    """The amounts and sensitivities of seven standards and two samples."""
    rows = [f"r{n}.{ending},{'standard' if level else 'sample'},{level}" for n, level in enumerate([*stated, "", ""])]
    (folder / "samples.csv").write_text("\n".join(["file,type,concentration", *rows]))
    return enumerate(zip([*LEVELS, 30, 7], [1, 1.2, 0.8, 1, 0.9, 1.3, 1, 0.6, 1.5]))


def known_ions(folder, stated=LEVELS, standard="heavy", mode="targeted"):
    for number, (amount, gain) in write_sheet(folder, "mzML", stated):
        write_run(
            folder / f"r{number}.mzML", make_run([(700, 100, 2e4 * amount * gain), (705, 100, 3e5 * gain)], number)
        )
    (folder / "known.csv").write_text(
        f"name,mz,rt_s,Internal Standard\nlight,700,100,{standard}\nheavy,705,100\nabsent,750,50\n"
    )
    (folder / "config.yaml").write_text(
        f"datasets:\n  s: {{samples: samples.csv, known: {{table: known.csv, mode: {mode}}}}}\n"
    )
    return open_result(run_in_process(folder / "config.yaml") / "s")


@pytest.mark.parametrize("mode", ["targeted", "hybrid"])
def test_known_ions_are_calibrated(tmp_path, mode):
    study = known_ions(tmp_path, mode=mode)
    assert cells(study, "light", "r7", "r8") == (pytest.approx([30, 7], rel=0.06), ["quantified"] * 2)
    assert cells(study, "absent", "r7")[1] == ["no_curve"] and warned(study, "No curve", "absent")


def test_columns_that_earlier_releases_carried_along_only_warn(tmp_path):
    study = known_ions(tmp_path, [f"{level} uM" for level in LEVELS], "yes")
    assert warned(study, "'1 uM'", "no concentrations") and warned(study, "internal_standard was not used")
    assert by_name(study.corrected)["r7"]["light"] == by_name(study.features)["r7"]["light"] > 0


def test_a_misspelt_standard_gives_no_concentration(tmp_path):
    study = known_ions(tmp_path, standard="haevy")
    assert warned(study, "not in the list", "haevy") and np.isnan(cells(study, "light", "r7")[0]).all()


def test_gcms_targets_are_calibrated(tmp_path):
    times_s, rng, spectra = np.arange(0, 90, 0.1), np.random.default_rng(1), np.zeros((2, 100))
    spectra[0, [10, 25, 40, 55]], spectra[1, [13, 28, 43, 58]] = [1, 0.6, 0.4, 0.2], [1, 0.6, 0.4, 0.2]
    for number, (amount, gain) in write_sheet(tmp_path, "cdf"):
        shapes = gain * np.array([3e3 * amount, 1e5]) * np.exp(-0.5 * ((times_s[:, None] - [30, 60]) / 0.5) ** 2)
        write_andi(tmp_path / f"r{number}.cdf", times_s, 60, rng.poisson(shapes @ spectra + 5))
    (tmp_path / "library.msp").write_text(
        "Name: light\nRT_s: 30\nInternal standard: ribitol\nNum Peaks: 4\n70 999; 85 600; 100 400; 115 200\n\n"
        "Name: ribitol\nRT_s: 60\nNum Peaks: 4\n73 999; 88 600; 103 400; 118 200\n"
    )
    (tmp_path / "config.yaml").write_text("datasets:\n  s: {kind: gcms, samples: samples.csv, library: library.msp}\n")
    study = open_result(run_in_process(tmp_path / "config.yaml") / "s")
    assert cells(study, "light", "r7", "r8") == (pytest.approx([30, 7], rel=0.04), ["quantified"] * 2)
