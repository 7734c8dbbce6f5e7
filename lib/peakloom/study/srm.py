"""The stages of an SRM dataset: reading each run, and measuring the listed targets in all."""

from collections.abc import Iterator

import numpy as np

from peakloom.formats.libraries.transitions import read_transitions
from peakloom.formats.results.renaming import Identified
from peakloom.formats.runs.srm import read_chromatograms
from peakloom.model.errors import InputError, grouped_warnings, name_some
from peakloom.model.quantities import Targets
from peakloom.model.record import Record, SrmInput
from peakloom.model.result import CellDetails, PlacedRun, ReadSrmRun, Result, SrmDetails
from peakloom.model.samples import Sample
from peakloom.model.srm import POLARITY_WORDS, Chromatograms, Transitions
from peakloom.model.table import FeatureTable, gathered, texts, with_flags
from peakloom.numeric.gaps import median_skipping
from peakloom.project.config import SrmDataset
from peakloom.project.levels import stated_levels
from peakloom.project.sources import Source, input_record
from peakloom.quantify.panel import Panel, measure_panel
from peakloom.study.assessment import finished
from peakloom.study.bad_files import BadFile, check_was_read, problems_of, skipped_warnings

_ROUNDED_DA = 0.2  # A list that is further from the method than this was not just typed with fewer digits.
_MOVED_WIDTHS = 2.0  # So far from the list, all targets may have taken their neighbours.


def read_srm(raw: Source) -> ReadSrmRun | BadFile:
    try:
        if raw.stored:
            check_was_read(raw)
            transitions, warnings = raw.stored.transitions, raw.stored.warnings
        else:
            transitions = read_chromatograms(raw.path, warnings := [])
    except InputError as error:
        return BadFile.of(raw, error)
    return ReadSrmRun(transitions=transitions, warnings=warnings, chromatogram=transitions.total())


def measure_srm(
    name: str,
    config: SrmDataset,
    warnings: list[str],
    samples: list[Sample],
    picks: dict[str, ReadSrmRun],
    transitions: Source,
    levels: Source | None,
    skip_bad: bool,
    edits: Source | None = None,
    earlier: Identified | None = None,  # of no use, as a row's identifier is its target's name
) -> Result:
    problems, notes = problems_of(picks, skip_bad), list[str]()
    if not (samples := [sample for sample in samples if sample.name not in problems]):
        raise InputError("\n".join(["None of the dataset's samples can be read:", *problems.values()]))
    runs, listed = [picks[sample.name] for sample in samples], read_transitions(transitions.path, notes)
    names, standards = listed.quantifiers.name, listed.quantifiers.internal_standard
    stated = stated_levels(list(names), samples, config.samples, levels)
    panel = measure_panel(lambda run: runs[run].transitions, samples, listed, stated.nominal / stated.dilution)
    if np.all(panel.areas.trace < 0):
        raise InputError(_none_recorded(transitions, listed, runs[0].transitions))
    inputs = [
        SrmInput(sample=sample.name, file=sample.file, transitions=int(count), warnings=run.warnings)
        for sample, run, count in zip(samples, runs, panel.recorded)
    ]
    cells = panel.cells
    result = Result(
        name=name,
        kind="srm",
        table=_table(panel, listed, samples),
        samples=samples,
        record=Record(inputs=inputs, library=input_record(transitions), skipped=problems),
        details=SrmDetails(
            runs=[
                PlacedRun(chromatogram=run.chromatogram, to_result_time=clock, mz_offset_ppm=0.0)
                for run, clock in zip(runs, panel.clocks)
            ],
            cells=CellDetails(mz=cells.mz, rt_start_s=cells.rt_start_s, rt_end_s=cells.rt_end_s, snr=cells.snr),
            transitions=listed,
            areas=panel.areas,
            checks=panel.checks,
        ),
        warnings=(*skipped_warnings(problems), *grouped_warnings("run", {one.sample: one.warnings for one in inputs})),
    )
    result = result.warned("input", notes).warned("transitions", _warnings(panel, listed, samples))
    return finished(
        result,
        config,
        warnings,
        edits,
        runs,
        Targets(feature_id=names, name=names, internal_standard=standards),
        levels,
    )


def _none_recorded(source: Source, listed: Transitions, run: Chromatograms) -> str:
    recorded = f"{run.q1[0]:g} > {run.q3[0]:g} from {run.first_s[0]:.0f} to {run.last_s[0]:.0f} s"
    wanted = listed.words(0) + (f" at {listed.rt_s[0]:g} s" if np.isfinite(listed.rt_s[0]) else "")
    return (
        f"{source.path}: the runs recorded none of its transitions. It lists {wanted} first, and the first run has "
        f"{recorded}. Check the list's masses, its polarities and the unit of its times."
    )


def _table(panel: Panel, listed: Transitions, samples: list[Sample]) -> FeatureTable:
    targets, peaks, cells = listed.quantifiers, panel.peaks, panel.cells
    signs, shares = panel.sign[listed.targets.starts], peaks.shares_peak_with
    table = FeatureTable(
        features={
            "feature_id": targets.name,
            "mz": targets.q1,
            "rt_s": peaks.rt_s,
            "name": targets.name,
            "product_mz": targets.q3,
            "polarity": texts(POLARITY_WORDS[sign] for sign in signs),
            "internal_standard": targets.internal_standard,
            "listed_rt_s": targets.rt_s,
            "width_s": peaks.width_s,
            "shares_peak_with": gathered(targets.name, shares),
        },
        samples=[sample.name for sample in samples],
        values=cells.area,
        status=cells.status,
        cell_rt_s=cells.rt_s,
        polarity=POLARITY_WORDS[signs[0]] or None if len(set(signs)) == 1 else None,  # type: ignore[arg-type]
    )
    flags = {
        "not_found": np.isnan(cells.area).all(axis=1),
        "doubtful_choice": peaks.is_doubtful,
        "shared_peak": (shares >= 0) | np.isin(np.arange(shares.size), shares),
    }
    return with_flags(table, flags)


def _warnings(panel: Panel, listed: Transitions, samples: list[Sample]) -> Iterator[str]:
    words = texts(f"{name} ({listed.words(row)})" for row, name in enumerate(listed.name))
    is_lacking, names = panel.areas.trace < 0, listed.quantifiers.name
    in_none = is_lacking.sum(axis=1) == len(samples)
    if in_none.any():
        yield (
            f"No run recorded these listed transitions: {name_some(words[in_none], 20)}. Check their masses and "
            "polarities, and that their times lie within their scheduled windows."
        )
    lacked = {
        sample.name: [f"It lacks these listed transitions: {name_some(words[own])}."] * bool(own.any())
        for sample, own in zip(samples, (is_lacking & ~in_none[:, None]).T)
    }
    yield from grouped_warnings("transitions", lacked)
    peaks, has_none = panel.peaks, panel.peaks.shares_peak_with >= 0
    later_s = (peaks.rt_s - listed.quantifiers.rt_s)[peaks.is_found]
    if abs(usual_s := float(median_skipping(later_s, 0))) > _MOVED_WIDTHS * np.median(peaks.width_s):
        yield (
            f"The peaks that were taken lie about {abs(usual_s):.0f} s {'later' if usual_s > 0 else 'earlier'} than "
            "listed. Check that they are the right ones, and list their times."
        )
    sharers = names[has_none] + " (" + names[peaks.shares_peak_with[has_none]] + ")"
    is_unplaced = np.isnan(peaks.rt_s) & ~in_none[listed.targets.starts]
    for concerned, fault, remedy in (
        (
            words[panel.off_da > _ROUNDED_DA],
            f"were recorded up to {panel.off_da.max():.2f} m/z away",
            "Check the masses",
        ),
        (names[peaks.is_doubtful], "have a second likely peak, or none near their time", "List the right times"),
        (sharers, "have no peak but that of another target, and so no values", "Check their times"),
        (names[is_unplaced], "have no time, and no peak in the runs that were tried", "List their times"),
    ):
        if concerned.size:
            yield f"These {fault}: {name_some(concerned, 20)}. {remedy}."
