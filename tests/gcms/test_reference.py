"""Against TargetSearch's own output on real runs."""

import gzip
from functools import cache

import numpy as np
import pandas as pd
import pytest
from peakloom import formats, gcms
from peakloom.formats.targetsearch.results import profile_information, write_results
from peakloom.formats.tsv import r_cell
from peakloom.gcms.baselines import corrected_blocks
from peakloom.gcms.quantification import quantifier_rows
from peakloom.model import InputError
from support import expected_rows, outside_data


def data(*parts):
    return outside_data("gcms", "data", *parts)


def reference(name, **options):
    return pd.read_csv(outside_data("gcms", "reference", name), sep="\t", float_precision="round_trip", **options)


def assert_matrix(got, name, first_column=1):
    np.testing.assert_allclose(got, reference(name).iloc[:, first_column:].to_numpy(float), rtol=1e-9)


@pytest.mark.parametrize("row", expected_rows("gcms", "reference", "raw", "matrix_summary.tsv"))
def test_raw_file(row):
    (path,) = data("raw").rglob(row["file"] + "*")
    if row["file"] in ("agilent_tic_only.cdf", "spectra_library_no_times.CDF"):
        with pytest.raises(InputError, match="not an MS run"):
            formats.read_traces(path)
        return
    matrix = formats.read_traces(path)
    heights, mass = matrix.heights.astype(np.int64), matrix.first_mass + np.arange(len(matrix.heights))
    if row["status"] != "ok":  # TargetSearch refuses or misreads these; the file's own totals are the reference.
        import netCDF4

        with netCDF4.Dataset(path) as file:
            total = file["total_intensity"][:] if "flag" in row["file"] else file["intensity_values"][:]
        assert (
            heights.sum() == pytest.approx(float(total.sum(dtype=float)), rel=0.07 if "kratos" in row["file"] else 0.01)
            and mass[0] > 2
        )
        return
    got = [heights.shape[1], mass[0], mass[-1], np.count_nonzero(heights), heights.sum(), heights.sum(axis=1) @ mass]
    assert got == [int(row[key]) for key in ("scans", "mz_min", "mz_max", "nonzero", "sum", "sum_x_mz")]
    assert heights.sum(axis=0) @ np.arange(heights.shape[1]) == int(row["sum_x_scan"])


@cache
def traces(name):
    return formats.read_traces(data("raw", f"{name}.cdf"))


@pytest.mark.parametrize("run", ["agilent_scan", "vg_masslab"])
@pytest.mark.parametrize(
    ("method", "half", "baseline"),
    [(method, half, "none") for method in ("ppc", "smoothing", "gaussian") for half in (5, 15)]
    + [("ppc", 5, "classic"), ("ppc", 5, "quantiles")],
)
def test_apexes(run, method, half, baseline):
    settings = gcms.ApexSettings(
        method=method, half_window_scans=half, min_height=50, baseline=gcms.BaselineSettings(method=baseline)
    )
    apexes, _ = gcms.pick_apexes(traces(run), settings)
    expected = reference(f"raw/{run}/apex_{method}_w{half}{f'_after_{baseline}' * (baseline != 'none')}.tsv.gz")
    np.testing.assert_array_equal(np.c_[apexes.scan, apexes.mass, apexes.height], expected.sort_values(["mz", "scan"]))


@pytest.mark.parametrize("run", ["agilent_scan", "vg_masslab"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("classic", {}),
        ("classic_alt", {"level": 1, "filter_constant": 0.9, "quiet_share": 0.3, "segments": 50, "guard_scans": 5}),
        ("quantiles", {}),
        ("quantiles_alt", {"quantile": 0.25, "window_scans": 101, "step_scans": 7, "smooth_scans": 4}),
    ],
)
def test_baselines(run, name, options):
    settings = gcms.BaselineSettings(method=name.removesuffix("_alt"), **options)
    corrected = np.vstack([block for _, block in corrected_blocks(traces(run), settings)])
    expected = reference(f"raw/{run}/baseline_traces.tsv.gz").filter(regex=rf"^{name}_\d+$").dropna()
    rows = [int(column.rpartition("_")[2]) - traces(run).first_mass for column in expected]
    np.testing.assert_allclose(corrected[rows].T, expected, rtol=1e-9, atol=1e-9)


def test_cache_is_read_and_written(tmp_path):
    theirs, ours = (
        formats.read_traces(outside_data("gcms", "reference", "raw", "hp_scan.nc4")),
        formats.read_traces(data("raw", "hp_scan.CDF")),
    )
    formats.write_traces(tmp_path / "ours.nc4", ours)
    for one in (ours, formats.read_traces(tmp_path / "ours.nc4")):
        np.testing.assert_array_equal(one.heights, theirs.heights)
        assert (one.first_mass, one.rt_s.tolist(), one.ri) == (theirs.first_mass, theirs.rt_s.tolist(), None)


@cache
def study(name):
    """Sample names, apex lists, markers and library."""
    folder = data("ecoli") if name == "ecoli" else data("raw", "sim_batch")
    files = pd.read_csv(folder / "samples.txt", sep="\t")["CDF_FILE"]
    samples, settings = [file[:-4] for file in files], gcms.ApexSettings(half_window_scans=5, min_height=200)
    if name == "ecoli":
        runs = [formats.read_apexes(folder / f"RI_{sample}.txt") for sample in samples]
    else:
        runs = [gcms.pick_apexes(formats.read_traces(folder / file), settings)[0] for file in files]
    markers = formats.read_markers(folder / ("rimLimits.txt" if name == "ecoli" else "markers.txt"))
    return samples, runs, markers, formats.read_library(folder / "library.txt")


def marker_times(name):
    _, runs, markers, _ = study(name)
    return np.transpose([gcms.find_markers(run, markers) for run in runs], (1, 2, 0))


def searched(name, times=None, days=None, **options):
    _, runs, markers, library = study(name)
    runs = [
        gcms.with_ri(run, own, markers.ri)
        for run, own in zip(runs, (marker_times(name)[0] if times is None else times).T)
    ]
    return gcms.search_library(runs, library, gcms.SearchSettings(**options), days=days)


def assert_information(profile, name, redundancy=None, show="unidentified"):
    listed, got = profile_information(profile, redundancy, show)
    expected = reference(name, dtype=str, keep_default_na=False).drop(columns="id")
    assert list(got) == list(expected)
    np.testing.assert_allclose(got.pop("RI"), expected["RI"].replace("NA", "nan").astype(float), rtol=1e-9)
    for column, cells in got.items():
        assert [r_cell(cell) for cell in cells] == expected[column].tolist(), column
    for part, values in (("intensity", profile.intensity), ("ri", profile.ri), ("rt", profile.rt_s)):
        assert_matrix(values[listed], name.replace("_info", f"_{part}"))


@pytest.mark.parametrize("name", ["ecoli", "sim_batch"])
def test_search(name):
    times, heights = marker_times(name)
    assert_matrix(times, f"{name}/marker_times.tsv")
    assert_matrix(heights, f"{name}/marker_intensities.tsv")
    profile = searched(name)
    assert_matrix(profile.working_ri[:, None], f"{name}/median_ri.tsv")
    assert_matrix(profile.sample_ri, f"{name}/sample_ri.tsv")
    for part, values in (("intensity", profile.hits.height), ("ri", profile.hits.ri), ("rt", profile.hits.rt_s)):
        assert_matrix(values, f"{name}/peak_{part}.tsv", 2)
    assert_information(profile, f"{name}/profile_info.tsv")
    assert_information(profile, f"{name}/clean_default_info.tsv", gcms.find_redundancy(profile))


THREE_DAYS = [str(number % 3 + 1) for number in range(15)]


@pytest.mark.parametrize(
    ("folder", "options"),
    [
        ("no_norm_r0.9", {"normalise": "none", "min_correlation": 0.9}),
        ("three_days", {"days": THREE_DAYS}),
        ("three_days_median_norm", {"days": THREE_DAYS, "normalise": "median"}),
    ],
)
def test_search_variants(folder, options):
    assert_information(searched("ecoli", **options), f"ecoli/{folder}/profile_info.tsv")


@pytest.mark.parametrize(
    ("name", "gap", "priority", "score", "show"),
    [
        ("score_full", 2000, "score", 900, "full"),
        ("mass_knowns", 2000, "mass", 900, "knowns"),
        ("merging", 20000, "mass", 850, "unidentified"),
        ("merging_score_full", 20000, "score", 850, "full"),
    ],
)
def test_redundancy(name, gap, priority, score, show):
    settings = gcms.RedundancySettings(
        gap_ri=gap, min_correlation=0.8, priority=priority, min_masses=3, min_score=score
    )
    profile = searched("ecoli")
    assert_information(profile, f"ecoli/clean_{name}_info.tsv", gcms.find_redundancy(profile, settings), show)


@pytest.mark.parametrize("name", ["quantmass", "maxint", "maxobs", "maxint_selonly", "maxobs_selonly"])
def test_quantification(name):
    settings = gcms.QuantifySettings(mass=name.split("_")[0], selective_only="selonly" in name)
    table, expected = (
        gcms.quantify(searched("ecoli"), study("ecoli")[0], settings),
        reference(f"ecoli/quant_{name}.tsv"),
    )
    np.testing.assert_array_equal(
        np.c_[table.mz, table.values], expected.drop(columns=["libID", "Name", "is_sel", "is_cor"])
    )


@pytest.mark.parametrize("sds", [3, 2, 1.5])
def test_published_outlier_rule(sds):
    settings = gcms.MarkerSettings(outlier_rule="sd", outlier_sd=sds)
    assert_matrix(
        gcms.check_markers(marker_times("ecoli")[0], ["1"] * 15, settings).is_outlier, f"ecoli/outliers_sd{sds}.tsv"
    )


def test_published_outlier_rule_by_day_group():
    times = reference("ecoli/three_days/marker_times_shifted.tsv").iloc[:, 1:].to_numpy()
    check = gcms.check_markers(times, THREE_DAYS, gcms.MarkerSettings(outlier_rule="sd", outlier_sd=1.5))
    assert_matrix(check.is_outlier, "ecoli/three_days/outliers_sd1.5.tsv")


@pytest.mark.parametrize("days", [["1"] * 15, THREE_DAYS])
def test_hijacked_marker_is_repaired(days):
    times, heights = marker_times("ecoli")
    check = gcms.check_markers(times, days, heights=heights)
    assert np.argwhere(check.is_outlier).tolist() == [[1, study("ecoli")[0].index("7235eg06")]]
    assert check.rt_s[check.is_outlier] == pytest.approx([311.059], abs=0.15)
    assert_information(
        searched("ecoli", np.where(check.is_outlier, 311.059, times)), "ecoli/marker_fixed/profile_info.tsv"
    )


@pytest.mark.parametrize("prefix", ["clean", "uncleaned"])
def test_result_files_are_the_same_bytes(tmp_path, prefix):
    samples, runs, _, library = study("ecoli")
    profile = gcms.search_library(runs, library)
    redundancy = gcms.find_redundancy(profile) if prefix == "clean" else None
    write_results(
        tmp_path / prefix,
        profile,
        redundancy,
        "unidentified",
        samples,
        quantifier_rows(profile, gcms.QuantifySettings()),
    )
    for expected in outside_data("gcms", "reference", "ecoli", "exports").glob(f"{prefix}.*"):
        assert (tmp_path / expected.name).read_text().split("\n") == expected.read_text().split("\n"), expected.name


def test_apex_files_are_the_same_bytes(tmp_path):
    binary = outside_data("gcms", "reference", "ecoli", "exports", "RI_7235eg04.dat")
    formats.write_apexes(tmp_path / "a.dat", formats.read_apexes(data("ecoli", "RI_7235eg04.txt")))
    assert (tmp_path / "a.dat").read_bytes() == binary.read_bytes()
    formats.write_apexes(tmp_path / "a.txt", formats.read_apexes(binary))
    assert pd.read_csv(tmp_path / "a.txt", sep="\t").equals(pd.read_csv(data("ecoli", "RI_7235eg04.txt"), sep="\t"))
    formats.write_apexes(tmp_path / "b.txt", study("sim_batch")[1][0])
    expected = gzip.decompress(
        outside_data("gcms", "reference", "sim_batch", "RI_cold_R1_1.txt.gz").read_bytes()
    ).decode()
    assert [line.split("\t")[:2] for line in (tmp_path / "b.txt").read_text().splitlines()] == [
        line.split("\t")[:2] for line in expected.splitlines()
    ]


def test_all_apexes_of_a_target():
    _, runs, _, library = study("ecoli")
    centre, target = searched("ecoli").working_ri[2], library.targets[2]
    found = [gcms.list_apexes(run, target.selective_masses, ri_range=(centre - 2000, centre + 2000)) for run in runs]
    got = np.vstack([np.c_[one["height"], one["ri"], one["rt_s"], one["mz"]] for one in found])
    np.testing.assert_allclose(got, reference("ecoli/all_hits_GC.3.tsv").iloc[:, :4], rtol=1e-9)


@pytest.mark.parametrize(
    ("source", "name", "options"),
    [
        ("data/ecoli/library.txt", "library_imported", {}),
        ("reference/ecoli/exports/library_written.txt", "library_imported", {}),
        ("reference/ecoli/exports/clean.msp", "library_from_clean_msp", {}),
        (
            "reference/ecoli/exports/clean.msp",
            "library_from_clean_msp_auto_masses",
            {"use_listed_masses": False, "selective_masses": 3, "top_masses": 6, "excluded_masses": (147, 148, 149)},
        ),
    ],
)
def test_library_import(source, name, options):
    library = formats.read_library(outside_data("gcms", source), formats.LibrarySettings(**options))
    got = [
        [
            t.id,
            t.name,
            t.ri,
            *(";".join(map(str, m)) for m in (t.selective_masses, t.top_masses)),
            sum(t.spectrum_intensity),
        ]
        for t in library.targets
    ]
    assert (
        got
        == reference(f"ecoli/{name}.tsv", dtype={"sel": str})[["libID", "Name", "RI", "sel", "top", "spectrum_sum"]]
        .to_numpy()
        .tolist()
    )


@pytest.mark.parametrize(
    ("file", "targets", "first_ris"),
    [
        ("amdis_fames.MSL", 13, [800, 1000]),
        ("gmd_decimal_comma.msp", 1, [986.12]),
        ("gmd_three.msp", 3, [959.45, 986.97, 988]),
        ("mona_gcms.msp", 10, [None]),
        ("msdial_ei.msp", 4, [1872.217]),
        ("nist_export.MSP", 1, [None]),
        ("nist_ri_in_comment.msp", 2, [317, 354]),
        ("pnnl_fame_ri.msp", 1284, [2281.9]),
        ("recetox_accurate_mass.msp", 10, [2876]),
    ],
)
def test_library_dialect(file, targets, first_ris):
    library = formats.read_library(data("libraries", file))
    assert len(library.targets) == targets and [target.ri for target in library.targets[: len(first_ris)]] == first_ris
