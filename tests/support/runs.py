"""Small LC-MS runs with peaks placed by hand."""

import numpy as np
from peakloom.lcms import align_peaks, pick_peaks, recover_table
from peakloom.model import Run

FLOOR = 100.0
# Enough ordinary compounds for a run's traits and drift to be measured: m/z, time, height.
CROWD = [(150 + 7.13 * number, 20 + 2.6 * number, FLOOR * 10 ** (1 + number % 7 / 3)) for number in range(60)]
RIDGES = [(121.3 + 23 * number, 20 * FLOOR) for number in range(30)]  # background ions: m/z, height
TIMES = np.arange(0.5, 200, 0.5)


def bump(middle_s, sigma_s):
    return np.exp(-0.5 * ((TIMES - middle_s) / sigma_s) ** 2)


def make_run(
    peaks=(),
    seed=0,
    crowd=CROWD,
    clock=lambda t: t,
    ppm=0.0,
    ridges=(),
    sigma_s=2.0,
    noise=0.05,
    floor=FLOOR,
    gain=1.0,
    times=TIMES,
):
    """Each peak is (m/z, time, height), optionally with its left and right sigma. Ridges are (m/z, height).

    A ridge's height, the ``floor`` and the ``gain`` of all ions may have a value per scan.
    """
    rng, floor = np.random.default_rng(seed), np.broadcast_to(floor, times.shape)
    traces = {mz: np.full(times.size, height, float) for mz, height in ridges}
    for mz, rt_s, height, *sigmas in (*crowd, *peaks):
        offset = times - clock(rt_s)
        left, right = sigmas or (sigma_s, sigma_s)
        traces[mz] = traces.get(mz, 0) + height * np.exp(-0.5 * (offset / np.where(offset < 0, left, right)) ** 2)
    grid = np.array(list(traces.values())).reshape(-1, times.size) * rng.normal(1, noise, (len(traces), times.size))
    grid *= gain
    ion, scan = np.nonzero(grid > floor)
    mz = np.array(list(traces))[ion] * (1 + 1e-6 * rng.normal(ppm, 0.7, ion.size))
    mz, noise_height = np.r_[mz, rng.uniform(100, 900, 8000)], rng.uniform(1, 1.5, 8000)
    noise_scan = rng.integers(0, times.size, 8000)
    return run_of_points(times, np.r_[scan, noise_scan], mz, np.r_[grid[ion, scan], floor[noise_scan] * noise_height])


def run_of_points(times, scan, mz, intensity):
    order, offsets = np.lexsort((mz, scan)), np.r_[0, np.cumsum(np.bincount(scan, minlength=times.size))]
    return Run(rt_s=times, offsets=offsets, mz=mz[order], intensity=intensity[order].astype(np.float32))


def scans_of(run):
    """Each scan's time, m/z and intensities."""
    return list(zip(run.rt_s, np.split(run.mz, run.offsets[1:-1]), np.split(run.intensity, run.offsets[1:-1])))


def true_area(height, left=2.0, right=2.0):
    return height * np.sqrt(2 * np.pi) * (left + right) / 2


def table_of(runs, pick=None, align=None, recover=None, is_blank=None):
    picked = [pick_peaks(run, pick) for run in runs]
    alignment = align_peaks([peak_list for peak_list, _ in picked], align, is_blank=is_blank)
    return recover_table(alignment, picked, [f"s{number}" for number in range(len(runs))], recover)


def peaks_at(run, *masses):
    peaks = pick_peaks(run)[0].peaks
    return [peaks.take(rows_at(peaks.mz, mz)) for mz in masses]


def rows_at(mz_column, mz):
    return np.flatnonzero(np.abs(mz_column / mz - 1) < 8e-6)
