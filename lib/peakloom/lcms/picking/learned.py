"""Learning what real traces look like from those at known masses (Yu and Jones 2014), and applying that with numpy."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from peakloom.lcms.picking.binning import Binned, bin_in_slabs
from peakloom.lcms.picking.preparation import prepare_run
from peakloom.lcms.picking.traces import Traces, cut_at_gaps
from peakloom.lcms.settings import PickSettings
from peakloom.model.known import Forest, KnownTable, TraceModel, TrainingFigures
from peakloom.model.peaks import ppm_axis
from peakloom.model.run import Run
from peakloom.numeric.segments import Segments
from peakloom.numeric.smoothing import gaussian_kernel, smooth

_QUANTILES = (0, 25, 50, 75, 100)
# Kernel widths are in tenths of the run's peak width, so that one model serves any scan rate.
_FAMILIES = [
    f"{kernel}{width}_{weight}"
    for kernel, width, weight in product(("gauss", "box"), (1, 4, 8), ("count", "height", "log"))
]
DIRECT = ("points", "span", "presence", "mz_range", "mz_sd")
NAMES = [*DIRECT, *(f"{family}:{quantile}" for family in ("height", *_FAMILIES) for quantile in _QUANTILES)]
_LEAST_POINTS = 2
_LEAST_MATCH_PPM = 5.0
# The limits keep fixed shares, whatever the run holds. A trace this tall is never left to them.
_BEYOND_DOUBT_SNR = 10.0
if TYPE_CHECKING:
    from sklearn.ensemble import RandomForestClassifier

_LEAST_PER_CLASS, _MOST_PER_CLASS = 50, 4000
_DESCRIPTORS, _FOLDS, _TREES, _DEPTH = 8, 3, 30, 6
_LEAST_AUC, _LEAST_AUC_SD = 0.55, 3.0


def family_of(name: str) -> str:
    return name.partition(":")[0]


class Describer:
    """The look of each trace, never its m/z or time. Heights are above the baseline, in their scan's thresholds."""

    def __init__(self, run: Binned, pieces: Traces) -> None:
        self.run, self.pieces, self.segments = run, pieces, pieces.segments
        self.height = np.maximum(pieces.intensity - run.baseline[pieces.point], 0) / run.threshold[pieces.scan]
        self.first = pieces.scan[self.segments.starts]
        self.span = pieces.scan[self.segments.stops - 1] - self.first + 1

    def describe(self, names: Sequence[str]) -> np.ndarray:
        """Traces x descriptors."""
        columns = {name: self._direct(name) for name in names if name in DIRECT}
        for family in dict.fromkeys(family_of(name) for name in names if name not in DIRECT):
            values = self.height if family == "height" else self._kernel_sums(family)
            wanted = [name for name in names if family_of(name) == family]
            ordered = self._sorted(values) if any(not name.endswith(":100") for name in wanted) else None
            for name in wanted:
                rank = (self.segments.lengths - 1) * int(name.partition(":")[2]) // 100
                columns[name] = self.segments.max(values) if ordered is None else ordered[self.segments.starts + rank]
        return np.column_stack([columns[name] for name in names]).astype(np.float32)

    def _sorted(self, values: np.ndarray) -> np.ndarray:
        # Numbers that are not negative order like their bits, so one integer sort orders every trace.
        packed = (self.segments.owner << 32) | values.astype(np.float32).view(np.uint32)
        packed.sort()
        return packed.astype(np.uint32).view(np.float32)

    @cached_property
    def _x(self) -> np.ndarray:
        return ppm_axis(self.run.points.mz[self.pieces.point], self.run.traits.unit_resolution)

    @cached_property
    def centre(self) -> np.ndarray:
        """Each trace's m/z, on the ppm axis."""
        return self.segments.mean(self._x, self.pieces.intensity.astype(float))

    def _direct(self, name: str) -> np.ndarray:
        segments, tolerance = self.segments, self.run.traits.mz_tol_ppm
        if name == "mz_range":
            return (segments.max(self._x) - segments.min(self._x)) / tolerance
        if name == "mz_sd":
            return (
                np.sqrt(segments.mean((self._x - segments.spread(self.centre)) ** 2, self.pieces.intensity)) / tolerance
            )
        if name == "presence":
            return segments.lengths / self.span
        return (segments.lengths if name == "points" else self.span) / self.run.width_scans

    def _kernel_sums(self, family: str) -> np.ndarray:
        """At each point, the weighted mean over the scans around it."""
        kernel_name, weight = family.split("_")
        sigma = max(int(kernel_name[-1]) / 10 * self.run.width_scans, 0.5)
        box = 2 * round(1.73 * sigma) + 1
        kernel = gaussian_kernel(sigma) if kernel_name.startswith("gauss") else np.full(box, 1 / box, np.float32)
        cells = Segments(self.span + kernel.size // 2)
        place = self.segments.spread(cells.starts - self.first) + self.pieces.scan
        laid = np.zeros(cells.size, np.float32)
        laid[place] = 1 if weight == "count" else self.height if weight == "height" else np.log1p(self.height)
        return smooth(laid, kernel)[place]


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


def train_detector(runs: Iterable[Run], known: KnownTable, settings: PickSettings | None = None) -> TraceModel:
    """A cross-validated forest for ``pick_peaks`` with these ``settings``, from a few ``runs`` and ``known`` masses."""
    settings = settings or PickSettings()
    descriptors, is_matched, mass_bin = _examples(runs, known, settings)
    figures: TrainingFigures = {"matched_traces": int(is_matched.sum()), "other_traces": int(np.sum(~is_matched))}
    if (
        min(figures["matched_traces"], figures["other_traces"]) < _LEAST_PER_CLASS
        or np.unique(mass_bin[is_matched]).size < 3 * _FOLDS
    ):
        return _fallback(
            known,
            figures,
            f"{figures['matched_traces']} of {is_matched.size} traces lie at known masses, too few to learn from",
        )
    from sklearn.ensemble import RandomForestClassifier

    def fit(rows: np.ndarray) -> tuple[RandomForestClassifier, list[int]]:
        chosen = _best_of_families(roc_areas(descriptors[rows], is_matched[rows]))
        forest = RandomForestClassifier(
            _TREES, max_depth=_DEPTH, min_samples_leaf=20, class_weight="balanced", random_state=settings.learned.seed
        )
        return forest.fit(descriptors[rows][:, chosen], is_matched[rows]), chosen

    # The traces of one mass stay in one fold, or the same ion in two runs would predict itself.
    fold = np.empty(is_matched.size, int)
    for label in (False, True):
        masses, of_mass = np.unique(mass_bin[is_matched == label], return_inverse=True)
        fold[is_matched == label] = (np.random.default_rng(settings.learned.seed).permutation(masses.size) % _FOLDS)[
            of_mass
        ]
    scores = np.zeros(is_matched.size)
    for held in (fold == number for number in range(_FOLDS)):
        forest, chosen = fit(~held)
        scores[held] = forest.predict_proba(descriptors[held][:, chosen])[:, -1]
    figures["roc_area"] = area = float(roc_areas(scores[:, None], is_matched)[0])
    chance_sd = np.sqrt(sum(1 / np.unique(mass_bin[is_matched == label]).size for label in (False, True)) / 12)
    if area < max(_LEAST_AUC, 0.5 + _LEAST_AUC_SD * chance_sd):
        return _fallback(known, figures, f"the model is no better than chance (ROC area {area:.2f})")
    forest, chosen = fit(np.ones(is_matched.size, bool))
    areas, steps = roc_areas(descriptors, is_matched), np.quantile(scores, np.linspace(0, 1, 101))
    least = (
        np.quantile(scores[~is_matched], 1 - settings.learned.max_fpr),
        np.quantile(scores[is_matched], 1 - settings.learned.max_tpr),
    )
    figures["descriptor_roc_areas"] = {NAMES[column]: float(areas[column]) for column in chosen}
    return TraceModel(
        forest=as_arrays(forest),
        descriptors=[NAMES[column] for column in chosen],
        known_mz=known.ions.mz,
        least_scores=(float(least[0]), float(least[1])),
        figures=figures,
        roc=np.array([steps, *((scores[rows, None] >= steps).mean(axis=0) for rows in (~is_matched, is_matched))]),
    )


def _slabs(runs: Iterable[Run], settings: PickSettings) -> Iterator[Binned]:
    for run in runs:
        prepared = prepare_run(run, settings, [])
        yield from bin_in_slabs(prepared.bands, prepared.traits, settings, [])


def _examples(
    runs: Iterable[Run], known: KnownTable, settings: PickSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(settings.learned.seed)
    parts = [(np.empty((0, len(NAMES))), np.empty(0, bool), np.empty(0))]
    for slab in _slabs(runs, settings):
        traces = candidate_traces(slab)
        is_matched, sampled = is_at_known_mass(traces, known.ions.mz), np.zeros(traces.segments.count, bool)
        for label in (False, True):
            sampled[rng.permutation(np.flatnonzero(is_matched == label))[:_MOST_PER_CLASS]] = True
        some = type(traces)(traces.run, traces.pieces.take(sampled))
        parts.append((some.describe(NAMES), is_matched[sampled], some.centre // 200))
    descriptors, is_matched, mass_bin = (np.concatenate(column) for column in zip(*parts))
    return descriptors.astype(np.float32), is_matched, mass_bin


def roc_areas(columns: np.ndarray, is_positive: np.ndarray) -> np.ndarray:
    """Per column, the chance that a positive row has a higher value than another, with ties as half."""
    areas = []
    for column in columns.T:
        others, own = np.sort(column[~is_positive]), np.sort(column[is_positive])
        areas.append((np.searchsorted(others, own) + np.searchsorted(others, own, "right")).mean() / (2 * others.size))
    return np.array(areas)


def _best_of_families(areas: np.ndarray) -> list[int]:
    best: dict[str, int] = {}
    for column in np.argsort(-np.abs(areas - 0.5), kind="stable").tolist():
        best.setdefault(family_of(NAMES[column]), column)
    return list(best.values())[:_DESCRIPTORS]


def as_arrays(forest: "RandomForestClassifier") -> Forest:
    trees = [estimator.tree_ for estimator in forest.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = [
        root
        + np.where(
            tree.children_left[:, None] < 0,
            np.arange(tree.node_count)[:, None],
            np.c_[tree.children_left, tree.children_right],
        )
        for root, tree in zip(roots, trees)
    ]
    return Forest(
        roots=roots,
        descriptor=np.concatenate([np.maximum(tree.feature, 0) for tree in trees]),
        threshold=np.concatenate([tree.threshold for tree in trees]),
        children=np.concatenate(children),
        value=np.concatenate([tree.value[:, 0, -1] / tree.value[:, 0].sum(axis=1) for tree in trees]),
        depth=int(max(tree.max_depth for tree in trees)),
    )


def _fallback(known: KnownTable, figures: TrainingFigures, cause: str) -> TraceModel:
    return TraceModel(
        forest=None,
        descriptors=[],
        known_mz=known.ions.mz,
        least_scores=(0.0, 0.0),
        figures=figures,
        roc=np.empty((3, 0)),
        warnings=(f"Learned detection fell back to the run filter: {cause}.",),
    )
