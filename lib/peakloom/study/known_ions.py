"""What a table of known ions adds to an LC-MS dataset: a trained detector, ions that were missed, and names."""

import hashlib
from contextlib import suppress
from dataclasses import replace

import numpy as np

from peakloom.formats.libraries.known_tables import known_table_columns, read_known_table
from peakloom.lcms.known import results as known_results
from peakloom.lcms.known.seeking import seek_known
from peakloom.lcms.picking.learned import train_detector
from peakloom.lcms.settings import KnownSettings, PickSettings
from peakloom.model.alignment import Alignment
from peakloom.model.errors import InputError
from peakloom.model.known import KnownTable, TraceModel, Trained
from peakloom.model.quantities import Targets
from peakloom.model.record import BatchRecord, KnownRecord, LearnedRecord
from peakloom.model.result import PickedRun, Result
from peakloom.model.run import Polarity
from peakloom.model.table import is_targeted, texts
from peakloom.project.sources import Source
from peakloom.study.lcms_batches import Aligned
from peakloom.study.lcms_runs import run_of
from peakloom.study.targets import listed_targets

_WORRYING_CHANCE_SHARE = 0.2
_MOST_TARGETS = 2000  # No standard mixture holds more.


def train(
    references: list[Source],
    polarity: Polarity | None,
    scans: tuple[str, ...],
    settings: PickSettings,
    table: Source,
    adducts: list[str],
) -> Trained:
    """The model for learned detection, from a few reference runs."""
    runs = []
    for raw in references:
        with suppress(InputError):  # Picking the file reports it.
            runs.append(run_of(raw, polarity, scans))
    known = read_known_table(
        table.path, polarity=polarity or (runs[0].polarity if runs else "positive"), adducts=adducts
    )
    return Trained(train_detector(runs, known, settings))


def seek(
    aligned: Aligned, picks: dict[str, PickedRun], settings: KnownSettings, table: Source, adducts: list[str]
) -> Aligned:
    """Look in a batch's runs for the known ions that detection missed, and align them."""
    runs, alignment = aligned.runs, aligned.alignment
    if runs and alignment:
        known = read_known_table(table.path, polarity=runs.polarity, adducts=adducts)
        picked = ((picks[sample].peak_list, picks[sample].signal) for sample in runs.samples)
        alignment = seek_known(alignment, picked, known, settings)
    return Aligned(aligned.problems, runs, alignment)


def with_training(result: Result, model: TraceModel) -> Result:
    record = replace(result.record, learned=LearnedRecord(**model.figures))
    details = replace(result.lcms, roc=model.roc)
    return replace(result, record=record, details=details).warned("known", model.warnings)


def with_known(result: Result, known: KnownTable, settings: KnownSettings, alignment: Alignment) -> Result:
    table, runs = result.table, result.lcms.runs
    assert table.cell_rt_s is not None
    matches = known_results.match_known(
        table, known, settings, unit_resolution=alignment.unit_resolution, mz_tol_ppm=alignment.mz_tol_ppm
    )
    times_s = np.column_stack([run.to_result_time(own) for run, own in zip(runs, table.cell_rt_s.T)])
    digests = [hashlib.sha256(run.chromatogram.tobytes()).hexdigest()[:12] for run in runs]
    updated = known_results.update_known(known, table, matches, times_s, digests, settings)
    figures = _known_record(matches, result.record.batch_list)
    warnings = list(known.warnings)
    if (share := figures.chance_share_of_matches) > _WORRYING_CHANCE_SHARE:
        remedy = "a smaller known.rt_tol_s" if np.isfinite(known.ions.rt_s).mean() > 0.5 else "times"
        warnings.append(
            f"By the decoys, about {share:.0%} of the matches to known ions are chance. "
            f"Use a shorter list, or {remedy}."
        )
    if repeated := len(set(digests) & set(known.counted_runs)):
        warnings.append(f"The known table has already counted {repeated} of these runs; they were not counted again.")
    if np.isfinite(known.ions.rt_s).any() and not figures.time_anchors:
        warnings.append(
            "Too few known ions fit to map the table's times onto this study's; they were used as they are."
        )
    side_tables = {
        "known.tsv": known_table_columns(updated),
        "known_matches.tsv": known_results.pairing(table, known, matches),
    }
    record = replace(result.record, known=figures)
    result = replace(result, side_tables=result.side_tables | side_tables, record=record).warned("known", warnings)
    if settings.mode == "hybrid":
        return replace(result, table=known_results.annotated(table, known, matches))
    targets = known_results.by_target(table, known, matches)
    result.side_tables["known_matches.tsv"]["feature_id"] = targets.features["feature_id"][matches.feature >= 0]
    reduced = {"features.reduced.tsv": known_results.each_peak_once(targets, matches)}
    return replace(result.with_rows(matches.feature, targets), other_tables=result.other_tables | reduced)


def known_targets(result: Result, known: KnownTable) -> Targets:
    """The named ions. Of a reference list, which is far longer than the table, only those that have a row."""
    table, ions, ids = result.table, known.ions, texts([""] * len(known.ions))
    rows = np.flatnonzero(table.features["known_row"] > 0)
    ids[table.features["known_row"][rows].astype(int) - 1] = table.features["feature_id"][rows]
    forms = texts(form or f"m/z {mz:.4f}" for form, mz in zip(ions.ion, ions.mz))
    targets = listed_targets(ids, ions.name, known.extra, forms)
    is_named = (ions.name != "") | is_targeted(table)
    return targets.take(is_named & ((ids != "") | (is_named.sum() <= _MOST_TARGETS)))


def _known_record(matches: known_results.KnownMatches, batches: list[BatchRecord]) -> KnownRecord:
    figures = matches.figures
    decoys_recovered = sum(batch.counts["decoys_recovered"] for batch in batches)
    # Decoys that only the lenient search finds are not in the table, so they are added to those that match it.
    by_chance = figures["decoys_matched"] + decoys_recovered
    # Nearly all decoys are sought, but a known ion can be found by chance only if every batch lacks it.
    rate = sum(batch.counts["decoys_recovered"] / max(batch.counts["decoys_sought"], 1) for batch in batches)
    false_matches = figures["decoys_matched"] + rate * min(batch.counts["known_sought"] for batch in batches)
    return KnownRecord(
        **figures,
        known_recovered=sum(batch.counts["known_recovered"] for batch in batches),
        decoys_recovered=decoys_recovered,
        chance_rate=min(by_chance / max(figures["known_ions"], 1), 1),
        chance_share_of_matches=min(false_matches / max(figures["matched"], 1), 1),
    )
