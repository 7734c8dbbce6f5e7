"""Summing the drift bins of an ion mobility frame, which gives the spectrum that the run would have without them."""

from collections.abc import Iterable, Iterator

import numpy as np

from peakloom.formats.runs.scan import Scan
from peakloom.numeric.density import density_bins
from peakloom.numeric.segments import Segments

# Mobility cells sit before time-of-flight analysers, which part ions about 30 ppm apart and scatter by a third of that.
_CELL_PPM, _KERNEL_CELLS = 5.0, 2.5
_BIN_INTERVAL_S = 0.02  # Where each bin has a time of its own, they are under a millisecond apart.


def frames(scans: Iterable[Scan]) -> Iterator[list[Scan]]:
    """The scans in lists: the bins of a frame together, and any other scan alone."""
    frame: list[Scan] = []
    for scan in scans:
        if frame and not _continues(frame, scan):
            yield frame
            frame = []
        frame.append(scan)
    if frame:
        yield frame


def _continues(frame: list[Scan], scan: Scan) -> bool:
    first, last = frame[0], frame[-1]
    if scan.drift is None or first.drift is None or last.drift is None or scan.kind != last.kind:
        return False
    if scan.rt_s == last.rt_s:
        return scan.drift != last.drift
    goes_on = (scan.drift - last.drift) * (last.drift - first.drift) >= 0
    return goes_on and abs(scan.rt_s - last.rt_s) < _BIN_INTERVAL_S


def summed(frame: list[Scan], usable: list[np.ndarray]) -> Scan:
    """One centroid for each ion, from the points that ``usable`` marks in each bin."""
    mz = np.concatenate([scan.mz[own] for scan, own in zip(frame, usable)], dtype=float)
    intensity = np.concatenate([scan.intensity[own] for scan, own in zip(frame, usable)], dtype=float)
    order = np.argsort(mz, kind="stable")
    mz, intensity = mz[order], intensity[order]
    ions = density_bins(np.log(mz) * (1e6 / _CELL_PPM), np.sqrt(intensity), _KERNEL_CELLS) if mz.size else Segments(mz)
    return frame[0]._replace(mz=ions.mean(mz, intensity), intensity=ions.sum(intensity))
