"""A feature's MS2 spectrum, above that of the library entry that it fits best."""

import numpy as np

from peakloom.model.table import FeatureTable, descriptor_numbers
from peakloom.report.panels import BLUE, ORANGE, Layer, Panel
from peakloom.report.view import Choice, View
from peakloom.spectra.linking import whole_spectrum

_MOST_PEAKS, _MOST_LABELS, _MOST_PANELS = 40, 5, 6


def fragments(view: View, choice: Choice) -> list[Panel]:
    table = view.result.table
    if not table.spectra:
        return []
    has_one = np.unique(table.spectra.facts.row)
    best_first = has_one[np.argsort(-descriptor_numbers(table, "ms2_score", 0)[has_one], kind="stable")]
    rows = view.features(choice, 0) if choice.features else best_first[:_MOST_PANELS].tolist()
    return [fragment_panel(table, row) for row in rows if row in has_one]


def fragment_panel(table: FeatureTable, row: int) -> Panel:
    spectra, features = table.spectra, table.features
    assert spectra
    caption, sides = "", [(whole_spectrum(spectra, row), 1, BLUE, "measured")]
    for number in (number for number in spectra.of_row(row) if len(spectra.matched[number])):
        sides = [(spectra.fragments[number], 1, BLUE, "measured"), (spectra.matched[number], -1, ORANGE, "library")]
        caption = (
            f"Like {features['ms2_name'][row]}: similarity {features['ms2_score'][row]:.2f}, "
            f"{features['ms2_matched_peaks'][row]:.0f} fragments, {features['ms2_error_ppm'][row]:+.1f} ppm. "
        )
        if other := features["ms2_other_name"][row]:
            caption += f"Next is {other}, at {features['ms2_other_score'][row]:.2f}. "
        caption += "A match is no identification."
    layers = []
    for peaks, sign, shade, label in sides:
        mz, height = peaks[np.argsort(-peaks[:, 1], kind="stable")[:_MOST_PEAKS]].T
        height = np.round(sign * 100 * height / height[0], 1)
        tall = _labelled(mz, 0.12 * (table.mz[row] - mz.min()))
        layers.append(Layer("sticks", mz, height, shade, label))
        layers.append(Layer("text", mz[tall], height[tall], shade, names=[f"{one:.3f}" for one in mz[tall]]))
    return Panel(f"MS2 of {features['feature_id'][row]}", "m/z", "Relative height (%)", layers, caption)


def _labelled(mz: np.ndarray, least_gap: float) -> list[int]:
    """The tallest peaks whose labels do not touch. ``mz`` is by falling height."""
    tall: list[int] = []
    for peak in range(min(mz.size, 2 * _MOST_LABELS)):
        if len(tall) < _MOST_LABELS and np.all(np.abs(mz[tall] - mz[peak]) > least_gap):
            tall.append(peak)
    return tall
