"""A component's area between bounds that were set by hand."""

import numpy as np
import pytest
from peakloom.gcms.components.areas import area_between
from peakloom.model.gc import TraceMatrix

TIMES_S, SIGMA_S, HEIGHT = np.arange(0, 60, 0.1), 0.85, 1e5
AREA = HEIGHT * SIGMA_S * np.sqrt(2 * np.pi)


def peak(apex_s):
    return HEIGHT * np.exp(-0.5 * ((TIMES_S - apex_s) / SIGMA_S) ** 2)


def area(trace, start_s, end_s):
    return area_between(TraceMatrix(rt_s=TIMES_S, first_mass=50, heights=trace[None]), 50, start_s, end_s).value


@pytest.mark.parametrize(("apart_s", "share"), [(3, 1), (3, 0.3), (4, 0.3)])
def test_a_cluster_cut_at_its_valley_loses_nothing(apart_s, share):
    trace = 5e4 + peak(30) + share * peak(30 + apart_s)
    is_between = (TIMES_S > 30) & (30 + apart_s > TIMES_S)
    valley_s = TIMES_S[is_between][trace[is_between].argmin()]
    parts = area(trace, 27, valley_s), area(trace, valley_s, 33 + apart_s)
    assert sum(parts) == pytest.approx(AREA * (1 + share), rel=0.01)
    assert parts == pytest.approx((AREA, AREA * share), rel=0.1)


@pytest.mark.parametrize("baseline", [2e4 * TIMES_S, 4e6 * np.exp(-TIMES_S / 12)], ids=["bleed", "solvent tail"])
def test_a_sloping_baseline_is_not_counted(baseline):
    assert area(baseline + peak(40), 37, 43) == pytest.approx(AREA, rel=0.1)
