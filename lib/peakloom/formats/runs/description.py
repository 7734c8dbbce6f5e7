"""What a raw file holds: by its first scans for 'peakloom init', and by all of them for 'peakloom inspect'."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from peakloom.formats.runs.acquisition import acquisition_time
from peakloom.formats.runs.ms2_scans import Ms2Collector
from peakloom.formats.runs.recognition import stored_scans
from peakloom.formats.runs.scan import Scan
from peakloom.formats.runs.srm import NoTransitionsError, read_chromatograms
from peakloom.formats.runs.tidying import NO_MS1, ScanTidier
from peakloom.formats.runs.vendor.containers import vendor_of
from peakloom.formats.streams import naming_faults, open_input
from peakloom.model.errors import InputError
from peakloom.model.run import Polarity
from peakloom.model.srm import POLARITY_WORDS, Chromatograms

_SCANS = 40
_HEAD_BYTES = 1 << 17
_ELECTRON_SOURCE = re.compile(rb'"MS:1000389"|Electron Impact|msIonisation" value="(?:EI|electron i)', re.I)
_SPRAY_SOURCE = re.compile(rb"spray|atmospheric pressure|APCI| ESI |\"ESI\"", re.I)
# Electron ionisation makes fragments, so such runs are scanned from low down; and mostly at unit resolution.
_HIGHEST_FIRST_MZ, _COARSE_GRID, _MOST_CLOSE_SHARE = 90.0, 0.05, 0.01


class _Tally:
    """Counts over the scans as stored. Calibration spectra are not of the sample, and do not count."""

    def __init__(self) -> None:
        self.signs: Counter[int] = Counter()
        self.times: list[float] = []
        self.points, self.intensity = 0, 0.0

    def add(self, scan: Scan) -> None:
        if scan.kind.purpose != "lock-mass":
            self.signs[scan.polarity] += 1
            self.times.append(float(scan.rt_s))
            self.points += scan.mz.size
            self.intensity += float(scan.intensity.sum(dtype=float, where=np.isfinite(scan.intensity)))


def describe_run(path: Path) -> dict[str, object]:
    warnings: list[str] = []
    tally, signs, ms2 = _Tally(), set(), Ms2Collector()
    for scan in stored_scans(path, warnings, ms2.add):
        tally.add(scan)
        if np.isfinite(scan.rt_s):
            signs.add(scan.polarity)
    if (not tally.times or _has_srm_spectra(path)) and (transitions := _transitions_in(path, warnings)):
        return _describe_transitions(transitions, warnings)
    timed = [time for time in tally.times if np.isfinite(time)]
    if not tally.times:
        warnings.append(f"This file cannot be processed: {NO_MS1}")
    if len(timed) < len(tally.times):
        warnings.append(f"{len(tally.times) - len(timed)} scans have no time.")
    warnings += ms2.warnings()
    kinds = []
    if {1, -1} <= signs:
        warnings.append("The file holds both polarities; a dataset must choose one with 'polarity'.")
        kinds = _describe_kinds(path, 1, warnings) + _describe_kinds(path, -1, warnings)
    elif signs:
        kinds = _describe_kinds(path, 0, warnings)
    return {
        "kind": "run",
        "ms1_scans": len(tally.times),
        "positive_scans": tally.signs[1],
        "negative_scans": tally.signs[-1],
        "scan_kinds": kinds,
        "ms2_scans": ms2.seen,
        "points": tally.points,
        "summed_intensity": tally.intensity,
        "first_rt_s": min(timed, default=None),
        "last_rt_s": max(timed, default=None),
        "warnings": list(dict.fromkeys(warnings)),
    }


def _has_srm_spectra(path: Path) -> bool:
    """Some converters give them the level of full scans."""
    if path.is_dir():
        return False
    with open_input(path) as stream:
        head = stream.read(_HEAD_BYTES)
    return b'"MS:1000583"' in head and b'"MS:1000579"' not in head


def _transitions_in(path: Path, warnings: list[str]) -> Chromatograms | None:
    try:
        return read_chromatograms(path, warnings)
    except NoTransitionsError:
        return None


def _describe_transitions(run: Chromatograms, warnings: list[str]) -> dict[str, object]:
    return {
        "kind": "run",
        **dict.fromkeys(("ms1_scans", "positive_scans", "negative_scans"), 0),
        "scan_kinds": [],
        "ms2_scans": 0,
        "transitions": [
            " ".join(f"{q1:g} > {q3:g} {POLARITY_WORDS[sign]} from {first_s:.0f} to {last_s:.0f} s {label}".split())
            for q1, q3, sign, first_s, last_s, label in zip(
                run.q1, run.q3, run.sign, run.first_s, run.last_s, run.label
            )
        ],
        "points": 0,  # These are of the MS1 scans, in every kind of run.
        "summed_intensity": 0.0,
        "first_rt_s": None,
        "last_rt_s": None,
        "warnings": [*dict.fromkeys(warnings), "This is an SRM run. It needs a dataset of 'kind: srm'."],
    }


def _describe_kinds(path: Path, sign: int, warnings: list[str]) -> list[dict[str, object]]:
    """The kinds that a dataset of this polarity (0: any) would find, and what it would do without 'scans'."""
    tidier = ScanTidier(path, None)
    scans = (scan for scan in stored_scans(path, []) if np.isfinite(scan.rt_s) and scan.polarity * sign >= 0)
    for _ in tidier.blocks(scans):
        pass
    choice = tidier.choice()[1]
    warnings += tidier.warnings + choice.notes
    if choice.doubt:
        warnings.append(f"This file needs a choice: {choice.doubt}")
    used = {} if choice.doubt else choice.used_kinds()
    return [
        {"kind": str(kind), "polarity": POLARITY_WORDS[sign] or None, "count": count, "used": kind in used}
        for kind, count in Counter(choice.kinds).items()
    ]


@dataclass(frozen=True, kw_only=True)
class Glance:
    polarities: tuple[Polarity, ...] = ()
    is_gcms: bool = False
    is_srm: bool = False
    acquired: float | None = None
    problem: str = ""

    @property
    def kind(self) -> str:
        return "srm" if self.is_srm else "gcms" if self.is_gcms else "lcms"


def glance_at(path: Path) -> Glance:
    try:
        scans = list(islice(stored_scans(path, []), _SCANS))
        if (not scans or _has_srm_spectra(path)) and _transitions_in(path, []):
            return Glance(is_srm=True, acquired=acquisition_time(path))
        if not scans:
            raise InputError(f"{path}: {NO_MS1}")
        has_electron_source, has_spray_source = _sources(path)
    except InputError as error:
        return Glance(problem=str(error))
    signs: dict[int, Polarity] = {1: "positive", -1: "negative"}
    mz = np.concatenate([np.empty(0), *(scan.mz for scan in scans)])
    steps = mz[np.isfinite(mz)] / _COARSE_GRID
    gaps = np.concatenate([np.empty(0), *(np.diff(np.sort(scan.mz)) for scan in scans)])
    # A sparse run of accurate masses has wide gaps too, but not most of them a unit wide.
    is_unit_spaced = gaps.size > 0 and np.mean(gaps < 0.2) < _MOST_CLOSE_SHARE and np.mean(np.abs(gaps - 1) < 0.4) > 0.3
    is_coarse = steps.size > 0 and (is_unit_spaced or np.abs(steps - steps.round()).max() < 0.01)
    looks_like_gc = is_coarse and np.nanmin(mz) < _HIGHEST_FIRST_MZ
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
