"""Level 1 scans of several kinds in one file. Whatever else it holds, the survey scans' areas must come out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom.formats import read_run, read_traces
from peakloom.formats.runs.description import describe_run
from peakloom.formats.runs.kinds.choice import share_out
from peakloom.model import InputError
from support import raw_files as files
from support.raw_files import cv
from support.runs import CROWD, TIMES, make_run, scans_of, table_of, true_area

RIDGES = [(120.3 + 31 * number, 2e3) for number in range(20)]
SURVEY = scans_of(make_run(ridges=RIDGES))
LEVEL_1 = cv(1000511, 1) + cv(1000130) + cv(1000127)


def window(low, high):
    return f"<scanWindowList><scanWindow>{cv(1000501, low)}{cv(1000500, high)}</scanWindow></scanWindowList>"


def spectra(scans, head="", **labels):
    return [(scan[0], files.mzml_spectrum(*scan, head=LEVEL_1 + head, **labels)) for scan in scans]


def between(gain=1.0, low=0, high=np.inf, delay_s=0.25, during=(0, 999)):
    """Scans of the same sample, taken between those of the survey."""
    scans = scans_of(make_run(seed=round(100 * delay_s), ridges=RIDGES, gain=gain, times=TIMES + delay_s))
    inside = [(mz >= low) & (mz < high) for _, mz, _ in scans]
    return [(t, mz[own], y[own]) for (t, mz, y), own in zip(scans, inside) if during[0] <= t < during[1]]


def written(tmp_path, *groups):
    path, everything = tmp_path / "run.mzML", [spectrum for group in groups for spectrum in group]
    path.write_bytes(files.mzml([text for _, text in sorted(everything, key=lambda spectrum: spectrum[0])]))
    return path


def assert_has_the_crowd(run):
    table = table_of([run])
    np.testing.assert_allclose(table.mz, [mz for mz, _, _ in CROWD], rtol=3e-6)
    np.testing.assert_allclose(table.values[:, 0], [true_area(height) for _, _, height in CROWD], rtol=0.1)


SIDE_SCANS = {
    "SIM": ({"head": cv(1000582)}, {"low": 300, "high": 310}),
    "Zoom": ({"event": cv(1000497)}, {"low": 300, "high": 310}),
    "SIM scans": ({"event": cv(1000512, "FTMS + p ESI SIM ms [300.00-310.00]")}, {"low": 300, "high": 310}),
    "lock-mass": ({"head": cv(1000928)}, {"gain": 0.1}),
    "High-energy": ({"event": cv(1000045, 35)}, {"gain": 0.3}),
    "function 2": ({"name": "function=2 "}, {"gain": 0.3}),
    "alternate": ({}, {"gain": 0.3}),
    "Empty scans": ({}, {"high": 0}),
}


@pytest.mark.parametrize("note", SIDE_SCANS)
def test_side_scans_are_left_out_with_a_note(tmp_path, note):
    labels, signal = SIDE_SCANS[note]
    survey = spectra(SURVEY, name="function=1 " if "name" in labels else "")
    path = written(tmp_path, survey, spectra(between(**signal), **labels))
    run = read_run(path)
    assert_has_the_crowd(run)
    assert len(run.warnings) == 1 and note in run.warnings[0]
    kinds = describe_run(path)["scan_kinds"]
    assert sorted((kind["used"], kind["count"]) for kind in kinds) == [(False, TIMES.size), (True, TIMES.size)]
    np.testing.assert_allclose(read_traces(path).rt_s, TIMES)


WINDOWS = {
    "two": [(100, 350, {}), (350, 900, {})],
    "three that overlap": [(100, 310, {}), (290, 460, {"gain": 1.02}), (440, 900, {})],
    "changing along the run": [(100, 300, {}), (300, 900, {"during": (0, 100)}), (300, 800, {"during": (100, 999)})],
}


@pytest.mark.parametrize(("name", "is_stated"), [*((name, True) for name in WINDOWS), ("two", False)])
def test_windows_are_joined(tmp_path, name, is_stated):
    groups = [
        spectra(between(low=low, high=high, delay_s=0.15 * turn, **signal), event=window(low, high) * is_stated)
        for turn, (low, high, signal) in enumerate(WINDOWS[name])
    ]
    run = read_run(written(tmp_path, *groups))
    assert_has_the_crowd(run)
    assert "joined" in run.warnings[0]


@pytest.mark.parametrize(
    ("first", "second", "choice"),
    [
        (cv(1000512, "FTMS + p ESI Full ms"), cv(1000512, "ITMS + c ESI Full ms"), "ftms"),
        (cv(1001581, -45), cv(1001581, -65), "FAIMS -45 V"),
    ],
)
def test_rival_kinds_need_the_scans_setting(tmp_path, first, second, choice):
    path = written(tmp_path, spectra(SURVEY, event=first), spectra(between(gain=3), event=second))
    with pytest.raises(InputError, match=r"run.mzML: .*cannot be joined.*399 scans.*'scans'"):
        read_run(path)
    with pytest.raises(InputError, match="no scan fits"):
        read_run(path, scans="function 7")
    assert_has_the_crowd(read_run(path, scans=choice))


def test_drift_bins_are_summed(tmp_path):
    bins = [
        spectra([(t, mz, share * y) for t, mz, y in SURVEY], event=cv(1002476, drift_ms))
        for drift_ms, share in ((1, 0.2), (2, 0.5), (3, 0.3))
    ]
    run = read_run(written(tmp_path, *bins))
    assert_has_the_crowd(run)
    assert "mobility" in run.warnings[0]


def test_mzxml_names_its_kinds_too(tmp_path):
    sim = '<scan msLevel="1" scanType="SIM" retentionTime="PT8S"><peaks precision="32">Q0gAAENIAAA=</peaks></scan>'
    (path := tmp_path / "run.mzXML").write_bytes(files.mzxml().replace(b"</msRun>", f"{sim}</msRun>".encode()))
    run = read_run(path)
    assert run.rt_s.tolist() == [time for time, _, _ in files.SCANS] and "SIM" in run.warnings[0]


@pytest.mark.parametrize("noise", [0.02, 0.3])
def test_an_ordinary_run_is_of_one_kind(tmp_path, noise):
    gain = np.random.default_rng(0).lognormal(0, noise, TIMES.size)
    run = read_run(written(tmp_path, spectra(scans_of(make_run(ridges=RIDGES, noise=noise, gain=gain)))))
    assert run.rt_s.size == TIMES.size and not run.warnings


@given(st.sets(st.tuples(st.integers(50, 500), st.integers(1, 500)), min_size=2, max_size=5))
def test_each_covered_mz_gets_the_scans_of_exactly_one_window(limits):
    times = {(low, low + span): np.arange(20.0) + turn / 10 for turn, (low, span) in enumerate(limits)}
    edges, serves = share_out(times)
    for band, middle in enumerate((edges[:-1] + edges[1:]) / 2):
        serving = [window for window in times if serves[window][band].any()]
        assert len(serving) == any(low < middle < high for low, high in times)
        assert all(low < middle < high and serves[low, high][band].all() for low, high in serving)
