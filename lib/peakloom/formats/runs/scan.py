"""What every raw-file reader yields."""

import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from peakloom.model.limits import MAX_MZ
from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments

Purpose = Literal["full", "SIM", "zoom", "lock-mass"]
_ANALYSER = re.compile(r"^(FTMS|ITMS|ASTMS|TQMS|SQMS|TOFMS)\b")
_VOLTAGE = re.compile(r"\b(cv|sid)=(-?\d+\.?\d*)")
_WIDEST_ISOLATION = 10.0  # in m/z; the widest setting for single ions, on Agilent's instruments, is 9
_HIGHEST_ENERGY, _HIGHEST_CHARGE = 1e5, 100
_RANGE = re.compile(r"\[ *(\d+\.?\d*)-(\d+\.?\d*) *\]")
# Few enough to keep for every scan, and enough for the tall ions to have a bin each. A power of two.
_FINGERPRINT_BINS = 128


class ScanKind(NamedTuple):
    """How a level 1 scan was taken, as far as its file says. Scans of different kinds do not form one trace."""

    purpose: Purpose = "full"
    window: tuple[float, float] | None = None  # of m/z
    function: int | None = None  # the method's number for it: a function, experiment or scan event
    analyser: str = ""
    faims_v: float | None = None
    energy: float = 0.0  # of collisions, in the source or in a cell
    turn: str = ""  # "stronger" or "weaker", where only the signal shows that scans take turns

    def labels(self) -> list[str]:
        """The words by which messages name the kind, and by which the ``scans`` setting chooses it."""
        labels = [
            self.purpose,
            self.analyser,
            f"m/z {self.window[0]:g}-{self.window[1]:g}" if self.window else "",
            "" if self.function is None else f"function {self.function}",
            "" if self.faims_v is None else f"FAIMS {self.faims_v:g} V",
            f"energy {self.energy:g}" if self.energy else "",
            self.turn,
        ]
        return [label for label in labels if label]

    def __str__(self) -> str:
        return ", ".join(self.labels())


class Precursor(NamedTuple):
    """What an MS2 scan's file says of it."""

    mz: float | None  # of the selected ion, or else of the isolation target
    window: tuple[float, float] | None = None
    energy: float = 0.0
    charge: int = 0

    @property
    def is_single(self) -> bool:
        """Whether one ion was meant, and not all in a wide window. Only then do readers unpack the scan."""
        return bool(self.mz) and (self.window is None or self.window[1] - self.window[0] <= _WIDEST_ISOLATION)


def stated_precursor(
    mz: float | None, window: tuple[float, float] | None, energy: float | None, charge: float | None
) -> Precursor:
    """From numbers that a file may lack or have filled with nonsense."""
    return Precursor(
        mz if mz and 0 < mz < MAX_MZ else None,
        window if window and window[0] < window[1] else None,
        min(abs(energy or 0.0), _HIGHEST_ENERGY),
        int(min(abs(charge or 0), _HIGHEST_CHARGE)),
    )


class Scan(NamedTuple):
    """One spectrum as stored. It is an MS2 scan if it has a precursor."""

    rt_s: float  # NaN if the file gives none
    polarity: int  # 1, -1, or 0 if unknown
    centroided: bool  # whether the file says so
    mz: np.ndarray
    intensity: np.ndarray
    kind: ScanKind = ScanKind()
    drift: float | None = None  # for one bin of an ion mobility frame; NaN for a whole frame with its bins side by side
    precursor: Precursor | None = None


def optional_number(text: str | bytes | None) -> float | None:
    """Converters fill fields that do not apply with nothing, or with NaN."""
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def scan_window(low: str | bytes | None, high: str | bytes | None) -> tuple[float, float] | None:
    first, last = optional_number(low), optional_number(high)
    return (first, last) if first is not None and last is not None and 0 <= first < last else None


def with_filter_line(kind: ScanKind, line: str) -> ScanKind:
    """Add what Thermo's filter line says, as in "FTMS + p ESI cv=-45.00 SIM ms [456.00-460.00]"."""
    words, voltages = line.split(), {name: float(value) for name, value in _VOLTAGE.findall(line)}
    analyser, limits = _ANALYSER.search(line), _RANGE.search(line)
    return kind._replace(
        purpose="SIM" if "SIM" in words else "zoom" if "Z" in words else kind.purpose,
        window=kind.window or (scan_window(limits[1], limits[2]) if limits else None),
        analyser=analyser[1] if analyser else kind.analyser,
        faims_v=voltages.get("cv", kind.faims_v),
        energy=max(voltages.get("sid", 0.0), kind.energy),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Ledger(Columns):
    """A few numbers per scan, from which the kinds are judged once the whole file is read."""

    rt_s: np.ndarray
    points: np.ndarray
    lowest_mz: np.ndarray  # 0 for an empty scan
    highest_mz: np.ndarray
    fingerprint: np.ndarray  # scans x bins: intensities by nominal mass, wrapped around

    @classmethod
    def of(cls, rt_s: np.ndarray, points: np.ndarray, mz: np.ndarray, intensity: np.ndarray) -> "Ledger":
        scans = Segments(points)
        cell = mz.astype(np.int64)
        cell &= _FINGERPRINT_BINS - 1
        cell += scans.spread(np.arange(scans.count) * _FINGERPRINT_BINS)
        sums = np.bincount(cell, intensity, scans.count * _FINGERPRINT_BINS).astype(np.float32)
        return cls(
            rt_s=rt_s,
            points=points,
            lowest_mz=scans.min(mz),
            highest_mz=scans.max(mz),
            fingerprint=sums.reshape(scans.count, _FINGERPRINT_BINS),
        )
