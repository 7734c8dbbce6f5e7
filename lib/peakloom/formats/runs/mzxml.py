"""mzXML 2 and 3."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import numpy as np

from peakloom.formats.runs.binary_arrays import as_numbers, from_base64, inflate
from peakloom.formats.runs.scan import (
    Precursor,
    Purpose,
    Scan,
    ScanKind,
    optional_number,
    scan_window,
    stated_precursor,
    with_filter_line,
)
from peakloom.formats.runs.xml_stream import Element, finished_elements, local_name
from peakloom.formats.streams import FormatError, damaged

_AMOUNT = r"(\d+\.?\d*(?:[eE][-+]?\d+)?|\.\d+)"
_DURATION = re.compile(rf"(-?)P(?:0Y)?(?:0M)?(?:{_AMOUNT}D)?T?(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?")
_PURPOSES: dict[str, Purpose] = {"sim": "SIM", "srm": "SIM", "mrm": "SIM", "zoom": "zoom", "calibration": "lock-mass"}
_UNLABELLED = "Scans without an MS level or a precursor were taken as MS1."


def read_scans(stream: IO[bytes], warnings: list[str]) -> Iterator[Scan]:
    all_centroided = False
    for element in finished_elements(stream, "dataProcessing", "scan"):
        if local_name(element) == "dataProcessing":
            all_centroided |= element.get("centroided") in ("1", "true")
            continue
        level = element.get("msLevel", "").strip()
        if not level and element.find("{*}precursorMz") is None:
            level = "1"
            if _UNLABELLED not in warnings:
                warnings.append(_UNLABELLED)
        centroided = element.get("centroided", "1" if all_centroided else "0") in ("1", "true")
        polarity = {"+": 1, "-": -1}.get(element.get("polarity"), 0)
        if level == "2":
            precursor, rt_s, arrays = _precursor(element), np.nan, (np.empty(0), np.empty(0))
            with suppress(FormatError):  # The run is still of use, and scans without a time are counted later.
                arrays = _arrays(element) if precursor.is_single else arrays
                rt_s = _seconds(element.get("retentionTime"))
            yield Scan(rt_s, polarity, centroided, *arrays, _kind(element), precursor=precursor)
        if level == "1":
            mz, intensity = _arrays(element)
            drift = optional_number(element.get("ionMobility"))
            yield Scan(
                _seconds(element.get("retentionTime")), polarity, centroided, mz, intensity, _kind(element), drift
            )


def _precursor(scan: Element) -> Precursor:
    ions = scan.findall("{*}precursorMz")
    if len(ions) != 1:
        return Precursor(None)
    mz, width = optional_number(ions[0].text), optional_number(ions[0].get("windowWideness"))
    window = (mz - width / 2, mz + width / 2) if mz and width else None
    energy, charge = optional_number(scan.get("collisionEnergy")), optional_number(ions[0].get("precursorCharge"))
    return stated_precursor(mz, window, energy, charge)


def _kind(scan: Element) -> ScanKind:
    instrument = scan.get("msInstrumentID", "1")
    kind = ScanKind(
        purpose=_PURPOSES.get(scan.get("scanType", "").lower(), "full"),
        window=scan_window(scan.get("startMz"), scan.get("endMz")),
        analyser="" if instrument == "1" else f"analyser {instrument}",
        faims_v=optional_number(scan.get("compensationVoltage")),
        energy=abs(optional_number(scan.get("collisionEnergy")) or 0.0),
    )
    return with_filter_line(kind, scan.get("filterLine", ""))


def _seconds(duration: str | None) -> float:
    if duration is None:
        return np.nan
    parts = _DURATION.fullmatch(duration.strip())
    if not parts:
        raise damaged(f"the scan time {duration[:30]!r} is not a duration such as PT12.5S")
    total = sum(float(amount or 0) * unit for amount, unit in zip(parts.groups()[1:], (86400, 3600, 60, 1)))
    return -total if parts[1] else total


def _arrays(scan: Element) -> tuple[np.ndarray, np.ndarray]:
    mz = intensity = np.empty(0)
    if scan.get("peaksCount") == "0":  # Some writers still store one pair of zeros.
        return mz, intensity
    for peaks in scan.iterfind("{*}peaks"):
        data = from_base64(peaks.text or "")
        if peaks.get("compressionType") == "zlib":
            data = inflate(data)
        values = as_numbers(data, ">f8" if peaks.get("precision") == "64" else ">f4")
        content = peaks.get("contentType") or peaks.get("pairOrder") or "m/z-int"
        if content == "m/z-int":
            mz, intensity = values[0::2], values[1::2]
        elif content == "m/z":
            mz = values
        elif content == "intensity":
            intensity = values
        elif content in ("m/z ruler", "TOF"):
            raise FormatError(f"its peaks are stored as {content!r}, which is not read. Convert it to mzML.")
    return mz, intensity
