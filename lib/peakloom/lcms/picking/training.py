"""Learning what real traces look like from those that lie at known masses (Yu and Jones 2014)."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from peakloom.lcms.picking.binning import Binned, bin_in_slabs
from peakloom.lcms.picking.descriptors import NAMES, family_of
from peakloom.lcms.picking.learned import candidate_traces, is_at_known_mass
from peakloom.lcms.picking.preparation import prepare_run
from peakloom.lcms.settings import PickSettings
from peakloom.model.known import Forest, KnownTable, TraceModel, TrainingFigures
from peakloom.model.run import Run

if TYPE_CHECKING:
    from sklearn.ensemble import RandomForestClassifier

_LEAST_PER_CLASS, _MOST_PER_CLASS = 50, 4000
_DESCRIPTORS, _FOLDS, _TREES, _DEPTH = 8, 3, 30, 6
_LEAST_AUC, _LEAST_AUC_SD = 0.55, 3.0


def train_detector(runs: Iterable[Run], known: KnownTable, settings: PickSettings | None = None) -> TraceModel:
    """A cross-validated random forest for ``pick_peaks``, from a few reference runs."""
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

    # The traces of one mass stay in one fold, or the same ion in two runs would vouch for itself.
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
    rng, parts = (
        np.random.default_rng(settings.learned.seed),
        [(np.empty((0, len(NAMES))), np.empty(0, bool), np.empty(0))],
    )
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
