"""Features and their cells as a FeatureTable."""

from collections.abc import Iterable, Sequence

import numpy as np

from peakloom.lcms.recovery.measure import Placement, measure_features
from peakloom.lcms.settings import RecoverSettings
from peakloom.model.alignment import Alignment, Features
from peakloom.model.cells import Cells
from peakloom.model.errors import InputError
from peakloom.model.peaks import PeakList, Signal
from peakloom.model.run import Polarity
from peakloom.model.table import FeatureTable, feature_ids


def recover_table(
    alignment: Alignment,
    picked: Iterable[tuple[PeakList, Signal]],
    samples: Sequence[str],
    settings: RecoverSettings | None = None,
) -> FeatureTable:
    """Measure every feature in every run. ``picked`` are the results of ``pick_peaks``, in the order aligned."""
    if len(samples) != len(alignment.corrections):
        raise InputError(f"{len(alignment.corrections)} runs were aligned, but {len(samples)} samples are named.")
    columns, polarity = [], None
    for run, (peak_list, signal) in zip(range(len(samples)), picked, strict=True):
        placement = Placement.of(alignment, run)
        columns.append(measure_features(placement, peak_list.peaks, signal, settings or RecoverSettings()))
        polarity = polarity or peak_list.polarity
    return feature_table(alignment.features, Cells.side_by_side(columns), samples, polarity)


def feature_table(features: Features, cells: Cells, samples: Sequence[str], polarity: Polarity | None) -> FeatureTable:
    return FeatureTable(
        features={
            "feature_id": feature_ids(features.mz, features.rt_s),
            "mz": features.mz,
            "rt_s": features.rt_s,
            "mz_min": features.mz_min,
            "mz_max": features.mz_max,
            "width_s": features.shapes.fwhm,
            "peak_probability": np.round(features.peak_probability, 3),
        },
        samples=list(samples),
        values=cells.area,
        status=cells.status,
        cell_rt_s=cells.rt_s,
        polarity=polarity,
    )
