"""m/z that steps or drifts within a run."""

from dataclasses import replace

import numpy as np
import pytest
from peakloom.lcms import PickSettings, pick_peaks
from peakloom.lcms.picking.preparation import restored_run
from support.runs import CROWD, TIMES, make_run, rows_at, true_area

BACKGROUND = [(121.05 + 61.7 * number, 2000) for number in range(10)]
SHIFTS_PPM = {
    "step": np.where(TIMES > 100, 30.0, 0),
    "drift": np.maximum(TIMES - 60, 0) * -0.25,
    "crowded trap": 15 * np.exp(-0.5 * ((TIMES - 100) / 3) ** 2),
}


def moved(shifts_ppm, seed=0, ridges=BACKGROUND):
    run = make_run([(700, 100, 1e5)], seed, ridges=ridges)
    return replace(run, mz=run.mz * (1 + 1e-6 * shifts_ppm[run.scan]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", SHIFTS_PPM)
def test_each_ion_keeps_its_mz_and_its_whole_area(kind, seed):
    peak_list, _ = pick_peaks(moved(SHIFTS_PPM[kind], seed))
    peaks = peak_list.peaks
    (row,) = rows_at(peaks.mz, 700)
    assert peaks.area[row] == pytest.approx(true_area(1e5), rel=0.05)
    assert max(np.abs(peaks.mz / mz - 1).min() for mz, _, _ in CROWD) < 1.5e-6
    assert peak_list.traits.mz_drift_ppm == pytest.approx(np.ptp(SHIFTS_PPM[kind]), abs=2)
    assert any("m/z moved" in warning for warning in peak_list.warnings)


def test_a_steady_run_is_left_alone():
    run = moved(0 * TIMES)
    (steadied, _), (plain, _) = (pick_peaks(run, PickSettings(remove_mz_shift=wanted)) for wanted in (True, False))
    np.testing.assert_array_equal(steadied.peaks.mz, plain.peaks.mz)
    assert steadied.traits.mz_drift_ppm == 0


def test_two_ions_that_take_turns_move_no_other():
    early, late = (np.where(half, 2000, 0) for half in (TIMES < 100, TIMES >= 100))
    run = make_run(ridges=[*BACKGROUND, (800, early), (800.02, late)])
    assert pick_peaks(run)[0].traits.mz_drift_ppm == 0


@pytest.mark.parametrize("wanted", [True, False])
def test_stored_points_are_picked_like_their_file(wanted):
    run, settings = moved(SHIFTS_PPM["step"]), PickSettings(remove_mz_shift=wanted)
    again, direct = (pick_peaks(one, settings)[0] for one in (restored_run(pick_peaks(run)[1]), run))
    np.testing.assert_allclose(again.peaks.mz, direct.peaks.mz, rtol=1e-6)
    np.testing.assert_allclose(again.peaks.area, direct.peaks.area, rtol=1e-3)
    assert again.traits.mz_drift_ppm == direct.traits.mz_drift_ppm and (direct.traits.mz_drift_ppm > 0) == wanted
