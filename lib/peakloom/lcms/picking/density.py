"""Detection by the density of points in m/z and time together.

Binning divides the m/z axis once for the whole run. Here each peak gets a window around its own m/z.
"""

import numpy as np

from peakloom.lcms.picking.binning import Binned
from peakloom.lcms.picking.traces import LEAST_POINTS, Traces, by_scan, cut_at_gaps
from peakloom.model.peaks import ppm_axis
from peakloom.numeric.groups import connected_groups
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import Segments, ratio, stable_order

# The grid's cells, in m/z tolerances and peak widths, and the kernel over a cell's neighbours in each direction.
_CELL_TOLERANCES, _CELL_WIDTHS = 0.5, 0.4
_KERNEL = ((-1, 0.5), (0, 1.0), (1, 0.5))
_BOX_WIDTHS = 6
_SAME_MZ_TOLERANCES = 0.6  # Seeds of one ion lie at most about a cell apart.
_ABOVE_BASELINE_SD = 2  # Lower points are background, and would make a background ion dense all along.
_STRADDLING_SHARE = 0.9  # A peak at the least height keeps about this much of its score if it straddles the cells.


def density_traces(run: Binned, min_snr: float) -> tuple[Traces, np.ndarray]:
    """The points in the boxes around the density's maxima, and a mask of the points at those maxima."""
    x = ppm_axis(run.points.mz, run.traits.unit_resolution)
    seed_x, seed_scan, is_seed = _seeds(run, x, min_snr)
    tolerance, reach = run.traits.mz_tol_ppm, _BOX_WIDTHS * run.width_scans
    # Boxes of one m/z that touch become one trace, so that their peaks can share signal.
    i, j = pairs_within(seed_x, seed_x, _SAME_MZ_TOLERANCES * tolerance)
    touching = np.abs(seed_scan[i] - seed_scan[j]) < 2 * reach
    box = np.unique(connected_groups(seed_x.size, i[touching], j[touching]), return_inverse=True)[1]
    order = stable_order(box)
    seeds = Segments.of_equal(box[order])
    low, high = seeds.min(seed_x[order]), seeds.max(seed_x[order])
    first, stop = np.searchsorted(x, [low - tolerance, high + tolerance])
    spans = Segments(stop - first)
    point, owner = spans.ranges(first), spans.owner
    scan = run.points.scan[point]
    inside = (scan >= (seeds.min(seed_scan[order]) - reach)[owner]) & (
        scan <= (seeds.max(seed_scan[order]) + 2 * reach)[owner]
    )
    point, owner = point[inside], owner[inside]
    # A point in two boxes goes to the nearer in m/z.
    distance, nearest = np.abs(x[point] - ((low + high) / 2)[owner]), np.full(x.size, np.inf)
    np.minimum.at(nearest, point, distance)
    kept = distance == nearest[point]
    pieces = cut_at_gaps(by_scan(run.points, Segments.of_equal(owner[kept]), point[kept]), run.local_width_scans)
    return pieces.take(pieces.segments.sum(is_seed[pieces.point]) > 0), is_seed


def _seeds(run: Binned, x: np.ndarray, min_snr: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    points, traits = run.points, run.traits
    net = points.intensity - run.baseline
    above = np.flatnonzero(net > _ABOVE_BASELINE_SD * run.baseline_sd)
    cell_scans = max(round(_CELL_WIDTHS * run.width_scans), 1)
    columns = points.rt_s.size // cell_scans + 3
    key = (
        (x[above] / (_CELL_TOLERANCES * traits.mz_tol_ppm)).astype(np.int64) * columns
        + points.scan[above] // cell_scans
        + 1
    )
    order = np.argsort(key, kind="stable")
    cells, above = Segments.of_equal(key[order]), above[order]
    key, weight = key[order][cells.starts], np.sqrt(net[above] / run.threshold[points.scan[above]], dtype=float)
    own, count = cells.sum(weight), cells.lengths
    score, points_near, neighbours = np.zeros(key.size), np.zeros(key.size), []
    for mz_step, mz_weight in _KERNEL:
        for time_step, time_weight in _KERNEL:
            wanted = key + mz_step * columns + time_step
            other = np.minimum(np.searchsorted(key, wanted), key.size - 1)
            exists = key[other] == wanted
            score += mz_weight * time_weight * own[other] * exists
            points_near += count[other] * exists
            neighbours.append(np.where(exists, other, np.arange(key.size)))
    is_top = (points_near >= LEAST_POINTS) & (score >= _STRADDLING_SHARE * cell_scans * np.sqrt(min_snr))
    for other in neighbours:
        is_top &= score >= score[other]
    around = np.array([other[is_top] for other in neighbours])
    centre = ratio(cells.sum(weight * x[above])[around].sum(axis=0), own[around].sum(axis=0))
    is_seed = np.zeros(x.size, bool)
    is_seed[above[cells.spread(is_top)]] = True
    return centre, key[is_top] % columns * cell_scans - cell_scans / 2, is_seed
