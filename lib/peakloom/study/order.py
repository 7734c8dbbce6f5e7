"""Which stages a dataset goes through, and what each is given. ``process_study`` and the workflow both follow this."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from peakloom.formats.file_names import plain_name
from peakloom.lcms.settings import AlignSettings, KnownSettings
from peakloom.model.samples import STUDY_TYPES, Sample, composed
from peakloom.project.config import GcmsDataset, LcmsDataset, SrmDataset
from peakloom.project.loading import Entry

_SAMPLES_PER_TASK = 200
_DEFAULT_REFERENCES = 2
_WHOLE = "all"  # the unit of a stage that runs once, and the name of a dataset's only batch
# The arguments of a dataset's last stage that ``write_folder`` needs too.
WRITTEN_FROM = ("picks", "alignments", "cells")
T = TypeVar("T")


@dataclass(eq=False)
class Task:
    """One call of a stage's function. A Task among the arguments stands for what that one returns."""

    stage: str
    unit: str  # which of the stage's tasks this is, fit for a file name
    label: str
    arguments: dict[str, Any]


def found(value: object, kind: type[T]) -> Iterator[T]:
    """All of this kind in nested lists and dictionaries."""
    if isinstance(value, kind):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from found(item, kind)


def replaced(value: Any, kind: type[T] | tuple[type[T], ...], substitute: Callable[[T], object]) -> Any:
    """A copy with substitutes for what ``found`` finds, in the same order."""
    if isinstance(value, kind):
        return substitute(value)
    if isinstance(value, dict):
        return {key: replaced(item, kind, substitute) for key, item in value.items()}
    return [replaced(item, kind, substitute) for item in value] if isinstance(value, list) else value


def dataset_task(entry: Entry, skip_bad: bool) -> Task:
    """The task that makes the dataset's Result. All others are reached through its arguments."""
    if isinstance(entry.config, LcmsDataset):
        return _lcms(entry, skip_bad)
    if isinstance(entry.config, GcmsDataset):
        return _gcms(entry, skip_bad)
    if isinstance(entry.config, SrmDataset):
        return _srm(entry, skip_bad)
    tables, decisions = [entry.files[typed] for typed in entry.config.table], entry.config.batches.match.decisions
    samples = {"samples": entry.samples, "excluded": entry.excluded, "untyped": entry.untyped}
    return _last("read_tables", entry, tables=tables, **samples, decisions=entry.file(decisions))


def combination_task(entry: Entry, results: Mapping[str, object]) -> Task:
    inputs = {member: results[member] for member in entry.config.datasets}
    return _last("combine", entry, inputs=inputs, decisions=entry.file(entry.config.decisions))


def _task(stage: str, unit: str, label: str, /, **arguments: object) -> Task:
    return Task(stage, unit, label, arguments)


def _last(stage: str, entry: Entry, **arguments: object) -> Task:
    arguments |= {"config": entry.config, "warnings": entry.warnings, "edits": entry.file(entry.config.edits)}
    return _task(stage, _WHOLE, entry.name, name=entry.name, **arguments)


def _reading(entry: Entry) -> dict[str, object]:
    return {"polarity": entry.config.polarity, "scans": entry.config.scans, "settings": entry.config.pick}


def _picks(stage: str, entry: Entry, **arguments: object) -> dict[str, Task]:
    return {
        sample: _task(stage, plain_name(sample), sample, raw=raw, **_reading(entry), **arguments)
        for sample, raw in entry.raw.items()
    }


def _lcms(entry: Entry, skip_bad: bool) -> Task:
    name, config = entry.name, entry.config
    trained = _training(entry) if config.pick.method == "learned" else None
    picks = _picks("pick", entry, trained=trained)
    by_batch: dict[str, list[Sample]] = {}
    for sample in entry.samples:
        by_batch.setdefault(sample.batch or _WHOLE, []).append(sample)
    alignments = {batch: _alignment(entry, batch, own, picks, skip_bad) for batch, own in by_batch.items()}
    cells = {batch: _recovery(entry, aligned) for batch, aligned in alignments.items()}
    batches = {"picks": picks, "alignments": alignments, "cells": cells}
    linked, backfills = None, {}
    if len(by_batch) > 1:
        settings, decisions = config.batches.match, entry.file(config.batches.match.decisions)
        if config.batches.method == "two_step":
            limits = config.batches.two_step
            settings, decisions = AlignSettings(mz_tol_ppm=limits.mz_tol_ppm, rt_tol_s=limits.rt_tol_s), None
        linked = _task("link", _WHOLE, name, **batches, settings=settings, decisions=decisions)
    if linked and config.batches.backfill and config.recover.enabled:
        backfills = {
            batch: [
                _task("backfill", part.unit, part.label, linked=linked, batch=batch, measured=part, **part.arguments)
                for part in parts
            ]
            for batch, parts in cells.items()
        }
    return _last(
        "assemble",
        entry,
        samples=entry.samples,
        **batches,
        linked=linked,
        backfills=backfills,
        markers=entry.markers,
        trained=trained,
        known=entry.file(config.known and config.known.table),
        libraries=[entry.files[typed] for typed in config.ms2.libraries],
        levels=entry.file(config.calibration.levels),
    )


def _known(entry: Entry) -> dict[str, object]:
    return {"table": entry.files[entry.config.known.table], "adducts": list(entry.config.known.adducts)}


def _training(entry: Entry) -> Task:
    first = [sample.name for sample in entry.samples if sample.type in STUDY_TYPES][:_DEFAULT_REFERENCES]
    references = [entry.raw[composed(sample)] for sample in entry.config.pick.learned.references or first]
    return _task("train", _WHOLE, entry.name, references=references, **_reading(entry), **_known(entry))


def _alignment(entry: Entry, batch: str, samples: list[Sample], picks: dict[str, Task], skip_bad: bool) -> Task:
    config, unit, label = entry.config, plain_name(batch), entry.name if batch == _WHOLE else f"batch {batch}"
    picks = {sample.name: picks[sample.name] for sample in samples}
    blanks = [sample.name for sample in samples if sample.type not in STUDY_TYPES]
    orders = {sample.name: sample.order for sample in samples}
    aligned = _task(
        "align", unit, label, picks=picks, blanks=blanks, orders=orders, skip_bad=skip_bad, settings=config.align
    )
    if not config.known:
        return aligned
    settings = KnownSettings(mz_tol_ppm=config.known.mz_tol_ppm, rt_tol_s=config.known.rt_tol_s)
    return _task("seek", unit, label, aligned=aligned, picks=picks, settings=settings, **_known(entry))


def _recovery(entry: Entry, aligned: Task) -> list[Task]:
    picks, tasks = list(aligned.arguments["picks"].items()), []
    for start in range(0, len(picks), _SAMPLES_PER_TASK):
        unit, some = f"{aligned.unit}-{start}", dict(picks[start : start + _SAMPLES_PER_TASK])
        tasks.append(_task("recover", unit, aligned.label, aligned=aligned, picks=some, settings=entry.config.recover))
    return tasks


def _gcms(entry: Entry, skip_bad: bool) -> Task:
    picks, conversions = _picks("pick_apexes", entry), {}
    markers = {"markers": entry.markers, "guessed_unit_s": entry.guessed_unit_s}
    for sample in entry.samples:
        # Only the sample's own column of the times is passed, so that a correction reruns no other sample.
        times_s = enumerate(entry.marker_times.get(sample.name, ()))
        conversions[sample.name] = _task(
            "convert_ri",
            plain_name(sample.name),
            sample.name,
            picked=picks[sample.name],
            **markers,
            given={str(marker): time_s for marker, time_s in times_s if time_s is not None},
            series=entry.series if sample.type == "ladder" else None,
            first_carbons=entry.config.ri.first_marker,
        )
    untargeted = entry.config.untargeted
    deconvolved = {
        sample.name: _task("deconvolve", plain_name(sample.name), sample.name, picked=picks[sample.name])
        for sample in entry.samples
        if untargeted and sample.type != "ladder"
    }
    return _last(
        "search",
        entry,
        samples=entry.samples,
        picks=picks,
        conversions=conversions,
        **markers,
        are_days_guessed=entry.are_days_guessed,
        library=entry.file(entry.config.library),
        deconvolved=deconvolved,
        libraries=[entry.files[typed] for typed in untargeted.libraries] if untargeted else [],
        levels=entry.file(entry.config.calibration.levels),
        skip_bad=skip_bad,
    )


def _srm(entry: Entry, skip_bad: bool) -> Task:
    return _last(
        "measure_srm",
        entry,
        samples=entry.samples,
        picks={sample: _task("read_srm", plain_name(sample), sample, raw=raw) for sample, raw in entry.raw.items()},
        transitions=entry.files[entry.config.transitions],
        levels=entry.file(entry.config.calibration.levels),
        skip_bad=skip_bad,
    )
