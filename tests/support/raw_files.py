"""One small run, and writers that store it in every raw format."""

import base64
import sys
import zlib

import h5py
import netCDF4
import numpy as np
import pynumpress

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

SCANS = [
    (6.0, [100.25, 200.5, 310.125], [10.0, 2000.0, 35.0]),
    (7.5, [], []),
    (9.0, [100.25, 155.75, 200.5, 999.0], [20.0, 7.0, 4000.0, 1.0]),
    (12.0, [200.5], [1500.0]),
]
PACKINGS = {
    False: (1000576, bytes),
    True: (1000574, zlib.compress),
    "zstd": (1003780, zstd.compress),
    "shuffled zstd": (1003781, zstd.compress),
}


def cv(accession, value="", more=""):
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="term" value="{value}"{more}/>'


def b64(data):
    return base64.b64encode(data).decode()


def mzml_array(values, role, bits=64, packed=True, numpress=None):
    values = np.asarray(values, float)
    data, terms = values.astype(f"<f{bits // 8}").tobytes(), cv(1000523 if bits == 64 else 1000521)
    if numpress:
        accession, encode = {
            "linear": (1002312, lambda: pynumpress.encode_linear(values, 1e5)),
            "pic": (1002313, lambda: pynumpress.encode_pic(values)),
            "slof": (1002314, lambda: pynumpress.encode_slof(values, 7000.0)),
        }[numpress]
        data, terms = bytes(encode()) if values.size else b"", terms + cv(accession)
    if packed == "shuffled zstd":
        data = np.frombuffer(data, np.uint8).reshape(-1, bits // 8).T.tobytes()
    accession, pack = PACKINGS[packed]
    return f"<binaryDataArray>{terms}{cv(accession)}{cv(role)}<binary>{b64(pack(data))}</binary></binaryDataArray>"


def mzml_spectrum(
    time, mz, intensity, level=1, polarity=1000130, minutes=False, head=None, arrays=None, event="", name="", **encoding
):
    mz_packing, intensity_packing = encoding.pop("numpress", (None, None))
    arrays = arrays or mzml_array(mz, 1000514, numpress=mz_packing, **encoding) + mzml_array(
        intensity, 1000515, numpress=intensity_packing, **encoding
    )
    unit = f' unitAccession="UO:00000{31 if minutes else 10}"'
    return (
        f'<spectrum id="{name}t{time}" defaultArrayLength="{len(mz)}">{head or cv(1000511, level) + cv(polarity)}'
        f"<scanList><scan>{cv(1000016, time / 60 if minutes else time, unit)}{event}</scan></scanList>"
        f'<binaryDataArrayList count="2">{arrays}</binaryDataArrayList></spectrum>\n'
    )


def mzml(spectra=None, groups="", **options):
    spectra = spectra or [mzml_spectrum(*scan, **options) for scan in SCANS]
    return (
        f'<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">{groups}<run><spectrumList>\n'
        f"{''.join(spectra)}</spectrumList></run></mzML>\n"
    ).encode()


def mzml_with_wrong_index():
    body = mzml().split(b"\n", 1)[1]
    return (
        b'<indexedmzML>%s<indexList><index name="spectrum"><offset>7</offset></index></indexList></indexedmzML>' % body
    )


def mzml_with_groups():
    group = f'<referenceableParamGroup id="ms1">{cv(1000511, 1)}{cv(1000130)}</referenceableParamGroup>'
    return mzml(groups=group, head='<referenceableParamGroupRef ref="ms1"/>')


def mzml_with_other_spectra():
    ultraviolet = mzml_spectrum(6.5, [254.0], [3.0], head=cv(1000804) + cv(1000511, 1))
    own = [mzml_spectrum(*scan) for scan in SCANS]
    return mzml([own[0], ultraviolet, mzml_spectrum(7.0, [50.0], [9.0], level=2, event=cv(1000744, 99)), *own[1:]])


def mzml_with_ms2():
    """An MS2 scan at 1.5 s, of which only the isolation window is stated."""
    window = cv("1000827", 100.5) + cv("1000828", 0.5) + cv("1000829", 0.5)
    precursor = f"<precursor><isolationWindow>{window}</isolationWindow>{cv('1000045', 35)}</precursor>"
    spectra = [mzml_spectrum(*scan, packed=False) for scan in SCANS]
    fragments = mzml_spectrum(1.5, [40.0, 60.0], [1.0, 3.0], packed=False, level=2)
    return mzml(
        [spectra[0], fragments.replace("<binaryDataArrayList", f"{precursor}<binaryDataArrayList"), *spectra[1:]]
    )


def mzml_with_comments():
    decoy = mzml_spectrum(8.0, [77.0], [1.0]).encode()
    return mzml().replace(b'<spectrum id="t9.0"', b"<!-- " + decoy + b' --><spectrum id="t9.0"')


def mzml_with_prefixes():
    text = mzml().decode().split("\n", 1)[1].replace("xmlns=", "xmlns:m=").replace('"', "'")
    return text.replace("</", "\0").replace("<", "<m:").replace("\0", "</m:").encode()


# One transition in two scheduled windows, a second product in the first, and a negative one.
SRM_TRACES = [
    (200.5, 80.0, 1, [10, 11, 12, 13], [5, 900, 0, 7]),
    (200.5, 80.0, 1, [300, 301, 302, 303], [1, 2, 30, 4]),
    (200.5, 120.5, 1, [10, 11, 12, 13], [2, 400, 3, 1]),
    (300.0, 90.25, -1, [10.5, 11.5, 12.5], [6, 70, 8]),
]


def _polarity(sign):
    return cv(1000130 if sign > 0 else 1000129)


def mzml_chromatograms(packed=True):
    def chromatogram(head, rt_s, intensity):
        times = mzml_array(np.divide(rt_s, 60), 1000595, packed=packed)
        times = times.replace(cv(1000595), cv(1000595, "", ' unitAccession="UO:0000031"'))
        arrays = times + mzml_array(intensity, 1000515, packed=packed)
        return f'<chromatogram id="c">{head}<binaryDataArrayList>{arrays}</binaryDataArrayList></chromatogram>\n'

    parts = [chromatogram(cv(1000235), [1, 2], [3, 4])]
    for q1, q3, sign, rt_s, intensity in SRM_TRACES:
        precursor, product = (f"<isolationWindow>{cv(1000827, mz)}</isolationWindow>" for mz in (q1, q3))
        head = f"{cv(1001473)}{_polarity(sign)}<precursor>{precursor}</precursor><product>{product}</product>"
        parts.append(chromatogram(head, rt_s, intensity))
    return mzml(parts).replace(b"spectrumList", b"chromatogramList")


def mzml_srm_spectra(packed=True):
    """The same points. As Thermo's converters do, a spectrum lists its products' windows and leaves out a zero."""
    products = {}
    for q1, q3, sign, rt_s, intensity in SRM_TRACES:
        for time, height in zip(rt_s, intensity):
            products.setdefault((time, q1, sign), {})[q3] = height
    spectra = []
    for (time, q1, sign), heights in sorted(products.items()):
        windows = "".join(f"<scanWindow>{cv(1000501, mz - 0.1)}{cv(1000500, mz + 0.1)}</scanWindow>" for mz in heights)
        mz = [mz for mz in heights if heights[mz]]
        head = cv(1000583) + cv(1000511, 2) + _polarity(sign)
        text = mzml_spectrum(time, mz, [heights[one] for one in mz], head=head, event=windows, packed=packed)
        precursor = f"<precursor><isolationWindow>{cv(1000827, q1)}</isolationWindow></precursor>"
        spectra.append(text.replace("<binaryDataArrayList", f"{precursor}<binaryDataArrayList"))
    return mzml(spectra)


def mzxml(bits=32, packed=False):
    scans = []
    for time, mz, intensity in SCANS:
        data = np.column_stack([mz, intensity]).astype(f">f{bits // 8}").tobytes()
        scans.append(
            f'<scan msLevel="1" polarity="+" peaksCount="{len(mz)}" retentionTime="PT0M{time}S">'
            f'<peaks precision="{bits}" compressionType="{"zlib" if packed else "none"}">'
            f"{b64(zlib.compress(data) if packed else data)}</peaks>"
            '<scan msLevel="2" retentionTime="PT1S"><precursorMz>99</precursorMz>'
            '<peaks precision="32">AAAAAAAAAAA=</peaks></scan></scan>'
        )
    return f'<mzXML xmlns="http://example.org/mzXML"><msRun>{"".join(scans)}</msRun></mzXML>'.encode()


def mzdata():
    spectra = [
        '<spectrum><spectrumDesc><spectrumSettings><spectrumInstrument msLevel="1">'
        f'<cvParam name="Polarity" value="Positive"/><cvParam name="TimeInMinutes" value="{time / 60}"/>'
        "</spectrumInstrument></spectrumSettings></spectrumDesc>"
        f'<mzArrayBinary><data precision="64" endian="big">{b64(np.array(mz, ">f8").tobytes())}</data></mzArrayBinary>'
        f'<intenArrayBinary><data precision="32" endian="little">{b64(np.array(intensity, "<f4").tobytes())}</data>'
        "</intenArrayBinary></spectrum>"
        for time, mz, intensity in SCANS
    ]
    return f"<mzData><spectrumList>{''.join(spectra)}</spectrumList></mzData>".encode()


def mzmlb(path):
    spectra, first = [], 0
    for time, mz, intensity in SCANS:
        arrays = "".join(
            f"<binaryDataArray>{cv(1000523)}{cv(1000574)}{cv(1002841, name)}{cv(1002842, first)}"
            f"{cv(1002843, len(mz))}{cv(role)}<binary/></binaryDataArray>"
            for name, role in (("mz", 1000514), ("intensity", 1000515))
        )
        spectra.append(mzml_spectrum(time, mz, intensity, arrays=arrays))
        first += len(mz)
    with h5py.File(path, "w") as file:
        file["mzML"] = np.frombuffer(mzml(spectra), np.int8)
        file["mz"], file["intensity"] = (np.concatenate([scan[column] for scan in SCANS]) for column in (1, 2))
    return path.read_bytes()


def mzmlb_with_numpress(path):
    spectra, stored = [], b""
    for time, mz, intensity in SCANS:
        arrays = ""
        for values, role in ((mz, 1000514), (intensity, 1000515)):
            data = bytes(pynumpress.encode_linear(np.array(values), 1e5)) if values else b""
            place = cv(1002841, "packed") + cv(1002842, len(stored)) + cv(1002843, len(data))
            arrays += f"<binaryDataArray>{cv(1000523)}{cv(1002312)}{place}{cv(role)}<binary/></binaryDataArray>"
            stored += data
        spectra.append(mzml_spectrum(time, mz, intensity, arrays=arrays))
    with h5py.File(path, "w") as file:
        file["mzML"], file["packed"] = np.frombuffer(mzml(spectra), np.int8), np.frombuffer(stored, np.uint8)
    return path.read_bytes()


def andi(path, scans=SCANS, omit=(), flags=0, file_format="NETCDF3_CLASSIC"):
    counts = np.array([len(mz) for _, mz, _ in scans])
    columns = {
        "scan_acquisition_time": ("scan", np.array([scan[0] for scan in scans], float)),
        "scan_index": ("scan", (np.cumsum(counts + flags) - counts - flags).astype("i4")),
        "point_count": ("scan", counts.astype("i4")),
        "flag_count": ("scan", np.full(len(scans), flags, "i4")),
        "mass_values": ("point", np.concatenate([[*scan[1], *[2.0] * flags] for scan in scans]) * 8),
        "intensity_values": ("point", np.concatenate([[*scan[2], *[1e9] * flags] for scan in scans])),
    }
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.test_ionization_polarity = "Positive Polarity"
        file.createDimension("scan", len(scans))
        file.createDimension("point", None)
        for name, (dimension, values) in columns.items():
            if name not in omit:
                file.createVariable(name, values.dtype, dimension)[:] = values
        file["mass_values"].scale_factor = 0.125
    return path.read_bytes()


def point_text(header="rt_s\tmz\tintensity", delimiter="\t", seconds=1):
    # Text cannot hold an empty scan, except as a point of no intensity.
    points = [
        (time / seconds, *point) for time, mz, intensity in SCANS for point in list(zip(mz, intensity)) or [(1, 0)]
    ]
    return "\n".join([header, *(delimiter.join(map(str, point)) for point in points)]).encode()


WRITERS = {
    "zlib.mzML": lambda path: mzml(),
    "plain32.mzml": lambda path: mzml(bits=32, packed=False, minutes=True),
    "numpress.mzML": lambda path: mzml(numpress=("linear", "pic"), packed=False),
    "numpress_zlib.MZML": lambda path: mzml(numpress=("linear", "slof")),
    "zstd.mzML": lambda path: mzml(packed="zstd"),
    "shuffled_zstd.mzML": lambda path: mzml(packed="shuffled zstd"),
    "wrong_index.mzML": lambda path: mzml_with_wrong_index(),
    "groups.mzML": lambda path: mzml_with_groups(),
    "uv_and_ms2.mzML": lambda path: mzml_with_other_spectra(),
    "comments.mzML": lambda path: mzml_with_comments(),
    "prefixes.mzML": lambda path: mzml_with_prefixes(),
    "utf16.mzML": lambda path: mzml().decode().encode("utf-16"),
    "unsorted.mzML": lambda path: mzml([mzml_spectrum(time, mz[::-1], y[::-1]) for time, mz, y in SCANS[::-1]]),
    "nested.mzXML": lambda path: mzxml(),
    "zlib.mzxml": lambda path: mzxml(64, True),
    "run.mzData": lambda path: mzdata(),
    "run.mzMLb": mzmlb,
    "numpress.mzMLb": mzmlb_with_numpress,
    "run.CDF": andi,
    "flags.cdf": lambda path: andi(path, flags=2),
    "no_index.cdf": lambda path: andi(path, omit=["scan_index"]),
    "no_counts.cdf": lambda path: andi(path, omit=["point_count"]),
    "netcdf4.cdf": lambda path: andi(path, file_format="NETCDF4"),
    "points.txt": lambda path: point_text(),
    "points.csv": lambda path: point_text("RT (min);m/z;Intensity", ";", 60).replace(b".", b","),
}
