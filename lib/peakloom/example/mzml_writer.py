"""Simulated points as a plain mzML file."""

import base64
import zlib
from collections.abc import Sequence
from itertools import count, groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from peakloom.example.ms2_scans import ENERGY, HALF_WINDOW, Ms2Scan


def cv(accession: str, name: str, value: object = "", unit: str = "") -> str:
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{value}"{unit}/>'


def binary_array(values: np.ndarray, kind: str) -> str:
    text = base64.b64encode(zlib.compress(values.tobytes(), 1)).decode()
    bits = cv("1000523", "64-bit float") if values.itemsize == 8 else cv("1000521", "32-bit float")
    return (
        f'<binaryDataArray encodedLength="{len(text)}">\n{bits}\n{cv("1000574", "zlib compression")}\n'
        f"{kind}\n<binary>{text}</binary>\n</binaryDataArray>\n"
    )


_MINUTE = ' unitCvRef="UO" unitAccession="UO:0000031" unitName="minute"'
_MZ_UNIT = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
_COUNTS = ' unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts"'


def _spectrum(index: int, time_s: float, mz: np.ndarray, height: np.ndarray, precursor: str = "") -> str:
    level = (cv("1000511", "ms level", 2), cv("1000580", "MSn spectrum"))
    level = level if precursor else (cv("1000511", "ms level", 1), cv("1000579", "MS1 spectrum"))
    return (
        f'<spectrum index="{index}" id="scan={index + 1}" defaultArrayLength="{mz.size}">\n'
        f"{level[0]}\n{level[1]}\n{cv('1000130', 'positive scan')}\n{cv('1000127', 'centroid spectrum')}\n"
        f"{cv('1000285', 'total ion current', round(float(height.sum())))}\n"
        f'<scanList count="1">\n{cv("1000795", "no combination")}\n<scan>\n'
        f"{cv('1000016', 'scan start time', f'{time_s / 60:.6f}', _MINUTE)}\n</scan>\n</scanList>\n{precursor}"
        f'<binaryDataArrayList count="2">\n{binary_array(mz.astype("<f8"), cv("1000514", "m/z array", unit=_MZ_UNIT))}'
        f"{binary_array(height.astype('<f4'), cv('1000515', 'intensity array', unit=_COUNTS))}"
        "</binaryDataArrayList>\n</spectrum>\n"
    )


def _precursor(mz: float, half_window: float) -> str:
    return (
        '<precursorList count="1"><precursor><isolationWindow>'
        f"{cv('1000827', 'isolation window target m/z', f'{mz:.2f}', _MZ_UNIT)}"
        f"{cv('1000828', 'isolation window lower offset', half_window, _MZ_UNIT)}"
        f"{cv('1000829', 'isolation window upper offset', half_window, _MZ_UNIT)}"
        '</isolationWindow><selectedIonList count="1"><selectedIon>'
        f"{cv('1000744', 'selected ion m/z', f'{mz:.5f}', _MZ_UNIT)}</selectedIon></selectedIonList><activation>"
        f"{cv('1000422', 'beam-type collision-induced dissociation')}{cv('1000045', 'collision energy', ENERGY)}"
        "</activation></precursor></precursorList>\n"
    )


def _head(path: Path, content: str) -> str:
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        f'<mzML xmlns="http://psi.hupo.org/ms/mzml" id="{path.stem}" version="1.1.0">\n<cvList count="2">\n'
        '<cv id="MS" fullName="PSI-MS" version="4.1.79" URI="psi-ms.obo"/>\n'
        '<cv id="UO" fullName="Unit Ontology" version="09:04:2014" URI="unit.obo"/>\n</cvList>\n'
        f"<fileDescription><fileContent>{content}</fileContent></fileDescription>\n"
        '<softwareList count="1"><software id="sim" version="1">'
        f"{cv('1000799', 'custom unreleased software tool', 'simulate_lcms')}</software></softwareList>\n"
        '<instrumentConfigurationList count="1"><instrumentConfiguration id="IC">'
        f"{cv('1000031', 'instrument model')}</instrumentConfiguration></instrumentConfigurationList>\n"
        '<dataProcessingList count="1"><dataProcessing id="DP"><processingMethod order="0" softwareRef="sim">'
        f"{cv('1000035', 'peak picking')}</processingMethod></dataProcessing></dataProcessingList>\n"
        '<run id="run" defaultInstrumentConfigurationRef="IC" startTimeStamp="2020-01-01T00:00:00Z">\n'
    )


def write_mzml(
    path: Path,
    times: np.ndarray,
    scan: np.ndarray,
    mz: np.ndarray,
    height: np.ndarray,
    ms2: Sequence[Ms2Scan] = (),
    half_window: float = HALF_WINDOW,
) -> None:
    following, numbers = {number: list(own) for number, own in groupby(ms2, lambda one: one.after_scan)}, count()
    edges = np.searchsorted(scan, np.arange(times.size + 1))
    with path.open("w") as out:
        out.write(_head(path, cv("1000579", "MS1 spectrum")))
        out.write(f'<spectrumList count="{times.size + len(ms2)}" defaultDataProcessingRef="DP">\n')
        for index, time in enumerate(times):
            part = slice(edges[index], edges[index + 1])
            out.write(_spectrum(next(numbers), time, mz[part], height[part]))
            for one in following.get(index, ()):
                precursor = _precursor(one.precursor_mz, half_window)
                out.write(_spectrum(next(numbers), one.rt_s, one.peaks[:, 0], one.peaks[:, 1], precursor))
        out.write("</spectrumList>\n</run>\n</mzML>\n")


class Transition(NamedTuple):
    q1: float
    q3: float
    is_positive: bool
    rt_s: np.ndarray
    intensity: np.ndarray


def write_chromatograms(path: Path, transitions: Sequence[Transition]) -> None:
    """An SRM run."""
    kind = cv("1001473", "selected reaction monitoring chromatogram")
    with path.open("w") as out:
        out.write(f'{_head(path, kind)}<chromatogramList count="{len(transitions)}" defaultDataProcessingRef="DP">\n')
        for index, one in enumerate(transitions):
            q1, q3 = (cv("1000827", "isolation window target m/z", mz, _MZ_UNIT) for mz in (one.q1, one.q3))
            out.write(
                f'<chromatogram index="{index}" id="SRM {index}" defaultArrayLength="{one.rt_s.size}">\n{kind}\n'
                f"{cv('1000130', 'positive scan') if one.is_positive else cv('1000129', 'negative scan')}\n"
                f"<precursor><isolationWindow>{q1}</isolationWindow><activation/></precursor>\n"
                f'<product><isolationWindow>{q3}</isolationWindow></product>\n<binaryDataArrayList count="2">\n'
                f"{binary_array((one.rt_s / 60).astype('<f8'), cv('1000595', 'time array', unit=_MINUTE))}"
                f"{binary_array(one.intensity.astype('<f4'), cv('1000515', 'intensity array', unit=_COUNTS))}"
                "</binaryDataArrayList>\n</chromatogram>\n"
            )
        out.write("</chromatogramList>\n</run>\n</mzML>\n")
