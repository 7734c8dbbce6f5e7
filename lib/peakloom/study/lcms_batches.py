"""The stages that work on one batch of LC-MS runs: aligning them, and measuring the features in each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from joblib import Parallel, delayed

from peakloom.lcms.alignment.align import align_peaks
from peakloom.lcms.recovery.backfill import backfill_run
from peakloom.lcms.recovery.measure import Placement, feature_table, measure_features
from peakloom.lcms.settings import AlignSettings, RecoverSettings
from peakloom.model.alignment import Alignment, Features, RunCorrection
from peakloom.model.errors import InputError, name_some
from peakloom.model.linkage import Lacking, Linkage
from peakloom.model.peaks import PeakList, Peaks, Signal
from peakloom.model.record import LcmsInput
from peakloom.model.result import PickedRun
from peakloom.model.run import Polarity
from peakloom.model.samples import first_complete, natural_key
from peakloom.model.table import Cells, FeatureTable
from peakloom.study.bad_files import problems_of


@dataclass(frozen=True, kw_only=True)
class BatchRuns:
    """The lists are of the runs that could be read."""

    samples: list[str]
    is_blank: list[bool]
    orders: list[float | None]
    inputs: list[LcmsInput]
    acquired: float | None  # the earliest run's time
    polarity: Polarity | None


@dataclass(frozen=True)
class Aligned:
    problems: dict[str, str]  # by sample
    runs: BatchRuns | None = None  # None if no run could be read
    alignment: Alignment | None = None


@dataclass(frozen=True)
class Measured:
    cells: Cells | None  # None if there was nothing to measure


@dataclass(frozen=True, kw_only=True)
class Linked:
    """The features of all batches."""

    linkage: Linkage
    features: Features
    best_probability: np.ndarray
    lacking: dict[str, Lacking]  # by batch


def align(
    picks: dict[str, PickedRun],
    blanks: list[str],
    orders: dict[str, float | None],
    skip_bad: bool,
    settings: AlignSettings,
) -> Aligned:
    problems = problems_of(picks, skip_bad)
    if not (samples := [sample for sample in picks if sample not in problems]):
        return Aligned(problems)
    peak_lists = [picks[sample].peak_list for sample in samples]
    polarity, is_blank = _polarity(samples, peak_lists), [sample in blanks for sample in samples]
    own_orders, acquired = [orders[sample] for sample in samples], [picks[sample].acquired for sample in samples]
    place = first_complete(own_orders, acquired)
    # Names decide what is left, so that sorting the sheet changes nothing.
    injected = sorted(range(len(samples)), key=lambda run: (place[run], natural_key(samples[run])))
    alignment = align_peaks([peak_lists[run] for run in injected], settings, is_blank=[is_blank[r] for r in injected])
    listed = np.argsort(injected).tolist()
    alignment = replace(
        alignment, peak_rows=alignment.peak_rows[:, listed], corrections=[alignment.corrections[run] for run in listed]
    )
    runs = BatchRuns(
        samples=samples,
        is_blank=is_blank,
        orders=own_orders,
        inputs=[_describe(*run) for run in zip(samples, peak_lists, alignment.corrections)],
        acquired=min(filter(None, acquired), default=None),
        polarity=polarity,
    )
    return Aligned(problems, runs, alignment)


def _polarity(samples: list[str], peak_lists: list[PeakList]) -> Polarity | None:
    positive, negative = (
        [sample for sample, one in zip(samples, peak_lists) if one.polarity == sign]
        for sign in ("positive", "negative")
    )
    if positive and negative:
        raise InputError(
            f"One batch holds positive runs ({name_some(positive, 3)}) and negative ones ({name_some(negative, 3)}). "
            "Make a dataset, with its own sample sheet, for each polarity."
        )
    return next((one.polarity for one in peak_lists if one.polarity), None)


def _describe(sample: str, peak_list: PeakList, correction: RunCorrection) -> LcmsInput:
    """The file's name is added later, so that aligning does not depend on it."""
    return LcmsInput(
        sample=sample,
        file="",
        measured=peak_list.traits,
        counts=peak_list.counts,
        anchors=correction.anchors,
        warnings=list(peak_list.warnings),
        rt_range_s=peak_list.rt_range_s,
    )


def recover(aligned: Aligned, picks: dict[str, PickedRun], settings: RecoverSettings, threads: int) -> Measured:
    """Measure a batch's features in some of its runs."""

    def measure(_: int, placement: Placement, peaks: Peaks, signal: Signal) -> Cells:
        return measure_features(placement, peaks, signal, settings)

    return _measure_runs(aligned, picks, threads, measure)


def backfill(
    linked: Linked,
    batch: str,
    measured: Measured,
    aligned: Aligned,
    picks: dict[str, PickedRun],
    settings: RecoverSettings,
    threads: int,
) -> Measured:
    """Look in some runs of a batch for the features that it lacks."""
    lacking, own = linked.lacking.get(batch), measured.cells
    if lacking is None or own is None:
        return Measured(None)

    def measure(number: int, placement: Placement, peaks: Peaks, signal: Signal) -> Cells:
        return backfill_run(lacking, placement, own.area[:, number], peaks, signal, settings)

    return _measure_runs(aligned, picks, threads, measure)


def _measure_runs(
    aligned: Aligned,
    picks: dict[str, PickedRun],
    threads: int,
    measure: Callable[[int, Placement, Peaks, Signal], Cells],
) -> Measured:
    """``measure`` is called with each readable run's number among ``picks``."""
    runs, alignment = aligned.runs, aligned.alignment
    if runs is None or alignment is None:
        return Measured(None)
    wanted = [(run, picks[sample]) for run, sample in enumerate(runs.samples) if sample in picks]

    def one(number: int, run: int, picked: PickedRun) -> Cells:
        return measure(number, Placement.of(alignment, run), picked.peak_list.peaks, picked.signal)

    # numpy releases the interpreter lock, so threads do without the start-up cost of processes.
    columns = Parallel(threads, prefer="threads")(delayed(one)(number, *run) for number, run in enumerate(wanted))
    return Measured(Cells.side_by_side(columns) if columns else None)


def joined_cells(parts: Sequence[Measured]) -> Cells | None:
    filled = [cells for part in parts if (cells := part.cells) is not None]
    return Cells.side_by_side(filled) if filled else None


@dataclass
class Batch:
    """A batch with readable runs. Its cells are fetched anew each time, as all batches' may not fit in memory."""

    runs: BatchRuns
    aligned: Aligned
    measured: list[Measured]

    @cached_property
    def alignment(self) -> Alignment:
        alignment = self.aligned.alignment
        assert alignment is not None
        return alignment

    def cells(self) -> Cells:
        cells = joined_cells(self.measured)
        assert cells is not None
        return cells

    def table(self) -> FeatureTable:
        return feature_table(self.alignment.features, self.cells(), self.runs.samples, self.runs.polarity)


def batches_in_order(alignments: Mapping[str, Aligned], cells: Mapping[str, list[Measured]]) -> dict[str, Batch]:
    """By the sheet's order, unless that starts anew in each batch; else by the files' times; else as listed."""
    batches = {name: Batch(runs, one, cells[name]) for name, one in alignments.items() if (runs := one.runs)}
    if not batches:
        problems = (problem for one in alignments.values() for problem in one.problems.values())
        raise InputError("\n".join(["None of the dataset's files can be read:", *problems]))
    orders = [{order for order in batch.runs.orders if order is not None} for batch in batches.values()]
    runs_through = len(set().union(*orders)) == sum(map(len, orders))
    first_orders = [min(own) if own and runs_through else None for own in orders]
    place = first_complete(first_orders, [batch.runs.acquired for batch in batches.values()])
    return {name: batches[name] for _, name in sorted(zip(place, batches), key=lambda pair: pair[0])}
