"""The instruments' own files, against the values of the vendors' libraries."""

import shutil
import struct

import numpy as np
import pytest
from peakloom.cli import main
from peakloom.commands.inspect import describe
from peakloom.formats import read_run, read_traces
from peakloom.formats.runs.recognition import stored_scans
from peakloom.lcms import pick_peaks
from peakloom.model import InputError
from peakloom.plan.project import Plan
from peakloom.project.loading import load_project_file
from support import expected_rows, outside_data
from support.projects import read_tsv, run_in_process

REFUSED = ("sciex", "bruker", "shimadzu")
# These conversions keep the reference peaks that Thermo's own reader, and Peakloom, leave out.
POINTS_WITHOUT_REFERENCE_PEAKS = {"thermo/ginkgotoxin.raw": 11813, "thermo/small.RAW": None}


@pytest.mark.parametrize("row", expected_rows("vendor", "expected.tsv"))
def test_the_vendors_values_or_a_refusal(row):
    path = outside_data("vendor", row["file"])
    if row["file"].startswith(REFUSED):
        with pytest.raises(InputError, match=r"could be checked against the vendor.*msconvert"):
            describe(path)
        return
    ms2 = []
    scans = [scan for scan in stored_scans(path, [], ms2.append) if scan.kind.purpose not in ("SIM", "lock-mass")]
    scans = [scan for scan in scans if scan.kind.analyser == "FTMS"] if "small" in row["file"] else scans
    assert len(scans) == int(row["ms1_scans"])
    assert len(ms2) == int(row["msn_scans"]) - 13 * ("velos" in row["file"])  # which are MS3
    if points := POINTS_WITHOUT_REFERENCE_PEAKS.get(row["file"], row["ms1_points_nonzero"]):
        assert sum(np.sum(scan.intensity > 0) for scan in scans) == int(points)
    checked = min(scans, key=lambda scan: abs(scan.rt_s - float(row["check_scan_s"])))
    assert checked.rt_s == pytest.approx(float(row["check_scan_s"]), abs=0.001)
    assert checked.mz[checked.intensity.argmax()] == pytest.approx(float(row["base_peak_mz"]), rel=0.5e-6)
    assert checked.intensity.max() == pytest.approx(float(row["base_peak_intensity"]), rel=1e-5)


@pytest.mark.parametrize(
    "files",
    [
        ("agilent_masshunter/tof_sulfas.d", "agilent_masshunter/tof_sulfas.mzXML.gz"),
        ("waters/synapt_dda.raw", "waters/synapt_dda.mzML.gz"),
    ],
)
def test_a_file_and_its_conversion_give_the_same_peaks(files):
    own, other = (pick_peaks(read_run(outside_data("vendor", name)))[0].peaks for name in files)
    assert len(own) == len(other) > 0
    np.testing.assert_allclose(own.mz, other.mz, rtol=0.5e-6)
    np.testing.assert_allclose(own.area, other.area, rtol=1e-3)


@pytest.mark.parametrize("files", [("ginkgotoxin.raw", "ginkgotoxin.mzML.gz"), ("small.RAW", "small.centroid.mzML.gz")])
def test_a_thermo_file_is_its_conversion_without_the_reference_peaks(files):
    import openreadout

    paths, ms2 = [outside_data("vendor", "thermo", name) for name in files], ([], [])
    own, other = (list(stored_scans(path, [], found.append)) for path, found in zip(paths, ms2))
    with openreadout.open(paths[0]) as file:
        spectra = [file.read_spectrum(one["index"], centroid=True) for one in file.scans(ms_level=1)["scans"]]
    for ours, converted, spectrum in zip(own, other, spectra, strict=True):
        if ours.kind.analyser == "FTMS":
            kept = np.delete([converted.mz, converted.intensity], spectrum["extra"]["flagged_peaks"], axis=1)
            np.testing.assert_allclose([ours.mz, ours.intensity], kept, rtol=0.5e-6)
    np.testing.assert_allclose(*([scan.precursor.mz for scan in found] for found in ms2), rtol=0.5e-6)


def test_the_lock_mass_and_the_sim_scans_are_told_of():
    assert (
        "lock spray reads 637.3857 +17 ppm off" in read_run(outside_data("vendor", "waters/synapt_dda.raw")).warnings[0]
    )
    traces = read_traces(outside_data("vendor", "agilent_chemstation/yellow.D"))
    assert traces.rt_s.size == 1307 and "SIM scans were left out" in traces.warnings[0]


@pytest.mark.parametrize("fault", ["cut", "zeros", "gone"])
@pytest.mark.parametrize(
    ("run", "part"),
    [
        ("waters/synapt_dda.raw", "_FUNC001.DAT"),
        ("waters/synapt_dda.raw", "_FUNC001.IDX"),
        *(
            ("agilent_masshunter/tof_sulfas.d", f"AcqData/{name}")
            for name in ("MSPeak.bin", "MSScan.bin", "MSUserCal.bin", "DefaultMassCal.xml")
        ),
        ("agilent_chemstation/gcms_alkanes.D", "data.ms"),
        ("thermo", "hfx_sample.raw"),
    ],
)
def test_a_half_copied_run_is_refused(tmp_path, run, part, fault):
    copy = shutil.copytree(outside_data("vendor", run), tmp_path / run, copy_function=shutil.copyfile)
    for folder in (copy, (copy / part).parent):
        folder.chmod(0o755)
    data = (copy / part).read_bytes()
    half = data[: len(data) // 2]
    (copy / part).unlink()
    if fault != "gone":
        (copy / part).write_bytes(half.ljust(len(data) * (fault == "zeros"), b"\0"))
    with pytest.raises(InputError):
        read_run(copy / part if run == "thermo" else copy)


def write_chemstation(folder, height=1000):
    """A small GC-MS run in Agilent's data.ms, with a peak of m/z 73.1 at 110 s."""
    header = bytearray(0x300)
    header[:22] = b"\x012\0\0\x11GC / MS Data File"
    struct.pack_into(">H", header, 0x10A, len(header) // 2 + 1)
    struct.pack_into(">I", header, 0x116, 100)
    struct.pack_into("<H", header, 0x142, 100)
    records = []
    for scan in range(100):
        signal = 20 + int(height * np.exp(-0.5 * ((scan - 50) / 4) ** 2))
        start = struct.pack(">HIHHHHHH", 18, 100_000 + 200 * scan, 10, 1, 0, 2, 1462, signal)
        records.append(start + struct.pack(">4H6xI", 1462, signal, 1000, 30, signal + 30))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "data.ms").write_bytes(bytes(header) + b"".join(records) + bytes(10))


def test_a_folder_is_one_file_to_init_add_and_reruns(tmp_path, capsys):
    for name in ("a", "b"):
        write_chemstation(tmp_path / "raw" / f"{name}.D", 1000 + 500 * (name == "b"))
    (tmp_path / "raw" / "c.wiff").write_bytes(b"unread")
    (tmp_path / "raw" / "library.msp").write_text("Name: x\nRetentionTime: 1.8333\nNum Peaks: 1\n73 999\n")
    config = tmp_path / "study" / "config.yaml"
    assert main(["init", str(config.parent), str(tmp_path / "raw")]) == 0
    assert "c.wiff" in capsys.readouterr().out and "kind: gcms" in config.read_text()
    write_chemstation(tmp_path / "raw" / "d.D", 2000)
    assert main(["add", str(config.parent), str(tmp_path / "raw" / "d.D")]) == 0
    table = read_tsv(run_in_process(config) / "study" / "features.tsv")
    assert table[["a", "b", "d"]].to_numpy().tolist() == [[1020, 1520, 2020]]

    def picks():
        return [job.label for job in Plan(load_project_file(config)).pending() if job.rule == "pick_apexes"]

    (tmp_path / "raw" / "a.D" / "report.txt").write_text("Written when the run was viewed.")
    assert picks() == []
    write_chemstation(tmp_path / "raw" / "b.D", 1600)
    assert picks() == ["b"]


@pytest.mark.parametrize(
    ("name", "inside", "words"),
    [
        ("x.d", "analysis.tdf", "Bruker files are not read"),
        ("x.raw", "notes.txt", "holds no mass spectra"),
        ("x.raw", "_FUNC001.DAT", "incomplete or damaged"),
    ],
)
def test_folders_that_are_not_read(tmp_path, name, inside, words):
    (tmp_path / name).mkdir()
    (tmp_path / name / inside).write_bytes(b"0" * 100)
    with pytest.raises(InputError, match=words):
        describe(tmp_path / name)
