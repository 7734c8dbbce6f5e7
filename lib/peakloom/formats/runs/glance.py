"""What the first scans of a raw file tell of it."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from peakloom.formats.runs.acquisition import acquisition_time
from peakloom.formats.runs.recognition import stored_scans
from peakloom.formats.runs.vendor.containers import vendor_of
from peakloom.formats.streams import naming_faults, open_input
from peakloom.model.errors import InputError
from peakloom.model.run import Polarity

_SCANS = 40
_HEAD_BYTES = 1 << 17
_ELECTRON_SOURCE = re.compile(rb'"MS:1000389"|Electron Impact|msIonisation" value="(?:EI|electron i)', re.I)
_SPRAY_SOURCE = re.compile(rb"spray|atmospheric pressure|APCI| ESI |\"ESI\"", re.I)
# Electron ionisation makes fragments, so such runs are scanned from low down; and mostly at unit resolution.
_HIGHEST_FIRST_MZ, _COARSE_GRID = 90.0, 0.05


@dataclass(frozen=True, kw_only=True)
class Glance:
    polarities: tuple[Polarity, ...] = ()
    is_gcms: bool = False
    acquired: float | None = None
    problem: str = ""


def glance_at(path: Path) -> Glance:
    try:
        scans = list(islice(stored_scans(path, []), _SCANS))
        has_electron_source, has_spray_source = _sources(path)
    except InputError as error:
        return Glance(problem=str(error))
    signs: dict[int, Polarity] = {1: "positive", -1: "negative"}
    mz = np.concatenate([np.empty(0), *(scan.mz for scan in scans)])
    steps = mz[np.isfinite(mz)] / _COARSE_GRID
    looks_like_gc = steps.size > 0 and np.nanmin(mz) < _HIGHEST_FIRST_MZ and np.abs(steps - steps.round()).max() < 0.01
    return Glance(
        polarities=tuple(name for sign, name in signs.items() if any(scan.polarity == sign for scan in scans)),
        is_gcms=bool(has_electron_source or (looks_like_gc and not has_spray_source)),
        acquired=acquisition_time(path),
    )


def _sources(path: Path) -> tuple[bool, bool]:
    """Whether the file's head speaks of electron ionisation, and whether of a spray."""
    with naming_faults(path):
        if vendor := vendor_of(path):
            from peakloom.formats.runs.vendor.reading import header_of

            is_gcms = header_of(vendor).is_gcms
            return is_gcms is True, is_gcms is False
    with open_input(path) as stream:
        head = stream.read(_HEAD_BYTES)
    return bool(_ELECTRON_SOURCE.search(head)), bool(_SPRAY_SOURCE.search(head))
