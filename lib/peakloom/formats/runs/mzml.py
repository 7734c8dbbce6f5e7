"""mzML 1.1, read front to back; the index is never used, so wrong offsets do no harm.

Files as converters write them are cut into spectra by byte search, which is several times faster than an XML
parser. Anything unusual (comments, prefixes, single quotes, UTF-16) goes through lxml first, which rewrites each
spectrum in the usual form. One decoder serves both.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np

from peakloom.formats.runs import numpress
from peakloom.formats.runs.binary_arrays import as_numbers, from_base64, inflate, unshuffle, unzstd
from peakloom.formats.runs.mzml_repeats import Repeats
from peakloom.formats.runs.mzml_terms import (
    KindReader,
    drift_of,
    is_drift_array,
    parameter,
    precursor_of,
    sign_of,
    value_of,
)
from peakloom.formats.runs.scan import Scan, ScanKind, optional_number
from peakloom.formats.streams import FormatError, damaged, truncated
from peakloom.model.limits import MAX_SPECTRUM_TEXT_BYTES

_ACCESSION = re.compile(rb' accession="MS:(\d+)"')
_GROUP = re.compile(rb'<referenceableParamGroup\s+id="([^"]*)"\s*(?:/>|>(.*?)</referenceableParamGroup>)', re.S)
_GROUP_REF = re.compile(rb'<referenceableParamGroupRef\s+ref="([^"]*)"')
_LENGTH = re.compile(rb'(?:defaultA|\sa)rrayLength="(\d{1,12})"')
_SPECTRUM_START = re.compile(rb"<spectrum[\s>]")
# Each begins with fixed text, for which a search is many times faster than for one of several beginnings.
_UNUSUAL = [re.compile(one) for one in (rb"<!", rb"&#", rb"=(?:[\s']|(?<=\s=))", rb"accession(?<=[\t\n]accession)")]

_MS_LEVEL, _MS1_SPECTRUM, _START_TIME = b'"MS:1000511"', b'"MS:1000579"', b'"MS:1000016"'
_CENTROID, _TIME_ARRAY = b'"MS:1000127"', b'"MS:1000595"'
_NOT_MASS_SPECTRA = (b'"MS:1000804"', b'"MS:1000805"', b'"MS:1000806"', b'"MS:1000620"')
_SECONDS_IN = {
    b'"UO:0000031"': 60.0,
    b'"UO:0000010"': 1.0,
    b'"MS:1000038"': 60.0,
    b'"MS:1000039"': 1.0,
    b'"UO:0000028"': 1e-3,
    b'"UO:0000032"': 3600.0,
    b'"minute"': 60.0,
    b'"second"': 1.0,
}
_ROLES = {b"1000514": "mz", b"1000515": "intensity", b"1000595": "time"}
_DTYPES = {b"1000521": "<f4", b"1000523": "<f8", b"1000519": "<i4", b"1000522": "<i8", b"1000520": "<f2"}
_ZLIB = {b"1000574", b"1002746", b"1002747", b"1002748", b"1003088", b"1003089", b"1003090"}
_ZSTD, _SHUFFLED = {b"1003780", b"1003781", b"1003783", b"1003784", b"1003785"}, b"1003781"
_UNREAD_PACKING = {b"1003782", b"1003826"}  # dictionaries and coordinate grids
_NO_COMPRESSION = b"1000576"
_NUMPRESS = {
    b"1002312": numpress.decode_linear,
    b"1002746": numpress.decode_linear,
    b"1003783": numpress.decode_linear,
    b"1002313": numpress.decode_positive_integers,
    b"1002747": numpress.decode_positive_integers,
    b"1003784": numpress.decode_positive_integers,
    b"1002314": numpress.decode_short_logged,
    b"1002748": numpress.decode_short_logged,
    b"1003785": numpress.decode_short_logged,
}
_PACKED_STARTS = (b"\x78", b"\x28\xb5\x2f\xfd")  # zlib and zstd. As a numpress scale, neither is plausible.
_NO_POINTS = np.empty(0)
_PREDICTION_ORDER = {b"1003089": 1, b"1003090": 2}

# Given an array's opening tag and parameters, its stored values if they lie outside the XML (mzMLb).
ExternalArrays = Callable[[bytes], np.ndarray | None]


class _Encoding(NamedTuple):
    role: str | None
    dtype: str
    unpack: Callable[[bytes], bytes] | None
    shuffled: bool
    numpress: Callable[[bytes], np.ndarray] | None
    prediction_order: int


class UnusualXmlError(Exception):
    """Byte search cannot be trusted on this file."""


def read_scans(stream: IO[bytes], warnings: list[str], external: ExternalArrays | None = None) -> Iterator[Scan]:
    done = 0
    try:
        for scan in Decoder(warnings, external).scans(_cut_spectra(stream)):
            yield scan
            done += 1
    except UnusualXmlError:
        stream.seek(0)
        decoder = Decoder(warnings, external, rewritten=True)
        yield from islice(decoder.scans(rewritten_elements(stream, "spectrum")), done, None)


def _cut_spectra(stream: IO[bytes]) -> Iterator[bytes]:
    """The text up to each ``</spectrum>``."""
    rest = stream.read(1 << 16)
    if not re.search(rb"<mzML[\s>]", rest):
        raise UnusualXmlError
    count, closed = 0, False
    while True:
        chunk = stream.read(max(1 << 20, len(rest)))
        if closed:  # Chromatograms and the index follow; only the end matters.
            rest = rest[-16:] + chunk
        else:
            *spectra, rest = (rest + chunk).split(b"</spectrum>")
            count += len(spectra)
            yield from spectra
            closed = b"</spectrumList>" in rest
            if closed and _SPECTRUM_START.search(rest):
                raise UnusualXmlError
        if b"</mzML>" in rest and count:
            return
        if len(rest) > MAX_SPECTRUM_TEXT_BYTES:
            raise FormatError(f"one spectrum is over {MAX_SPECTRUM_TEXT_BYTES >> 20} MB, the limit. Centroid the file.")
        if not chunk:
            raise truncated() if count else UnusualXmlError


def rewritten_elements(stream: IO[bytes], *names: str) -> Iterator[bytes]:
    """The spectra, chromatograms or both, each in the usual form."""
    from peakloom.formats.runs.xml_stream import Element, finished_elements, local_name

    def attributes_of(element: Element) -> str:
        return "".join(f' {key}="{re.sub("[<>" + chr(34) + "]", "", text)}"' for key, text in element.items())

    def plain(element: Element) -> str:
        name, attributes = local_name(element), attributes_of(element)
        inside = (element.text or "") if name == "binary" else "".join(map(plain, element.iterchildren("{*}*")))
        return f"<{name}{attributes}>{inside}</{name}>"

    groups, is_first = "", True
    for element in finished_elements(stream, "referenceableParamGroup", "spectrum", "chromatogram"):
        if local_name(element) in names:
            if is_first and (run := next(element.iterancestors("{*}run"), None)) is not None:
                groups += f"<run{attributes_of(run)}>"
            is_first = False
            yield (groups + plain(element)).encode()
            groups = ""
        elif local_name(element) == "referenceableParamGroup":
            groups += plain(element)


def _number(tag: bytes, what: str) -> float:
    try:
        return float(value_of(tag))
    except ValueError:
        raise damaged(f"{what} is not a number") from None


class Decoder:
    def __init__(self, warnings: list[str], external: ExternalArrays | None = None, rewritten: bool = False) -> None:
        self.warnings, self.external, self.rewritten = warnings, external, rewritten
        self.groups: dict[bytes, bytes] = {}
        self.encodings: dict[bytes, _Encoding] = {}
        self._repeats = Repeats()

    def scans(self, spectra: Iterator[bytes]) -> Iterator[Scan]:
        for number, text in enumerate(spectra):
            start = _SPECTRUM_START.search(text)
            if start is None:
                raise damaged("a spectrum ends that never began") if self.rewritten else UnusualXmlError
            head, arrays_at = self.head(text, start.start(), is_checked=number == 0)
            if number == 0:
                kinds = KindReader(text[: start.start()])
            if found := self._repeats.recall(head) or self._new_ms1(head, kinds):
                (rt_s, like), arrays = found, self.arrays(head, text, arrays_at)
                mz, intensity = arrays.get("mz", _NO_POINTS), arrays.get("intensity", _NO_POINTS)
                drift = np.nan if "drift" in arrays else like.drift
                yield Scan(rt_s, like.polarity, like.centroided, mz, intensity, like.kind, drift)
            elif optional_number(value_of(parameter(head, _MS_LEVEL))) == 2:
                yield self._ms2_scan(head, text, arrays_at, kinds.ms2_kind(head))

    def head(self, text: bytes, start: int, is_checked: bool) -> tuple[bytes, int]:
        """The parameters of the element that begins at ``start``, with its groups', and where its arrays begin."""
        arrays_at = text.find(b"<binaryDataArrayList", start)
        head = text if arrays_at < 0 else text[:arrays_at]
        if not self.rewritten and (b"<!" in head or head.count(b"<spectrum ") > 1):
            raise UnusualXmlError
        if is_checked:
            self._check_usual(head)
        if start > 40:
            self.groups.update(_GROUP.findall(head))
        return self._with_groups(head[start:]), arrays_at

    def _new_ms1(self, head: bytes, kinds: KindReader) -> tuple[float, Scan] | None:
        """Its time, and the scan without its points; None if it is no MS1 spectrum."""
        if not self._is_ms1(head):
            return None
        rt_s = self.time_s(head)
        scan = Scan(rt_s, sign_of(head), _CENTROID in head, _NO_POINTS, _NO_POINTS, kinds.kind(head), drift_of(head))
        if tag := parameter(head, _START_TIME):
            self._repeats.learn(head, tag, scan, self._seconds_per_unit(tag))
        return rt_s, scan

    def _ms2_scan(self, head: bytes, text: bytes, arrays_at: int, kind: ScanKind) -> Scan:
        self._check_usual(head)
        precursor, polarity = precursor_of(head), sign_of(head)
        rt_s, arrays = np.nan, {}
        with suppress(FormatError):  # The run is still of use, and scans without a time are counted later.
            arrays = self.arrays(head, text, arrays_at) if precursor.is_single else {}
            rt_s = self.time_s(head)
        mz, intensity = arrays.get("mz", _NO_POINTS), arrays.get("intensity", _NO_POINTS)
        return Scan(rt_s, polarity, _CENTROID in head, mz, intensity, kind, precursor=precursor)

    def _check_usual(self, text: bytes) -> None:
        # The XML declaration is often single-quoted in files that are otherwise usual.
        start = max(text.find(b"<mzML"), 0)
        if not self.rewritten and any(pattern.search(text, start) for pattern in _UNUSUAL):
            raise UnusualXmlError

    def _with_groups(self, text: bytes) -> bytes:
        if b"<referenceableParamGroupRef" not in text:
            return text
        try:
            return b"".join([text, *(self.groups[name] for name in _GROUP_REF.findall(text))])
        except KeyError:
            self._check_usual(text)
            raise damaged("a spectrum refers to a parameter group that is not defined") from None

    def _is_ms1(self, head: bytes) -> bool:
        level = parameter(head, _MS_LEVEL)
        if level is None:
            self._check_usual(head)
        elif _number(level, "an ms level") != 1:
            return False
        if _MS1_SPECTRUM in head:
            return True
        return not any(kind in head for kind in _NOT_MASS_SPECTRA) and (level is not None or self._unlabelled(head))

    def _unlabelled(self, head: bytes) -> bool:
        if b"<precursor" in head or b'"MS:1000580"' in head:
            return False
        self._warn("Spectra without an MS level or a precursor were taken as MS1.")
        return True

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def time_s(self, head: bytes) -> float:
        tag = parameter(head, _START_TIME)
        if tag is None:
            self._check_usual(head)
            return np.nan
        return self._seconds_per_unit(tag) * _number(tag, "a scan time")

    def _seconds_per_unit(self, tag: bytes) -> float:
        for unit, seconds in _SECONDS_IN.items():
            if unit in tag:
                return seconds
        self._check_usual(tag)
        raise FormatError("its scan times have no unit that we know. Convert it again with msconvert.")

    def arrays(self, head: bytes, text: bytes, position: int) -> dict[str, np.ndarray]:
        found = {}
        stated = _LENGTH.search(head)
        while position >= 0 and (position := text.find(b"<binaryDataArray", position + 1)) >= 0:
            parameters_at = text.find(b">", position)
            binary_at = text.find(b"<binary", parameters_at)
            first = text.find(b">", binary_at) + 1
            last = first if text[first - 2 : first] == b"/>" else text.find(b"<", first)
            if binary_at < 0 or last < first or (last > first and not text.startswith(b"</binary", last)):
                raise damaged("an array has no data") if self.rewritten else UnusualXmlError
            parameters = text[parameters_at:binary_at]
            encoding = self.encodings.get(parameters) or self._encoding(parameters)
            if encoding.role == "drift":
                found["drift"] = np.empty(0)  # The bins are summed, so their drift times are not needed.
            elif encoding.role and (encoding.role != "time" or head.startswith(b"<chromatogram")):
                stored = self.external(text[position:binary_at]) if self.external else None
                found[encoding.role] = values = _decode(encoding, memoryview(text)[first:last], stored)
                if encoding.role == "time":
                    unit = parameter(self._with_groups(parameters), _TIME_ARRAY) or b""
                    found["time"] = values.astype(float) * self._seconds_per_unit(unit)
                length = _LENGTH.search(text, position, parameters_at) or stated
                if length and int(length[1]) != values.size:
                    self._warn("Some arrays differ from their stated length; the values they hold were used.")
            position = last
        if not found and stated and int(stated[1]):
            raise damaged("a spectrum lacks its m/z and intensity arrays")
        return found

    def _encoding(self, parameters: bytes) -> _Encoding:
        self._check_usual(parameters)
        terms = _ACCESSION.findall(self._with_groups(parameters))

        def first_of(meanings: dict[bytes, Any]) -> Any:
            return next((meanings[term] for term in terms if term in meanings), None)

        encoding = _Encoding(
            "drift" if is_drift_array(parameters) else first_of(_ROLES),
            first_of(_DTYPES),
            inflate if _ZLIB.intersection(terms) else unzstd if _ZSTD.intersection(terms) else None,
            _SHUFFLED in terms,
            first_of(_NUMPRESS),
            first_of(_PREDICTION_ORDER) or 0,
        )
        is_packed = b"compression" in parameters or not _UNREAD_PACKING.isdisjoint(terms)
        unknown_compression = is_packed and not (encoding.unpack or _NO_COMPRESSION in terms)
        if encoding.role in _ROLES.values() and not encoding.numpress and (unknown_compression or not encoding.dtype):
            raise FormatError("its arrays use an encoding that we do not know. Convert it with zlib compression.")
        if not self.external:
            self.encodings[parameters] = encoding
        return encoding


def _decode(encoding: _Encoding, text: memoryview, stored: np.ndarray | None) -> np.ndarray:
    if stored is None:
        data = encoding.unpack(from_base64(text)) if encoding.unpack else from_base64(text)
    elif encoding.numpress or stored.itemsize == 1:
        # HDF5 undoes its own compression. A second one, on top of numpress, is left to the reader.
        data = stored.tobytes()
        if encoding.unpack and data.startswith(_PACKED_STARTS):
            data = encoding.unpack(data)
    else:
        return _undo_prediction(stored, encoding.prediction_order)
    if encoding.numpress:
        return encoding.numpress(data) if data else np.empty(0)
    if encoding.shuffled:
        data = unshuffle(data, np.dtype(encoding.dtype).itemsize)
    return _undo_prediction(as_numbers(data, encoding.dtype), encoding.prediction_order)


def _undo_prediction(stored: np.ndarray, order: int) -> np.ndarray:
    """Delta or linear prediction. The writer allows for each step's rounding, so the steps must be taken in turn."""
    if not order:
        return stored
    values = list(stored)
    with np.errstate(all="ignore"):
        for i in range(2, len(values)):
            if order == 1:
                values[i] = values[i] + values[i - 1] - values[0]
            else:
                values[i] = values[i] + 2 * values[i - 1] - values[i - 2] - values[1]
    return np.array(values, stored.dtype)
