"""What a matching leaves for review in pairs.tsv, anchors.tsv and set_aside.tsv, and the decisions that come back."""

import numpy as np

from peakloom.combine.candidates import Matching, Rulings, pair_keys
from peakloom.combine.consensus import Consensus
from peakloom.combine.preparation import Prepared, Side
from peakloom.model.errors import InputError, name_some
from peakloom.model.linkage import Decisions
from peakloom.model.table import texts
from peakloom.numeric.refinding import find_again

# Per feature: its m/z and time, and how far each may have moved since the decisions were written down.
Places = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def pair_table(
    matching: Matching, rulings: Rulings, consensus: Consensus, names: list[str], side_x: Side, table_y: Prepared
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The table, and the matched pairs' ``x``, ``y`` and ``probability`` in the table's order."""
    decided = pair_keys(*rulings.matched.T)
    added = rulings.matched[~np.isin(decided, pair_keys(matching.x, matching.y))]
    x, y = np.r_[matching.x, added[:, 0]], np.r_[matching.y, added[:, 1]]

    def extended(column: np.ndarray) -> np.ndarray:
        return np.r_[column, np.full(len(added), {"f": np.nan, "O": ""}.get(column.dtype.kind, 0), column.dtype)]

    is_decided = np.isin(pair_keys(x, y), decided)
    matched = extended(matching.matched) | is_decided
    probability = np.where(is_decided, 1.0, extended(matching.probability))
    method = {name: extended(column) for name, column in matching.columns.items()}
    is_conflict = method.get("classic_label", "") == "CONFLICT"
    label = texts(["match", "conflict", "remove"])[np.where(matched, 0, np.where(is_conflict, 1, 2))]
    founder, row_x = consensus.founders()
    mz_x, rt_x = consensus.own_positions()
    projected = method.pop("rt_projected_s")
    half = np.interp(side_x.rt_s[x], matching.warp.source, matching.half_interval_s)
    side_y, table = table_y.side, table_y.table
    columns = {
        "label": label,
        # A copy whose two label columns differ is an edited one. A decision keeps them apart, so that it lasts.
        "proposed": np.where(is_decided | np.isin(pair_keys(x, y), pair_keys(*rulings.rejected.T)), "", label),
        "input_x": texts(names)[founder[x]],
        "row_x": row_x[x] + 1,
        "mz_x": mz_x[x],
        "rt_x_s": rt_x[x],
        "input_y": texts([names[len(consensus.tables)]] * x.size),
        "row_y": y + 1,
        "mz_y": table.mz[y],
        "rt_y_s": table.rt_s[y],
        "rt_projected_s": projected,
        "rt_low_s": projected - half,
        "rt_high_s": projected + half,
        "quantile_x": side_x.quantile[x],
        "quantile_y": side_y.quantile[y],
        "match_probability": probability,
        "match_q": np.full(x.size, np.nan),
        **method,
        "identity_x": side_x.identity[x],
        "identity_y": side_y.identity[y],
        "adduct_x": side_x.adduct[x],
        "adduct_y": side_y.adduct[y],
        "feature_id_x": consensus.own_ids()[x],
        "feature_id_y": table_y.ids[y],
        "abundance_x": consensus.of_founders([one.abundance for one in consensus.tables])[x],
        "abundance_y": table_y.abundance[y],
    }
    order = np.lexsort((-method["score"], method.get("group", mz_x[x])))
    links = order[matched[order]]
    return {name: column[order] for name, column in columns.items()}, {
        "x": x[links],
        "y": y[links],
        "probability": probability[links],
    }


def anchor_table(
    matching: Matching, consensus: Consensus, names: list[str], table_y: Prepared
) -> dict[str, np.ndarray]:
    x, y = matching.anchor_x, matching.anchor_y
    (founder, row_x), (mz_x, rt_x) = consensus.founders(), consensus.own_positions()
    return {
        "input_x": texts(names)[founder[x]],
        "row_x": row_x[x] + 1,
        "feature_id_x": consensus.own_ids()[x],
        "mz_x": mz_x[x],
        "rt_x_s": rt_x[x],
        "input_y": texts([names[len(consensus.tables)]] * x.size),
        "row_y": y + 1,
        "feature_id_y": table_y.ids[y],
        "mz_y": table_y.table.mz[y],
        "rt_y_s": table_y.table.rt_s[y],
        "is_outlier": matching.is_outlier,
    }


def set_aside_table(name: str, prepared: Prepared) -> dict[str, np.ndarray]:
    """The rows that took no part in matching."""
    rows = np.concatenate(list(prepared.left_out.values()))
    reasons = texts(reason for reason, own in prepared.left_out.items() for _ in own)
    order = np.argsort(rows)
    rows = rows[order]
    return {
        "input": texts([name] * rows.size),
        "row": rows + 1,
        "feature_id": prepared.ids[rows],
        "mz": prepared.table.mz[rows],
        "rt_s": prepared.table.rt_s[rows],
        "reason": reasons[order],
    }


def locate_decisions(decisions: Decisions, name: str, x: Places, y: Places) -> tuple[Rulings, np.ndarray]:
    """The decisions that fit these features, as positions among them, and a mask of which fit."""
    is_ours = (decisions.input_y == name) | (decisions.input_y == "")
    own, pairs = decisions.take(is_ours), np.full((len(decisions), 2), -1)
    if len(own):
        pairs[is_ours, 0] = find_again((own.mz_x, own.rt_x_s), x[:2], *x[2:])
        pairs[is_ours, 1] = find_again((own.mz_y, own.rt_y_s), y[:2], *y[2:])
    fits = (pairs[:, 0] >= 0) & (pairs[:, 1] >= 0)
    is_match = decisions.is_match.astype(bool)
    matched = np.unique(pairs[fits & is_match], axis=0)
    for side in (0, 1):
        feature, uses = np.unique(matched[:, side], return_counts=True)
        if (uses > 1).any():
            lines = decisions.line[fits & is_match & (pairs[:, side] == feature[uses > 1][0])]
            raise InputError(f"the decisions on lines {name_some(lines)} match one feature twice. Keep one of them.")
    return Rulings(matched, pairs[fits & ~is_match]), fits
