"""mzData 1.05."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from peakloom.formats.runs.binary_arrays import as_numbers, from_base64
from peakloom.formats.runs.scan import (
    Precursor,
    Purpose,
    Scan,
    ScanKind,
    optional_number,
    scan_window,
    stated_precursor,
)
from peakloom.formats.runs.xml_stream import Element, finished_elements, number

_PURPOSES: dict[str, Purpose] = {"selectediondetection": "SIM", "sim": "SIM", "zoom": "zoom"}


def read_scans(stream: IO[bytes], warnings: list[str]) -> Iterator[Scan]:
    for spectrum in finished_elements(stream, "spectrum"):
        instrument = spectrum.find(".//{*}spectrumInstrument")
        if instrument is None or (level := instrument.get("msLevel", "1").strip()) not in ("1", "2"):
            continue
        rt_s, polarity = np.nan, 0
        kind = ScanKind(window=scan_window(instrument.get("mzRangeStart"), instrument.get("mzRangeStop")))
        for parameter in instrument.iterfind("{*}cvParam"):
            name, value = parameter.get("name", "").replace(" ", "").lower(), parameter.get("value", "")
            if name in ("timeinminutes", "timeinseconds"):
                rt_s = number(value, "a scan time") * (60 if name == "timeinminutes" else 1)
            elif name == "polarity":
                polarity = {"p": 1, "+": 1, "n": -1, "-": -1}.get(value[:1].lower(), 0)
            elif name == "scanmode":
                kind = kind._replace(purpose=_PURPOSES.get(value.replace(" ", "").lower(), "full"))
        centroided = spectrum.find(".//{*}acqSpecification[@spectrumType='discrete']") is not None
        mz, intensity = (_array(spectrum.find(f"{{*}}{name}ArrayBinary/{{*}}data")) for name in ("mz", "inten"))
        yield Scan(
            rt_s, polarity, centroided, mz, intensity, kind, precursor=_precursor(spectrum) if level == "2" else None
        )


def _precursor(spectrum: Element) -> Precursor:
    stated = {
        parameter.get("name", "").replace(" ", "").lower(): optional_number(parameter.get("value"))
        for parameter in spectrum.iterfind(".//{*}precursor//{*}cvParam")
    }
    mz = stated.get("masstochargeratio") or stated.get("mz")
    return stated_precursor(mz, None, stated.get("collisionenergy") or stated.get("energy"), stated.get("chargestate"))


def _array(data: Element | None) -> np.ndarray:
    if data is None:
        return np.empty(0)
    dtype = (">" if data.get("endian") == "big" else "<") + ("f8" if data.get("precision") == "64" else "f4")
    return as_numbers(from_base64(data.text or ""), dtype)
