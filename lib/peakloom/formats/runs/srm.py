"""The transitions of an SRM run, from mzML's chromatograms or from its SRM spectra."""

import re
from collections import defaultdict
from collections.abc import Iterator
from html import unescape
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from peakloom.formats.runs.mzml import Decoder, UnusualXmlError, rewritten_elements
from peakloom.formats.runs.mzml_terms import parameter, precursor_of, sign_of, value_of
from peakloom.formats.runs.recognition import raw_format
from peakloom.formats.runs.scan import optional_number
from peakloom.formats.runs.vendor.containers import vendor_of
from peakloom.formats.streams import FormatError, damaged, naming_faults, open_input, truncated
from peakloom.model.errors import InputError
from peakloom.model.limits import MAX_RUN_POINTS, MAX_SPECTRUM_TEXT_BYTES
from peakloom.model.srm import Chromatograms
from peakloom.model.table import texts

_CONVERT = "Convert the vendor's file with ProteoWizard: msconvert FILE --mzML"
_START, _END = re.compile(rb"<(spectrum|chromatogram)[\s>]"), re.compile(rb"</(?:spectrum|chromatogram)>")
_ID, _NAME_IN_ID = re.compile(rb'\sid="([^"]*)"'), re.compile(r"\bname=(.+)")
_WINDOW_LIMIT = re.compile(rb'<[^<]*"MS:100050[01]"[^>]*>')
_TARGET_MZ, _SRM_SPECTRUM = b'"MS:1000827"', b'"MS:1000583"'
_LONGEST_RUN_S = 1e6
# A stretch between zeros is a scheduled window if it is so long, and its ends are this near its median.
_FEWEST_WINDOW_POINTS, _END_POINTS, _END_SHARE = 30, 5, 0.3
_FEWEST_LEVEL_POINTS, _LEVEL_SHARE = 12, 0.6  # A shorter one must also be so level at both ends.
_MOST_DROPOUT_SHARE = 0.1  # of a window's points
_MOST_PEAK_SHARE = 0.4  # of a window, at half height. What fills more is a peak that a threshold has cut out.
_CHECKED_ELEMENTS = 3  # One program wrote them all, and the check for unusual XML is slow.
_SAME_PRODUCT_DA = 0.2  # A centroid wanders within the quadrupole's window.
_PAUSE_CYCLES, _LEAST_PAUSE_S = 20, 5.0  # After so long without a point, another scheduled window begins.


class NoTransitionsError(InputError):
    """The file may be sound, but gives no SRM run."""


class _Trace(NamedTuple):
    q1: float
    q3: float
    sign: int
    label: str
    rt_s: np.ndarray
    intensity: np.ndarray


class _Event(NamedTuple):
    """What the SRM spectra of one step of the method have in common."""

    q1: float
    sign: int
    energy: float | None
    windows: tuple[bytes, ...]


class _Spectrum(NamedTuple):
    rt_s: float
    mz: np.ndarray
    intensity: np.ndarray


def read_chromatograms(path: Path, warnings: list[str]) -> Chromatograms:
    with naming_faults(path), np.errstate(over="ignore", invalid="ignore"):
        if vendor := vendor_of(path):
            raise NoTransitionsError(
                f"{path}: SRM runs are not read from {vendor.vendor}'s own files, as none could be checked against the "
                f"vendor's values. {_CONVERT}"
            )
        with open_input(path) as stream:
            if raw_format(stream) != "mzml":
                raise NoTransitionsError(f"{path}: SRM runs are read from mzML only. {_CONVERT}")
            try:
                traces = _traces(_cut_elements(stream), Decoder(warnings))
            except UnusualXmlError:
                stream.seek(0)
                elements = rewritten_elements(stream, "spectrum", "chromatogram")
                traces = _traces(elements, Decoder(warnings, rewritten=True))
        traces = [own for trace in traces if (own := _tidied(trace, warnings)).rt_s.size > 1]
        if not (traces := [window for trace in traces for window in _windows(trace)]):
            raise NoTransitionsError(
                f"{path}: it holds no SRM transitions. For full scans, use 'kind: lcms' or 'kind: gcms'. "
                f"If it is an SRM run: {_CONVERT}, without --srmAsSpectra."
            )
    q1, q3, sign, label, times_s, intensities = zip(*traces)
    return Chromatograms(
        q1=np.array(q1),
        q3=np.array(q3),
        sign=np.array(sign, np.int8),
        label=texts(label),
        lengths=np.array([own.size for own in times_s]),
        rt_s=np.concatenate(times_s),
        intensity=np.concatenate(intensities),
    )


def _cut_elements(stream: IO[bytes]) -> Iterator[bytes]:
    """The text up to the end of each spectrum and chromatogram."""
    rest = stream.read(1 << 16)
    if not re.search(rb"<mzML[\s>]", rest):
        raise UnusualXmlError
    while True:
        chunk = stream.read(max(1 << 20, len(rest)))
        *elements, rest = _END.split(rest + chunk)
        yield from elements
        if b"</mzML>" in rest:
            if _START.search(rest):
                raise UnusualXmlError
            return
        if not chunk:
            raise truncated()
        if len(rest) > MAX_SPECTRUM_TEXT_BYTES:
            raise damaged("a spectrum or chromatogram does not end")


def _traces(elements: Iterator[bytes], decoder: Decoder) -> list[_Trace]:
    """A file that has both holds the same points twice."""
    traces, spectra, points = list[_Trace](), defaultdict[_Event, list[_Spectrum]](list), 0
    for number, text in enumerate(elements):
        if not (start := _START.search(text)):
            raise damaged("a chromatogram ends that never began") if decoder.rewritten else UnusualXmlError
        head, arrays_at = decoder.head(text, start.start(), is_checked=number < _CHECKED_ELEMENTS)
        if start[1] == b"chromatogram" and (masses := _masses(head)):
            arrays = decoder.arrays(head, text, arrays_at)
            rt_s, intensity = _paired(arrays, "time")
            name = unescape(found[1].decode(errors="replace")) if (found := _ID.search(head)) else ""
            sign = sign_of(head) or -name.startswith("- ")
            label = named[1].strip() if (named := _NAME_IN_ID.search(name)) else ""
            traces.append(_Trace(*masses, sign, label, rt_s, intensity))
        elif start[1] == b"spectrum" and (event := _event(head)):
            mz, intensity = _paired(decoder.arrays(head, text, arrays_at), "mz")
            spectra[event].append(_Spectrum(decoder.time_s(head), mz, intensity))
        else:
            decoder.head(text, start.start(), is_checked=True)  # It may only seem to be no transition.
            continue
        if (points := points + intensity.size) > MAX_RUN_POINTS:
            raise FormatError(f"it holds over {MAX_RUN_POINTS:,} points, the limit. Is it an SRM run?")
    return traces or [trace for event, own in spectra.items() for trace in _of_spectra(event, own)]


def _paired(arrays: dict[str, np.ndarray], axis: str) -> tuple[np.ndarray, np.ndarray]:
    along, intensity = arrays.get(axis, np.empty(0)), arrays.get("intensity", np.empty(0))
    if along.size != intensity.size:
        raise damaged(f"a transition has unequal numbers of {axis} and intensity values")
    return along, intensity


def _masses(head: bytes) -> tuple[float, float] | None:
    """A total ion chromatogram has none. One of a selected ion has no product."""
    precursor, _, product = head.partition(b"<product")
    q1, q3 = (optional_number(value_of(parameter(part, _TARGET_MZ))) for part in (precursor, product))
    return (q1, q3 or q1) if (q1 := q1 or precursor_of(precursor).mz) else None


def _event(head: bytes) -> _Event | None:
    if (_SRM_SPECTRUM not in head and b" SRM ms2 " not in head) or not (precursor := precursor_of(head)).mz:
        return None
    windows = tuple(map(value_of, _WINDOW_LIMIT.findall(head)))
    return _Event(round(precursor.mz, 4), sign_of(head), precursor.energy, windows)


def _of_spectra(event: _Event, spectra: list[_Spectrum]) -> Iterator[_Trace]:
    """A trace for each product and scheduled window."""
    spectra = sorted((one for one in spectra if np.isfinite(one.rt_s)), key=lambda one: one.rt_s)
    times_s = np.array([one.rt_s for one in spectra])
    scan = np.repeat(np.arange(len(spectra)), [one.mz.size for one in spectra])
    if not scan.size:
        return
    mz, intensity = (np.concatenate(column).astype(float) for column in list(zip(*spectra))[1:])
    by_mz = np.argsort(mz, kind="stable")[: np.isfinite(mz).sum()]
    for own in np.split(by_mz, np.flatnonzero(np.diff(mz[by_mz]) > _SAME_PRODUCT_DA) + 1) if by_mz.size else ():
        heights, scans = np.bincount(scan[own], intensity[own], times_s.size), np.unique(scan[own])
        # A product that a spectrum looked for, and does not list, was zero. Products in turn have spectra of their own.
        if event.windows and np.any(np.diff(scans) == 1):
            scans = np.arange(times_s.size)
        for window in _between_pauses(scans, times_s):
            yield _Trace(event.q1, float(np.median(mz[own])), event.sign, "", times_s[window], heights[window])


def _tidied(trace: _Trace, warnings: list[str]) -> _Trace:
    rt_s, intensity = trace.rt_s.astype(np.float32), trace.intensity.astype(np.float32)
    if np.isfinite(intensity.sum()) and np.abs(rt_s).max(initial=0) < _LONGEST_RUN_S and (rt_s[1:] > rt_s[:-1]).all():
        return trace._replace(rt_s=rt_s, intensity=intensity)
    if not (is_valid := np.isfinite(rt_s) & np.isfinite(intensity) & (np.abs(rt_s) < _LONGEST_RUN_S)).all():
        note = "Points with a missing or impossible time or intensity were left out."
        warnings += [note] * (note not in warnings)
    rt_s, first = np.unique(rt_s[is_valid], return_index=True)
    return trace._replace(rt_s=rt_s, intensity=intensity[is_valid][first])


def _windows(trace: _Trace) -> list[_Trace]:
    """Each scheduled window, without the zeros that fill the time around it. They would be taken for its baseline."""
    if trace.intensity.all() and np.diff(trace.rt_s).max() <= _LEAST_PAUSE_S:
        return [trace]
    if (filled := np.flatnonzero(trace.intensity)).size >= _FEWEST_LEVEL_POINTS:
        stretches = np.split(filled, np.flatnonzero(np.diff(filled) > _PAUSE_CYCLES) + 1)
        if all(_is_window(trace.intensity[own[0] : own[-1] + 1]) for own in stretches):
            kept = np.concatenate([np.arange(own[0], own[-1] + 1) for own in stretches])
            trace = trace._replace(rt_s=trace.rt_s[kept], intensity=trace.intensity[kept])
    windows = _between_pauses(np.arange(trace.rt_s.size), trace.rt_s)
    if min(map(len, windows)) < _FEWEST_LEVEL_POINTS:  # Such gaps are rather zeros that were left out.
        return [trace]
    return [trace._replace(rt_s=trace.rt_s[own], intensity=trace.intensity[own]) for own in windows]


def _is_window(heights: np.ndarray) -> bool:
    """Whether a stretch between zeros ends on a background, rather than on the feet of a peak."""
    if heights.size < _FEWEST_LEVEL_POINTS or np.mean(heights == 0) > _MOST_DROPOUT_SHARE:
        return False
    ends = np.array([heights[:_END_POINTS], heights[-_END_POINTS:]])
    is_level = heights.size >= _FEWEST_WINDOW_POINTS or np.all(ends.min(axis=1) > _LEVEL_SHARE * ends.max(axis=1))
    is_all_peak = np.mean(heights > (np.median(ends, axis=1).max() + heights.max()) / 2) > _MOST_PEAK_SHARE
    return bool(is_level and not is_all_peak and ends.min() > _END_SHARE * np.median(heights))


def _between_pauses(points: np.ndarray, times_s: np.ndarray) -> list[np.ndarray]:
    gaps_s = np.diff(times_s[points])
    pause_s = max(_PAUSE_CYCLES * np.median(gaps_s), _LEAST_PAUSE_S) if gaps_s.size else 0
    return np.split(points, np.flatnonzero(gaps_s > pause_s) + 1)
