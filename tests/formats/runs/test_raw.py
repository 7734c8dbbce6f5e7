import gzip
import zlib

import numpy as np
import pynumpress
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom.formats import read_run
from peakloom.formats.runs import numpress
from peakloom.formats.runs.description import describe_run
from peakloom.model import InputError
from support import expected_rows, outside_data
from support import raw_files as files


def written(tmp_path, name, data):
    path = tmp_path / name
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("gzipped", [False, True])
@pytest.mark.parametrize("name", files.WRITERS)
def test_every_format_gives_the_same_run(tmp_path, name, gzipped):
    data = files.WRITERS[name](tmp_path / "scratch")
    run = read_run(written(tmp_path, name + ".GZ" * gzipped, gzip.compress(data) if gzipped else data))
    times, mz, intensity = zip(*files.SCANS)
    np.testing.assert_allclose(run.rt_s, times)
    np.testing.assert_array_equal(np.diff(run.offsets), [len(scan) for scan in mz])
    np.testing.assert_allclose(run.mz, np.concatenate(mz), rtol=1e-7)
    np.testing.assert_allclose(run.intensity, np.concatenate(intensity), rtol=2e-4)
    assert run.polarity == (None if name.startswith("points") else "positive")
    assert not run.warnings


@pytest.mark.parametrize("gzipped", [False, True])
@pytest.mark.parametrize("name", [name for name in files.WRITERS if not name.startswith("points")])
def test_truncated_file_is_named_so(tmp_path, name, gzipped):
    data = files.WRITERS[name](tmp_path / "scratch")
    data = gzip.compress(data) if gzipped else data
    with pytest.raises(InputError, match=f"{name}: the file is truncated"):
        read_run(written(tmp_path, name, data[: len(data) * 4 // 5 // 2 * 2]))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (gzip.compress(b""), "empty"),
        (b"<html><body>Not found</body></html>", "not a mass spectrometry file"),
        (bytes(range(256)), "not a mass spectrometry file"),
        (files.mzml(level=2), "no MS1 scans"),
        (files.mzml().replace(b"<binary>eJ", b"<binary>!J"), "damaged"),
        (files.mzml().replace(b"UO:0000010", b"UO:0000999"), "no unit"),
        (files.mzml([files.mzml_spectrum(1, [1, 2], [3])]), "unequal numbers"),
        (b'<!DOCTYPE a [<!ENTITY x SYSTEM "entity.txt">]>' + files.mzxml(), "entities"),
        (b'<!DOCTYPE a [<!ENTITY x "y">]>' + files.mzml().split(b"\n", 1)[1], "entities"),
        (files.point_text() + b"\n13\tabc\t5", "not three numbers"),
    ],
    ids=range(11),
)
def test_bad_file_gets_its_cause(tmp_path, data, cause):
    with pytest.raises(InputError, match=f"bad.mzML: .*{cause}"):
        read_run(written(tmp_path, "bad.mzML", data))


def test_array_that_unpacks_past_the_limit_is_refused(tmp_path):
    packer = zlib.compressobj(1)
    bomb = b"".join(packer.compress(bytes(1 << 20)) for _ in range(300)) + packer.flush()
    terms = files.cv(1000523) + files.cv(1000574) + files.cv(1000514)
    array = f"<binaryDataArray>{terms}<binary>{files.b64(bomb)}</binary></binaryDataArray>"
    with pytest.raises(InputError, match="the limit"):
        read_run(written(tmp_path, "bomb.mzML", files.mzml([files.mzml_spectrum(1, [], [], arrays=array)])))


def test_both_polarities_need_a_choice(tmp_path):
    spectra = [files.mzml_spectrum(*scan, polarity=1000129 + number % 2) for number, scan in enumerate(files.SCANS)]
    path = written(tmp_path, "both.mzML", files.mzml(spectra))
    with pytest.raises(InputError, match="both positive and negative"):
        read_run(path)
    assert read_run(path, polarity="negative").rt_s.tolist() == [6, 9]
    with pytest.raises(InputError, match="no negative scans"):
        read_run(written(tmp_path, "one.mzML", files.mzml()), polarity="negative")


def test_odd_values_are_left_out_and_named(tmp_path):
    scans = [(1, [100, np.nan, 102, 103, 104], [5, 5, np.inf, -3, 0]), (1, [99], [2]), (2, [100], [6])]
    run = read_run(written(tmp_path, "odd.mzML", files.mzml([files.mzml_spectrum(*scan) for scan in scans])))
    assert (run.rt_s.tolist(), run.mz.tolist()) == ([1, 2], [99, 100, 100])
    assert [warning[:8] for warning in run.warnings] == ["3 points", "1 scans "]


def test_profile_spectra_are_centroided(tmp_path):
    mz = np.arange(200, 200.3, 0.001)
    intensity = 1e4 * np.exp(-0.5 * ((mz - 200.1003) / 0.004) ** 2) + 3e3 * np.exp(
        -0.5 * ((mz - 200.1237) / 0.004) ** 2
    )
    run = read_run(written(tmp_path, "profile.mzML", files.mzml([files.mzml_spectrum(1, mz, intensity.round())])))
    np.testing.assert_allclose(run.mz, [200.1003, 200.1237], atol=2e-4)
    assert run.intensity[1] / run.intensity[0] == pytest.approx(0.3, rel=0.02)


@given(st.lists(st.floats(50, 2000), min_size=2, max_size=40))
def test_numpress_decodes_what_the_reference_library_encodes(values):
    values = np.sort(values)
    np.testing.assert_allclose(numpress.decode_linear(bytes(pynumpress.encode_linear(values, 1e5))), values, atol=1e-5)
    np.testing.assert_allclose(
        numpress.decode_positive_integers(bytes(pynumpress.encode_pic(values))), values, atol=0.51
    )


@pytest.mark.parametrize("row", expected_rows("lcms", "formats", "expected.tsv"))
def test_real_file(row):
    got = describe_run(outside_data("lcms", "formats", row["file"]))
    if not row["ms1_points"]:  # The reference reader rejects these two files.
        assert got["ms1_scans"] > 0
        return
    positive, negative, unknown = (int(row[key]) for key in ("ms1_pos", "ms1_neg", "ms1_unknown_polarity"))
    assert (got["ms1_scans"], got["negative_scans"], got["points"]) == (
        positive + negative + unknown,
        negative,
        int(row["ms1_points"]),
    )
    # One file states its polarity inside <scan>, where the reference reader does not look.
    assert got["positive_scans"] == positive + unknown
    assert got["summed_intensity"] == pytest.approx(float(row["ms1_intensity_sum"]), rel=1e-7)
    for ours, theirs in (("first_rt_s", "rt_first_s"), ("last_rt_s", "rt_last_s")):
        assert got[ours] == (pytest.approx(float(row[theirs]), abs=1e-3) if row[theirs] else None)
