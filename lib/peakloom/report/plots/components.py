"""A GC-MS component's spectrum, above that of the library entry that it fits best."""

import numpy as np

from peakloom.model.result import Result
from peakloom.report.panels import BLUE, ORANGE, Layer, Panel

_MOST_PEAKS, _MOST_LABELS, _LABEL_GAP = 40, 6, 0.06


def tallest_masses(result: Result, row: int, quantified: int, most: int) -> list[int]:
    """The quantified mass, and then the tallest of the row's spectrum, if it has one."""
    peaks = result.components.spectra[row] if result.components and row >= 0 else np.empty((0, 2))
    tallest = peaks[np.argsort(-peaks[:, 1], kind="stable")[:most], 0].astype(int).tolist()
    return list(dict.fromkeys([quantified, *tallest]))[:most]


def component_spectrum(result: Result, row: int) -> Panel:
    details, features, layers = result.components, result.table.features, []
    assert details
    sides = ((details.spectra[row], 999, BLUE, "deconvolved"), (details.matched[row], -999, ORANGE, "library"))
    for peaks, top, shade, label in (side for side in sides if len(side[0])):
        mz, height = peaks[np.argsort(-peaks[:, 1], kind="stable")[:_MOST_PEAKS]].T
        height, tall = np.rint(top * height / max(height[0], 1e-30)), list[int]()
        for peak in range(mz.size):
            if len(tall) < _MOST_LABELS and np.all(np.abs(mz[tall] - mz[peak]) > _LABEL_GAP * np.ptp(mz)):
                tall.append(peak)
        names = [f"{mass:.0f}" for mass in mz[tall]]
        layers += [Layer("sticks", mz, height, shade, label), Layer("text", mz[tall], height[tall], shade, names=names)]
    caption = ""
    if len(details.matched[row]):
        caption = f"The library's entry scores {features['score'][row]:.0f} of 1000. "
        if other := features["other_name"][row]:
            caption += f"Next is {other}, at {features['other_score'][row]:.0f}. "
        caption += "A match is no identification."
    return Panel(features["name"][row] or features["feature_id"][row], "m/z", "Relative height", layers, caption)
