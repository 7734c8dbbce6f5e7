"""The sizes that a search starts from, in RI units."""

from dataclasses import dataclass

import numpy as np

from peakloom.model.gc import ApexList

_HALF_WINDOW_PER_WIDTH = 0.8  # as the picker measures it
_USUAL_WIDTH_S, _LEAST_WIDTH_SCANS = 1.5, 3.5  # An RI file does not tell its peaks' width.
# Laboratories differ by up to some 30 alkane units. The search goes further, to see how often chance fits as well.
_WIDE_S, _WIDE_ALKANE_UNITS = 30.0, 90.0
_MOST_ALKANE_UNITS_PER_S = 50.0
_TOGETHER_WIDTHS, _SCANS_PER_STRETCH = 0.45, 20
_FIRST_DOUBT_SHARE = 0.08  # of the wide window


@dataclass(frozen=True, eq=False)
class Scales:
    ri: np.ndarray
    widths: np.ndarray  # of a peak at half height, at those RIs
    wide: float  # half the window in which a target's spectrum is sought

    @classmethod
    def of(cls, run: ApexList) -> "Scales":
        assert run.ri is not None
        per_s, steps_s = float(np.ptp(run.ri) / np.ptp(run.rt_s)), np.diff(run.rt_s)
        starts = np.arange(0, steps_s.size, _SCANS_PER_STRETCH)
        if run.half_window_scans:
            # The picker counts in scans, whose pace changes between the segments of selected ion monitoring.
            scans = max(run.half_window_scans / _HALF_WINDOW_PER_WIDTH, _LEAST_WIDTH_SCANS)
            widths_s = scans * np.array([np.median(steps_s[start : start + _SCANS_PER_STRETCH]) for start in starts])
        else:
            widths_s = np.full(starts.size, max(_USUAL_WIDTH_S, _LEAST_WIDTH_SCANS * np.quantile(steps_s, 0.1)))
        is_alkane_scale = per_s < _MOST_ALKANE_UNITS_PER_S and not np.array_equal(run.ri, run.rt_s)
        return cls(
            ri=run.ri[np.minimum(starts + _SCANS_PER_STRETCH // 2, steps_s.size)],
            widths=per_s * widths_s,
            wide=max(per_s * _WIDE_S, _WIDE_ALKANE_UNITS if is_alkane_scale else 0),
        )

    @property
    def width(self) -> float:
        return float(np.median(self.widths))

    def width_at(self, ri: np.ndarray) -> np.ndarray:
        return np.interp(np.nan_to_num(ri), self.ri, self.widths)

    def together(self, ri: np.ndarray) -> np.ndarray:
        """The apexes of one compound's masses lie this close."""
        return _TOGETHER_WIDTHS * self.width_at(ri)

    @property
    def first_doubt(self) -> float:
        """How far off a library's RI is taken to be, until the runs tell."""
        return _FIRST_DOUBT_SHARE * self.wide
