"""Classic: anchors, and the curve from one table's times to the other's, with outlier rounds and cross-validation."""

from dataclasses import dataclass

import numpy as np

from peakloom.combine.classic.grouping import Pairs
from peakloom.combine.preparation import minutes
from peakloom.combine.settings import AnchorSettings, CurveSettings
from peakloom.model.errors import InputError
from peakloom.numeric.regression import Curve, Loess, PenalisedSpline

_LEAST_ANCHORS, _FOLDS = 20, 10


def select_anchors(pairs: Pairs, settings: AnchorSettings) -> tuple[np.ndarray, np.ndarray]:
    """The anchors' positions among the pairs, and which of them are there by name."""
    window_x, window_y = minutes(settings.window_x_s), minutes(settings.window_y_s)

    def shut_out(anchor: int, others: np.ndarray) -> np.ndarray:
        near_x = np.abs(pairs.rt_x[others] - pairs.rt_x[anchor]) < window_x
        return near_x | (np.abs(pairs.rt_y[others] - pairs.rt_y[anchor]) < window_y)

    def one_pass(open_pairs: np.ndarray, own_q: np.ndarray, own_rt: np.ndarray, other_q: np.ndarray) -> list[int]:
        chosen = []
        while open_pairs.size:
            first = open_pairs[np.argmax(own_q[open_pairs])]
            rivals = open_pairs[(own_q[open_pairs] == own_q[first]) & (own_rt[open_pairs] == own_rt[first])]
            chosen.append(int(rivals[np.argmax(other_q[rivals])]))
            open_pairs = open_pairs[~shut_out(chosen[-1], open_pairs)]
        return chosen

    place_x, place_y = ((rt - rt.min()) / (np.ptp(rt) or 1) for rt in (pairs.rt_x, pairs.rt_y))
    named = pairs.same_name & settings.use_identity
    candidates = np.flatnonzero(
        ~named
        & (np.abs(pairs.mz_x - pairs.mz_y) < settings.mz_tol_da)
        & (np.abs(pairs.q_x - pairs.q_y) < settings.quantile_tol)
        & (np.abs(place_x - place_y) < settings.rt_position_tol)
    )
    best_first = np.flatnonzero(named)[np.argsort(-(pairs.q_x + pairs.q_y)[named], kind="stable")]
    by_name = best_first[np.unique(pairs.name_x[best_first], return_index=True)[1]]
    for anchor in by_name:
        candidates = candidates[~shut_out(anchor, candidates)]
    from_x = one_pass(candidates, pairs.q_x, pairs.rt_x, pairs.q_y)
    from_y = one_pass(candidates, pairs.q_y, pairs.rt_y, pairs.q_x)
    anchors = np.union1d(by_name, np.intersect1d(from_x, from_y)).astype(int)
    return anchors, np.isin(anchors, by_name)


@dataclass(frozen=True, eq=False)
class RetentionCurve:
    """In minutes. The first and last fit points are the ends of the runs, and the others the anchors."""

    project: Curve
    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    complexity: float
    anchors: np.ndarray  # their positions among the pairs


def fit_retention_curve(
    pairs: Pairs, anchors: np.ndarray, by_name: np.ndarray, settings: CurveSettings
) -> RetentionCurve:
    inside = np.ones(len(pairs), bool)
    for times, limits in ((pairs.rt_x, settings.rt_range_x_s), (pairs.rt_y, settings.rt_range_y_s)):
        if limits:
            inside &= (times >= minutes(limits[0])) & (times <= minutes(limits[1]))
    anchors, by_name = anchors[inside[anchors]], by_name[inside[anchors]]
    if anchors.size < _LEAST_ANCHORS:
        raise InputError(
            f"only {anchors.size} anchors were found, and the curve needs {_LEAST_ANCHORS}. "
            "Loosen the classic.anchors settings, or use 'method: auto'."
        )
    x, y = (np.r_[rt[inside].min(), rt[anchors], rt[inside].max()] for rt in (pairs.rt_x, pairs.rt_y))
    models: dict[float, PenalisedSpline | Loess]
    if settings.model == "loess":
        models = {span: Loess(x, span) for span in settings.spans}
    else:
        sizes = [size for size in settings.basis_sizes if size < anchors.size]
        if not sizes:
            raise InputError(f"classic.curve.basis_sizes needs a size below the {anchors.size} anchors found.")
        models = {
            size: PenalisedSpline(x, size, settings.basis == "bs", settings.errors == "student") for size in sizes
        }
    weights = _without_outliers(list(models.values()), x, y, np.r_[True, by_name, True], settings)
    errors = {
        key: _validation_error(model, x, y, weights, settings.seed) if len(models) > 1 else 0
        for key, model in models.items()
    }
    best = min(errors, key=errors.__getitem__)
    return RetentionCurve(models[best].fit(y, weights), x, y, weights, best, anchors)


def _without_outliers(
    models: list[PenalisedSpline | Loess], x: np.ndarray, y: np.ndarray, protected: np.ndarray, settings: CurveSettings
) -> np.ndarray:
    weights = np.ones(x.size)
    for _ in range(settings.outlier_rounds):
        sizes = np.abs([y - model.fit(y, weights)(x) for model in models])
        if settings.outlier_rule == "mad":
            limits = settings.outlier_factor * sizes[:, weights > 0].mean(axis=1)
        else:
            lower, upper = np.quantile(sizes[:, weights > 0], [0.25, 0.75], axis=1)
            limits = upper + settings.outlier_factor * (upper - lower)
        flagged = ((sizes > limits[:, None]).mean(axis=0) > settings.outlier_share) & ~protected
        if not flagged.any() or np.sum(~flagged) <= _LEAST_ANCHORS + 2:
            break
        weights[flagged] = 0
    return weights


def _validation_error(
    model: PenalisedSpline | Loess, x: np.ndarray, y: np.ndarray, weights: np.ndarray, seed: int
) -> float:
    rng = np.random.default_rng(seed)
    blocks = np.array_split(np.flatnonzero(weights[1:-1]) + 1, 4)
    shuffled = np.concatenate([rng.permutation(block) for block in blocks])
    errors = []
    for fold in range(min(_FOLDS, shuffled.size)):
        held, trained = shuffled[fold::_FOLDS], weights.copy()
        trained[held] = 0
        errors.append(np.mean((model.fit(y, trained)(x[held]) - y[held]) ** 2))
    return float(np.mean(errors))
