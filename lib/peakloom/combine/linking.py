"""Matching any number of tables, each against the consensus of those before it."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace

import numpy as np

from peakloom.combine.auto.match import match_automatically
from peakloom.combine.candidates import Matching, Rulings, q_values
from peakloom.combine.consensus import Consensus
from peakloom.combine.pair_table import anchor_table, locate_decisions, pair_table, set_aside_table
from peakloom.combine.preparation import Prepared, Side, prepare
from peakloom.combine.settings import CombineSettings, PrepareSettings, WholePrepareSettings
from peakloom.model.errors import InputError, name_some
from peakloom.model.linkage import SAME_SCALE, Decisions, Linkage, MatchCurve, Scale
from peakloom.model.record import MatchStep
from peakloom.model.run import Polarity
from peakloom.model.table import FeatureTable, movement_limits, numbered, of_samples, texts


def link_tables(
    tables: Mapping[str, FeatureTable], settings: CombineSettings, batches: bool, decisions: Decisions | None = None
) -> tuple[Linkage, list[FeatureTable]]:
    """Also returns the tables as prepared, which differ from those given only where duplicates were merged."""
    _check({name: table.polarity for name, table in tables.items()}, settings)
    linker = _Linker(list(tables), settings, batches, decisions or Decisions.empty())
    for name, table in tables.items():
        linker.add(name, _prepared(name, table, settings))
    return linker.finish(), [prepared.table for prepared in linker.consensus.tables]


def link_batches(
    polarities: Mapping[str, Polarity | None],
    table_of: Callable[[str], FeatureTable],
    settings: CombineSettings,
    decisions: Decisions | None,
) -> Linkage:
    """The same for the batches named in ``polarities``, with the values of only one in memory at a time."""
    _check(polarities, settings)
    linker = _Linker(list(polarities), settings, True, decisions or Decisions.empty())
    for name in polarities:
        prepared = _prepared(name, table_of(name), settings)
        linker.add(name, replace(prepared, table=of_samples(prepared.table, [])))
    return linker.finish()


def _prepared(name: str, table: FeatureTable, settings: CombineSettings) -> Prepared:
    return prepare(name, table, _prepare_settings(settings, name), settings.method == "classic")


def _check(tables: Mapping[str, Polarity | None], settings: CombineSettings) -> None:
    if not tables:
        raise InputError("There are no tables to combine.")
    of_polarity = {polarity: name for name, polarity in tables.items()}
    if "positive" in of_polarity and "negative" in of_polarity:
        raise InputError(
            f"{of_polarity['positive']!r} is of positive and {of_polarity['negative']!r} of negative polarity, so "
            "their ions cannot be the same. Combine each polarity on its own."
        )
    named = [*settings.prepare_each, *({settings.classic.represent_by} - {"last", "mean"})]
    if unknown := [name for name in named if name not in tables]:
        raise InputError(f"The settings name the input {unknown[0]!r}, but the inputs are: {name_some(tables, 20)}.")


def _prepare_settings(settings: CombineSettings, name: str) -> PrepareSettings:
    given = settings.prepare_each.get(name, PrepareSettings())
    if isinstance(given, WholePrepareSettings):
        return given
    default, own = asdict(PrepareSettings()), asdict(given)
    return replace(settings.prepare, **{key: value for key, value in own.items() if value != default[key]})


class _Linker:
    def __init__(self, names: list[str], settings: CombineSettings, batches: bool, decisions: Decisions) -> None:
        self.names, self.settings, self.batches, self.decisions = names, settings, batches, decisions
        self.consensus = Consensus()
        self.decision_used = np.zeros(len(decisions), bool)
        self.pairs: list[dict[str, np.ndarray]] = []
        self.anchors: list[dict[str, np.ndarray]] = []
        self.searches: list[dict[str, np.ndarray]] = []
        self.steps: list[MatchStep] = []
        self.curves: list[MatchCurve] = []
        self.intervals = [(np.zeros(1), np.zeros(1))]  # per table: its own times, and the half interval there
        self.warnings: list[str] = []

    def _view(self) -> tuple[int, bool]:
        """Whose scales the consensus is shown on, and whether that table's own values stand for it."""
        chosen, count = self.settings.classic.represent_by, len(self.consensus.tables)
        if self.settings.method == "auto" or chosen == "mean":
            return 0, False
        return (self.names.index(chosen) if chosen in self.names[:count] else count - 1), True

    def add(self, name: str, table: Prepared) -> None:
        consensus = self.consensus
        if not consensus.tables:
            consensus.add(table, SAME_SCALE, *np.empty((4, 0), int))
            return
        view, own_values = self._view()
        x, usable_x, usable_y = consensus.side(view, own_values), consensus.usable, table.usable
        if self.settings.keep == "intersection":
            usable_x = usable_x[x.support[usable_x] == 1]
        own_x = (*consensus.own_positions(), *consensus.own_movement_limits())
        own_y = (table.table.mz, table.table.rt_s, *movement_limits(table.table))
        try:
            rulings, fits = locate_decisions(self.decisions, name, own_x, own_y)
            matching = self._match(x, table.side, usable_x, usable_y, rulings)
        except InputError as error:
            raise InputError(f"Matching {name}: {error}") from None
        self.decision_used |= fits
        pairs, links = pair_table(matching, rulings, consensus, self.names, x, table)
        self.anchors.append(anchor_table(matching, consensus, self.names, table))
        if matching.weight_search:
            self.searches.append(
                {"input_y": texts([name] * matching.weight_search["total"].size)} | matching.weight_search
            )
        q = q_values(links["probability"])
        pairs["match_q"][pairs["label"] == "match"] = q
        consensus.add(
            table, self._scale(matching, consensus.scales[view]), links["x"], links["y"], links["probability"], q
        )
        self.pairs.append(pairs)
        self.intervals.append((matching.warp.target, matching.half_interval_s))
        self.steps.append(
            replace(
                matching.record,
                input=name,
                on_scale_of=self.names[view],
                candidate_pairs=matching.x.size,
                matches=q.size,
                expected_false=float(np.sum(1 - links["probability"])),
            )
        )
        self.curves.append(
            MatchCurve(
                curve_x_s=matching.warp.source,
                curve_y_s=matching.warp.target,
                half_interval_s=matching.half_interval_s,
                offset_mz=matching.mz_offset[0],
                offset_ppm=matching.mz_offset[1],
                match_x_s=x.rt_s[links["x"]],
                match_y_s=table.side.rt_s[links["y"]],
                anchor_x_s=x.rt_s[matching.anchor_x],
                anchor_y_s=table.side.rt_s[matching.anchor_y],
                is_outlier=matching.is_outlier,
            )
        )
        earlier = name_some(self.names[: len(self.pairs)], 3)
        self.warnings += [f"Matching {name} to {earlier}: {warning}" for warning in matching.warnings]

    def _match(self, x: Side, y: Side, usable_x: np.ndarray, usable_y: np.ndarray, rulings: Rulings) -> Matching:
        """Match the usable features; the result speaks of positions among all."""
        places = [np.full(len(side), len(side)) for side in (x, y)]
        for place, usable in zip(places, (usable_x, usable_y)):
            place[usable] = np.arange(usable.size)

        def renumbered(pairs: np.ndarray) -> np.ndarray:
            return np.column_stack([places[0][pairs[:, 0]], places[1][pairs[:, 1]]])

        among_usable = Rulings(renumbered(rulings.matched), renumbered(rulings.rejected))
        if self.settings.method == "auto":
            matching = match_automatically(x.take(usable_x), y.take(usable_y), self.settings.auto, among_usable)
        else:
            from peakloom.combine.classic.match import match_classically

            matching = match_classically(
                x.take(usable_x), y.take(usable_y), self.settings.classic, among_usable, self.batches
            )
        anchor_x, anchor_y = usable_x[matching.anchor_x], usable_y[matching.anchor_y]
        return replace(matching, x=usable_x[matching.x], y=usable_y[matching.y], anchor_x=anchor_x, anchor_y=anchor_y)

    @staticmethod
    def _scale(matching: Matching, of_view: Scale) -> Scale:
        mz, offset_ppm = matching.mz_offset
        return Scale(
            to_result_time=matching.warp.inverse().then(of_view.to_result_time),
            mz_offset=(mz, offset_ppm + np.interp(mz, *of_view.mz_offset)),
        )

    def finish(self) -> Linkage:
        consensus = self.consensus
        view = 0 if self.batches else len(self.names) - 1
        side = consensus.side(view, own_values=not self.batches)
        kept = np.flatnonzero((side.support == 1) | (self.settings.keep == "union"))
        features = {
            "feature_id": numbered(consensus.own_ids()),
            "mz": side.mz,
            "rt_s": np.maximum(side.rt_s, 0),
            "match_probability": consensus.probability,
            "match_q": consensus.q,
        }
        kept = kept[np.lexsort((side.rt_s[kept], side.mz[kept]))]
        scales = [self._relative_to(view, table) for table in range(len(self.names))]
        return Linkage(
            names=self.names,
            members=consensus.members[kept],
            features={name: column[kept] for name, column in features.items()},
            scales=scales,
            pairs=_stacked(self.pairs),
            anchors=_stacked(self.anchors),
            weight_search=_stacked(self.searches),
            set_aside=_stacked([set_aside_table(name, table) for name, table in zip(self.names, consensus.tables)]),
            projections=self._projections(view, scales),
            steps=self.steps,
            curves=self.curves,
            inputs={name: _counts(table) for name, table in zip(self.names, consensus.tables)},
            warnings=(*self.warnings, *self._closing_warnings(len(consensus) - kept.size)),
        )

    def _relative_to(self, view: int, table: int) -> Scale:
        own, result = self.consensus.scales[table], self.consensus.scales[view]
        mz = np.union1d(own.mz_offset[0], result.mz_offset[0])
        offset_ppm = np.interp(mz, *own.mz_offset) - np.interp(mz, *result.mz_offset)
        warp = own.to_result_time.then(result.to_result_time.inverse())
        return SAME_SCALE if table == view else Scale(to_result_time=warp, mz_offset=(mz, offset_ppm))

    def _projections(self, view: int, scales: list[Scale]) -> dict[str, np.ndarray]:
        """Every input row's time on the result's scale, with its 95% prediction interval."""
        parts = []
        for number, (name, prepared) in enumerate(zip(self.names, self.consensus.tables)):
            table, warp = prepared.table, scales[number].to_result_time
            projected, own = warp(table.rt_s), np.interp(table.rt_s, *self.intervals[number])
            half = np.hypot(
                (warp(table.rt_s + own) - warp(table.rt_s - own)) / 2, np.interp(projected, *self.intervals[view])
            )
            half = np.zeros(len(table)) if number == view else half
            parts.append(
                {
                    "input": texts([name] * len(table)),
                    "row": np.arange(1, len(table) + 1),
                    "mz": table.mz,
                    "rt_s": table.rt_s,
                    "rt_projected_s": projected,
                    "rt_low_s": projected - half,
                    "rt_high_s": projected + half,
                }
            )
        return _stacked(parts)

    def _closing_warnings(self, outside_intersection: int) -> list[str]:
        warnings = [
            f"{name}: {rows.size} rows ({reason.replace('_', ' ')}) "
            + ("were merged into their duplicates" if reason == "merged" else "took no part in matching")
            + f": row {name_some(rows + 1)}."
            for name, table in zip(self.names, self.consensus.tables)
            for reason, rows in table.left_out.items()
            if rows.size and reason != "no_position"
        ]
        if outside_intersection:
            warnings.append(
                f"{outside_intersection} features are not in every table and were left out (keep: intersection)."
            )
        if not self.decision_used.all():
            lines = name_some(self.decisions.line[~self.decision_used], 20)
            warnings.append(f"Decisions that fit no pair of features any more were not applied: line {lines}.")
        return warnings


def _stacked(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """One table below the other. A column that some lack is empty there. The parts are used up, to save memory."""
    names = dict.fromkeys(name for part in parts for name in part)
    lengths = [len(next(iter(part.values()))) for part in parts]
    return {
        name: np.concatenate([part.pop(name, np.full(length, np.nan)) for part, length in zip(parts, lengths)])
        for name in names
    }


def _counts(table: Prepared) -> dict[str, int]:
    return {
        "rows": len(table.side),
        **{reason: rows.size for reason, rows in table.left_out.items()},
        "matchable": table.usable.size,
    }
