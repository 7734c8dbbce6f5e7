"""What 'peakloom inspect' says of a raw run."""

from collections import Counter
from pathlib import Path

import numpy as np

from peakloom.formats.runs.kinds.fragments import Ms2Collector
from peakloom.formats.runs.recognition import stored_scans
from peakloom.formats.runs.scan import Scan
from peakloom.formats.runs.tidying import NO_MS1, ScanTidier

_POLARITY = {1: "positive", -1: "negative", 0: ""}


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
        {"kind": str(kind), "polarity": _POLARITY[sign] or None, "count": count, "used": kind in used}
        for kind, count in Counter(choice.kinds).items()
    ]
