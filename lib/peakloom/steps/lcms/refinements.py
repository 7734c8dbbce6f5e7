"""What the options of an LC-MS dataset add to its Result: presence limits, known ions, retention indices."""

import hashlib
from dataclasses import replace

import numpy as np

from peakloom.formats.libraries.known_tables import known_table_columns
from peakloom.gcms.retention import find_feature_markers, rt_to_ri
from peakloom.lcms.alignment.two_step import is_present_enough
from peakloom.lcms.known import results as known_results
from peakloom.lcms.settings import KnownSettings, TwoStepSettings
from peakloom.model.alignment import Alignment
from peakloom.model.errors import InputError
from peakloom.model.gc import Markers
from peakloom.model.known import KnownTable, TraceModel
from peakloom.model.record import BatchRecord, KnownRecord, LearnedRecord
from peakloom.model.result import CellDetails, Result
from peakloom.model.table import FeatureTable, gathered, of_samples
from peakloom.numeric.blocks import of_columns
from peakloom.quality.figures import study_runs

_WORRYING_CHANCE_SHARE = 0.2


def with_rows(result: Result, rows: np.ndarray, table: FeatureTable | None = None) -> Result:
    """The result for these of its rows; -1 gives an empty one."""
    spectra = result.table.spectra.for_rows(rows) if result.table.spectra else None
    table = result.table.take(rows) if table is None else replace(table, spectra=spectra)
    cells = CellDetails(**{name: gathered(values, rows) for name, values in vars(result.lcms.cells).items()})
    side_tables = dict(result.side_tables)
    if "members.tsv" in side_tables:
        members = {name: gathered(values, rows) for name, values in side_tables["members.tsv"].items()}
        side_tables["members.tsv"] = members | {"feature_id": table.features["feature_id"]}
    details = replace(result.lcms, cells=cells, members=gathered(result.lcms.members, rows, -1))
    details = replace(details, flags={name: gathered(marks, rows, False) for name, marks in details.flags.items()})
    return replace(result, table=table, details=details, side_tables=side_tables)


def without_identification_runs(result: Result) -> Result:
    kept = [run for run, sample in enumerate(result.samples) if sample.type != "identification"]
    if len(kept) == len(result.samples):
        return result
    if not kept:
        raise InputError(f"{result.name}: only its identification runs can be read. Add a sample.")
    details, inputs = result.lcms, result.record.lcms_inputs
    cells = CellDetails(**{name: of_columns(values, kept) for name, values in vars(details.cells).items()})
    return replace(
        result,
        table=of_samples(result.table, kept),
        samples=[result.samples[run] for run in kept],
        details=replace(details, runs=[details.runs[run] for run in kept], cells=cells),
        record=replace(result.record, inputs=[inputs[run] for run in kept]),
    )


def with_training(result: Result, model: TraceModel) -> Result:
    return replace(
        result,
        record=replace(result.record, learned=LearnedRecord(**model.figures)),
        details=replace(result.lcms, roc=model.roc),
        warnings=(*result.warnings, *model.warnings),
    )


def with_presence_limits(result: Result, settings: TwoStepSettings) -> Result:
    columns = np.flatnonzero(study_runs(result.samples)).tolist()
    batches = [result.samples[column].batch for column in columns]
    kept = is_present_enough(of_columns(result.table.values, columns), batches, settings)
    note = f"The two-step presence limits left out {np.sum(~kept)} features; features.unfiltered.tsv has them all."
    return replace(
        with_rows(result, np.flatnonzero(kept)),
        other_tables=result.other_tables | {"features.unfiltered.tsv": result.table},
        record=replace(result.record, below_presence_limits=int(np.sum(~kept))),
        warnings=result.warnings if kept.all() else (*result.warnings, note),
    )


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
        warnings.append(
            f"By the decoys, about {share:.0%} of the matches to known ions are chance. Use a shorter list, or times."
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
    result = replace(
        result,
        side_tables=result.side_tables | side_tables,
        record=replace(result.record, known=figures),
        warnings=(*result.warnings, *warnings),
    )
    if settings.mode == "hybrid":
        return replace(result, table=known_results.annotated(table, known, matches))
    targets = known_results.by_target(table, known, matches)
    result.side_tables["known_matches.tsv"]["feature_id"] = targets.features["feature_id"][matches.feature >= 0]
    reduced = {"features.reduced.tsv": known_results.each_peak_once(targets, matches)}
    return replace(with_rows(result, matches.feature, targets), other_tables=result.other_tables | reduced)


def _known_record(matches: known_results.KnownMatches, batches: list[BatchRecord]) -> KnownRecord:
    figures = matches.figures
    decoys_recovered = sum(batch.counts["decoys_recovered"] for batch in batches)
    # Decoys that only the lenient search finds are not in the table, so they are added to those that match it.
    by_chance = figures["decoys_matched"] + decoys_recovered
    return KnownRecord(
        **figures,
        known_recovered=sum(batch.counts["known_recovered"] for batch in batches),
        decoys_recovered=decoys_recovered,
        chance_rate=min(by_chance / max(figures["known_ions"], 1), 1),
        chance_share_of_matches=min(by_chance / max(figures["matched"], 1), 1),
    )


def with_ri(result: Result, markers: Markers, mz_tol_ppm: float) -> Result:
    table = result.table
    times = find_feature_markers(table, markers, mz_tol_ppm)
    try:
        ri = rt_to_ri(table.rt_s, times, markers.ri)
    except InputError as error:
        raise InputError(f"{result.name}: markers: {error}") from None
    missing = [f"The marker {name!r} was not found among the features." for name in markers.name[np.isnan(times)]]
    return replace(
        result,
        table=replace(table, features=table.features | {"ri": ri}),
        record=replace(result.record, marker_rt_s=dict(zip(markers.name, times))),
        warnings=(*result.warnings, *missing),
    )
