"""From MS2 scans to a feature's spectrum, its suggested name, and its match in another table."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom.combine import combine_tables
from peakloom.example.ms2_scans import Ms2Scan, fragments_of
from peakloom.example.mzml_writer import write_mzml
from peakloom.formats import read_table
from peakloom.model import FeatureTable
from peakloom.model.spectra import FeatureSpectra, LibraryEntry, Spectra
from peakloom.spectra.search import LibrarySearch
from peakloom.spectra.settings import Ms2Settings
from support.projects import read_tsv, run_in_process
from support.runs import make_run

OWN, FOREIGN = np.array([[80.0, 1e3], [120.0, 3e3], [300.0, 500.0]]), np.array([[91.0, 3e3], [150.0, 2e3]])
# A peak, its isomer, and a taller ion in the same isolation window that elutes on the first one's tail.
PEAKS = [(700, 100, 1e5), (700, 130, 1e5), (700.3, 105, 3e5), (720, 100, 1e5)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dda")
    taken = {
        "sample": [],
        "id": [
            (98.1, 700.001, OWN),
            (103.1, 700, np.r_[OWN, FOREIGN]),
            (130.1, 700, FOREIGN),
            (170.1, 700, OWN),
            (100.1, 720.2, OWN),
        ],
    }
    for seed, (name, scans) in enumerate(taken.items(), 1):
        run = make_run(PEAKS, seed=seed)
        ms2 = [Ms2Scan(int(np.searchsorted(run.rt_s, s)) - 1, s, mz, peaks) for s, mz, peaks in scans]
        write_mzml(folder / f"{name}.mzML", run.rt_s, run.scan, run.mz, run.intensity, ms2)
    (folder / "samples.tsv").write_text("file\ttype\nsample.mzML\tsample\nid.mzML\tidentification\n")
    (folder / "library.mgf").write_text("BEGIN IONS\nNAME==own\nPEPMASS=700.002\n80 1\n120 3\n300 0.5\nEND IONS\n")
    (folder / "config.yaml").write_text("datasets: {s: {samples: samples.tsv, ms2: {libraries: library.mgf}}}")
    return run_in_process(folder / "config.yaml") / "s"


def test_scans_go_to_their_peaks_and_the_pure_one_is_preferred(folder):
    table = read_tsv(folder / "features.tsv")
    rows = table[table["mz"] > 690].assign(nominal=lambda t: t["mz"].round(1)).sort_values(["nominal", "rt_s"])
    # The scan at 170 s is of no peak. That of m/z 720.2 names no ion, so the one in its window was meant.
    assert rows["ms2_scans"].tolist() == [2, 1, 0, 1]
    assert rows["ms2_name"].fillna("").tolist() == ["=own", "", "", ""]
    first = rows.iloc[0]
    assert first["ms2_score"] > 0.99 and first["ms2_purity"] > 0.9 and first["ms2_matched_peaks"] == 3
    assert first["ms2_error_ppm"] == pytest.approx(-2.9, abs=1)


def test_an_identification_run_is_no_sample(folder):
    assert read_tsv(folder / "samples.tsv")["sample"].tolist() == ["sample"]
    assert "id" not in read_tsv(folder / "features.tsv") and [path.name for path in (folder / "peaks").iterdir()] == [
        "sample.tsv"
    ]


def test_a_finished_table_brings_its_spectra_along(folder):
    table = read_table(folder / "features.tsv")
    assert table.spectra.facts.row.tolist() == np.flatnonzero(table.features["ms2_scans"] != "0").tolist()


def test_the_best_other_structure_and_the_polarity():
    def entry(name, structure, polarity, peaks):
        return LibraryEntry(name, name, structure, "", 400.0, polarity, np.array(peaks, np.float32))

    entries = [
        entry("isomer", "B", 1, [*OWN[:2], *FOREIGN]),
        entry("synonym", "A", 1, [*OWN, FOREIGN[0]]),
        entry("negative", "C", -1, OWN),
        entry("best", "A", 0, OWN * [1, 2]),
    ]
    for order in (entries, entries[::-1]):
        search = LibrarySearch(
            FeatureSpectra.plain(np.array([1]), [OWN]), np.array([300.0, 400.0]), 1, False, Ms2Settings()
        )
        search.compare(order)
        columns = search.suggestions().columns
        assert (list(columns["ms2_name"]), columns["ms2_other_name"][1]) == (["", "best"], "isomer")


def test_spectra_tell_isomers_that_change_places():
    rng = np.random.default_rng(1)
    mz, rt_s = np.repeat(rng.uniform(150, 900, 250), 2), np.repeat(rng.uniform(60, 900, 250), 2)
    rt_s[1::2] += np.where(np.arange(250) < 60, 2, rng.uniform(30, 90, 250))
    level, lists = rng.lognormal(10, 0.5, (500, 1)), [fragments_of(n, mz[n], 1) for n in range(500)]

    def table(name):
        features = {"mz": mz * rng.normal(1, 1e-6, 500), "rt_s": rt_s + rng.normal(0, 2, 500)}
        spectra = FeatureSpectra.plain(
            np.arange(500), [peaks * rng.lognormal(0, [0, 0.3], peaks.shape) for peaks in lists]
        )
        return FeatureTable(
            features=features, samples=[name], values=level * rng.lognormal(0, 1, (500, 1)), spectra=spectra
        )

    def wrong(combination):
        return np.sum(combination.members[:, 0] != combination.members[:, 1])

    tables = {name: table(name) for name in "xy"}
    combination = combine_tables(tables)
    assert (
        wrong(combination) <= 2 and wrong(combine_tables({k: replace(t, spectra=None) for k, t in tables.items()})) > 20
    )
    assert np.all(combination.table.features["ms2_scans"][combination.members.min(axis=1) >= 0] == 2)
    # Spectra that say nothing must do no harm.
    shuffled = FeatureSpectra.plain(rng.permutation(500), lists)
    blind = combine_tables({"x": tables["x"], "y": replace(tables["y"], spectra=shuffled)})
    assert np.sum(blind.members.min(axis=1) >= 0) > 480


@given(st.lists(st.integers(0, 3), max_size=6), st.lists(st.integers(-1, 5), max_size=8))
def test_spectra_follow_their_rows(owners, rows):
    lists = [np.full((number + 1, 2), number) for number in range(len(owners))]
    taken = FeatureSpectra.plain(np.array(owners, int), lists).for_rows(np.array(rows, int))
    for new, old in enumerate(rows):
        assert [taken.fragments[n][0, 0] for n in taken.of_row(new)] == [
            n for n, one in enumerate(owners) if one == old
        ]
    assert len(Spectra.of([]).take(np.empty(0, int))) == 0
