"""Applying a trained model of real traces, with numpy alone."""

import numpy as np

from peakloom.lcms.picking.binning import Binned
from peakloom.lcms.picking.descriptors import Describer
from peakloom.lcms.picking.traces import Traces, cut_at_gaps
from peakloom.model.known import Forest, TraceModel
from peakloom.model.peaks import ppm_axis

_LEAST_POINTS = 2
_LEAST_MATCH_PPM = 5.0
# The limits keep fixed shares, whatever the run holds. A trace this tall is never left to them.
_BEYOND_DOUBT_SNR = 10.0


def candidate_traces(run: Binned) -> Describer:
    pieces = cut_at_gaps(run.traces, run.local_width_scans)
    return Describer(run, pieces.take(pieces.segments.lengths >= _LEAST_POINTS))


def is_at_known_mass(traces: Describer, known_mz: np.ndarray) -> np.ndarray:
    traits = traces.run.traits
    known, reach = np.sort(ppm_axis(known_mz, traits.unit_resolution)), max(_LEAST_MATCH_PPM, 0.5 * traits.mz_tol_ppm)
    return np.searchsorted(known, traces.centre + reach) > np.searchsorted(known, traces.centre - reach)


def forest_scores(forest: Forest, descriptors: np.ndarray) -> np.ndarray:
    """The mean of the trees' shares of matched traces."""
    total, row = np.zeros(len(descriptors)), np.arange(len(descriptors))
    for root in forest.roots:
        node = np.full(row.size, root)
        for _ in range(forest.depth):
            node = forest.children[
                node, (descriptors[row, forest.descriptor[node]] > forest.threshold[node]).view(np.int8)
            ]
        total += forest.value[node]
    return total / forest.roots.size


def select_traces(run: Binned, model: TraceModel) -> Traces:
    assert model.forest
    traces = candidate_traces(run)
    scores = forest_scores(model.forest, traces.describe(model.descriptors))
    least = np.array(model.least_scores)[is_at_known_mass(traces, model.known_mz).astype(int)]
    return traces.pieces.take((scores >= least) | (traces.segments.max(traces.height) >= _BEYOND_DOUBT_SNR))
