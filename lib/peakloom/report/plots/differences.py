"""The volcano plot."""

import numpy as np

from peakloom.quality.differences import DIFFERENCES, NOTABLE_Q
from peakloom.report.panels import GREY, RED, Layer, Panel
from peakloom.report.view import Choice, View

_MOST_POINTS = 8000


def volcano(view: View, choice: Choice) -> list[Panel]:
    found, record = view.result.side_tables.get(DIFFERENCES), view.result.record.differences
    if not found or not record:
        return []
    x, y = found["log2_fold_change"], -np.log10(np.maximum(found["p_value"], 1e-300))
    if not (rows := np.flatnonzero(np.isfinite(x + y))).size:
        return []
    shown = rows[np.argsort(y[rows], kind="stable")[-_MOST_POINTS:]]
    is_notable = found["q_value"][shown] <= NOTABLE_Q
    layers = [
        Layer("points", x[own], y[own], shade, label, size=1.8, names=found["feature_id"][own])
        for own, shade, label in ((shown[~is_notable], GREY, ""), (shown[is_notable], RED, f"q at most {NOTABLE_Q:g}"))
    ]
    compared = " over ".join(reversed(record.groups)) if record.test == "welch" else "highest over lowest group"
    caption = f"{record.notable:,} of {record.tested:,} tested rows have a q of at most {NOTABLE_Q:g}."
    caption += f" The {shown.size:,} with the smallest p are drawn." * (shown.size < rows.size)
    caption += f" {record.in_one_group:,} rows are in one group only, and have no test." * bool(record.in_one_group)
    labels = f"log2 fold change, {compared}", "-log10 p"
    return [Panel("Differences between the groups", *labels, layers, caption, is_of_features=True)]
