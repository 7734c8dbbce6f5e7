"""What rows and runs are called in an export."""

from collections import Counter

import numpy as np

from peakloom.model.samples import Sample
from peakloom.model.table import FeatureTable, compound_names, numbered, suggested_names


def row_names(table: FeatureTable) -> np.ndarray:
    """The compound's name where there is one. A name that is shared, or only suggested, keeps the feature_id too."""
    given, names = compound_names(table), []
    uses = Counter(given)
    for feature_id, name, suggested in zip(table.features["feature_id"], given, suggested_names(table)):
        if name and uses[name] == 1:
            names.append(name)
        else:
            names.append(f"{name or suggested} [{feature_id}]" if name or suggested else feature_id)
    return numbered(" ".join(name.split()) for name in names)


def class_label(sample: Sample) -> str:
    return sample.group or "sample" if sample.type == "sample" else sample.type.upper()
