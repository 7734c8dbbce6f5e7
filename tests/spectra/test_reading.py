"""MS2 scans and libraries as read, against pyteomics where it reads the same."""

import gzip

import numpy as np
import pytest
from peakloom.commands.inspect import describe
from peakloom.example.ms2_scans import Ms2Scan
from peakloom.example.mzml_writer import write_mzml
from peakloom.formats import read_run
from peakloom.formats.libraries import spectral
from peakloom.formats.libraries.spectral import SpectralLibrary
from peakloom.formats.runs.ms2_scans import Ms2Collector
from peakloom.formats.runs.recognition import stored_scans
from peakloom.formats.runs.scan import Precursor, Scan
from peakloom.model import InputError
from pyteomics import mgf, mzxml
from support import outside_data, raw_files
from support.runs import make_run

PEAKS = np.array([[50.0, 10.0], [60.0, 30.0]])


def dda_file(path, targets, half_window):
    run = make_run()
    scans = [
        Ms2Scan(n, s + 0.05 * turn, mz, PEAKS) for n, s in enumerate(run.rt_s) for turn, mz in enumerate(targets, 1)
    ]
    write_mzml(path, run.rt_s, run.scan, run.mz, run.intensity, scans, half_window)
    return path


def ms2_as_stored(path):
    scans = []
    list(stored_scans(path, [], scans.append))
    return scans


def assert_as_pyteomics_reads_mzml(path):
    from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
    from pyteomics import mzml

    obo_cache.use_remote = False  # It would else fetch the vocabulary.
    with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as stream:
        theirs = [one for one in mzml.MzML(stream, use_index=False) if one.get("ms level") == 2]
    for ours, other in zip(ms2_as_stored(path), theirs, strict=True):
        precursor = other["precursorList"]["precursor"][0]
        selected = precursor.get("selectedIonList", {}).get("selectedIon", [{}])[0].get("selected ion m/z")
        assert ours.precursor.mz == (selected or precursor["isolationWindow"]["isolation window target m/z"])
        assert ours.precursor.energy == precursor["activation"].get("collision energy", 0)
        np.testing.assert_array_equal([ours.mz, ours.intensity], [other["m/z array"], other["intensity array"]])
    assert theirs


def test_mzml_as_pyteomics_reads_it(tmp_path):
    assert_as_pyteomics_reads_mzml(dda_file(tmp_path / "run.mzML", [200.123], 0.7))


def test_real_files_as_pyteomics_reads_them():
    assert_as_pyteomics_reads_mzml(outside_data("ms2", "pestmix_tripletof", "pestmix1_1ng.mzML.gz"))
    with gzip.open(path := outside_data("lcms", "formats", "S30657.mzXML.gz")) as stream:
        theirs = [one for one in mzxml.MzXML(stream, use_index=False) if one["msLevel"] == 2]
    for ours, other in zip(ms2_as_stored(path), theirs, strict=True):
        assert ours.precursor.mz == other["precursorMz"][0]["precursorMz"]
        np.testing.assert_array_equal(ours.mz, other["m/z array"])
    path = outside_data("ms2", "hilic_switching", "ingalls_70ce.mgf")
    with mgf.MGF(str(path)) as reader:
        first = next(reader)
    for file in (path, path.with_suffix(".msp")):
        entry = next(SpectralLibrary(file).entries())
        assert (entry.name, entry.precursor_mz) == (first["params"]["name"], first["params"]["pepmass"][0])
        np.testing.assert_allclose(entry.peaks[:, 0], first["m/z array"], rtol=1e-7)


def test_an_isolation_target_serves_as_the_precursor(tmp_path):
    (tmp_path / "run.mzML").write_bytes(raw_files.mzml_with_ms2())
    ms2 = read_run(tmp_path / "run.mzML").ms2
    assert (ms2.precursors.mz[0], ms2.precursors.window_low_mz[0], ms2.precursors.energy[0]) == (100.5, 100, 35)
    assert ms2.fragments[0].tolist() == [[40, 1], [60, 3]] and describe(tmp_path / "run.mzML")["ms2_scans"] == 1


@pytest.mark.parametrize(
    ("targets", "half_window", "is_dia"),
    [([200, 225], 12.5, True), ([200, 204, 208, 212, 216], 2, True), ([150.1, 207.2, 260.3, 301.1, 399.2], 0.7, False)],
)
def test_dia_is_left_out_with_a_word_but_targeted_scans_are_not(tmp_path, targets, half_window, is_dia):
    run = read_run(dda_file(tmp_path / "run.mzML", targets, half_window))
    assert (run.ms2 is None) == is_dia == any("DIA" in warning for warning in run.warnings)


def test_dia_is_known_without_stated_widths_and_among_wide_windows():
    def kept(targets, widths):
        collector = Ms2Collector()
        for cycle in range(20):
            for mz, width in zip(targets, widths):
                precursor = Precursor(mz, width and (mz - width / 2, mz + width / 2))
                collector.add(Scan(cycle, 1, True, *PEAKS.T, precursor=precursor))
        return collector.scans(make_run()) is not None

    assert not kept(274.45 + 24 * np.arange(8), [None] * 8) and not kept([204, 212, 246], [8, 8, 60])
    assert not kept([110, 128.5, 150, 176.5, 210, 255, 320], [None] * 7)  # SWATH's variable windows
    assert not kept([525.25], [None])  # all ions
    assert kept([195.0, 304.0], [None] * 2) and kept([195.0877], [None])
    assert kept([110.071, 128.107, 190.05, 195.088, 304.154, 320.171], [None] * 6)


def test_a_stated_charge_counts_only_with_its_isotope():
    run, collector = make_run([(700, 100, 1e5), (700.3345, 100, 8e4), (720, 100, 1e5)]), Ms2Collector()
    for mz in (700, 720):
        collector.add(Scan(100.1, 1, True, *PEAKS.T, precursor=Precursor(mz, charge=3)))
    assert collector.scans(run).precursors.charge.tolist() == [3, 0]


def test_an_ion_traps_fragments_are_coarse():
    precursors = read_run(outside_data("lcms", "bsa_dda_orbitrap", "BSA1.mzML.gz")).ms2.precursors
    assert precursors.is_coarse.all() and np.mean(precursors.charge > 1) > 0.8


LIBRARIES = {
    "source": "Name: a\nIon_mode: ESI-\nPrecursorMZ: 200.1e0\nNum Peaks: 2\n50 10\n60 30\n\n",
    "annotated": "BEGIN IONS\nPEPMASS=200.1\nCHARGE=1-\nTITLE=a\n50 10 f=C4\n60 30\nEND IONS\n",
    "nist": 'Name: a\nPrecursorMZ: 200.1\nPrecursor_type: [M-H]-\nNum Peaks: 2\n50 10 "C4"\n60 30 "?"\n\n',
    "no gaps": "Name: a\nIon_mode: N\nPrecursorMZ: 200.1\nNum Peaks: 2\n50\t10\n60\t30\n",
    "name last": "PRECURSOR_MZ: 200,1\nIONMODE: negative\nCOMPOUND_NAME: a\nNUM PEAKS: 2\n50 10; 60 30;\n\n",
    "fields after": "Name: a\r\nNum Peaks: 2\r\n50 10\r\n60 30\r\nPrecursorMZ: 200.1\r\nIon_mode: N\r\n\r\n",
    "gnps": "BEGIN IONS\nPEPMASS=200.1\nCHARGE=1\nIONMODE=Negative\nNAME=a\n50\t10\n60\t30\nEND IONS\n\n",
}


@pytest.mark.parametrize("style", LIBRARIES)
def test_library_styles_across_the_pieces_in_which_they_are_read(tmp_path, monkeypatch, style):
    monkeypatch.setattr(spectral, "_CHUNK", 211)
    text = "".join(
        LIBRARIES[style].replace("200", str(200 + n)).replace(": a", f": a{n}").replace("=a", f"=a{n}")
        for n in range(30)
    )
    (path := tmp_path / "library.gz").write_bytes(gzip.compress(text.encode()))
    entries = list(SpectralLibrary(path).entries())
    assert [(one.name, one.precursor_mz, one.polarity) for one in entries] == [
        (f"a{n}", 200.1 + n, -1) for n in range(30)
    ]
    assert all(one.peaks.tolist() == PEAKS.tolist() for one in entries)


@pytest.mark.parametrize("style", ["no gaps", "gnps"])
@pytest.mark.parametrize("cut", [7, 20, 30])
def test_a_truncated_library_is_refused_even_where_no_entry_is_wanted(tmp_path, style, cut):
    (path := tmp_path / "library").write_text((LIBRARIES[style] * 2)[:-cut])
    with pytest.raises(InputError, match="truncated"):
        list(SpectralLibrary(path).entries(lambda _: False))


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        ("BEGIN IONS\nPEPMASS=200.1\nCHARGE=1\nNAME=Vitamin M M+Na", ("Vitamin M", "[M+Na]+", 1)),
        ("BEGIN IONS\nPEPMASS=200.1\nCHARGE=0\nNAME=a [M-H2O-H]-", ("a", "[M-H2O-H]-", -1)),
        ('Name: a\nPrecursorMZ: 200.1\nComments: "author=x" "ionization mode=negative"\nNum Peaks: 2', ("a", "", -1)),
    ],
)
def test_an_adduct_in_the_name_and_a_polarity_among_the_comments(tmp_path, head, expected):
    (path := tmp_path / "library").write_text(f"{head}\n50 10\n60 30\n{'END IONS' * head.startswith('BEGIN')}\n")
    (entry,) = SpectralLibrary(path).entries()
    assert (entry.name, entry.adduct, entry.polarity) == expected
