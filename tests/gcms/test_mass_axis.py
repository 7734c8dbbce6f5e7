"""Ions that do not lie at whole masses."""

import numpy as np
import pytest
from peakloom.example.mzml_writer import write_mzml
from peakloom.formats import read_traces
from peakloom.formats.runs.description import glance_at
from support import outside_data

MASSES = np.arange(50, 600, 3)
HEIGHTS = 1000 + MASSES


def written(path, mz, heights=HEIGHTS, scans=60):
    scatter = np.random.default_rng(0).normal(0, 0.04, (scans, mz.size))
    scan = np.repeat(np.arange(scans), mz.size)
    write_mzml(path, 1 + np.arange(scans) / 2, scan, (mz + scatter).ravel(), np.tile(heights, scans).astype(float))
    return path


@pytest.mark.parametrize(("offset", "slope"), [(0.05, 9e-4), (0.45, 0), (-0.2, -2e-3), (0, 3e-3)])
def test_every_ion_gets_its_own_mass_in_every_scan(tmp_path, offset, slope):
    path = written(tmp_path / "run.mzML", MASSES + offset + slope * MASSES)
    run, rounded = read_traces(path, measure_masses=True), read_traces(path)
    assert (run.heights[MASSES - run.first_mass] == HEIGHTS[:, None]).all()
    assert np.count_nonzero(run.heights.any(axis=1)) == MASSES.size < np.count_nonzero(rounded.heights.any(axis=1))
    assert "mass axis is off" in run.warnings[0] and "wrong m/z" in rounded.warnings[0]


def test_a_good_tune_is_rounded_as_targetsearch_does(tmp_path):
    path = written(tmp_path / "run.mzML", MASSES + 0.05 + 2e-4 * MASSES)
    run = read_traces(path, measure_masses=True)
    assert not run.warnings and np.array_equal(run.heights, read_traces(path).heights)


@pytest.mark.parametrize("units", [-1, 0, 1])
def test_the_bleed_shows_a_whole_unit(tmp_path, units):
    masses = np.array([73, 207, 208, 209, 281, 282, 283, 355])
    path = written(tmp_path / "run.mzML", masses + units, np.array([900, 5000, 1000, 600, 2000, 500, 300, 100]))
    assert [f"({units:+})" in text for text in read_traces(path, measure_masses=True).warnings] == [True] * abs(units)


def test_a_real_run_with_a_poor_tune_is_named():
    runs = [
        read_traces(path, measure_masses=True) for path in outside_data("components", "propellant", "raw").glob("*_1.*")
    ]
    assert runs and all(any("mass axis" in warning for warning in run.warnings) for run in runs)


def test_unit_spacing_shows_gc_ms_wherever_the_ions_lie(tmp_path):
    masses = np.arange(50.0, 200)
    for name, mz in (("gc", masses + 0.37), ("lc", np.sort(np.r_[masses + 0.03, masses[::4] + 0.11]))):
        path = tmp_path / f"{name}.tsv"
        points = (f"{scan}\t{one + scan * 1e-3}\t100\n" for scan in range(1, 30) for one in mz)
        path.write_text("rt_s\tmz\tintensity\n" + "".join(points))
        assert glance_at(path).is_gcms == (name == "gc")
