from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom import formats, gcms
from peakloom.formats.libraries.markers import fame_markers
from peakloom.gcms.calibration import calibrate
from peakloom.model import InputError, Library, Sample, Status, Target, TraceMatrix
from peakloom.project.new_files import scan_folder

TIMES = np.arange(0, 60, 0.1)


def matrix(peaks, **more):
    """Peaks are (mass, time, height), on a sloping background."""
    heights = np.tile(20 + TIMES, (10, 1))
    for mass, time, height in peaks:
        heights[mass - 70] += height * np.exp(-0.5 * ((TIMES - time) / 0.4) ** 2)
    return TraceMatrix(
        rt_s=TIMES, ri=1000 * TIMES, first_mass=70, heights=np.minimum(heights, 1e6).astype(np.int32), **more
    )


def target(name, ri, *masses):
    return Target(id=name, name=name, ri=ri, selective_masses=masses, top_masses=masses)


@given(st.lists(st.integers(0, 4), min_size=1, max_size=40), st.integers(1, 5))
def test_ppc_equals_its_definition(trace, half):
    expected, scan = [], half
    while scan < len(trace) - half:
        is_top = trace[scan] == max(trace[scan - half : scan + half + 1])
        expected += [scan] * (is_top and trace[scan] > 0)
        scan += max(half - 1, 1) if is_top else 1
    run = TraceMatrix(rt_s=np.arange(float(len(trace))), first_mass=1, heights=np.array([trace]))
    assert gcms.pick_apexes(run, gcms.ApexSettings(half_window_scans=half, min_height=0))[0].scan.tolist() == expected


@pytest.mark.parametrize("method", ["ppc", "smoothing", "gaussian"])
@pytest.mark.parametrize(
    "baseline", [{"method": "classic"}, {"method": "classic", "spline": True}, {"method": "quantiles"}]
)
def test_baseline_is_removed_and_the_apex_found(method, baseline):
    run = matrix([(73, 30, 5000)])
    noisy = replace(run, heights=run.heights + np.random.default_rng(0).integers(0, 8, run.heights.shape, np.int32))
    apexes, _ = gcms.pick_apexes(noisy, gcms.ApexSettings(method=method, baseline=gcms.BaselineSettings(**baseline)))
    found = gcms.list_apexes(apexes, [73], rt_range_s=(20, 40))
    assert (
        found["rt_s"] == pytest.approx([30])
        and found["height"] == pytest.approx([5000], abs=15)
        and 6 <= apexes.half_window_scans <= 9
    )


def test_conversion_extends_the_outer_markers_and_inverts():
    markers = np.array([10, 20, np.nan, 30.0]), np.array([100, 200, 500, 1000.0])
    assert gcms.rt_to_ri(np.array([40.0, 0, 15]), *markers).tolist() == [1800, 0, 150]
    assert gcms.ri_to_rt(np.array([1800.0]), *markers).tolist() == [40]


def test_late_run_is_left_alone_and_an_outlier_in_a_small_group_is_repaired():
    times = np.array([[100.0], [200], [300], [400]]) + np.array([0, 0.1, 6, -0.1])
    times[1, 3] += 8
    check = gcms.check_markers(times, ["a"] * 4)
    assert np.argwhere(check.is_outlier).tolist() == [[1, 3]] and check.rt_s[1, 3] == pytest.approx(199.9, abs=0.1)
    assert not gcms.check_markers(times, ["a"] * 4, is_given=np.ones(times.shape, bool)).is_outlier.any()


def test_ladders_serve_their_batch_and_given_times_override():
    samples = [
        Sample(name=name, batch=name[0], type="ladder" if "L" in name else "sample")
        for name in ("aL", "a1", "bL", "b1", "c1")
    ]
    found = np.array([[100, 55, 110, 111, 55], [200, 55, 210, 55, 55], [300, 55, np.nan, 55, 55]])
    given = found == 111
    result = calibrate(
        fame_markers().take(slice(3)), samples, found, np.ones(found.shape), given, gcms.MarkerSettings()
    )
    np.testing.assert_array_equal(result.rt_s[:, [1, 3, 4]], [[100, 111, 110], [200, 210, 210], [300, np.nan, np.nan]])
    assert any("missing in bL" in text for text in result.warnings) and any(
        "no ladder" in text for text in result.warnings
    )


def test_flags_and_recovery():
    library = Library(
        (
            target("A", 10_000, 71, 72),
            target("twin", 10_100, 71, 73),
            target("big", 30_000, 75),
            target("none", 50_000, 76),
            target("no RI", None, 77),
        )
    )
    runs = [matrix([(71, 10, height), (72, 10, 9000), (75, 30, 5e6)], saturation_level=1e6) for height in (9000, 300)]
    apexes = [gcms.pick_apexes(run, gcms.ApexSettings(half_window_scans=5, min_height=1000))[0] for run in runs]
    table = gcms.quantify(gcms.search_library(apexes, library), ["a", "b"], traces=runs)
    assert table.features["flags"].tolist() == [
        "shared_apex",
        "shared_apex",
        "saturated",
        "not_found",
        "no_library_ri;not_found",
    ]
    assert table.status[0].tolist() == [Status.DETECTED, Status.RECOVERED] and table.values[0].tolist() == [9030, 330]


def test_library_on_another_scale_is_refused():
    apexes = gcms.pick_apexes(matrix([(71, 10, 9000)]))[0]
    with pytest.raises(InputError, match="cannot be on the markers' scale"):
        gcms.search_library([apexes], Library((target("A", 1100, 71),)))


def test_files_survive_a_round_trip(tmp_path):
    run = matrix([(71, 10, 9000), (75, 10, 50), (73, 30, 700)])
    apexes, library = (
        gcms.pick_apexes(run)[0],
        Library((replace(target("A", 1e5, 71, 72), spectrum_mz=(71,), spectrum_intensity=(1e5,)),)),
    )
    for name in ("RI_a.txt", "RI_a.dat"):
        formats.write_apexes(tmp_path / name, apexes)
        for key, column in gcms.list_apexes(formats.read_apexes(tmp_path / name), range(80)).items():
            np.testing.assert_allclose(column, gcms.list_apexes(apexes, range(80))[key])
    formats.write_traces(tmp_path / "a.nc4", run)
    cut = gcms.extract_traces(formats.read_traces(tmp_path / "a.nc4"), [71, 500], ri_range=(9950, 10_050))
    assert cut["heights"].tolist() == [[9030], [0]]
    formats.write_library(tmp_path / "library.txt", library)
    assert formats.read_library(tmp_path / "library.txt") == library
    formats.write_markers(tmp_path / "markers.txt", fame_markers())
    assert formats.read_markers(tmp_path / "markers.txt").to_frame().equals(fame_markers().to_frame())


def test_folder_scan(tmp_path):
    for name in ("7235a.cdf", "7235b.CDF", "7235b.nc4", "7236a.cdf", "7236b.cdf", "RI_7235a.dat", "notes.txt"):
        (tmp_path / name).touch()
    assert [(s.file, s.batch) for _, s, _ in scan_folder(tmp_path)] == [
        ("7235a.cdf", "7235"),
        ("7235b.nc4", "7235"),
        ("7236a.cdf", "7236"),
        ("7236b.cdf", "7236"),
    ]
