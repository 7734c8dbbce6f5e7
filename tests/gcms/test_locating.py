"""The search with measured windows."""

import numpy as np
import pandas as pd
import pytest
from peakloom import formats, gcms
from peakloom.formats.libraries.msp import record_text
from peakloom.gcms.locating.scales import Scales
from peakloom.gcms.locating.spectra import Spectra, find_candidates
from peakloom.gcms.search import observed_spectrum
from peakloom.model import ApexList, Library, Target, TraceMatrix
from support import outside_data
from support.gc_studies import score_study, searched, simulate_study

TIMES = np.arange(100, 280, 0.2)
ALPHA, BETA = {116: 999, 190: 200, 218: 120, 100: 90, 59: 60}, {144: 999, 219: 250, 101: 150, 145: 130, 133: 70}


def run_of(*peaks):
    """Each is a spectrum, its RI, its height and perhaps its sigma. 100 RI units take a minute."""
    heights = np.zeros((200, TIMES.size))
    for spectrum, ri, height, *sigma_s in peaks:
        shape = np.exp(-0.5 * ((TIMES - 130 - 0.6 * (ri - 1000)) / (sigma_s[0] if sigma_s else 0.6)) ** 2)
        heights[np.array(list(spectrum)) - 50] += np.outer(list(spectrum.values()), height / 999 * shape)
    return TraceMatrix(rt_s=TIMES, ri=1000 + (TIMES - 130) / 0.6, first_mass=50, heights=heights.astype(np.int32))


def library_of(*targets, **more):
    def target(number, spectrum, ri):
        masses = {"selective_masses": tuple(spectrum), "top_masses": tuple(spectrum), "spectrum_mz": tuple(spectrum)}
        return Target(id=f"T{number}", name="", ri=ri, spectrum_intensity=tuple(spectrum.values()), **masses, **more)

    return Library(tuple(target(number, *one) for number, one in enumerate(targets)))


def test_simulated_studies_with_another_laboratorys_library():
    scores = pd.DataFrame(score_study(simulate_study(seed)) for seed in (11, 12, 13, 14)).mean()
    assert scores["cells right"] >= 0.975 and scores["sure targets that are there"] >= 0.95
    assert scores["present targets that are sure"] >= 0.9


def test_a_library_offset_is_followed_unless_windows_are_given():
    runs, targets = [run_of((ALPHA, 1050, 2e4), (BETA, 1150, 5e4))], ((ALPHA, 1055), (BETA, 1150))
    table = searched(runs, library_of(*targets))
    assert table.values[:, 0] == pytest.approx([2e4, 5e4], rel=0.01) and table.features["flags"].tolist() == ["", ""]
    assert table.features["ri_deviation"] == pytest.approx([-5, 0], abs=0.2)
    narrow = library_of(*targets, windows_ri=(3.0, 2.0, 1.0))
    assert np.isnan(searched(runs, narrow).values[0, 0])
    assert np.isnan(searched(runs, library_of(*targets), windows_ri=(3, 2, 1)).values[0, 0])
    assert searched(runs, narrow, use_library_windows=False).values[0, 0] == table.values[0, 0]


def test_an_overloaded_peak_with_a_late_apex_is_found():
    runs = [run_of((ALPHA, 1050, 2e4 + 1e3 * n), (BETA, 1150, 5e4)) for n in range(4)]
    table = searched(
        [*runs, run_of((ALPHA, 1056, 9e5, 1.5), (BETA, 1150, 5e4))], library_of((ALPHA, 1050), (BETA, 1150))
    )
    assert table.values[0] == pytest.approx([2e4, 2.1e4, 2.2e4, 2.3e4, 9e5], rel=0.01)
    assert table.features["peak_probability"][0] > 0.9


def test_an_isomer_never_fills_its_neighbours_gap():
    runs = [run_of((ALPHA, 1050, 2e4 * (n != 2)), (ALPHA, 1057, 1e5), (BETA, 1150, 5e4)) for n in range(5)]
    table = searched(runs, library_of((ALPHA, 1051), (BETA, 1151)))
    np.testing.assert_allclose(table.values[0], [2e4, 2e4, np.nan, 2e4, 2e4], rtol=0.01)


def test_a_gap_under_a_neighbours_flank_is_flagged():
    runs = [
        run_of((ALPHA, 1050, 2e4), ({116: 999, 77: 500, 91: 300}, 1053.5, 2e6 * (n == 2)), (BETA, 1150, 5e4))
        for n in range(5)
    ]
    table = searched(runs, library_of((ALPHA, 1050), (BETA, 1150)))
    assert np.isnan(table.values[0, 2]) and "covered" in table.features["flags"][0]


@pytest.mark.parametrize("windows_ri", [(None, None, None), (4.0, 2.0, 1.0)])
def test_another_compound_at_the_place_is_flagged_in_a_single_run(windows_ri):
    other = {116: 100, 59: 999, 100: 600, 77: 400}
    table = searched([run_of((other, 1050, 3e4))], library_of((ALPHA, 1050), windows_ri=windows_ri))
    assert table.features["flags"].tolist() == ["weak"] and table.features["peak_probability"][0] < 0.3


@pytest.mark.parametrize("spectra", ["measured", "equal", "falling"])
def test_real_runs_lose_no_cell_with_their_library_as_msp(tmp_path, spectra):
    folder = outside_data("gcms", "data", "raw", "sim_batch")
    markers, library = formats.read_markers(folder / "markers.txt"), formats.read_library(folder / "library.txt")
    runs = [formats.read_traces(path) for path in sorted(folder.glob("*.CDF"))]
    runs = [gcms.with_ri(run, gcms.find_markers(gcms.pick_apexes(run)[0], markers)[0], markers.ri) for run in runs]
    profile, records = gcms.search_library([gcms.pick_apexes(run)[0] for run in runs], library), []
    for number, target in enumerate(library.targets):
        measured = observed_spectrum(profile.hits.take(profile.rows(number)))
        heights = {"measured": 999 * measured / measured.max(), "equal": [999] * 5, "falling": [999, 500, 250, 120, 60]}
        peaks = list(zip(target.top_masses, map(int, heights[spectra])))
        records.append(record_text(target.name, target.ri, target.selective_masses, peaks))
    (tmp_path / "library.msp").write_text("".join(records))
    expected, got = (searched(runs, one).values for one in (library, formats.read_library(tmp_path / "library.msp")))
    assert np.sum(np.isfinite(expected) & ~(got >= 0.9 * expected)) <= 1


def test_a_real_run_against_a_public_library():
    run = formats.read_traces(outside_data("gcms", "data", "raw", "no_point_count.cdf"))
    library = formats.read_library(outside_data("gcms", "data", "libraries", "pnnl_fame_ri.msp"))
    # The run has no markers, so two times stand in, whose RIs are some units off.
    table = searched([gcms.with_ri(run, np.array([467.5, 650]), np.array([700.0, 845]))], library).to_frame()
    clean = table[table["s0"].notna() & ~table["flags"].str.contains("weak")].set_index("name")
    assert clean["s0"][["L-alanine", "lactic acid", "pyruvic acid"]].tolist() == [240858, 502119, 18768]
    assert clean["score"].min() >= 700 and table["peak_probability"][table["score"] < 400].max() < 0.5


def test_among_dense_noise_only_peaks_are_held_against_a_spectrum():
    rng, mass, scan = np.random.default_rng(0), *np.meshgrid(np.arange(50, 250), np.arange(2, TIMES.size, 4))
    height = rng.normal(100, 10, mass.shape)
    for mz, share in ALPHA.items():
        height[110, mz - 50] += 0.4 * share
    ri = 1000 + (TIMES - 130) / 0.6
    run = ApexList.of(TIMES, ri, mass.ravel(), scan.ravel(), height.ravel())
    spectra = Spectra.of(library_of((ALPHA, 1100), (BETA, 1100)).targets)
    found = find_candidates(run, 0, spectra, np.array([1100.0, 1100]), Scales.of(run))
    assert len(found) <= 4 and found.ri[found.support.argmax()] == pytest.approx(ri[scan[110, 0]], abs=1)
