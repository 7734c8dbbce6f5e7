"""Putting a run together again from its stored points, for when its file is gone."""

import numpy as np

from peakloom.model.peaks import Signal
from peakloom.model.run import Run


def restored_run(signal: Signal) -> Run:
    """The run as it was read, but for m/z being in single precision, as picking has it anyway."""
    remainder = signal.remainder
    assert remainder is not None
    kept, rest, moved = signal.points, remainder.left_out, remainder.moved
    scan = np.r_[np.searchsorted(rest.rt_s, kept.rt_s)[kept.scan], rest.scan]
    mz, intensity = np.r_[kept.mz, rest.mz], np.r_[kept.intensity, rest.intensity]
    for one in range(len(moved)):
        same_mz = np.arange(np.searchsorted(kept.mz, moved.mz[one]), np.searchsorted(kept.mz, moved.mz[one], "right"))
        is_it = (rest.rt_s[scan[same_mz]] == moved.rt_s[one]) & (intensity[same_mz] == moved.intensity[one])
        mz[same_mz[is_it][:1]] = moved.read_mz[one]
    order = np.lexsort((mz, scan))
    return Run(
        rt_s=rest.rt_s,
        offsets=np.r_[0, np.cumsum(np.bincount(scan, minlength=rest.rt_s.size))],
        mz=mz[order].astype(float),
        intensity=intensity[order],
        polarity=remainder.polarity,
        warnings=remainder.warnings,
        bands=remainder.bands,
    )
