"""Each target's ratio to its internal standard, and the runs whose standard cannot be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.model.samples import STUDY_TYPES, Sample
from peakloom.model.table import texts
from peakloom.numeric.gaps import median_skipping, positive_logs
from peakloom.numeric.segments import ratio

# By these factors a standard may differ from its batch's before its run is in doubt, and before it gets no value.
DOUBTFUL_FACTOR, USELESS_FACTOR = 2.0, 5.0
# QCs are at several levels if so many of them are this factor from their median. One alone may be a bad injection.
_LEVEL_FACTOR, _FEWEST_OFF_QCS, _LEAST_OFF_SHARE = 1.7, 2, 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class Responses:
    """Targets x runs."""

    values: np.ndarray
    recovery: np.ndarray  # the standard's value as a share of the usual one; 0 if missing, and 1 if there is none

    def is_off(self, factor: float) -> np.ndarray:
        return (self.recovery < 1 / factor) | (self.recovery > factor)


def responses_of(
    values: np.ndarray, standards: np.ndarray, has_standard: np.ndarray, samples: Sequence[Sample]
) -> Responses:
    """``standards`` are the values of each target's internal standard. Its usual one is the calibrators' median."""
    batch, kind = texts(sample.batch for sample in samples), texts(sample.type for sample in samples)
    recovery = np.zeros(values.shape)
    for is_member in (batch == name for name in dict.fromkeys(batch)):
        usual = np.full(len(values), np.nan)
        for is_peer in (kind == "standard", np.isin(kind, STUDY_TYPES), is_member):
            usual = np.where(np.isnan(usual), median_skipping(standards[:, is_member & is_peer], 1), usual)
        recovery[:, is_member] = np.nan_to_num(ratio(standards[:, is_member], usual[:, None]))
    recovery[~has_standard] = 1
    responses = Responses(
        values=ratio(values, np.where(has_standard[:, None], standards, 1), np.nan), recovery=recovery
    )
    responses.values[responses.is_off(USELESS_FACTOR)] = np.nan
    return responses


def levelled_qcs(responses: np.ndarray, nominal: np.ndarray, is_qc: np.ndarray, pools: np.ndarray) -> np.ndarray:
    """The QCs that are no pool, as they are at several levels: by their stated concentrations, or by their responses.

    ``pools`` has a label for each run, the same for QCs that should be alike.
    """
    is_stated = is_qc & np.isfinite(nominal).any(axis=0)
    is_other = is_qc & ~is_stated
    is_one_level = np.unique(np.nan_to_num(nominal[:, is_stated]), axis=1).shape[1] == 1 and not is_other.any()
    logs, pools = positive_logs(responses[:, is_other]), pools[is_other]
    for is_member in (pools == name for name in set(pools)):
        logs[:, is_member] -= median_skipping(logs[:, is_member], 1)[:, None]
    is_off = np.abs(median_skipping(logs, 0)) > np.log(_LEVEL_FACTOR)
    others_differ = is_off.sum() >= max(_FEWEST_OFF_QCS, _LEAST_OFF_SHARE * is_off.size)
    return (is_stated & (not is_one_level)) | (is_other & others_differ)
